"""Finds when a lane's survival crosses a level inside a span, in about log log n steps.

Given a span's mass, the share of it that comes before a mark is a Beta variate. The search draws
that share, and goes on in the side that holds the crossing. A lane's searches use the same variates
while they go the same way, so that they agree on one curve.
"""

from libc.math cimport sqrt

from .arrays cimport clamp, count_up_to, reserve
from .kernels cimport LANES, expm1, log1p
from .posterior cimport Increment, cell_of, is_knot, moments_between, time_at_offset, time_of_hazard

cdef enum:  # the steps of a search within one gap, where there is no mark to split at
    HALVE_GAP = -1
    PLACE_JUMP = -2


cdef inline void split_shapes(
    double left_mass, double left_variance, double right_mass, double right_variance, double size,
    double* left, double* right,
) noexcept nogil:
    """The Beta shapes of X / (X + Y), for gamma variates X (left) and Y, given X + Y = `size`.

    It is exact if their scales are equal, and has the right moments to first order if not.
    """
    cdef double unit = 1 / (left_mass + right_mass), variance = left_variance + right_variance
    cdef double share = left_mass * unit, rest = right_mass * unit, most = min(share, rest) / 2
    cdef double total = (left_mass / left_variance) * (right_mass / right_variance) * variance
    cdef double tilt = (left_variance * rest - right_variance * share) / variance
    cdef double inverse_shape = variance * unit * unit
    total += clamp(total * inverse_shape - 1, -total / 2, total / 2)
    tilt = clamp(tilt * max(1 - 1 / (size * unit + 1e-9), -7.0), -most, most)
    left[0], right[0] = total * (share + tilt), total * (rest - tilt)


cdef struct MarkWriter:
    Spans* spans
    Span* span
    bint no_memory


cdef void mark_increments(void* context, const Increment* increments, int n) noexcept nogil:
    cdef MarkWriter* writer = <MarkWriter*>context
    cdef Span* span = writer.span
    cdef Mark* mark = <Mark*>reserve(
        &writer.spans.marks, (span.marks + span.mark_count + n + 1) * sizeof(Mark)
    )
    cdef double factor = 1 + 1 / (span.shape_kept + span.shape_lost)  # to the Dirichlet's shapes
    cdef double mass, variance
    cdef int i
    writer.no_memory |= mark == NULL
    if writer.no_memory:
        return
    mark += span.marks + span.mark_count
    if span.mark_count == 0:
        mark.mass = mark.variance = 0
    for i in range(n):
        mass = mark.mass + increments[i].mass
        variance = mark.variance + factor * increments[i].mass * increments[i].scale
        if mass > mark.mass and variance > mark.variance:
            if span.mark_count == 0 or (mark - 1).site != increments[i].site:
                mark.site = increments[i].site
                mark, span.mark_count = mark + 1, span.mark_count + 1
            mark.mass, mark.variance = mass, variance


cdef bint place_marks(Walk* walk, Span* span) noexcept nogil:
    """False if memory runs out."""
    cdef MarkWriter writer = MarkWriter(&walk.spans, span, False)
    cdef Mark* marks
    cdef int i, n
    span.marks, span.mark_count = walk.spans.mark_count, 0
    moments_between(walk.posterior, span.start, span.stop, False, mark_increments, &writer)
    if writer.no_memory:
        return False
    marks, n = <Mark*>walk.spans.marks.data + span.marks, span.mark_count
    walk.spans.mark_count += n + 1
    marks[0].before, marks[n].after = 0, n
    for i in range(1, n + 1):
        marks[i].before = i if is_knot(marks[i - 1].site) else marks[i - 1].before
    for i in range(n - 1, -1, -1):
        marks[i].after = i if marks[i].before == i else marks[i + 1].after
    return True


cdef inline int next_mark(const Mark* marks, const Crossing* search, double share) noexcept nogil:
    """A mark about this share of the way along, just after an atom if it can be: gaps are light."""
    cdef int low = search.low, high = search.high
    cdef int middle = min(max(low + <int>(share * (high - low) + 1), low + 1), high - 1)
    cdef int mark = marks[middle].before
    mark = mark if mark > low else marks[middle].after
    if mark < high:
        return mark
    return high - 1 if marks[high].before == high else middle


