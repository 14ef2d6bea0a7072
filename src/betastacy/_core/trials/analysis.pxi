"""The analysis at a look: what it asks, and the arms' posteriors from the data.

Python gives the default prior when events are few, and any posterior that the core cannot find.
"""

import numpy as np

from .agreement import vague_log_odds

from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memcpy, memset

from .arrays cimport clamp
from .kernels cimport exp
from .ndarrays cimport borrow, borrow_items
from .posterior cimport Prior, PriorTable, RiskTable, Rows, copied, free_posterior, make_posterior
from .prior_rules cimport default_is_exponential, default_rate, robust_weights
from .sampling cimport Term

cdef enum:
    MOST_TERMS = 2

most_terms = MOST_TERMS


cdef struct Arm:
    double sign  # the benefit is the sum of the arms' summaries, times these
    bint compiled
    bint as_before  # it has the same default prior as the arm before
    const Posterior* stated  # NULL for the default; in a robust mixture, the informative part
    const Prior* exponential  # the default prior but for its rate, or NULL if it has no part
    double vague_weight
    Workspace* space
    void* helper  # Python's `Arm`


cdef struct Analysis:
    int arm_count, term_count  # with no terms, Python draws the summary
    Arm arms[2]
    Term terms[MOST_TERMS]
    bint combined, closed_form
    bint rate  # the summary is the average hazard
    Window window  # of a restricted mean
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
    Component owned[2][2]  # an arm's posterior, and then the vague one of a robust mixture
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
    cdef int arm, part
    for arm in range(2):
        for part in range(2):
            free_posterior(<Posterior*>fit.owned[arm][part].posterior)
            fit.owned[arm][part] = Component(NULL, 1)


cdef Totals totals_of(const Subjects* known, int first=0, int last=1) noexcept nogil:
    cdef double exposure = 0, end = 0
    cdef Py_ssize_t i, events = 0
    cdef int arm
    for arm in range(first, last + 1):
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


cdef int default_prior(
    const Analysis* analysis, int arm, Totals totals, Fit* fit, Prior* prior
) except -1 nogil:
    """Python builds it only if its mean is not a plain exponential, as when events are few."""
    cdef double rate = default_rate(totals.events, totals.exposure)
    if default_is_exponential(rate, 0, totals.end):
        prior[0] = analysis.arms[arm].exponential[0]
        prior.family.scale = 1 / rate
        return 0
    with gil:
        table = (<list>fit.held)[arm] = (<object>analysis.arms[arm].helper).default(
            totals.events, totals.exposure, totals.end
        )
        prior[0] = (<PriorTable?>table).prior
    return 0


cdef int update(
    Analysis* analysis, const Prior* prior, const RiskTable* earlier, Rows rows, Component* out
) except -1 nogil:
    cdef int status = make_posterior(prior, earlier, &rows, <Posterior**>&out.posterior)
    if rows.counts:
        analysis.counts[rows.size - 1] = 1
    return ensure(status) or after_pass(rows.size)


cdef double log_odds_of(const Arm* arm, const Posterior* vague) except? -1 with gil:
    cdef PosteriorTable lent = PosteriorTable.__new__(PosteriorTable)
    lent.posterior = <Posterior*>vague
    try:
        return vague_log_odds((<object>arm.helper).table, lent)
    finally:
        lent.posterior = NULL


cdef int add_vague_part(
    Analysis* analysis, const Subjects* known, int arm, Fit* fit
) except -1 nogil:
    """As in `RobustMixture`, it has the arm's own default prior, and all follow-up weighs it."""
    cdef Component* parts = fit.owned[arm]
    cdef double log_odds
    cdef Prior prior
    default_prior(analysis, arm, totals_of(known, arm, arm), fit, &prior)
    update(analysis, &prior, NULL, rows_until(analysis, known, arm, INFINITY), parts + 1)
    log_odds = log_odds_of(&analysis.arms[arm], parts[1].posterior)
    parts[1].weight = robust_weights(analysis.arms[arm].vague_weight, log_odds)[1]
    parts[0].weight, fit.laws[arm].size = 1 - parts[1].weight, 2
    return 0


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
    cdef Prior prior
    cdef bint robust
    cdef int arm
    count_work(analysis, 20 * (known.size[0] + known.size[1] + 50))
    release(fit)
    for arm in range(analysis.arm_count):
        stated, robust = analysis.arms[arm].stated, analysis.arms[arm].vague_weight > 0
        if not analysis.arms[arm].compiled or (robust and not known.size[arm]):
            fit_in_python(analysis, known, arm, totals, fit)
            continue
        if stated:
            prior = stated.prior
        elif not analysis.arms[arm].as_before:
            default_prior(analysis, arm, totals, fit, &prior)
        update(
            analysis, &prior, &stated.risk if stated else NULL,
            rows_until(analysis, known, arm, horizon), fit.owned[arm],
        )
        fit.laws[arm] = Law(1, &fit.owned[arm][0])
        if robust:
            add_vague_part(analysis, known, arm, fit)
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
