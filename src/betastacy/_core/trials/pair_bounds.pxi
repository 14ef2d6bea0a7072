"""The cumulants of what compares two arms time by time: their wins, and Cox's score.

Both come from one walk back through the two posteriors, whose jumps are all independent.
"""

from .kernels cimport log
from .posterior cimport rounding, same_time

cdef double PRIOR_VARIANCE = 4  # of a log hazard ratio, as in _posterior/_hazard_equation.py


# An arm's cells. Within a gap, the weight is taken to drop along a line.
cdef struct Strand:
    const Cells* cells
    Py_ssize_t cell
    double start, slope  # of the gap in hand
    # In the latest step, a part of that gap takes `lost` of `weight`. Then the hazard jumps by
    # Beta(alpha, beta), at so many events.
    double weight, lost, alpha, beta, events


# Two arms, whose steps end at every knot of either.
cdef struct Walker:
    Strand arms[2]
    double end, start  # of the latest step
    bint finished


cdef inline void enter(Strand* arm, Py_ssize_t cell, double hazard, double end) noexcept nogil:
    cdef double share = hazard / (1 + hazard / 2) if hazard < 0.01 else -expm1(-hazard)
    arm.cell, arm.start = cell, arm.cells.time[cell - 1]
    arm.slope = arm.cells.weight[cell] * share / (end - arm.start + 1e-200)


cdef void begin_walk(
    Walker* walker, const Posterior* first, const Posterior* second, double end
) noexcept nogil:
    cdef const Posterior* both[2]
    cdef Position at
    cdef int k
    both[0], both[1], walker.start, walker.finished = first, second, end, False
    for k in range(2):
        at = position_at(both[k], end * (1 - rounding()) - 1e-300)
        walker.arms[k].cells = &both[k].cells
        enter(&walker.arms[k], at.cell, at.offset, end)


cdef inline bint step_back(Walker* walker) noexcept nogil:
    """Returns whether there was another step."""
    cdef Strand* arm
    cdef int k
    if walker.finished:
        return False
    walker.end, walker.start = walker.start, max(walker.arms[0].start, walker.arms[1].start)
    walker.finished = not (walker.arms[0].cell or walker.arms[1].cell)
    for k in range(2):
        arm = &walker.arms[k]
        arm.weight = arm.cells.weight[arm.cell] - arm.slope * (walker.start - arm.start) + 1e-50
        arm.lost = arm.slope * (walker.end - walker.start)
        arm.events, arm.alpha, arm.beta = 0, 0, max(arm.weight - arm.lost, 1e-50)
        if arm.cells.time[arm.cell] <= walker.end * (1 + rounding()):
            arm.alpha, arm.beta = arm.cells.alpha[arm.cell], arm.cells.beta[arm.cell] + 1e-50
            arm.events = arm.cells.events[arm.cell]
        if arm.cell and same_time(arm.start, walker.start):
            enter(arm, arm.cell - 1, arm.cells.hazard[arm.cell - 1], arm.start)
    return True


cdef inline void lose_pairs(double* m, int arm, double kept, double total) noexcept nogil:
    """The pairs in which this arm's member fails are settled: X becomes 1 + V (X - 1), or minus."""
    shift(m, 1 - 2 * arm)
    times_beta(m, kept, total)
    shift(m, 2 * arm - 1)


cdef Cumulants net_wins(const Posterior* gain, const Posterior* loss, double end) noexcept nogil:
    """The first arm's wins less the second's.

    Pairs that fail in one gap or at one knot are first given to the second arm, and their mean is
    then handed back. The limits allow for the rest of their effect.
    """
    cdef double[4] m = [0, 0, 0, 0]
    cdef double tied, unsure = 0
    cdef Walker walker
    cdef Strand* arms = walker.arms
    cdef int k
    begin_walk(&walker, gain, loss, end)
    while step_back(&walker):
        for k in range(1, -1, -1):
            if arms[k].alpha:
                lose_pairs(m, k, arms[k].beta, arms[k].alpha + arms[k].beta)
        tied = arms[0].alpha * arms[1].alpha
        if tied:
            tied /= (arms[0].alpha + arms[0].beta) * (arms[1].alpha + arms[1].beta)
            shift(m, tied)
        unsure += tied
        for k in range(1, -1, -1):
            lose_pairs(m, k, arms[k].weight - arms[k].lost, arms[k].weight)
        tied = arms[0].lost * arms[1].lost / (arms[0].weight * arms[1].weight)
        shift(m, tied)
        unsure += tied
    cdef Cumulants found = from_moments(m[0], m[1], m[2], m[3])
    found.fourth_size += unsure * found.variance**2
    return found


# Cox's score, as in _posterior/_hazard_equation.py, at one ratio.
cdef struct Score:
    Cumulants drawn
    double information
    double squares, lacking  # of the events' parts in it, and how much of that their draws lack
    double unsure  # a rough bound on the error of the mean


