"""The classical mean count of one group's recurrent events, and what it rests on."""

import numpy as np

from libc.math cimport INFINITY

from .ndarrays cimport borrow, borrow_items
from .weights cimport RiskRow


cdef struct Stratum:
    double alive, sure  # the second leaves out terminal events among very few
    double at_risk, heads, time, expected


def walk_counts(own, weights, costs, shares, double until, double few):
    cdef Py_ssize_t i, n = own.size
    added, parts, room, sums = np.zeros(n), np.empty(n), np.zeros((shares.size, 6)), np.zeros(6)
    room[:, :2] = shares[:, None]
    cdef const RiskRow* rows = <RiskRow*>borrow_items(own, sizeof(RiskRow)).data
    cdef const double* weight = borrow(weights).data
    cdef const double* cost = borrow(costs).data
    cdef double* adds = borrow(added).data
    cdef double* part = borrow(parts).data
    cdef double* total = borrow(sums).data  # three wholes, each followed by its doubtful part
    cdef Stratum* strata = <Stratum*>borrow(room).data
    cdef double time, lost, leaving, thin
    for i in range(n - 1, -1, -1):  # until a row is walked, its part holds the weight at risk
        one, leaving = strata + rows[i].stratum, (rows[i].status >= 0) - (rows[i].status == -1)
        one.at_risk, one.heads = one.at_risk + leaving * weight[i], one.heads + leaving
        part[i] = weight[i] if one.heads == 1 else max(one.at_risk, weight[i])  # for rounding
    for i in range(n + <Py_ssize_t>shares.size):  # and then each stratum's time past its rows
        one = strata + (rows[i].stratum if i < n else i - n)
        time = min(rows[i].time if i < n else INFINITY, until)
        thin = 0 < one.heads < few or one.alive < one.sure
        total[0] += one.alive * (time - one.time)
        total[1] += one.alive * (time - one.time) * (one.heads == 0)
        total[2] += one.sure * (time - one.time)
        total[3] += one.sure * (time - one.time) * thin
        one.time = time
        if i >= n:
            continue
        leaving = (rows[i].status >= 0) - (rows[i].status == -1)
        if rows[i].time <= until:
            adds[i] = one.alive * cost[i] * weight[i] / part[i]
            total[4], total[5] = total[4] + adds[i], total[5] + adds[i] * thin
            lost = (rows[i].status > 0) * weight[i] / part[i]
            one.alive, one.sure = one.alive * (1 - lost), one.sure * (1 - lost * (one.heads >= few))
            one.expected, one.heads = one.expected + adds[i] / part[i], one.heads - leaving
        part[i] = adds[i] - leaving * weight[i] * one.expected
    return added, parts, [total[i + 1] / (total[i] or 1) for i in range(0, 6, 2)]
