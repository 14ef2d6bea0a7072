"""A quantile that is asked for alone is drawn by inverting its distribution function.

It is at most t if −log S(t) has reached a level. That is a sum of independent terms, so its
cumulants add up, and Cornish and Fisher's series turns them into a normal score for each t.
"""

from libc.math cimport INFINITY, sqrt

from .arrays cimport clamp, reserve
from .kernels cimport LANES, bs_run, exp, expm1, log
from .posterior cimport Cells, is_panel, run_in, to_time

cdef double MOST_SCORE = 6.5  # in absolute value. The normal tail beyond it is 4e-11


# The first five cumulants of log level − log S, which is positive once S is under the level.
cdef struct LogCumulants:
    double first, second, third, fourth, fifth
    double scale  # of the largest jumps


cdef inline void add_beta(LogCumulants* sums, double hazard, double odds, double u) noexcept nogil:
    """Add a Beta jump whose shapes sum to 1 / u, by the polygamma functions' series."""
    cdef double w = u + u * odds, squares = u * u + w * w
    cdef double one = u * odds, two = one * (u + w)  # differences of the powers of w and u
    cdef double three = one * (squares + u * w), four = two * squares
    sums.first += hazard + one / 2 + two * (1 / 12.0)
    sums.second += one + two / 2 + three * (1 / 6.0)
    sums.third += two + three + four / 2
    sums.fourth += 2 * three + 3 * four
    sums.fifth += 6 * four
    sums.scale = max(sums.scale, w if odds > 0 else 0)


cdef inline double headroom(const LogCumulants* sums) noexcept nogil:
    """While this is positive, Chernoff's bound on the chance of S <= level is under 1e-7."""
    return -sums.first - 16 * sums.scale - sqrt(32 * sums.second)


cdef double score_of(const LogCumulants* sums, double tolerance) noexcept nogil:
    """The normal score of the chance that the level is reached; infinity if the series is poor."""
    cdef double unit = 1 / sqrt(sums.second), cube = unit * unit * unit, y = sums.first * unit
    cdef double skew = sums.third * cube, kurtosis = sums.fourth * cube * unit
    if y > 5.7:
        return MOST_SCORE
    if not EDGEWORTH[5] * sums.fifth * cube * unit * unit <= tolerance * (5 if y < -3 else 1):
        return INFINITY
    if y < -6:
        return -MOST_SCORE
    return min(MOST_SCORE, y + skew * (y * y - 1) / 6 + y * (
        skew * skew * (4 * y * y - 7) / 36 - kurtosis * (y * y - 3) / 24
    ))


cdef inline bint out_of_reach(const LogCumulants* sums) noexcept nogil:
    """Whether `headroom` is positive, without its square root."""
    cdef double room = -sums.first - 16 * sums.scale
    return room > 0 and room * room > 32 * sums.second


cdef bint add_score(Spans* spans, LogCumulants sums, Score score, double tolerance) noexcept nogil:
    """Add the score at the end of a step. False if the series is poor there, or memory runs out."""
    cdef SingleVariate* single = &spans.single
    cdef Score* scores = <Score*>reserve(&spans.marks, (single.count + 1) * sizeof(Score))
    if scores == NULL or not sums.scale < 0.05:
        return False
    score.value = single.highest = max(score_of(&sums, tolerance), single.highest)
    scores[single.count] = score
    single.count += score.value > -MOST_SCORE
    return score.value < INFINITY


cdef inline int range_of(double score) noexcept nogil:
    return <int>clamp((score + MOST_SCORE) * (GUIDES / (2 * MOST_SCORE)), 0, GUIDES - 1)


cdef void build_guide(SingleVariate* single, const Score* scores) noexcept nogil:
    cdef int k, i = 0
    single.guide[0], single.window = 0, 1
    for k in range(1, GUIDES + 1):
        while i + 1 < single.count and range_of(scores[i].value) < k:
            i += 1
        single.guide[k], single.window = i, max(single.window, i - single.guide[k - 1] + 1)


