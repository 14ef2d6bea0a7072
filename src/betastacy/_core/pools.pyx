"""The passes over a study's rows that pool them. pools.pyi says what each one gives."""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from .arrays cimport Array
from .ndarrays cimport borrow, borrow_items, integers
from .weights cimport RECURS, RiskRow

# Of a total's variance. If the earlier totals leave less of it than this, that is rounding.
cdef double LEAST_LEFT = 1e-11


cdef inline void add_multiple(double* to, double by, const double* x, Py_ssize_t n) noexcept:
    cdef Py_ssize_t i
    for i in range(n):
        to[i] += by * x[i]


def at_means(given, weights, shares):
    cdef const RiskRow* rows = <RiskRow*>borrow_items(given, sizeof(RiskRow)).data
    cdef const double* weight = borrow(weights).data
    cdef Py_ssize_t i, n = len(given)
    cdef double step
    found, scratch = np.empty((4, n)), np.array([0 * shares, shares])
    cdef double* at_risk = borrow(found).data
    cdef double* change = at_risk + n
    cdef double* alive = change + n
    cdef double* mass = alive + n
    cdef double* later = borrow(scratch).data
    cdef double* parts = later + <Py_ssize_t>len(shares)
    for i in range(n - 1, -1, -1):
        step = 0 if rows[i].status == RECURS else weight[i] if rows[i].status >= 0 else -weight[i]
        if rows[i].last:
            later[rows[i].stratum] = 0
        at_risk[i] = max(later[rows[i].stratum] + max(step, 0.0), weight[i])
        later[rows[i].stratum] += step
    for i in range(n):
        change[i] = 0 if rows[i].status == RECURS else weight[i] / at_risk[i]
        alive[i] = parts[rows[i].stratum]
        mass[i] = alive[i] * change[i] if rows[i].status > 0 else 0
        parts[rows[i].stratum] = max(alive[i] - mass[i], 1e-9 * alive[i], 1e-200)  # it may go on
    return found


def cut(times, legs, steps, changes, risk_sets):
    cdef const double* time = borrow(times).data
    cdef const double* step = borrow(steps).data
    cdef const double* change = borrow(changes).data
    cdef const int64_t* leg = integers(legs)
    cdef const int64_t* risk_set = integers(risk_sets)
    cdef Py_ssize_t i, first, stop = 0, count = 0, n = len(times)
    cdef double total = 0, most = 0
    found, scratch = np.zeros(n + 2, np.int64), np.zeros((2, risk_sets.max(initial=0) + 1))
    cdef int64_t* starts = integers(found)
    cdef double* changed = borrow(scratch).data
    cdef double* changed_in = changed + <Py_ssize_t>scratch.shape[1]  # which bin
    while stop < n:
        first, stop = stop, stop + 1
        while stop < n and time[stop] == time[first]:
            stop += 1
        while True:  # once more if these rows do not fit, and so start a bin
            for i in range(first, stop):
                if changed_in[risk_set[i]] != count:
                    changed[risk_set[i]], changed_in[risk_set[i]] = 0, count
                changed[risk_set[i]] += change[i]
                total, most = total + step[i], max(most, changed[risk_set[i]])
            if starts[count] == first or (max(total, most) <= 1 and leg[first] == leg[first - 1]):
                break
            count, total, most = count + 1, 0, 0
            starts[count] = first
    starts[count + 1] = n
    return found[: count + 2].copy()


def covariance_of(units, cells, loadings, scores, shapes, Py_ssize_t count):
    cdef const int64_t* unit = integers(units)
    cdef const int64_t* cell = integers(cells)
    cdef const double* loading = borrow(loadings).data
    cdef const double* shape = borrow(shapes).data
    cdef const double* score = borrow(scores).data
    cdef Py_ssize_t i, j, k, u, size, n = len(units), width = scores.shape[1], side = count + width
    cdef double value
    covariance, cubes, sums = np.zeros((side, side)), np.zeros(count), np.zeros(count)
    links, own = np.full(n + len(shapes), -1, np.int64), np.zeros(count + 1, np.int64)
    cdef double* products = borrow(covariance).data
    cdef double* cube = borrow(cubes).data
    cdef double* total = borrow(sums).data
    cdef int64_t* touched = integers(own)
    cdef int64_t* next_row = integers(links)
    cdef int64_t* first_row = next_row + n
    for i in range(n - 1, -1, -1):
        if loading[i] > 0:
            next_row[i], first_row[unit[i]] = first_row[unit[i]], i
    for u in range(len(shapes)):
        i, size = first_row[u], 0
        while i >= 0:
            touched[size], size = cell[i], size + (total[cell[i]] == 0)
            total[cell[i]] += loading[i]
            i = next_row[i]
        for j in range(size):
            value = shape[u] * total[touched[j]]
            cube[touched[j]] += value * total[touched[j]] * total[touched[j]]
            for k in range(j + 1):
                products[touched[j] * side + touched[k]] += value * total[touched[k]]
            add_multiple(products + touched[j] * side + count, value, score, width)
        for j in range(width if size else 0):
            add_multiple(products + (count + j) * side + count, shape[u] * score[j], score, j + 1)
        for j in range(size):
            total[touched[j]] = 0
        score += width
    return covariance + covariance.T - np.diag(covariance.diagonal()), cubes


def root_of(covariance):
    root, variances = np.triu(covariance), covariance.diagonal().copy()
    cdef Array variance = borrow(variances)
    cdef double* row = borrow(root).data
    cdef double factor
    cdef Py_ssize_t i, j, k, n = variance.size
    for k in range(n):
        factor = 1 / sqrt(row[k]) if row[k] > LEAST_LEFT * variance.data[k] else 0
        for j in range(k, n):
            row[j] *= factor
        for i in range(k + 1, n):
            add_multiple(row + (i - k) * n + i, -row[i], row + i, n - i if row[i] else 0)
        row += n
    return root
