"""The analysis at a look: what it asks, and the arms' posteriors from the data.

Python gives the default prior when events are few, and any posterior that the core cannot find.
"""

from .agreement import vague_log_odds

from libc.string cimport memcpy

from .kernels cimport exp
from .posterior cimport Prior, PriorTable, RiskTable, Rows, copied, free_posterior, make_posterior
from .prior_rules cimport default_is_exponential, default_rate, robust_weights
from .sampling cimport Term

cdef enum:
    MOST_TERMS = 2
    WORK_PER_CHECK = 1_000_000  # steps of a walk between two checks for Ctrl-C

most_terms = MOST_TERMS


cpdef enum ClosedForm:
    NO_FORM
    OF_SURVIVAL
    OF_RESTRICTED_MEAN
    OF_AVERAGE_HAZARD
    OF_QUANTILE


# This and `Analysis` mirror `Arm` and `AnalysisPlan` in _trials/_analysis.py.
cdef struct Arm:
    bint compiled
    bint as_before  # it can reuse the default prior of the arm before
    const Posterior* stated  # NULL for the default; in a robust mixture, the informative part
    const Prior* exponential  # the default prior but for its rate, or NULL if it is not used
    double vague_weight
    Workspace* space
    void* python


cdef struct Analysis:
    int arm_count, term_count  # with no terms, Python draws the summary
    int first_treated  # 1, or 0 if there is no control
    Arm* arms
    Term terms[MOST_TERMS]
    bint combined  # Python makes the summary of its terms
    ClosedForm closed_form
    Window window
    double sign, margin, horizon, level
    void* python

    Random random
    double* time  # scratch for one arm's rows, as far as the horizon
    unsigned char* status
    double* counts  # ones, but for the row that stands for all who pass the horizon
    double work  # since the last check for Ctrl-C


# What a look found for one arm.
cdef struct Fit:
    Law law
    Component owned[2]  # the posterior, and then the vague one of a robust mixture
    void* held  # a list of one item, which keeps alive what Python gave
    double chance  # of benefit, if it is a treated arm


cdef struct Totals:
    double subjects, events, exposure, end


cdef int count_work(Analysis* analysis, double work) except -1 nogil:
    analysis.work += work
    if analysis.work > WORK_PER_CHECK:
        analysis.work = 0
        with gil:
            PyErr_CheckSignals()
    return 0


cdef void release(Fit* fit) noexcept nogil:
    cdef int part
    for part in range(2):
        free_posterior(<Posterior*>fit.owned[part].posterior)
        fit.owned[part] = Component(NULL, 1)


cdef Totals totals_of(const Subjects* arms, int count) noexcept nogil:
    cdef double exposure = 0, end = 0
    cdef Py_ssize_t arm, i, subjects = 0, events = 0
    for arm in range(count):
        subjects += arms[arm].size
        for i in range(arms[arm].size):
            events, exposure = events + arms[arm].status[i], exposure + arms[arm].time[i]
            end = max(end, arms[arm].time[i])
    return Totals(subjects, events, exposure, end)


cdef Rows rows_until(Analysis* analysis, Subjects known, double horizon) noexcept nogil:
    """All who pass the horizon become one row, which changes nothing up to it."""
    cdef double* time = analysis.time
    cdef unsigned char* status = analysis.status
    cdef Py_ssize_t i, n = 0
    if horizon == INFINITY:
        return Rows(known.size, known.time, known.status, NULL, NULL, False)
    horizon *= 1 + 1e-6  # clear of the times that are tied with it
    for i in range(known.size):
        time[n], status[n] = known.time[i], known.status[i]
        n += known.time[i] <= horizon
    time[n], status[n], analysis.counts[n] = horizon, CENSORED, known.size - n
    return Rows(n + 1, time, status, NULL, analysis.counts, False)


cdef int default_prior(const Arm* arm, Totals totals, Fit* fit, Prior* prior) except -1 nogil:
    """Python builds it only if its mean is not a plain exponential, as when events are few."""
    cdef double rate = default_rate(totals.events, totals.exposure)
    if default_is_exponential(rate, 0, totals.end):
        prior[0] = arm.exponential[0]
        prior.family.scale = 1 / rate
        return 0
    with gil:
        built = (<object>arm.python).default_prior(totals.events, totals.exposure, totals.end)
        table = (<list>fit.held)[0] = built._fixed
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
        return vague_log_odds((<object>arm.python).table, lent)
    finally:
        lent.posterior = NULL


cdef int add_vague_part(
    Analysis* analysis, const Arm* arm, Subjects known, Fit* fit
) except -1 nogil:
    """Its default prior is from this arm alone, and its weight from the whole of follow-up."""
    cdef Component* vague = fit.owned + 1
    cdef Prior prior
    default_prior(arm, totals_of(&known, 1), fit, &prior)
    update(analysis, &prior, NULL, rows_until(analysis, known, INFINITY), vague)
    vague.weight = robust_weights(arm.vague_weight, log_odds_of(arm, vague.posterior))[1]
    fit.owned[0].weight, fit.law.size = 1 - vague.weight, 2
    return 0


cdef int fit_in_python(const Arm* arm, Subjects known, Totals totals, Fit* fit) except -1 with gil:
    status = np.empty(known.size, np.uint8)
    memcpy(borrow_items(status, 1).data, known.status, known.size)
    _, law = (<list>fit.held)[0] = (<object>arm.python).fit(
        (totals.events, totals.exposure, totals.end), copied(known.time, known.size), status
    )
    fit.law = (<LawTable?>law).law
    return 0


cdef int fit_arms(
    Analysis* analysis, const Subjects* known, Totals pooled, double horizon, Fit* fits
) except -1 nogil:
    """The posteriors, which need be right only up to the horizon."""
    cdef const Arm* arm
    cdef Prior prior
    cdef int k
    count_work(analysis, 20 * (pooled.subjects + 50))  # the cost of a fit, in steps of a walk
    for k in range(analysis.arm_count):
        release(fits + k)
    for k in range(analysis.arm_count):
        arm = analysis.arms + k
        if not arm.compiled or (arm.vague_weight and not known[k].size):
            fit_in_python(arm, known[k], pooled, fits + k)
            continue
        if arm.stated:
            prior = arm.stated.prior
        elif not arm.as_before:
            default_prior(arm, pooled, fits + k, &prior)
        update(
            analysis, &prior, &arm.stated.risk if arm.stated else NULL,
            rows_until(analysis, known[k], horizon), fits[k].owned,
        )
        fits[k].law = Law(1, &fits[k].owned[0])
        if arm.vague_weight:
            add_vague_part(analysis, arm, known[k], fits + k)
    return 0


cdef bint passes_the_data(const Analysis* analysis, const Fit* fits) noexcept nogil:
    """Whether the summary depends much on times that no one in some arm has reached."""
    cdef const Component* one
    cdef double alive
    cdef Py_ssize_t arm, k
    for arm in range(analysis.arm_count):
        alive = 0
        for k in range(fits[arm].law.size):
            one = fits[arm].law.components + k
            if one.posterior.risk.last_exit < analysis.horizon * (1 - 1e-6):
                alive += one.weight * exp(-hazard_to(one.posterior, one.posterior.risk.last_exit))
        if alive > analysis.level:
            return True
    return False