cdef inline void add_jump(Cumulants* total, double size, double alpha, double beta) noexcept nogil:
    """Add all but the mean of `size` times Beta(alpha, beta)."""
    cdef double n = alpha + beta, unit = 1 / (n * (n + 1) * (n + 2) * (n + 3))
    cdef double inverse = unit * (n + 1) * (n + 2) * (n + 3), tilt = (beta - alpha) * inverse
    cdef double spread = alpha * beta * inverse * inverse
    cdef double variance = size * size * spread * unit * n * (n + 2) * (n + 3)
    total.variance += variance
    total.third += 2 * size * variance * tilt * unit * n * (n + 1) * (n + 3)
    total.fourth += 6 * size**2 * variance * (tilt**2 * (n + 1) - spread * (n + 2)) * unit * n


cdef inline void add_gap(Score* score, double size, double lost, double weight) noexcept nogil:
    """Its events are nearly a gamma variate, of mean `lost`."""
    cdef double unit = 1 / (weight * (weight + 1)), half = lost * (weight + 1) * unit / 2
    cdef double scale = size * weight * weight * unit, variance = size * scale * lost
    score.unsure += fabs(size) * lost * half / 4
    score.squares += size * size * lost
    score.drawn.mean += size * lost * (1 - half)
    score.drawn.variance += variance
    score.drawn.third += 2 * variance * scale
    score.drawn.fourth += 6 * variance * scale * scale


cdef void add_score(
    Score* score, const Posterior* gain, const Posterior* loss, double ratio, double until
) noexcept nogil:
    """Add the first arm's, at this ratio of its hazard to the second's.

    It is linear in the jumps but for Efron's ties, where it is taken to be so near their means.
    """
    cdef double[2] left, size
    cdef double tied, gone, share, both, at_risk, unit
    cdef Walker walker
    cdef Strand* arms = walker.arms
    cdef int k
    until = min(until, gain.risk.last_exit, loss.risk.last_exit)
    if until < 0:
        return
    begin_walk(&walker, gain, loss, until)
    while step_back(&walker):
        tied, both = arms[0].events + arms[1].events, arms[0].alpha + arms[1].alpha
        gone = 0.5 - 0.5 / tied if tied > 1 else 0
        for k in range(2):
            left[k] = arms[k].beta + (1 - gone) * arms[k].alpha
        share = left[0] * ratio / (left[0] * ratio + left[1])
        size[0], size[1] = 1 - share, -share
        score.information += share * (1 - share) * (both + arms[0].lost + arms[1].lost)
        for k in range(2):
            add_gap(score, size[k], arms[k].lost, arms[k].weight)
            if not arms[k].alpha:
                continue
            at_risk = arms[k].alpha + arms[k].beta
            score.drawn.mean += size[k] * arms[k].alpha
            score.squares += size[k]**2 * arms[k].alpha
            unit = 2 * (at_risk - arms[k].events + 1) / (at_risk * (at_risk + 1))
            score.lacking += size[k]**2 * arms[k].events * min(unit, 1.0)
            if gone:
                unit = (1 - 2 * k) * gone * share * (1 - share) / left[k]
                size[k] += unit * both
                score.drawn.mean += unit * arms[k].alpha * arms[k].beta / (at_risk + 1)
                score.unsure += fabs(unit) * both * arms[k].alpha**2 / at_risk
            add_jump(&score.drawn, size[k] * at_risk, arms[k].alpha, arms[k].beta)


cdef Score score_at(
    double log_ratio, const Posterior** pairs, int strata, double until
) noexcept nogil:
    """With the prior's."""
    cdef Score score
    cdef int k
    score.drawn = Cumulants(-log_ratio / PRIOR_VARIANCE, 1 / PRIOR_VARIANCE, 0, 0, 0, 0)
    score.information, score.squares, score.lacking, score.unsure = 0, 1e-100, 0, 0
    for k in range(strata):
        add_score(&score, pairs[2 * k], pairs[2 * k + 1], exp(log_ratio), until)
    return score


cdef Bracket ratio_over(
    double margin, const Posterior** pairs, int strata, double until
) noexcept nogil:
    """The hazard ratio is over the margin just when the score there is positive.

    That is a sum of many independent terms, so the series' error is of a higher order than
    `chance_over` allows for by itself. The limits were set against draws.
    """
    cdef double log_ratio = log(margin), rough, step
    cdef Score score = score_at(log_ratio, pairs, strata, until), mode = score
    cdef Cumulants total = score.drawn
    cdef int _
    # The prior's drawn centre makes up the share of the variance that is lacking at the mode.
    for _ in range(3 if score.lacking > 0.05 * total.variance else 0):
        step = mode.drawn.mean / (mode.information + 1 / PRIOR_VARIANCE)
        if fabs(step) > 0.1:
            log_ratio += min(max(step, -2.0), 2.0)
            mode = score_at(log_ratio, pairs, strata, until)
    total.variance += mode.information * mode.lacking / mode.squares
    rough = total.third**2 / total.variance + max(total.fourth, total.variance)
    rough = (rough / total.variance**2)**3 + 0.002 + 2 * score.unsure / sqrt(total.variance)
    if score.information:  # or else there is only the prior, which is normal
        total.fourth_size = rough * total.variance**2
    return chance_over(0, total, Cumulants(0, 0, 0, 0, 0, 0))
