"""A digest of the data. It joins the seed, so that different data get independent draws.

It must not change with the order of the rows, the unit of time or the prior. So it is taken from
the risk table, with each time as a share of the last.
"""

from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

# A longer table is read at even steps. The numbers at risk there reflect the rows between.
cdef Py_ssize_t MOST_DIGESTED = 2048

# Rounding keeps 20 of a double's 52 bits, which hides the rounding error of a change of unit.
cdef int ROUNDED_BITS = 32
# It rounds up at an irrational fraction, which no round share such as 3/8 comes near.
cdef uint64_t ROUNDING_OFFSET = 0x9E3779B9
cdef uint64_t ODD_MULTIPLIER = 0xBF58476D1CE4E5B9


cdef inline uint64_t rounded(double value) noexcept nogil:
    cdef uint64_t bits = 0
    memcpy(&bits, &value, sizeof(bits))
    return (bits + ROUNDING_OFFSET) >> ROUNDED_BITS


cdef uint64_t digest_of(const RiskTable* risk) noexcept nogil:
    """A polynomial in each column's values, and 0 with no data. Seeding a stream mixes its bits."""
    cdef uint64_t times = risk.size, events = rounded(risk.total_events), survivors = 0
    cdef Py_ssize_t row = risk.size - 1, step = 1 + risk.size // MOST_DIGESTED
    cdef double scale
    cdef int cause
    if not risk.size:
        return 0
    scale = 1 / max(fabs(risk.time[0]), fabs(risk.time[row]), 1e-300)  # Rubin's may be negative
    while row >= 0:
        times = times * ODD_MULTIPLIER + rounded(risk.time[row] * scale)
        events = events * ODD_MULTIPLIER + rounded(risk.events[row])
        # With delayed entry, fractional counts may leave a trace of rounding in place of 0.
        survivors = survivors * ODD_MULTIPLIER + rounded(1 + risk.survivors[row])
        for cause in range(1, risk.causes):
            events = events * ODD_MULTIPLIER + rounded(risk.by_cause[row * risk.causes + cause])
        row -= step
    return (times * ODD_MULTIPLIER ^ events) * ODD_MULTIPLIER ^ survivors