cdef double time_in_gap(
    const Walk* walk, const Span* span, Py_ssize_t cell, double share
) noexcept nogil:
    cdef double start = span.start.offset if cell == span.start.cell else 0
    cdef double offset = start - log1p(share * expm1(start - gap_end(walk, cell, span.stop)))
    return time_at_offset(walk.posterior, cell, offset, span.start.time, span.stop.time)


cdef inline bint go_together(const Crossing* first, const Crossing* second) noexcept nogil:
    return first.lane == second.lane and first.low == second.low and first.start == second.start


cdef int search_once(
    Walk* walk, const Span* span, const Crossing* searches, int n, int step, Crossing* remaining
) noexcept nogil:
    """Take a step in n searches, of which at most LANES differ. Returns how many are unfinished."""
    cdef const Mark* marks = <Mark*>walk.spans.marks.data + span.marks
    cdef const Mark* low
    cdef const Mark* high
    cdef Crossing search
    cdef int middle[LANES]
    cdef int first[LANES + 1]
    cdef int i, k, mark, groups = 0, unfinished = 0
    cdef double shape, share
    cdef bint later
    for i in range(n):
        if i and go_together(searches + i - 1, searches + i):
            continue
        low, high = marks + searches[i].low, marks + searches[i].high
        if high - low > 1:  # aim at where the crossing should be, unless that is proving slow
            share = searches[i].depth / searches[i].size if step < 9 else 0.5
            mark = next_mark(marks, searches + i, clamp(share, 0, 1))
            split_shapes(
                marks[mark].mass - low.mass, marks[mark].variance - low.variance,
                high.mass - marks[mark].mass, high.variance - marks[mark].variance,
                searches[i].size, walk.shape_kept + groups, walk.shape_lost + groups,
            )
        else:  # halve a gap, until nearly all its mass is in one jump, at a uniform place
            shape = searches[i].width * (high.mass - low.mass)
            shape *= (high.mass - low.mass) / (high.variance - low.variance) / 2
            mark = HALVE_GAP if shape > 0.001 else PLACE_JUMP
            walk.shape_kept[groups] = walk.shape_lost[groups] = shape if mark == HALVE_GAP else 1
        middle[groups], first[groups] = mark, i
        groups += 1
    first[groups] = n
    walk.kernels.beta_each(&walk.rng, groups, walk.shape_kept, walk.shape_lost, walk.share)
    for k in range(groups):
        for i in range(first[k], first[k + 1]):
            search, mark = searches[i], middle[k]
            if mark == PLACE_JUMP:
                search.out[0] = time_in_gap(
                    walk, span, cell_of(marks[search.low].site),
                    search.start + search.width * walk.share[k],
                )
                continue
            share = search.size * walk.share[k]
            later = (search.depth > share) & (share < search.size)
            search.depth -= later * share
            search.size = later * search.size + (1 - 2 * later) * share
            if mark == HALVE_GAP:
                search.width /= 2
                search.start += later * search.width
            else:
                search.low += later * (mark - search.low)
                search.high = mark + later * (search.high - mark)
            low = marks + search.low
            search.out[0] = walk.posterior.cells.time[cell_of(low.site)]
            remaining[unfinished] = search
            unfinished += (search.high - search.low > 1) | (not is_knot(low.site))
    return unfinished


