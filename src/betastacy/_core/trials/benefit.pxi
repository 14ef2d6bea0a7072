"""The probability of benefit in a comparison: from closed forms if they settle it, or by draws."""

from libc.string cimport memset

from .arrays cimport clamp
from .ndarrays cimport borrow
from .sampling cimport AUTO, draw_terms, prepare_terms

cdef enum:
    PARTNERS = 16  # a costly draw of one arm is compared with so many of the other


# Of the draws so far. `hits` is the sum of their shares of partners that show benefit, and
# `squares` that of those shares' squares, in both arms.
cdef struct Count:
    double hits, squares
    int partners


cdef Py_ssize_t count_in_python(
    Analysis* analysis, const Comparison* comparison, Fit* fits, Py_ssize_t n
) except -1 with gil:
    cdef double chance[ROOM]
    cdef int arm
    fill(active().uniform, &analysis.random, 1, chance)
    cdef uint64_t rng = <uint64_t>(chance[0] * 2.0**53)  # the bits of a uniform, as a seed
    arms = [comparison.arms[k] for k in range(comparison.size)]
    if analysis.strata > 1:
        columns = [columns_of(analysis.known[arm]) for arm in range(analysis.arm_count)]
        models = (<object>analysis.python).stratified(columns, arms)
    else:
        for arm in arms:
            if fits[arm].law.components == &fits[arm].owned[0]:  # Python has no model of it yet
                fit_in_python(analysis, arm, fits + arm)
        models = [(<list>fits[arm].held)[0][0] for arm in arms]
    return (<object>analysis.question.python).benefits(models, n, rng)


cdef int combine_in_python(const Question* question, int n, double* drawn) except -1 with gil:
    """From the terms of n draws to their summaries, in place."""
    terms = copied(drawn, n * question.term_count).reshape(n, -1).T
    values = np.ascontiguousarray((<object>question.python).summary._combine(*terms), float)
    memcpy(drawn, borrow(values.reshape(n)).data, n * sizeof(double))
    return 0


cdef int add_draws(
    Analysis* analysis, const Law* law, Workspace* space, const Posterior** ready, double sign,
    int lanes, double* benefit,
) except -1 nogil:
    """Add an arm's summary, with its sign, to each lane. `space` is prepared for `ready`."""
    cdef const Question* question = analysis.question
    cdef double drawn[MOST_TERMS * ROOM]
    cdef Keyed picks[LANES]
    cdef const Posterior* posterior
    cdef int done = 0, count, i
    allot(law, &analysis.random, lanes, picks)
    while done < lanes:
        posterior = law.components[<Py_ssize_t>picks[done].key].posterior
        count = same_component(picks + done, lanes - done)
        if posterior != ready[0]:
            ensure(prepare_terms(
                space, posterior, analysis.options, question.terms, question.term_count
            ))
            ready[0] = posterior
        ensure(draw_terms(space, analysis.random.key, next_block(&analysis.random), count, drawn))
        if question.combined:
            combine_in_python(question, count, drawn)
        for i in range(count):
            benefit[picks[done + i].tag] += sign * drawn[i]
        done += count
        count_work(analysis, count * (space.steps + 1))
    return 0


cdef int count_in_core(
    Analysis* analysis, const Comparison* comparison, const Fit* fits, int n,
    const Posterior** ready, Count* count,
) except -1 nogil:
    """Add n draws, which is at most LANES."""
    cdef double benefit[2][LANES + PARTNERS]
    cdef double hits[2][LANES + PARTNERS]
    cdef double hit, margin = analysis.question.margin
    cdef int i, k, arm
    for k in range(2):
        memset(benefit[k], 0, n * sizeof(double))
        memset(hits[k], 0, (n + PARTNERS) * sizeof(double))
    for k in range(comparison.size):
        arm = comparison.arms[k]
        add_draws(
            analysis, &fits[arm].law, analysis.arms[arm].space, ready + k, comparison.signs[k], n,
            benefit[k],
        )
    for k in range(count.partners):
        benefit[1][n + k] = benefit[1][k]
        for i in range(n):
            hit = 1.0 if benefit[0][i] + benefit[1][i + k] > margin else 0.0
            hits[0][i] += hit
            hits[1][i + k] += hit
    for k in range(count.partners - 1, -1, -1):
        hits[1][k] += hits[1][n + k]
    for i in range(n):
        count.hits += hits[0][i] / count.partners
        count.squares += (hits[0][i]**2 + hits[1][i]**2) / count.partners**2
    return 0


