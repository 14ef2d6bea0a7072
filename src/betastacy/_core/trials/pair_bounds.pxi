"""The cumulants of what compares two arms time by time: their wins, and Cox's score.

Both come from one walk back through the two posteriors, whose jumps are all independent.
"""

from .kernels cimport log
from .posterior cimport RiskTable, rounding, same_time

cdef double PRIOR_VARIANCE = 4  # of a log hazard ratio, as in _posterior/_hazard_equation.py


# An arm's cells. Within a gap, the weight is taken to drop along a line.
cdef struct Strand:
    const Cells* cells
    Py_ssize_t cell
    double start, slope  # of the gap in hand
    # In the latest step, a part of that gap takes `lost` of `weight`. Then the hazard jumps by
    # Beta(alpha, beta).
    double weight, lost, alpha, beta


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
        arm.alpha, arm.beta = 0, max(arm.weight - arm.lost, 1e-50)
        if arm.cells.time[arm.cell] <= walker.end * (1 + rounding()):
            arm.alpha, arm.beta = arm.cells.alpha[arm.cell], arm.cells.beta[arm.cell] + 1e-50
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


# How Cox's equation weighs an arm: by the subjects of this table, and unless the arm's prior is a
# mixture, by the prior's too. _posterior/_hazard_equation.py has the equation.
cdef struct AtRisk:
    const RiskTable* risk
    bint with_prior


cdef inline void add_jump(Cumulants* total, double size, double alpha, double beta) noexcept nogil:
    """Add all but the mean of `size` times Beta(alpha, beta)."""
    cdef double n = alpha + beta, unit = 1 / (n * (n + 1) * (n + 2) * (n + 3))
    cdef double inverse = unit * (n + 1) * (n + 2) * (n + 3), tilt = (beta - alpha) * inverse
    cdef double spread = alpha * beta * inverse * inverse
    cdef double variance = size * size * spread * unit * n * (n + 2) * (n + 3)
    total.variance += variance
    total.third += 2 * size * variance * tilt * unit * n * (n + 1) * (n + 3)
    total.fourth += 6 * size**2 * variance * (tilt**2 * (n + 1) - spread * (n + 2)) * unit * n


cdef void add_score(
    Cumulants* score, const Posterior* gain, const Posterior* loss, const AtRisk* subjects,
    double ratio, double until,
) noexcept nogil:
    """Add the first arm's score at this ratio of its hazard to the second's.

    The score is linear in the jumps, but for Efron's ties, where it is taken to be so near their
    means. `third_size` gathers a bound on the error of the mean.
    """
    cdef double[2] y, seen, events, left, size
    cdef Py_ssize_t[2] row = [subjects[0].risk.size - 1, subjects[1].risk.size - 1]
    cdef double gone, share, bend, unit
    cdef const RiskTable* risk
    cdef Walker walker
    cdef Strand* arms = walker.arms
    cdef int k
    until = min(until, subjects[0].risk.last_exit, subjects[1].risk.last_exit)
    if until < 0:
        return
    begin_walk(&walker, gain, loss, until)
    while step_back(&walker):
        for k in range(2):
            risk = subjects[k].risk
            while row[k] and same_time(risk.time[row[k] - 1], walker.end):
                row[k] -= 1
            seen[k] = risk.events[row[k]] * same_time(walker.end, risk.time[row[k]])
            y[k], events[k] = arms[k].alpha + arms[k].beta, arms[k].alpha
            if not subjects[k].with_prior:
                unit, y[k] = y[k], risk.survivors[row[k]] + risk.events[row[k]] + 1e-50
                events[k] *= y[k] / unit
        gone = 0.5 - 0.5 / (seen[0] + seen[1]) if seen[0] + seen[1] > 1 else 0
        left[0], left[1] = y[0] - gone * events[0], y[1] - gone * events[1]
        share = left[0] * ratio / (left[0] * ratio + left[1])
        size[0], size[1], bend = 1 - share, -share, gone * share * (1 - share)
        for k in range(2):
            unit = size[k] * y[k] / arms[k].weight  # a gap's jumps are as good as gamma variates
            score.mean += size[k] * events[k] + unit * arms[k].lost
            score.variance += unit**2 * arms[k].lost
            score.third += 2 * unit**3 * arms[k].lost
            score.fourth += 6 * unit**4 * arms[k].lost
            if not events[k]:
                continue
            # What the prior's drawn centre makes up for.
            score.variance += size[k]**2 * seen[k] * 2 * (y[k] - seen[k] + 1) / (y[k] * (y[k] + 1))
            if gone:
                unit = (1 - 2 * k) * bend / left[k]
                size[k] += unit * (events[0] + events[1])
                score.mean += unit * events[k] * arms[k].beta / (arms[k].alpha + arms[k].beta + 1)
                score.third_size += bend * (events[0] + events[1]) * (events[k] / y[k])**2
            add_jump(score, size[k] * y[k], arms[k].alpha, arms[k].beta)


cdef Bracket ratio_over(Cumulants score, double ratio) noexcept nogil:
    """The hazard ratio is over `ratio` just when the score there, with the prior's, is positive.

    The score is a sum of many independent terms, so the series' error is of a higher order than
    `chance_over` allows for by itself. Its constants were set against draws.
    """
    cdef double shifted = score.third_size
    score.mean -= log(ratio) / PRIOR_VARIANCE
    score.variance += 1 / PRIOR_VARIANCE
    cdef double rough = score.third**2 / score.variance**3 + fabs(score.fourth) / score.variance**2
    score.third_size = 0
    score.fourth_size = (rough**2 + 2 * shifted / sqrt(score.variance)) * score.variance**2
    return chance_over(0, score, Cumulants(0, 0, 0, 0, 0, 0))