cdef int place_lone_crossings(
    Walk* walk, const Span* span, Crossing* searches, int n
) noexcept nogil:
    """Finish by one normal variate each search that shares no lane. Returns how many are left.

    Of a total shape N, the first a hold a share over x if Beta(a, N - a) is. Giles (2016) has this
    series for the least such a. Its error is small if the variance of a is over `least_bridge`.
    """
    cdef const Mark* marks = <Mark*>walk.spans.marks.data + span.marks
    cdef const Mark* mark = marks + span.mark_count
    cdef double scale = mark.variance / mark.mass, trials = mark.mass / scale - 1
    cdef double x, z, sd, most, mass
    cdef int i, left = 0, lane = -1
    walk.kernels.normal(&walk.rng, min(n, <int>LANES), walk.share)
    for i in range(n):
        x = searches[i].depth / searches[i].size
        most = x * (1 - x) * (searches[i].lane != lane)
        lane = searches[i].lane
        if not trials * most > span.least_bridge or i >= LANES or (
            i + 1 < n and searches[i + 1].lane == lane
        ):
            searches[left], left = searches[i], left + 1
            continue
        z, sd = walk.share[i], sqrt(trials * most)
        mass = scale * (
            trials * x + sd * z + (2 + 2 * x + (1 - 2 * x) * z * z) * (1 / 6.0)
            + z * (14 * most - 2 - (1 + 2 * most) * z * z) / (72 * sd)
        )
        mark = marks + count_up_to(
            &marks[1].mass, span.mark_count - 1, mass, sizeof(Mark) // sizeof(double)
        )
        searches[i].out[0] = walk.posterior.cells.time[cell_of(mark.site)]
        if not is_knot(mark.site):
            x = clamp((mass - mark.mass) / (mark[1].mass - mark.mass), 0, 1)
            searches[i].out[0] = time_in_gap(walk, span, cell_of(mark.site), x)
    return left


cdef void find_crossings(Walk* walk, const Span* span) noexcept nogil:
    """Finish the searches that have been added, and write their times."""
    cdef Crossing* searches = <Crossing*>walk.spans.crossings.data
    cdef int i, start, stop, unfinished, step = 0, n = walk.spans.crossing_count
    cdef double behind
    walk.spans.crossing_count = 0
    if span.marks < 0:  # unexpected, in a few draws in a million: use the mean curve's shape
        behind = cumulative_hazard(&walk.posterior.cells, span.start)
        for i in range(n):
            searches[i].out[0] = clamp(time_of_hazard(walk.posterior, behind - log1p(
                (span.kept - 1) * clamp(searches[i].depth / searches[i].size, 1e-6, 1)
            )), span.start.time, span.stop.time)
        return
    cdef Py_ssize_t site = (<Mark*>walk.spans.marks.data)[span.marks].site
    if span.mark_count == 1 and is_knot(site):
        for i in range(n):
            searches[i].out[0] = walk.posterior.cells.time[cell_of(site)]
        return
    if n and 4 * span.least_bridge < span.shape_lost:
        n = place_lone_crossings(walk, span, searches, n)
    while n and carry_on(walk, 4 * n):
        start = unfinished = 0
        while start < n:
            stop = min(start + LANES, n)
            while stop < n and go_together(searches + stop - 1, searches + stop):
                stop += 1
            unfinished += search_once(
                walk, span, searches + start, stop - start, step, searches + unfinished
            )
            start = stop
        n, step = unfinished, step + 1


cdef void add_crossing(
    Walk* walk, const SpanJump* jump, int lane, double depth, double* out
) noexcept nogil:
    """Ask when a lane has lost the share `depth` of its survival. Lanes must come in order."""
    cdef Crossing* searches = <Crossing*>walk.spans.crossings.data
    cdef const Span* span = jump.span
    cdef int i = walk.spans.crossing_count
    if span.events:  # pooled rows fall in proportion to their mean
        depth /= 1 - jump.keep[lane]
        out[0] = span.times[count_up_to(span.lost, span.events - 1, depth, 1)]
        return
    if i >= LANES and searches[i - 1].lane != lane:
        find_crossings(walk, jump.span)
        i = 0
    walk.spans.crossing_count += 1
    while i and searches[i - 1].lane == lane and searches[i - 1].depth > depth:
        searches[i] = searches[i - 1]
        i -= 1
    searches[i] = Crossing(depth, 1 - jump.keep[lane], 0, 1, out, 0, jump.span.mark_count, lane)