cdef double worth_of(Count count, double done) noexcept nogil:
    """How many draws with one partner are as precise as one of these. Over 3 is not believed."""
    cdef double share = count.hits / done, single = share * (1 - share)
    cdef double variance = count.squares / done - 2 * share * share - single / count.partners
    return single / clamp(variance, single / 3, single) if single and count.partners > 1 else 1


cdef inline bint is_clear(Bracket chance, double bound, double draws) noexcept nogil:
    """Whether the bracket lies to one side, or is narrower than the draws' own standard error."""
    if not chance.low <= bound <= chance.high:
        return chance.low <= chance.high
    return (chance.high - chance.low)**2 * draws < bound * (1 - bound)


cdef inline bint is_settled(double hits, double done, double planned, double bound) noexcept nogil:
    """Whether the rest of the planned draws would hardly move the share of hits across the bound.

    The test is on Chernoff's exponent, enlarged as in sampling without replacement. In the designs
    that were worked out, stopping early changed the chance of any decision by less than 0.02.
    """
    cdef double divergence = 0
    if not 0 < bound < 1:
        return True
    if hits > 0:
        divergence += hits * log(hits / (done * bound))
    if hits < done:
        divergence += (done - hits) * log((done - hits) / (done * (1 - bound)))
    return divergence * planned > 5 * (planned - done)


cdef double drawn_chance(
    Analysis* analysis, Fit* fits, int treated, double low, double high, Py_ssize_t draws,
    bint precise,
) except -1 nogil:
    """Unless `precise`, it is found only well enough to tell which side of each bound it is on."""
    cdef Comparison comparison = comparison_for(treated, analysis.question.sign)
    cdef const Posterior* ready[2]
    cdef bint costly = analysis.question.term_count and analysis.question.closed_form == NO_FORM
    cdef Count count = Count(0, 0, PARTNERS if costly and treated else 1)
    cdef Py_ssize_t done = 0, n
    cdef double worth = 1
    ready[0] = ready[1] = NULL
    # The spans may be out by a third of the draws' standard error at the further bound.
    cdef double tail = min(low if low > 0 else 1, 1 - high if high < 1 else 1, 0.03)
    analysis.options = Options(AUTO, 0 if precise else sqrt(tail / draws) / 3, 0)
    while done * worth < draws:
        n = <Py_ssize_t>(draws / worth) - done
        if analysis.question.term_count:
            n = min(max(done, 32), 256, max(n, count.partners))
            count_in_core(analysis, &comparison, fits, <int>n, ready, &count)
        else:  # the batches are larger, as each call of Python is costly
            n = min(max(3 * done, 320), 100_000, n)
            count.hits += count_in_python(analysis, &comparison, fits, n)
        done += n
        if not precise:
            worth = worth_of(count, done)
            if is_settled(count.hits * worth, done * worth, draws, low) and is_settled(
                count.hits * worth, done * worth, draws, high
            ):
                break
    return count.hits / done


cdef int find_limits(
    const Analysis* analysis, Fit* fits, int treated, bint precise
) except -1 nogil:
    cdef Comparison comparison = comparison_for(treated, analysis.question.sign)
    fits[treated].limits = Bracket(0, 0.5, 1)
    if precise or analysis.question.closed_form == NO_FORM:
        return 0
    if analysis.strata > 1 and analysis.question.closed_form == OF_HAZARD_RATIO:
        return stratified_ratio(analysis, &comparison, fits, &fits[treated].limits)
    if analysis.strata > 1:
        return stratified_chance(analysis, &comparison, fits, &fits[treated].limits)
    return closed_chance(analysis, &comparison, fits, &fits[treated].limits)
