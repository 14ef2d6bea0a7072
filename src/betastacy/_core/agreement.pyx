"""The events that a prior expects of new data, and the robust mixture's Bayes factor."""

import numpy as np

from libc.math cimport INFINITY, lgamma
from libc.stdlib cimport free, malloc

from .arrays cimport Array, count_up_to
from .kernels cimport exp, expm1, log, log1p
from .ndarrays cimport borrow
from .posterior cimport (
    Cells, Posterior, PosteriorTable, RiskTable, hazard_to, same_time, to_hazard, total_hazard,
)

cdef double SMALL_HAZARD = 1e-4  # a gap's hazard under this is taken to be linear in time
cdef double MOST_HAZARD = 1e6  # stands for the infinite hazard past the end of the prior's support
cdef Py_ssize_t BOTH_TABLES = 64  # well over the doubles that two posteriors hold for each row


cdef void hazards_at(const Posterior* before, Py_ssize_t n, double* x) noexcept nogil:
    """Replace ascending times by the cumulative hazard at each, in one pass."""
    cdef const Cells* cells = &before.cells
    cdef Py_ssize_t i, cell = 0
    cdef double start
    if not before.risk.size and not before.prior.points.size:
        to_hazard(&before.prior.family, n, x)
        return
    for i in range(n):
        x[i] *= 1 + before.risk.tolerance  # so that times equal but for rounding are tied
        while cell < cells.size - 1 and cells.time[cell] <= x[i]:
            cell += 1
        if cells.hazard[cell] > SMALL_HAZARD:
            x[i] = hazard_to(before, x[i])
        else:
            start = max(cells.time[cell - 1], 0.0)
            x[i] = (x[i] - start) / (cells.time[cell] - start) * cells.hazard[cell]
            x[i] += total_hazard(cells, cell - 1)


cdef double expected_by_row(
    const Posterior* before, Py_ssize_t n, const double* time, const double* survivors,
    const double* events, double end, double* out,
) noexcept nogil:
    """Write the events expected by `end` in each row of a risk table, and return their sum."""
    cdef Py_ssize_t i
    cdef double behind = 0, rise, total = 0
    for i in range(n):
        out[i] = min(time[i], end)
    hazards_at(before, n, out)
    for i in range(n):
        rise = max(min(out[i], MOST_HAZARD) - behind, 0.0)
        behind += rise
        # A subject has at most one event at a tied time, so use the probability, not the hazard.
        if (events[i] > 1 and same_time(end, time[i])) or before.prior.points.size:
            rise = -expm1(-rise)
        out[i] = rise * (survivors[i] + events[i])
        total += out[i]
    return total


def expected_events(PosteriorTable before not None, time, survivors, events):
    out = np.empty_like(time)
    cdef Array x = borrow(out)
    expected_by_row(
        before.posterior, x.size, borrow(time).data, borrow(survivors).data, borrow(events).data,
        INFINITY, x.data,
    )
    return out


cdef double log_factor(const double* observed, const double* expected, int parts) noexcept nogil:
    """The log Bayes factor for 1, 2 or 4 parts, from running totals at the ends of the quarters."""
    cdef double d, e, total = 0
    cdef int k, step = 4 // parts
    for k in range(parts):
        d = observed[(k + 1) * step] - observed[k * step]
        e = expected[(k + 1) * step] - expected[k * step]
        total += lgamma(d + 1) + e - (d + 1) * log1p(e)
    return total


def vague_log_odds(PosteriorTable informative not None, PosteriorTable new not None):
    cdef const Posterior* before = informative.posterior
    cdef const RiskTable* risk = &new.posterior.risk
    cdef Py_ssize_t row = 0, n = risk.size, counted = n
    cdef double observed[5]
    cdef double expected[5]
    cdef double end = INFINITY, total, whole, halves, quarters, top
    cdef int k
    if before.risk.size:  # earlier data say nothing past the end of their own follow-up
        end = before.risk.last_exit
        counted = count_up_to(risk.time, n, end * (1 + risk.tolerance), 1)
        # Subjects who outlast `end` were at risk until then: take the next row, without its events.
        n = min(counted + 1, n)
    if not n:
        return 0.0
    # Only n are used. Freeing a larger block raises glibc's threshold for returning memory to the
    # system, so a mixture's two tables are not faulted in again, which triples an update's time.
    cdef Py_ssize_t room = max(n, BOTH_TABLES * min(risk.size, 60_000))
    cdef double* by_row = <double*>malloc(room * sizeof(double))
    if by_row == NULL:
        raise MemoryError
    total = expected_by_row(before, n, risk.time, risk.survivors, risk.events, end, by_row)
    observed[0] = expected[0] = 0
    for k in range(1, 5):  # quarters are whole rows, or ties would look like a conflict in shape
        observed[k], expected[k] = observed[k - 1], expected[k - 1]
        while row < n and (k == 4 or expected[k] < total * k / 4):
            observed[k] += risk.events[row] if row < counted else 0
            expected[k] += by_row[row]
            row += 1
    free(by_row)
    whole, halves = log_factor(observed, expected, 1), log_factor(observed, expected, 2)
    quarters = log_factor(observed, expected, 4)
    top = max(whole, halves, quarters)
    return top + log(exp(whole - top) / 2 + exp(halves - top) / 4 + exp(quarters - top) / 4)
