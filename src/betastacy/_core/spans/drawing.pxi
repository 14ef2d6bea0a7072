"""The span sampler: a few variates for each span, and the exact walk between them."""

from libc.math cimport INFINITY
from libc.stdlib cimport free

from betastacy cimport BS_NO_MEMORY, BS_OK

from .arrays cimport reserve
from .kernels cimport LANES, LOG_RANGE, bs_line, padded
from .posterior cimport Position, position_at

# The estimated error that is allowed in a distribution function: half of what is promised.
cdef double SPAN_TOLERANCE = 5e-5


cdef bint fit_single(Walk* walk, double tolerance) noexcept nogil:
    cdef const Demand* demand = &walk.demand
    cdef SingleVariate* single = &walk.spans.single
    if not (demand.by_spans and demand.single) or demand.causes:
        return False
    single.start = Position(0, 0, min(0.0, walk.posterior.cells.time[0]))
    if demand.origin >= single.start.time:
        single.start = position_at(walk.posterior, demand.origin)
    if demand.level_count:
        return fit_single_quantile(walk, tolerance)
    return fit_single_share(walk, tolerance)


cdef int prepare_spans(Walk* walk, double* steps) noexcept nogil:
    """`resolution` comes in as a tolerance, or 0 for the usual one. It leaves as 0 if exact."""
    cdef Spans* spans = &walk.spans
    cdef const Span* span
    cdef Position at = Position(0, 0, -INFINITY), to
    cdef double tolerance = walk.resolution or SPAN_TOLERANCE, knots = 0, gaps = 0
    cdef Py_ssize_t i, searches
    cdef int status
    spans.count = spans.part_count = spans.mark_count = 0
    spans.causes = walk.posterior.risk.causes if walk.demand.causes else 0
    spans.likely_end, walk.resolution = walk.demand.end, 0
    spans.single.fitted = fit_single(walk, tolerance)
    if spans.single.fitted:
        steps[0], walk.resolution = 4, 1
        return BS_OK
    if walk.demand.by_spans:
        searches = LANES + walk.demand.level_count if walk.demand.level_count else 0
        if not (
            reserve(&spans.sums, (spans.causes + 1) * sizeof(IncrementSums))
            and reserve(&spans.rows, (2 * spans.causes + 3) * LANES * sizeof(double))
            and reserve(&spans.crossings, searches * sizeof(Crossing))
        ):
            return BS_NO_MEMORY
        status = choose_spans(walk, tolerance)
        if status:
            return status
        walk.resolution = walk.posterior.risk.total_events >= 32  # enough for the quick walk
    if spans.count == 0:
        return prepare_exact(walk, steps)
    for i in range(spans.count + 1):
        span = <Span*>spans.spans.data + i
        to = span.start if i < spans.count else spans.likely_end
        knots, gaps = knots + to.cell - at.cell, gaps + gap_shapes(&walk.posterior.cells, at, to)
        at = span.stop if i < spans.count else to
    steps[0] = choose_route(walk, knots, gaps) + 4 * spans.count * (1 + spans.causes)
    steps[0] += 50 * walk.demand.level_count
    walk.resolution = spans.count
    return BS_OK


cdef void free_spans(Spans* spans) noexcept nogil:
    free(spans.spans.block)
    free(spans.parts.block)
    free(spans.marks.block)
    free(spans.crossings.block)
    free(spans.rows.block)
    free(spans.sums.block)


cdef void begin_spans(Walk* walk) noexcept nogil:
    walk.spans.next = walk.spans.pool_used = walk.spans.pool_size = walk.spans.crossing_count = 0
    begin_exact(walk)


