"""The probability of benefit in a quantile, with limits, from the moments of S at each event.

A quantile is over t just when S(t) is over its level. Between two events that chance changes
little, so its limits at the two ends hold for the whole stretch.
"""

cdef enum:
    MOST_STAIRS = 512


# The chance that a quantile is over t, from each time up to the next. The first time is -infinity.
cdef struct Stairs:
    int size
    double time[MOST_STAIRS]
    Bracket chance[MOST_STAIRS]


cdef inline void times_beta(double* moments, double kept, double total) noexcept nogil:
    """Multiply S by a share that is Beta(kept, total - kept)."""
    cdef double factor = 1
    cdef int k
    for k in range(4):
        factor *= (kept + k) / (total + k + 1e-300)
        moments[k] *= factor


cdef inline Bracket survives(const double* m, double level) noexcept nogil:
    return chance_over(level, from_moments(m[0], m[1], m[2], m[3]), Cumulants(0, 0, 0, 0, 0, 0))


cdef inline bint is_far(const double* moments, double distance) noexcept nogil:
    return distance > 0 and distance * distance > 25 * (moments[1] - moments[0] * moments[0])


cdef void add_stairs(
    const Cells* cells, double level, Position first, Stairs* stairs
) noexcept nogil:
    """Add a stair at the last knot, and at each event where S is within 5 sds of the level."""
    cdef double[4] before, after = [1, 1, 1, 1]
    cdef Bracket* stair = stairs.chance
    cdef Bracket ending
    cdef double passed
    cdef Py_ssize_t cell
    cdef int k
    for cell in range(first.cell, cells.size - 1):
        passed = exp(-first.offset) if cell == first.cell else 1
        times_beta(
            after, cells.weight[cell] * exp(-cells.hazard[cell]), cells.weight[cell] * passed
        )
        for k in range(4):
            before[k] = after[k]
        if cells.alpha[cell]:
            times_beta(after, cells.beta[cell], cells.alpha[cell] + cells.beta[cell])
        if cell < cells.size - 2 and (not cells.alpha[cell] or is_far(after, after[0] - level)):
            continue
        ending = survives(before, level)
        stair.low, stair.value = ending.low, (stair.value + ending.value) / 2
        stair += 1
        stair[0], stairs.time[stairs.size] = survives(after, level), cells.time[cell]
        stairs.size += 1
        if stairs.size == MOST_STAIRS or is_far(after, level - after[0]):
            break
    stair.low, stair.value = 0, stair.value / 2


cdef void find_stairs(
    const Posterior* posterior, double level, double origin, Stairs* stairs
) noexcept nogil:
    """With no posterior, the quantile is 0."""
    cdef Bracket* chance = stairs.chance
    cdef int i
    stairs.size, stairs.time[0], chance[0] = 1, -INFINITY, Bracket(0, 1, 1)
    if posterior == NULL:
        stairs.size, stairs.time[1] = 2, 0
        chance[0], chance[1] = Bracket(1, 1, 1), Bracket(0, 0, 0)
    elif posterior.cells.panels == NULL:  # else no limits are known, as a gap is not Beta
        add_stairs(&posterior.cells, level, position_at(posterior, origin), stairs)
    for i in range(1, stairs.size):
        chance[i].high = min(chance[i].high, chance[i - 1].high)
    for i in range(stairs.size - 1, 0, -1):
        chance[i - 1].low = max(chance[i - 1].low, chance[i].low)


cdef Bracket quantile_over(
    double margin, const Posterior* gain, const Posterior* loss, double level, double origin
) noexcept nogil:
    """P(gain's quantile - loss's > margin): a sum over the times at which the loss's may lie."""
    cdef Stairs gains, losses
    cdef Bracket total = Bracket(0, 0, 0), left = Bracket(1, 1, 1), now
    cdef int i = 0, j
    find_stairs(gain, level, origin, &gains)
    find_stairs(loss, level, origin, &losses)
    for j in range(losses.size):
        while i + 1 < gains.size and gains.time[i + 1] - losses.time[j] <= margin:
            i += 1
        now = losses.chance[j]
        total.low += (left.high - now.high) * gains.chance[i].low
        total.value += (left.value - now.value) * gains.chance[i].value
        total.high += (left.low - now.low) * gains.chance[i].high
        left = now
    total.value = min(max(total.value, total.low), total.high)
    return total
