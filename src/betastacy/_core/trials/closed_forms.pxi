"""Limits on the probability of benefit in a comparison, for the summaries that have them."""

from .posterior cimport determines

cdef enum:  # a mixture with more components is left to draws
    MOST_COMPONENTS = 48
    MOST_IN_PAIRS = 4  # if each pair of components takes a pass over the data


# The benefit is the sum of these arms' summaries, times their signs.
cdef struct Comparison:
    int size
    int arms[2]
    double signs[2]


cdef Comparison comparison_for(int treated, double sign) noexcept nogil:
    """Against the control, which is arm 0. A single arm's goal is part of the margin."""
    if treated == 0:
        return Comparison(1, [0, 0], [sign, 0])
    return Comparison(2, [0, treated], [-sign, sign])


cdef inline bint is_of_pairs(ClosedForm form) noexcept nogil:
    return form == OF_QUANTILE or form == OF_WINS or form == OF_HAZARD_RATIO


cdef bint has_limits(const Question* question, const Posterior* posterior) noexcept nogil:
    cdef double origin = question.window.origin
    cdef ClosedForm form = question.closed_form
    if form == OF_WINS or form == OF_HAZARD_RATIO:
        if posterior.cells.panels or posterior.cells.time[0] < 0:
            return False
        if form == OF_HAZARD_RATIO:
            return True
    return determines(posterior, question.terms[0].time) and (
        origin < 0 or hazard_to(posterior, origin) < 30
    )


cdef Cumulants cumulants_for(const Question* question, const Posterior* posterior) noexcept nogil:
    cdef double time = question.terms[0].time
    cdef Window window = question.window
    if question.closed_form == OF_AVERAGE_HAZARD:
        return cumulants_of_rate(posterior, time, window)
    if window.start > max(window.origin, 0.0) or window.force:
        return cumulants_in_window(posterior, time, window)
    return cumulants_of(posterior, time, question.closed_form == OF_RESTRICTED_MEAN, window)


cdef Bracket chance_in_pair(
    const Question* question, const Posterior* gain, const Posterior* loss
) noexcept nogil:
    cdef Term term = question.terms[0]
    if question.closed_form == OF_QUANTILE:
        return quantile_over(question.margin, gain, loss, 1 - term.argument, term.origin)
    if question.closed_form == OF_HAZARD_RATIO:
        return ratio_over(question.margin, [gain, loss], 1, term.time)
    return chance_over(
        question.margin, net_wins(gain, loss, term.time), Cumulants(0, 0, 0, 0, 0, 0)
    )


cdef int closed_chance(
    const Analysis* analysis, const Comparison* comparison, const Fit* fits, Bracket* out
) except -1 nogil:
    """Side 0 is the arm that is added, and side 1 the one subtracted. A side with no arm is 0."""
    cdef const Question* question = analysis.question
    cdef bint paired = is_of_pairs(question.closed_form)
    cdef Component nothing = Component(NULL, 1)
    cdef Law laws[2]
    cdef Cumulants found[2][MOST_COMPONENTS]
    cdef const Posterior* posterior
    cdef const Component* gain
    cdef const Component* loss
    cdef Bracket total = Bracket(0, 0, 0), one
    cdef Py_ssize_t i, j
    cdef int k, side
    for side in range(2):
        laws[side], found[side][0] = Law(1, &nothing), Cumulants(0, 0, 0, 0, 0, 0)
    for k in range(comparison.size):
        side = comparison.signs[k] < 0
        laws[side] = fits[comparison.arms[k]].law
        if laws[side].size > (MOST_IN_PAIRS if paired else MOST_COMPONENTS):
            return 0
        for i in range(laws[side].size):
            posterior = laws[side].components[i].posterior
            if not has_limits(question, posterior):
                return 0
            if not paired:
                found[side][i] = cumulants_for(question, posterior)
            after_pass(posterior.cells.size)
    for i in range(laws[0].size):
        for j in range(laws[1].size):
            gain, loss = laws[0].components + i, laws[1].components + j
            if paired:
                one = chance_in_pair(question, gain.posterior, loss.posterior)
            else:
                one = chance_over(question.margin, found[0][i], found[1][j])
            total.low += gain.weight * loss.weight * one.low
            total.value += gain.weight * loss.weight * one.value
            total.high += gain.weight * loss.weight * one.high
    out[0] = total
    return 0


cdef int stratified_ratio(
    const Analysis* analysis, const Comparison* comparison, const Fit* fits, Bracket* out
) except -1 nogil:
    cdef const Posterior* pairs[2 * MOST_STRATA]
    cdef const Fit* own
    cdef int stratum, k
    for k in range(2):
        own = fits + comparison.arms[k] * analysis.strata
        for stratum in range(analysis.strata):
            pairs[2 * stratum + (comparison.signs[k] < 0)] = own[stratum].owned[0].posterior
    out[0] = ratio_over(analysis.question.margin, pairs, analysis.strata, analysis.question.horizon)
    return 0


cdef int stratified_chance(
    const Analysis* analysis, const Comparison* comparison, const Fit* fits, Bracket* out
) except -1 nogil:
    """The benefit is the mean of those in the strata, by shares that are Dirichlet."""
    cdef const Question* question = analysis.question
    cdef Cumulants total = Cumulants(0, 0, 0, 0, 0, 0), nothing = total, one
    cdef const Posterior* posterior
    cdef double share, benefit, spread = 0, n = analysis.pooled.subjects
    cdef int stratum, k
    for k in range(comparison.size):
        if longest_in(analysis, fits, comparison.arms[k]) < question.horizon:
            return 0  # past an arm's data, its strata share one tail
    for stratum in range(analysis.strata):
        share, benefit = share_of(analysis, stratum), 0
        for k in range(comparison.size if share else 0):
            posterior = fits[comparison.arms[k] * analysis.strata + stratum].owned[0].posterior
            if not has_limits(question, posterior):
                return 0
            one = cumulants_for(question, posterior)
            benefit += comparison.signs[k] * one.mean
            total.variance += share * (share * n + 1) / (n + 1) * one.variance
            total.third += comparison.signs[k] * share**3 * one.third
            total.fourth += share**4 * one.fourth
            total.third_size += share**3 * one.third_size
            total.fourth_size += share**4 * one.fourth_size
            after_pass(posterior.cells.size)
        total.mean, spread = total.mean + share * benefit, spread + share * benefit**2
    spread = (spread - total.mean**2) / (n + 1)  # the variance from the shares themselves
    total.variance += spread
    total.fourth_size += spread * total.variance
    out[0] = chance_over(question.margin, total, nothing)
    return 0
