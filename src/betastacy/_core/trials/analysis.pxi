"""The analysis at a look: what it asks, and the arms' posteriors from the data.

The default prior comes from Python, as does the posterior of a prior that the core cannot update.
"""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memcpy, memset

from .kernels cimport exp
from .ndarrays cimport borrow, borrow_items
from .posterior cimport Prior, PriorTable, Rows, copied, free_posterior, make_posterior
from .sampling cimport Term

cdef enum:
    MOST_TERMS = 2

most_terms = MOST_TERMS


cdef struct Arm:
    double sign  # the benefit is the sum of the arms' summaries, times these
    bint compiled
    bint as_before  # it has the same default prior as the arm before
    const Posterior* stated  # NULL for the default
    Workspace* space
    void* helper  # Python's `Arm`


cdef struct Analysis:
    int arm_count, term_count  # with no terms, Python draws the summary
    Arm arms[2]
    Term terms[MOST_TERMS]
    bint combined, closed_form
    bint rate  # the summary is the average hazard
    double margin
    double reach, level  # the summary looks as far as this time, or until S is at this level

    Random random
    double* time  # rows, as far as the summary looks
    unsigned char* status
    double* counts  # ones
    double work
    void* helper  # Python's `Analysis`


cdef struct Fit:
    Law laws[2]
    Component owned[2]
    void* held  # a list of what Python gave for each arm


# All that the default prior takes from the data.
cdef struct Totals:
    double events, exposure, end


cdef int count_work(Analysis* analysis, double work) except -1 nogil:
    """Notice Ctrl-C."""
    analysis.work += work
    if analysis.work > 1e6:
        analysis.work = 0
        with gil:
            PyErr_CheckSignals()
    return 0


cdef void release(Fit* fit) noexcept nogil:
    cdef int arm
    for arm in range(2):
        free_posterior(<Posterior*>fit.owned[arm].posterior)
        fit.owned[arm] = Component(NULL, 1)


cdef Totals totals_of(const Subjects* known) noexcept nogil:
    cdef double exposure = 0, end = 0
    cdef Py_ssize_t i, events = 0
    cdef int arm
    for arm in range(2):
        for i in range(known.first[arm], known.first[arm] + known.size[arm]):
            events, exposure = events + known.status[i], exposure + known.time[i]
            end = max(end, known.time[i])
    return Totals(events, exposure, end)


cdef Rows rows_until(
    Analysis* analysis, const Subjects* known, int arm, double horizon
) noexcept nogil:
    """All who pass the horizon become one row, which changes nothing up to it."""
    cdef const double* time = known.time + known.first[arm]
    cdef const unsigned char* status = known.status + known.first[arm]
    cdef double* kept_time = analysis.time
    cdef unsigned char* kept_status = analysis.status
    cdef Py_ssize_t i, n = 0, size = known.size[arm]
    if horizon == INFINITY:
        return Rows(size, time, status, NULL, NULL, False)
    horizon *= 1 + 1e-6  # clear of the times that are tied with it
    for i in range(size):
        kept_time[n], kept_status[n] = time[i], status[i]
        n += time[i] <= horizon
    kept_time[n], kept_status[n], analysis.counts[n] = horizon, CENSORED, size - n
    return Rows(n + 1, kept_time, kept_status, NULL, analysis.counts, False)


cdef const Prior* default_prior(
    const Analysis* analysis, int arm, Totals totals, Fit* fit
) except NULL with gil:
    table = (<object>analysis.arms[arm].helper).default(totals.events, totals.exposure, totals.end)
    (<list>fit.held)[arm] = table
    return &(<PriorTable?>table).prior


cdef int fit_in_python(
    const Analysis* analysis, const Subjects* known, int arm, Totals totals, Fit* fit
) except -1 with gil:
    status = np.empty(known.size[arm], np.uint8)
    memcpy(borrow_items(status, 1).data, known.status + known.first[arm], known.size[arm])
    _, law = (<list>fit.held)[arm] = (<object>analysis.arms[arm].helper).fit(
        (totals.events, totals.exposure, totals.end),
        copied(known.time + known.first[arm], known.size[arm]), status,
    )
    fit.laws[arm] = (<LawTable?>law).law
    return 0


cdef int fit_arms(
    Analysis* analysis, const Subjects* known, double horizon, Fit* fit
) except -1 nogil:
    """The posteriors, which need be right only up to the horizon."""
    cdef Totals totals = totals_of(known)
    cdef const Posterior* stated
    cdef const Prior* prior = NULL
    cdef Rows rows
    cdef int arm, status
    count_work(analysis, 20 * (known.size[0] + known.size[1] + 50))
    release(fit)
    for arm in range(analysis.arm_count):
        if not analysis.arms[arm].compiled:
            fit_in_python(analysis, known, arm, totals, fit)
            continue
        stated = analysis.arms[arm].stated
        if stated:
            prior = &stated.prior
        elif not analysis.arms[arm].as_before:
            prior = default_prior(analysis, arm, totals, fit)
        rows = rows_until(analysis, known, arm, horizon)
        status = make_posterior(
            prior, &stated.risk if stated else NULL, &rows, <Posterior**>&fit.owned[arm].posterior
        )
        if rows.counts:
            analysis.counts[rows.size - 1] = 1
        ensure(status)
        fit.laws[arm] = Law(1, &fit.owned[arm])
    return 0


cdef bint passes_the_data(const Analysis* analysis, const Fit* fit) noexcept nogil:
    """Whether the summary depends much on times that no one in an arm has reached."""
    cdef const Component* one
    cdef double alive
    cdef Py_ssize_t k
    cdef int arm
    for arm in range(analysis.arm_count):
        alive = 0
        for k in range(fit.laws[arm].size):
            one = fit.laws[arm].components + k
            if one.posterior.risk.last_exit < analysis.reach * (1 - 1e-6):
                alive += one.weight * exp(-hazard_to(one.posterior, one.posterior.risk.last_exit))
        if alive > analysis.level:
            return True
    return False
