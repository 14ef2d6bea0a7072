"""The probability of benefit in a comparison: from closed forms if they settle it, or by draws."""

from libc.string cimport memset

from .arrays cimport clamp
from .kernels cimport log
from .ndarrays cimport borrow
from .posterior cimport determines
from .sampling cimport AUTO, draw_terms, prepare_terms

cdef enum:  # a mixture with more components is left to draws
    MOST_COMPONENTS = 48
    MOST_FOR_QUANTILE = 4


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


cdef int closed_chance(
    const Analysis* analysis, const Comparison* comparison, const Fit* fits, Bracket* out
) except -1 nogil:
    """Side 0 is the arm that is added, and side 1 the one subtracted. A side with no arm is 0."""
    cdef Term term = analysis.terms[0]
    cdef ClosedForm form = analysis.closed_form
    cdef Component nothing = Component(NULL, 1)
    cdef Law laws[2]
    cdef Cumulants found[2][MOST_COMPONENTS]
    cdef const Posterior* posterior
    cdef const Component* gain
    cdef const Component* loss
    cdef Bracket total = Bracket(0, 0, 0), one
    cdef Py_ssize_t i, j
    cdef int k, side
    out[0] = Bracket(0, 0.5, 1)
    for side in range(2):
        laws[side], found[side][0] = Law(1, &nothing), Cumulants(0, 0, 0, 0, 0, 0)
    for k in range(comparison.size):
        side = comparison.signs[k] < 0
        laws[side] = fits[comparison.arms[k]].law
        if laws[side].size > (MOST_FOR_QUANTILE if form == OF_QUANTILE else MOST_COMPONENTS):
            return 0
        for i in range(laws[side].size):
            posterior = laws[side].components[i].posterior
            if not determines(posterior, term.time):
                return 0
            if form == OF_AVERAGE_HAZARD:
                found[side][i] = cumulants_of_rate(posterior, term.time)
            elif analysis.window.start or analysis.window.force:
                found[side][i] = cumulants_in_window(posterior, term.time, analysis.window)
            elif form != OF_QUANTILE:
                found[side][i] = cumulants_of(posterior, term.time, form == OF_RESTRICTED_MEAN)
            after_pass(posterior.cells.size)
    for i in range(laws[0].size):
        for j in range(laws[1].size):
            gain, loss = laws[0].components + i, laws[1].components + j
            if form == OF_QUANTILE:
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
    Analysis* analysis, const Comparison* comparison, const Fit* fits, Py_ssize_t n
) except -1 with gil:
    cdef double chance[ROOM]
    fill(active().uniform, &analysis.random, 1, chance)
    cdef uint64_t rng = <uint64_t>(chance[0] * 2.0**53)  # the bits of a uniform, as a seed
    models = [(<list>fits[comparison.arms[k]].held)[0][0] for k in range(comparison.size)]
    return (<object>analysis.python).benefits(models, n, rng)


cdef int combine_in_python(const Analysis* analysis, int n, double* drawn) except -1 with gil:
    """From the terms of n draws to their summaries, in place."""
    terms = copied(drawn, n * analysis.term_count).reshape(n, -1).T
    values = np.ascontiguousarray((<object>analysis.python).summary._combine(*terms), float)
    memcpy(drawn, borrow(values.reshape(n)).data, n * sizeof(double))
    return 0


cdef int add_draws(
    Analysis* analysis, const Law* law, Workspace* space, const Posterior** ready, double sign,
    int lanes, double* benefit,
) except -1 nogil:
    """Add an arm's summary, with its sign, to each lane. `space` is prepared for `ready`."""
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
                space, posterior, Options(AUTO, 0, 0), analysis.terms, analysis.term_count
            ))
            ready[0] = posterior
        ensure(draw_terms(space, analysis.random.key, next_block(&analysis.random), count, drawn))
        if analysis.combined:
            combine_in_python(analysis, count, drawn)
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
        over += benefit[k] > analysis.margin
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


cdef double chance_of_benefit(
    Analysis* analysis, const Fit* fits, int treated, double low, double high, Py_ssize_t draws,
    bint precise,
) except -1 nogil:
    """Unless `precise`, it is found only well enough to tell which side of each bound it is on."""
    cdef Comparison comparison = comparison_for(treated, analysis.sign)
    cdef const Posterior* ready[2]
    cdef Py_ssize_t done = 0, over = 0, n
    cdef Bracket chance
    if not precise and analysis.closed_form != NO_FORM:
        closed_chance(analysis, &comparison, fits, &chance)
        if is_clear(chance, low, draws) and is_clear(chance, high, draws):
            return clamp(chance.value, 0, 1)
    ready[0] = ready[1] = NULL
    while done < draws:
        if analysis.term_count:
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
