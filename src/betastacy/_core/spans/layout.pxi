"""Cuts the time between stops into spans, halving them until they are accurate or cheap to walk."""

from libc.math cimport INFINITY, sqrt
from libc.string cimport memmove

from betastacy cimport BS_NO_MEMORY, BS_OK

from .arrays cimport clamp, reserve
from .kernels cimport LOG_RANGE, log
from .posterior cimport (
    Cells, Position, Posterior, cumulative_hazard, hazard_to, position_at, time_of_hazard,
    total_hazard,
)

cdef enum:
    MOST_LEVELS = 64  # with more, any span may hold a crossing
    RARITY = 12  # a crossing where none is expected has a chance under exp(-RARITY)
    FIRST_SPANS = 12  # the most that a leg starts with


# The state of the division into spans, which is carried from one leg to the next.
cdef struct Partition:
    Walk* walk
    double tolerance
    Py_ssize_t first  # the index of the leg's first span
    double variance, scale  # the variance of log S so far, and the scale of its largest jumps
    double smooth  # the `smooth_log_variance` summed since the latest origin
    double level_hazard[MOST_LEVELS]  # the mean hazard at which each level is reached
    double level_variance[MOST_LEVELS]  # `variance` at each level's origin


cdef void find_walk_cost(const Walk* walk, Span* span) noexcept nogil:
    cdef const Cells* cells = &walk.posterior.cells
    cdef double shape = 0, atoms = 0, knots = span.stop.cell - span.start.cell
    cdef double gaps = gap_shapes(cells, span.start, span.stop), cost = 8 * (LOG_RANGE + 1) * gaps
    cdef Py_ssize_t cell
    for cell in range(span.start.cell, span.stop.cell):
        shape, atoms = shape + cells.alpha[cell], atoms + min(cells.alpha[cell], 4.0)
    if walk.demand.survival_only and not cells.panels:
        cost = min(cost, 16 * (knots + 1))
    span.jumps, span.cost = shape + gaps, cost + 0.1 * knots + atoms * (1 + walk.spans.causes)


cdef inline double span_cost(const Walk* walk, const Span* span) noexcept nogil:
    """In nanoseconds a draw. It errs low, since the exact walk costs more when lanes are few."""
    return (8 if span.areas else 7) * (1 + 2 * walk.spans.causes) + (10 if span.may_cross else 0)


cdef bint insert_span(Walk* walk, Py_ssize_t index, Position start, Position stop) noexcept nogil:
    """False if memory runs out."""
    cdef Spans* spans = &walk.spans
    cdef Span* span
    if not (
        reserve(&spans.spans, (spans.count + 1) * sizeof(Span))
        and reserve(&spans.parts, (spans.part_count + spans.causes + 1) * sizeof(JumpLaw))
    ):
        return False
    span = <Span*>spans.spans.data + index
    memmove(span + 1, span, (spans.count - index) * sizeof(Span))
    span.start, span.stop, span.parts = start, stop, spans.part_count
    spans.count, spans.part_count = spans.count + 1, spans.part_count + spans.causes + 1
    return True


cdef void refit(Walk* walk, Span* span) noexcept nogil:
    span.areas = span.start.time < walk.demand.areas_until
    span.may_cross, span.walked = False, not may_pool(&walk.demand, span.stop.time)
    span.marks, span.events, span.slope, span.bends[0] = -1, 0, 1, 0
    find_walk_cost(walk, span)
    fit_span(walk.posterior, &walk.spans, span)