cdef bint fit_single_quantile(Walk* walk, double tolerance) noexcept nogil:
    """Tabulate the scores, and say whether they are accurate wherever the quantile may lie."""
    cdef const Cells* cells = &walk.posterior.cells
    cdef SingleVariate* single = &walk.spans.single
    cdef LogCumulants sums = LogCumulants(log(walk.demand.levels.survival), 0, 0, 0, 0, 0)
    cdef double offset = single.start.offset, end, step, unit, odds
    cdef Py_ssize_t cell
    single.count, single.highest = 0, -MOST_SCORE
    for cell in range(single.start.cell, cells.size):
        while offset < cells.hazard[cell] and single.highest < MOST_SCORE:
            # Steps are short enough for the score to be linear in the hazard.
            step = cells.hazard[cell] - offset
            unit = (exp(offset) if offset else 1) / cells.weight[cell]
            end = cells.hazard[cell]
            if step * step > 0.0025 * sums.second:  # but longer while the level is far off
                sums.scale = max(sums.scale, unit)
                end = min(end, offset + max(0.05 * sqrt(sums.second), min(headroom(&sums), 1) / 4))
                step = end - offset
            if is_panel(cells, cell) or not step > 0:
                return False
            odds = step + step * step * (0.5 + step * (1 / 6.0)) if step < 1e-4 else expm1(step)
            add_beta(&sums, step, odds, unit)
            if single.count or not out_of_reach(&sums):
                if not add_score(&walk.spans, sums, Score(0, offset, end, cell), tolerance):
                    return False
            offset = end
        if cells.alpha[cell] > 0 and single.highest < MOST_SCORE:
            add_beta(
                &sums, cells.discrete[cell] - cells.discrete[cell - 1],
                cells.alpha[cell] / cells.beta[cell], 1 / (cells.alpha[cell] + cells.beta[cell]),
            )
            if single.count or not out_of_reach(&sums):
                if not add_score(&walk.spans, sums, Score(0, -1, -1, cell), tolerance):
                    return False
        if single.highest == MOST_SCORE:
            build_guide(single, <Score*>walk.spans.marks.data)
            return True
        offset = 0
    return False


cdef void draw_single_quantile(Walk* walk) noexcept nogil:
    """Draw each lane's quantile, and report it as one jump that takes S to 0."""
    cdef const Cells* cells = &walk.posterior.cells
    cdef const SingleVariate* single = &walk.spans.single
    cdef const Score* scores = <Score*>walk.spans.marks.data
    cdef const Score* score
    cdef bs_run runs[LANES]
    cdef int lanes[LANES]
    cdef Py_ssize_t place[LANES]
    cdef double* z = walk.share
    cdef double* time = walk.jumps.time
    cdef double before
    cdef Py_ssize_t half, size = single.window
    cdef int lane, i, n = 0
    walk.kernels.normal(&walk.rng, walk.lanes, z)
    for lane in range(walk.lanes):
        place[lane] = min(single.guide[range_of(z[lane])], single.count - size)
        walk.jumps.lane[lane], walk.jumps.keep[lane] = lane, 0
    while size > 1:  # all lanes bisect side by side, so that no load waits for another
        half = size // 2
        for lane in range(walk.lanes):
            place[lane] += half * (scores[place[lane] + half - 1].value < z[lane])
        size -= half
    for lane in range(walk.lanes):
        score = scores + place[lane]
        time[lane] = cells.time[score.cell]
        if score.start >= 0:
            before = (score - 1).value if place[lane] else -MOST_SCORE
            walk.offset[n] = score.start + (score.stop - score.start) * clamp(
                (z[lane] - before) / (score.value - before), 0, 1
            )
            runs[n], lanes[n] = run_in(cells, score.cell, n + 1, 0), lane
            n += 1
    if n:
        walk.kernels.invert(n, runs, walk.offset, walk.weight, z)
        to_time(&walk.posterior.prior.family, n, z)
    for i in range(n):
        before = max(cells.time[scores[place[lanes[i]]].cell - 1], single.start.time)
        time[lanes[i]] = clamp(z[i], before, min(time[lanes[i]], 1e300))
    walk.sink.jumps(walk.sink, single.start.cell, &walk.jumps, 0, walk.lanes)
