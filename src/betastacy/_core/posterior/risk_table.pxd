from libc.math cimport fabs
from libc.stdint cimport uint64_t


# Borrowed columns. A NULL status, entry or counts means all events, entry at 0 or one subject each.
cdef struct Rows:
    Py_ssize_t size
    const double* time
    const unsigned char* status  # 0 for censored, or else the cause, counted from 1
    const double* entry
    const double* counts
    bint plain_values  # not times: they may be negative, and only equal ones are tied


# One row for each distinct time of exit or entry. Those who enter at a time are not at risk at it.
cdef struct RiskTable:
    Py_ssize_t size
    int causes  # 0 unless risks compete
    double* time
    double* survivors  # at risk at the time, less its events
    double* events
    double* censored
    double* entered
    double* by_cause  # size x causes
    double subjects, total_events
    double last_exit  # -inf with no data
    double tolerance  # times this near, in relative terms, are tied; 0 for plain values
    bint whole  # every subject was there from the start, and every count is a whole number


cdef uint64_t digest_of(const RiskTable* risk) noexcept nogil


cdef inline double rounding() noexcept nogil:
    """The relative difference between times that is put down to rounding, as in R's survival."""
    return 1.5e-8


cdef inline bint same_time(double earlier, double later) noexcept nogil:
    return later - earlier <= rounding() * fabs(later)