cdef Position middle_of(const Posterior* posterior, const Span* span) noexcept nogil:
    """The median of the midpoints in time, in hazard and in knots, moved to a knot if near one."""
    cdef const Cells* cells = &posterior.cells
    cdef double start = cumulative_hazard(cells, span.start)
    cdef double stop = cumulative_hazard(cells, span.stop)
    cdef double by_time = (span.start.time + span.stop.time) / 2, by_knots
    cdef double by_hazard = time_of_hazard(posterior, min((start + stop) / 2, start + 10))
    cdef Position at
    cdef Py_ssize_t cell
    by_hazard = clamp(by_hazard, span.start.time, span.stop.time)
    by_knots = by_hazard if span.start.time < by_hazard < span.stop.time else by_time
    if span.stop.cell - span.start.cell > 1:
        by_knots = cells.time[(span.start.cell + span.stop.cell) // 2 - 1]
    at = position_at(posterior, clamp(by_knots, min(by_time, by_hazard), max(by_time, by_hazard)))
    cell = at.cell - (at.time - cells.time[at.cell - 1] < cells.time[at.cell] - at.time)
    if cells.hazard[at.cell] < 0.2 * (stop - start) and span.start.cell <= cell < span.stop.cell:
        if span.start.time < cells.time[cell] < span.stop.time:
            return position_at(posterior, cells.time[cell])
    return at


cdef bint refine(Partition* partition, Py_ssize_t index) noexcept nogil:
    """Halve a span, or else leave it to the exact sampler. False if memory runs out."""
    cdef Walk* walk = partition.walk
    cdef Span* span = <Span*>walk.spans.spans.data + index
    cdef Position middle
    cdef double pieces = 3 if not span.may_cross else 2 if span.kept > 0.97 else 6  # it may need
    span.walked = True
    if span.jumps < 3 or span.cost < pieces * span_cost(walk, span):
        return True
    middle = middle_of(walk.posterior, span)
    if walk.spans.count - partition.first == MOST_SPANS or not (
        span.start.time < middle.time < span.stop.time
    ):
        return True
    if not insert_span(walk, index + 1, middle, span.stop):
        return False
    span = <Span*>walk.spans.spans.data + index
    span.stop = middle
    refit(walk, span)
    refit(walk, span + 1)
    return True


cdef int expect_crossings(Partition* partition, const Leg* leg, bint final) noexcept nogil:
    """Mark the spans in which a level may be crossed, by Chernoff's bounds on log S.

    Returns how many spans start before every level is surely passed. If the leg is `final`, the
    partition moves on to its end.
    """
    cdef const Demand* demand = &partition.walk.demand
    cdef const Cells* cells = &partition.walk.posterior.cells
    cdef Span* span
    cdef double variance = partition.variance, scale = partition.scale, before, start, stop, own
    cdef int i, k, needed = 0
    for i in range(leg.count):
        span, before, own = leg.spans + i, variance, log_variance(leg, i)
        variance, scale = variance + own, max(scale, sqrt(own) * part_of(leg, i, 0).skew)
        if not span.fitted and span.kept < 0.3:
            scale = max(scale, 1 / (span.shape_kept + 1e-3))
        start, stop = cumulative_hazard(cells, span.start), cumulative_hazard(cells, span.stop)
        span.may_cross = demand.level_count > MOST_LEVELS
        needed = i + 1 if span.may_cross else needed
        for k in range(0 if span.may_cross else demand.level_count):
            if demand.levels[k].origin > span.start.time:
                continue
            own = partition.level_variance[k]
            if not start - sqrt(2 * RARITY * (before - own)) > partition.level_hazard[k]:
                needed = i + 1
                span.may_cross |= not partition.level_hazard[k] > (
                    stop + variance - own + sqrt(2 * RARITY * (variance - own)) + RARITY * scale
                )
        if final:
            partition.smooth += smooth_log_variance(leg, i)
    if final:
        partition.variance, partition.scale = variance, scale
    return needed


cdef Leg present_leg(const Partition* partition) noexcept nogil:
    cdef const Spans* spans = &partition.walk.spans
    return Leg(
        <Span*>spans.spans.data + partition.first, <JumpLaw*>spans.parts.data,
        <int>(spans.count - partition.first), partition.tolerance,
    )


cdef bint find_coarse_spans(Partition* partition, bint read, bint area_alone) noexcept nogil:
    """Flag the leg's spans that are too coarse. `read` says whether a term is read at its end."""
    cdef Walk* walk = partition.walk
    cdef Leg leg = present_leg(partition)
    cdef Span* span
    cdef bint found = False
    cdef int i, k, needed = leg.count
    if walk.demand.level_count:
        needed = expect_crossings(partition, &leg, False)
    for i in range(leg.count):
        span = leg.spans + i  # few lanes get past those needed, so the exact sampler is cheap
        span.walked |= (i >= needed and not read) or span.cost <= span_cost(walk, span)
        span.too_coarse = not (span.walked or span.fitted)
        found |= span.too_coarse
    if found:
        return True
    if walk.demand.level_count:
        check_crossings(&leg, walk, partition.smooth)
    for k in range(walk.spans.causes + 1 if read else needed == leg.count):
        if k == 0 or walk.demand.causes & cause_bit(k):
            check_combinations(&leg, k, area_alone)
    if leg.spans.areas:
        check_bends(&leg, walk, partition.smooth)
    for i in range(leg.count):
        found |= leg.spans[i].too_coarse
    return found


cdef int divide_leg(
    Partition* partition, Position start, Position stop, bint read, bint area_alone
) noexcept nogil:
    """Add the spans from one stop to the next. What they leave out is drawn exactly."""
    cdef Walk* walk = partition.walk
    cdef Spans* spans = &walk.spans
    cdef Span* span
    cdef Py_ssize_t i, parts = spans.part_count, cells = stop.cell - start.cell
    cdef Leg leg
    cdef Position end
    cdef const double* knots = walk.posterior.cells.time
    cdef double width = stop.time - start.time, pieces = cells / 4096.0, time
    cdef int k, count, many = pieces > 1
    for k in range(min(walk.demand.level_count, MOST_LEVELS)):
        if walk.demand.levels[k].origin == start.time:
            partition.level_variance[k], partition.smooth = partition.variance, 0
    partition.first = spans.count
    # With many cells, a few more spans cost less than fitting again. A discounted area needs them
    # for its difference from the plain one, which is not checked.
    if start.time < walk.demand.areas_until:
        pieces = max(pieces, 40 * walk.demand.discount * width)
    count = <int>min(1 + pieces, <double>FIRST_SPANS)
    for k in range(count - 1, -1, -1):
        time = knots[stop.cell - cells * k // count] if many else stop.time - width * k / count
        end = position_at(walk.posterior, time) if k else stop
        if not start.time < end.time:
            continue
        if not insert_span(walk, spans.count, start, end):
            return BS_NO_MEMORY
        span, start = <Span*>spans.spans.data + spans.count - 1, end
        refit(walk, span)
        span.walked |= span.areas and span.jumps < 6
    while find_coarse_spans(partition, read, area_alone):
        for i in range(spans.count - 1, partition.first - 1, -1):
            if (<Span*>spans.spans.data)[i].too_coarse and not refine(partition, i):
                return BS_NO_MEMORY
    leg = present_leg(partition)
    if walk.demand.level_count:
        k = expect_crossings(partition, &leg, True)
        if k < leg.count and not read:
            walk.spans.likely_end = leg.spans[k].start
    spans.count = partition.first
    for i in range(leg.count):
        span = leg.spans + i
        if not span.walked:
            if span.may_cross and not place_marks(walk, span):
                return BS_NO_MEMORY
            (<Span*>spans.spans.data)[spans.count] = span[0]
            spans.count += 1
    if spans.count == partition.first:
        spans.part_count = parts
    return BS_OK


cdef Position last_of_spans(const Posterior* posterior) noexcept nogil:
    """The last knot, or where b drops to 1 after it. Past that, the exact jumps are few."""
    cdef const Cells* cells = &posterior.cells
    cdef Py_ssize_t last = cells.size - 1
    cdef double time = cells.time[last - 1]
    if cells.weight[last] > 1 and cells.hazard[last] > 0:
        time = max(time, time_of_hazard(
            posterior, total_hazard(cells, last - 1) + log(cells.weight[last])
        ))
    return position_at(posterior, time if time < 1e300 else cells.time[last - 1])


cdef int choose_spans(Walk* walk, double tolerance) noexcept nogil:
    cdef const Demand* demand = &walk.demand
    cdef const Posterior* posterior = walk.posterior
    cdef Partition partition
    cdef Position at = Position(0, 0, min(0.0, posterior.cells.time[0])), to
    cdef Position last = last_of_spans(posterior)
    cdef Py_ssize_t i
    cdef int status
    cdef bint read
    partition.walk, partition.variance, partition.scale, partition.smooth = walk, 0, 0, 0
    # The error of a joint distribution function grows slowly with the number of summaries.
    partition.tolerance = tolerance
    if not demand.single:
        partition.tolerance *= 0.6 / (1 + log(max(demand.stops, 1)) / 4)
    for i in range(min(demand.level_count, MOST_LEVELS)):
        partition.level_variance[i] = 0
        partition.level_hazard[i] = (
            hazard_to(posterior, demand.levels[i].origin) - log(demand.levels[i].survival)
        )
    if at.time == posterior.cells.time[0]:  # the first atom comes before any span
        at = position_at(posterior, at.time)
        partition.scale = 1 / (posterior.cells.beta[0] + 1e-3)
        partition.variance = min(posterior.cells.alpha[0] * partition.scale, 1.0) * partition.scale
    for i in range(demand.stops + 1):
        to = demand.stop_list[i].position if i < demand.stops else demand.end
        read = i < demand.stops or demand.areas_until == INFINITY or to.time < INFINITY
        if at.time < min(to.time, last.time):
            status = divide_leg(
                &partition, at, to if to.time <= last.time else last, read,
                demand.single and demand.areas_until == to.time <= last.time,
            )
            if status:
                return status
            at = to
    return BS_OK
