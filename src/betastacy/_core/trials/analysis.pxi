"""The analysis at a look: what it asks, and the arms' posteriors from the data.

Python gives the default prior when events are few, and any posterior that the core cannot find.
With strata, each arm in each stratum has its own subjects and fit, and an arm's lie side by side.
"""

from .agreement import vague_log_odds

from libc.string cimport memcpy

from .kernels cimport exp
from .posterior cimport Prior, PriorTable, RiskTable, Rows, copied, free_posterior, make_posterior
from .prior_rules cimport default_is_exponential, default_rate, robust_weights
from .sampling cimport Term

cdef enum:
    MOST_TERMS = 2
    MOST_ARMS = 50  # a set of arms has a bit for each, and must fit exactly in a double
    MOST_STRATA = 200
    WORK_PER_CHECK = 1_000_000  # steps of a walk between two checks for Ctrl-C

most_arms, most_strata, most_terms = MOST_ARMS, MOST_STRATA, MOST_TERMS


cpdef enum ClosedForm:
    NO_FORM
    OF_SURVIVAL
    OF_RESTRICTED_MEAN
    OF_AVERAGE_HAZARD
    OF_QUANTILE
    OF_WINS
    OF_HAZARD_RATIO


# These three mirror `Arm`, `Question` and `AnalysisPlan` in _trials/_analysis.py.
cdef struct Arm:
    bint compiled
    bint as_before  # it can reuse the default prior of the arm before
    const Posterior* stated  # NULL for the default; in a robust mixture, the informative part
    const Prior* exponential  # the default prior but for its rate, or NULL if it is not used
    double vague_weight
    Py_ssize_t planned  # subjects
    Workspace* space
    void* python


cdef struct Question:
    int term_count  # with none, Python draws the summary, and the first serves only a closed form
    Term terms[MOST_TERMS]
    bint combined  # Python makes the summary of its terms
    ClosedForm closed_form
    Window window
    double sign, margin, horizon, level
    void* python


cdef struct Totals:
    double subjects, events, exposure, end


cdef struct Analysis:
    int compared, strata, arm_count  # the last is the product of the others
    int first_treated  # 1, or 0 if there is no control
    Arm* arms
    void* python

    # Of the look in hand.
    const Question* question
    const Subjects* known
    Totals pooled
    Options options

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
    # Of benefit. Treated arm k has these in fit k, even with strata.
    double chance
    Bracket limits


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


cdef double share_of(const Analysis* analysis, int stratum) noexcept nogil:
    cdef Py_ssize_t arm, count = 0
    for arm in range(analysis.compared):
        count += analysis.known[arm * analysis.strata + stratum].size
    return count / max(analysis.pooled.subjects, 1.0)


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


cdef tuple columns_of(Subjects known):
    status = np.empty(known.size, np.uint8)
    memcpy(borrow_items(status, 1).data, known.status, known.size)
    return copied(known.time, known.size), status


cdef int fit_in_python(const Analysis* analysis, int k, Fit* fit) except -1 with gil:
    cdef Totals totals = analysis.pooled
    _, law = (<list>fit.held)[0] = (<object>analysis.arms[k].python).fit(
        (totals.events, totals.exposure, totals.end), *columns_of(analysis.known[k])
    )
    fit.law = (<LawTable?>law).law
    return 0


cdef int fit_arms(
    Analysis* analysis, const Subjects* known, double horizon, Fit* fits
) except -1 nogil:
    """The posteriors, which need be right only up to the horizon."""
    cdef const Arm* arm
    cdef Prior prior, own
    cdef double precision
    cdef int k
    analysis.known, analysis.pooled = known, totals_of(known, analysis.arm_count)
    count_work(analysis, 20 * (analysis.pooled.subjects + 50))  # in steps of a walk
    for k in range(analysis.arm_count):
        release(fits + k)
    for k in range(analysis.arm_count):
        arm = analysis.arms + k
        if not arm.compiled or (arm.vague_weight and not known[k].size):
            fit_in_python(analysis, k, fits + k)
            continue
        if arm.stated:
            prior = arm.stated.prior
        elif not arm.as_before:
            default_prior(arm, analysis.pooled, fits + k, &prior)
        own = prior
        if analysis.strata > 1:  # each has its share of the precision, which is one number
            precision = max(share_of(analysis, k % analysis.strata), 1e-9)
            precision *= prior.precision.values.data[0]
            own.precision.values.data = &precision
        update(
            analysis, &own, &arm.stated.risk if arm.stated else NULL,
            rows_until(analysis, known[k], horizon), fits[k].owned,
        )
        fits[k].law = Law(1, &fits[k].owned[0])
        if arm.vague_weight:
            add_vague_part(analysis, arm, known[k], fits + k)
    return 0


cdef double longest_in(const Analysis* analysis, const Fit* fits, int arm) noexcept nogil:
    """An arm's longest follow-up, in any stratum."""
    cdef double longest = -INFINITY
    cdef int k
    for k in range(arm * analysis.strata, (arm + 1) * analysis.strata):
        longest = max(longest, fits[k].law.components[0].posterior.risk.last_exit)
    return longest


cdef bint passes_the_data(const Analysis* analysis, const Fit* fits, int arm) noexcept nogil:
    """Whether the summary depends much on times that no one in an arm has reached."""
    cdef const Component* one
    cdef double end, alive = 0
    cdef Py_ssize_t place, k
    for place in range(arm * analysis.strata, (arm + 1) * analysis.strata):
        for k in range(fits[place].law.size):
            one = fits[place].law.components + k
            end = longest_in(analysis, fits, arm) if k == 0 else one.posterior.risk.last_exit
            if end < analysis.question.horizon * (1 - 1e-6):
                alive += one.weight * exp(-hazard_to(one.posterior, end)) / analysis.strata
    return alive > analysis.question.level
