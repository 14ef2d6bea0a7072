"""Detects duplicated data, in which the number of copies of every row has a common divisor."""

from math import gcd

from libc.stdint cimport uint8_t

from .ndarrays cimport borrow, borrow_items

cdef enum:
    PROBES = 40  # the most rows whose copies are counted


def copies_of_rows(times, statuses, groups=None):
    cdef const double* time = borrow(times).data
    cdef const uint8_t* status = <uint8_t*>borrow_items(statuses, 1).data
    cdef const double* group = borrow(groups).data
    cdef Py_ssize_t n = len(times), copies = 0, events = 0, probe, row, first, i, alike, k
    cdef Py_ssize_t seen[PROBES]
    for probe in range(min(n, <Py_ssize_t>PROBES)):
        # Steps of the golden ratio spread the probes, whatever the period of the rows.
        row, alike, first = <Py_ssize_t>(n * (probe * 0.6180339887498949 % 1)), 0, n
        for i in range(n):
            if time[i] == time[row] and status[i] == status[row]:
                if group == NULL or group[i] == group[row]:
                    alike, first = alike + 1, min(first, i)
        copies = gcd(copies, alike)
        if copies == 1:  # data with no duplicates nearly always stop at the first or second probe
            break
        for k in range(events):
            if seen[k] == first:
                break
        else:
            seen[events] = first
            events += status[row] > 0
    return copies, events
