"""The probability of benefit at a look: from closed forms if they settle it, and else by draws."""

from .kernels cimport log
from .posterior cimport determines
from .sampling cimport AUTO, POWER, QUANTILE, SURVIVAL, draw_terms, prepare_terms

cdef enum:
    MOST_CLOSED = 48  # a mixture with more components is left to draws


cdef int closed_chance(const Analysis* analysis, const Fit* fit, Bracket* out) except -1 nogil:
    """Side 0 is the gain and side 1 the loss. With one arm, one of them is nothing."""
    cdef const Term* term = analysis.terms
    cdef Component nothing = Component(NULL, 1)
    cdef Law laws[2]
    cdef Cumulants found[2][MOST_CLOSED]
    cdef const Posterior* posterior
    cdef const Component* gain
    cdef const Component* loss
    cdef Bracket total = Bracket(0, 0, 0), one
    cdef Py_ssize_t i, j
    cdef int arm, side
    out[0] = Bracket(0, 0.5, 1)
    for side in range(2):
        laws[side], found[side][0] = Law(1, &nothing), Cumulants(0, 0, 0, 0, 0, 0)
    for arm in range(analysis.arm_count):
        side = analysis.arms[arm].sign < 0
        laws[side] = fit.laws[arm]
        if laws[side].size > (4 if term.kind == QUANTILE else MOST_CLOSED):
            return 0
        for i in range(laws[side].size):
            posterior = laws[side].components[i].posterior
            if not determines(posterior, term.time):
                return 0
            if analysis.rate:
                found[side][i] = cumulants_of_rate(posterior, term.time)
            elif analysis.window.start or analysis.window.force:
                found[side][i] = cumulants_in_window(posterior, term.time, analysis.window)
            elif term.kind != QUANTILE:
                found[side][i] = cumulants_of(posterior, term.time, term.kind == POWER)
            after_pass(posterior.cells.size)
    for i in range(laws[0].size):
        for j in range(laws[1].size):
            gain, loss = laws[0].components + i, laws[1].components + j
            if term.kind == QUANTILE:
                one = quantile_over(
                    analysis.margin, gain.posterior, loss.posterior, 1 - term.argument
                )
            else:
                one = chance_over(analysis.margin, found[0][i], found[1][j])
            total.low += gain.weight * loss.weight * one.low
            total.value += gain.weight * loss.weight * one.value
            total.high += gain.weight * loss.weight * one.high
    out[0] = total
    return 0


cdef Py_ssize_t count_in_python(
    Analysis* analysis, const Fit* fit, Py_ssize_t n
) except -1 with gil:
    cdef double chance[ROOM]
    fill_uniform(&analysis.random, 1, chance)
    models = [one[0] for one in (<list>fit.held)[:analysis.arm_count]]
    return (<object>analysis.helper).benefits(models, n, <uint64_t>(chance[0] * 2.0**53))


cdef int combine_in_python(const Analysis* analysis, int n, double* drawn) except -1 with gil:
    """From the terms of n draws to their summaries, in place."""
    terms = copied(drawn, n * analysis.term_count).reshape(n, -1).T
    values = np.ascontiguousarray((<object>analysis.helper).summary._combine(*terms), float)
    memcpy(drawn, borrow(values.reshape(n)).data, n * sizeof(double))
    return 0


cdef Py_ssize_t count_benefits(
    Analysis* analysis, const Fit* fit, Py_ssize_t n, const Posterior** ready
) except -1 nogil:
    """In how many of n draws the benefit is over the margin. `ready` is what each space holds."""
    cdef double benefit[LANES]
    cdef double drawn[MOST_TERMS * ROOM]
    cdef Keyed picks[LANES]
    cdef const Posterior* posterior
    cdef Workspace* space
    cdef Py_ssize_t over = 0
    cdef int arm, lanes, done, count, i
    if not analysis.term_count:
        return count_in_python(analysis, fit, n)
    while n:
        lanes = <int>min(n, <Py_ssize_t>LANES)
        memset(benefit, 0, lanes * sizeof(double))
        for arm in range(analysis.arm_count):
            allot(&fit.laws[arm], &analysis.random, lanes, picks)
            space, done = analysis.arms[arm].space, 0
            while done < lanes:
                posterior = fit.laws[arm].components[<Py_ssize_t>picks[done].key].posterior
                count = same_component(picks + done, lanes - done)
                if posterior != ready[arm]:
                    ensure(prepare_terms(
                        space, posterior, Options(AUTO, 0, 0), analysis.terms, analysis.term_count
                    ))
                    ready[arm] = posterior
                ensure(draw_terms(
                    space, analysis.random.key, next_block(&analysis.random), count, drawn
                ))
                if analysis.combined:
                    combine_in_python(analysis, count, drawn)
                for i in range(count):
                    benefit[picks[done + i].tag] += analysis.arms[arm].sign * drawn[i]
                done += count
                count_work(analysis, count * (space.steps + 1))
        for i in range(lanes):
            over += benefit[i] > analysis.margin
        n -= lanes
    return over


cdef inline bint is_clear(Bracket chance, double bound, double draws) noexcept nogil:
    """Whether the bracket lies to one side, or is narrower than the draws' own standard error."""
    if not chance.low <= bound <= chance.high:
        return chance.low <= chance.high
    return (chance.high - chance.low)**2 * draws < bound * (1 - bound)


cdef inline bint is_settled(double hits, double done, double planned, double bound) noexcept nogil:
    """Whether the rest of the planned draws would hardly move the share of hits across the bound.

    The test is Chernoff's exponent, enlarged as in sampling without replacement. Whatever the
    truth, it moved the chance of a decision by under 0.02 in the designs that were worked out.
    """
    cdef double divergence = 0
    if not 0 < bound < 1:
        return True
    if hits > 0:
        divergence += hits * log(hits / (done * bound))
    if hits < done:
        divergence += (done - hits) * log((done - hits) / (done * (1 - bound)))
    return divergence * planned > 5 * (planned - done)


cdef double chance_of_benefit(
    Analysis* analysis, const Fit* fit, double low, double high, Py_ssize_t draws, bint hasty
) except -1 nogil:
    """From so many draws. If `hasty`, far from both bounds it is just on the right side."""
    cdef const Posterior* ready[2]
    cdef Py_ssize_t done = 0, over = 0, n
    cdef Bracket chance
    if hasty and analysis.closed_form:
        closed_chance(analysis, fit, &chance)
        if is_clear(chance, low, draws) and is_clear(chance, high, draws):
            return clamp(chance.value, 0, 1)
    ready[0] = ready[1] = NULL
    while True:
        if analysis.term_count:
            n = min(max(done, 32), 256)
        else:  # each call has its cost
            n = min(max(3 * done, 320), 100_000)
        n = min(n, draws - done)
        over, done = over + count_benefits(analysis, fit, n, ready), done + n
        if done == draws or (
            hasty and is_settled(over, done, draws, low) and is_settled(over, done, draws, high)
        ):
            return <double>over / done
