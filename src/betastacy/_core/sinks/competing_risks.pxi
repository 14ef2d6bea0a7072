"""Competing risks: which cause each jump of the all-cause survival belongs to.

The split is independent of the size of the jump, so it is the same for every sampler.
"""

from libc.string cimport memcpy

from .arrays cimport Array, count_up_to
from .kernels cimport LANES, padded
from .posterior cimport RiskTable

cdef enum:
    STATUS_CODES = 256  # a status is one byte, so there are fewer causes than this


cdef void draw_splits(Walk* walk, Py_ssize_t cell, double* splits) noexcept nogil:
    """Draw the causes' Dirichlet(c p_k dF + d_k) shares of the jump at a knot.

    Each cause but the last gets a row of LANES: its share of what the earlier ones leave.
    """
    cdef const RiskTable* risk = &walk.posterior.risk
    cdef double events = walk.posterior.cells.events[cell]
    cdef double from_prior = walk.posterior.cells.alpha[cell] - events, before = 0
    cdef double shape[STATUS_CODES]
    cdef double later[STATUS_CODES]
    cdef int k
    if walk.splits:
        for k in range(risk.causes - 1):
            memcpy(splits + k * LANES, walk.splits + k * LANES, padded(walk.lanes) * sizeof(double))
        return
    # The observed time may lie just after the knot that it was merged into.
    cdef Py_ssize_t at = count_up_to(risk.time, risk.size, walk.posterior.cells.time[cell], 1)
    at -= at > 0 and risk.time[at - 1] == walk.posterior.cells.time[cell]
    for k in range(risk.causes - 1, -1, -1):
        shape[k] = from_prior * walk.posterior.prior.causes.data[k]
        if events:
            shape[k] += risk.by_cause[at * risk.causes + k]
        later[k], before = before, before + shape[k]
    for k in range(risk.causes - 1):
        walk.kernels.beta(&walk.rng, walk.lanes, shape[k], later[k], splits + k * LANES)


cdef void split_mass(
    const Walk* walk, const double* splits, const double* mass, double* by_cause
) noexcept nogil:
    """Share out the mass of a jump, into one row of LANES for each cause."""
    cdef int k, lane, last = walk.posterior.risk.causes - 1, width = padded(walk.lanes)
    cdef double* rest = by_cause + last * LANES
    cdef double* row
    for lane in range(width):
        rest[lane] = mass[lane]
    for k in range(last):
        row = by_cause + k * LANES
        for lane in range(width):
            row[lane] = splits[k * LANES + lane] * rest[lane]
            rest[lane] -= row[lane]


cdef void pick_causes(Walk* walk, int n, double* cause) noexcept nogil:
    """Give each of n jumps, whole, to a cause counted from 1, with the prior's shares."""
    cdef Array shares = walk.posterior.prior.causes
    cdef int i, k
    cdef double u
    walk.kernels.uniform(&walk.rng, n, cause)
    for i in range(n):
        u, k = cause[i], 0
        while k + 1 < shares.size and u >= shares.data[k]:
            u, k = u - shares.data[k], k + 1
        cause[i] = k + 1