cdef void fill_pool(Walk* walk) noexcept nogil:
    """Draw V, and the noise in the centre, for as many spans as fit."""
    cdef Spans* spans = &walk.spans
    cdef const Span* first = <Span*>spans.spans.data + spans.next
    cdef const Centre* centre
    cdef int count = <int>min(spans.count - spans.next, LANES // 2 // walk.lanes)
    cdef int i, k, size = count * walk.lanes, n = size
    for i in range(size):
        k = i // walk.lanes
        walk.shape_kept[i], walk.shape_lost[i] = first[k].shape_kept, first[k].shape_lost
        centre = &(<JumpLaw*>spans.parts.data)[first[k].parts].centre
        if centre.early:
            walk.shape_kept[n], walk.shape_lost[n] = centre.early, centre.late
            n += 1
    walk.kernels.beta_each(&walk.rng, n, walk.shape_kept, walk.shape_lost, spans.pool_keep)
    if first.areas:
        walk.kernels.normal(&walk.rng, size, spans.pool_noise)
    for i in range(size - 1, -1, -1):
        if n == size:
            break
        if (<JumpLaw*>spans.parts.data)[first[i // walk.lanes].parts].centre.early:
            n -= 1
            spans.pool_noise[i] = spans.pool_keep[n]
    spans.pool_used, spans.pool_size = 0, size


cdef void draw_noise(Walk* walk, const Centre* centre, double* noise) noexcept nogil:
    if centre.early:
        walk.kernels.beta(&walk.rng, walk.lanes, centre.early, centre.late, noise)
    else:
        walk.kernels.normal(&walk.rng, walk.lanes, noise)


cdef void place_centre(
    const Walk* walk, const Span* span, const Centre* centre, const double* size, double mean,
    double sign, double* time,
) noexcept nogil:
    """Turn the noise in `time` into times. `size` is M, or V with a `sign` of -1."""
    cdef double width = span.stop.time - span.start.time
    cdef bs_line line = bs_line(
        span.stop.time, mean, -sign * width * centre.slope, -width, span.start.time, span.stop.time
    )
    if not centre.early:
        line.value, line.noise = span.stop.time - width * centre.lead, -width * centre.sd
    walk.kernels.regress(walk.lanes, &line, size, time)


cdef void draw_causes(Walk* walk, SpanJump* jump) noexcept nogil:
    """Split each cause in turn from the later ones, and give it a centre of its own."""
    cdef const Span* span = jump.span
    cdef const JumpLaw* parts = <JumpLaw*>walk.spans.parts.data + span.parts + 1
    cdef int j, k, lane, causes = walk.spans.causes, width = padded(walk.lanes)
    cdef double factor = 1 + 1 / (span.shape_kept + span.shape_lost), mass, variance
    cdef double* rest = <double*>walk.spans.rows.data
    cdef double* size = rest + LANES
    cdef double* share
    jump.splits = size + LANES
    jump.time = jump.splits + causes * LANES if span.areas else NULL
    for lane in range(width):
        rest[lane] = 1 - jump.keep[lane]
    for k in range(causes):
        share, mass, variance = jump.splits + k * LANES, 0, 0
        for j in range(k + 1, causes):
            mass, variance = mass + parts[j].mean, variance + factor * parts[j].gamma_variance
        if variance and parts[k].gamma_variance:
            for lane in range(walk.lanes):
                split_shapes(
                    parts[k].mean, factor * parts[k].gamma_variance, mass, variance, rest[lane],
                    walk.shape_kept + lane, walk.shape_lost + lane,
                )
            walk.kernels.beta_each(&walk.rng, walk.lanes, walk.shape_kept, walk.shape_lost, share)
        else:
            for lane in range(width):
                share[lane] = variance == 0
        for lane in range(width):
            size[lane] = share[lane] * rest[lane]
            rest[lane] -= size[lane]
        if span.areas:
            draw_noise(walk, &parts[k].centre, jump.time + k * LANES)
            place_centre(
                walk, span, &parts[k].centre, size, parts[k].mean, 1, jump.time + k * LANES
            )


cdef void draw_span(Walk* walk, const Span* span) noexcept nogil:
    cdef Spans* spans = &walk.spans
    cdef const Centre* centre = &(<JumpLaw*>spans.parts.data)[span.parts].centre
    cdef SpanJump jump = SpanJump(span, &walk.keep[0], NULL, NULL)
    cdef int lane
    if walk.lanes <= FEW_LANES and not spans.causes:
        if spans.pool_used == spans.pool_size:
            fill_pool(walk)
        jump.time = <double*>spans.rows.data
        for lane in range(padded(walk.lanes)):
            jump.time[lane] = 0
        for lane in range(walk.lanes):
            walk.keep[lane] = spans.pool_keep[spans.pool_used]
            jump.time[lane] = spans.pool_noise[spans.pool_used]
            spans.pool_used += 1
    else:
        walk.kernels.quick_beta(&walk.rng, walk.lanes, span.shape_kept, span.shape_lost, walk.keep)
        if spans.causes:
            draw_causes(walk, &jump)
        elif span.areas:
            jump.time = <double*>spans.rows.data
            draw_noise(walk, centre, jump.time)
    if not span.areas:
        jump.time = NULL
    elif not spans.causes:
        place_centre(walk, span, centre, walk.keep, span.kept, -1, jump.time)
    walk.sink.span(walk.sink, &jump)


cdef void advance_spans(Walk* walk, Position start, Position stop) noexcept nogil:
    """`start` and `stop` must be neighbouring stops of the demand, since spans end at those."""
    cdef Spans* spans = &walk.spans
    cdef const Span* span
    if spans.single.fitted:
        if stop.time == walk.demand.end.time and carry_on(walk, 4 * padded(walk.lanes)):
            (draw_single_quantile if walk.demand.level_count else draw_single_share)(walk)
        return
    walk.quick = walk.resolution > 0
    while spans.next < spans.count:
        span = <Span*>spans.spans.data + spans.next
        if span.stop.time > stop.time:
            break
        if start.cell < span.start.cell or start.offset < span.start.offset:
            advance_exact(walk, start, span.start)
        if not carry_on(walk, 4 * padded(walk.lanes) * (1 + spans.causes)):
            break
        draw_span(walk, span)
        start, spans.next = span.stop, spans.next + 1
    if start.time < stop.time and not walk.status:
        advance_exact(walk, start, stop)
    walk.quick, walk.log_range = False, LOG_RANGE
