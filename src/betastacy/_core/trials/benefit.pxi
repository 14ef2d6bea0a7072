"""The probability of benefit in a comparison: from closed forms if they settle it, or by draws."""

from libc.string cimport memset

from .ndarrays cimport borrow
from .sampling cimport AUTO, draw_terms, prepare_terms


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
                space, posterior, Options(AUTO, 0, 0), question.terms, question.term_count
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


cdef Py_ssize_t count_in_core(
    Analysis* analysis, const Comparison* comparison, const Fit* fits, int n,
    const Posterior** ready,
) except -1 nogil:
    """In how many of n draws, which is at most LANES, the benefit is over the margin."""
    cdef double benefit[LANES]
    cdef int k, arm, over = 0
    memset(benefit, 0, n * sizeof(double))
    for k in range(comparison.size):
        arm = comparison.arms[k]
        add_draws(
            analysis, &fits[arm].law, analysis.arms[arm].space, ready + k, comparison.signs[k], n,
            benefit,
        )
    for k in range(n):
        over += benefit[k] > analysis.question.margin
    return over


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
    cdef Py_ssize_t done = 0, over = 0, n
    ready[0] = ready[1] = NULL
    while done < draws:
        if analysis.question.term_count:
            n = min(max(done, 32), 256, draws - done)
            over += count_in_core(analysis, &comparison, fits, <int>n, ready)
        else:  # the batches are larger, as each call of Python is costly
            n = min(max(3 * done, 320), 100_000, draws - done)
            over += count_in_python(analysis, &comparison, fits, n)
        done += n
        if not precise and (
            is_settled(over, done, draws, low) and is_settled(over, done, draws, high)
        ):
            break
    return <double>over / done


cdef int find_limits(
    const Analysis* analysis, Fit* fits, int treated, bint precise
) except -1 nogil:
    cdef Comparison comparison = comparison_for(treated, analysis.question.sign)
    fits[treated].limits = Bracket(0, 0.5, 1)
    if precise or analysis.question.closed_form == NO_FORM:
        return 0
    if analysis.strata > 1:
        return stratified_chance(analysis, &comparison, fits, &fits[treated].limits)
    return closed_chance(analysis, &comparison, fits, &fits[treated].limits)
