"""From a list of terms to the tracks, sums and stops that compute them in one walk."""

from libc.math cimport INFINITY, isfinite
from libc.stdint cimport uint64_t
from libc.stdlib cimport free

from betastacy cimport (
    BS_BAD_FUNCTIONAL, BS_CALLBACK_FAILED, BS_NO_MEMORY, BS_NO_SURVIVORS, BS_OK, BS_UNDETERMINED,
)

from .arrays cimport reserve
from .posterior cimport (
    Cells, Keyed, Posterior, determines, hazard_to, position_at, sort, time_of_hazard,
)


cdef int check_term(const Term* term, const Posterior* posterior) noexcept nogil:
    cdef bint valid = term.origin < INFINITY and term.origin <= term.time
    if term.kind == SURVIVAL:
        valid &= isfinite(term.time) != 0
    elif term.kind == POWER:
        valid &= 0 <= term.argument <= 1000 and term.time > -INFINITY
    elif term.kind == DISCOUNTED:
        valid &= 0 < term.argument < INFINITY and term.time > -INFINITY
    elif term.kind == QUANTILE:
        valid &= 0 < term.argument < 1 and term.time == INFINITY
    else:
        valid &= term.time == INFINITY and term.origin == -INFINITY
        if term.kind != VARIANCE:
            valid &= term.kind == INTEGRAL and term.h != NULL
    if term.cause:
        valid &= term.kind == POWER
    if not (valid and 0 <= term.cause <= posterior.risk.causes):
        return BS_BAD_FUNCTIONAL
    if not determines(posterior, term.origin if term.kind == QUANTILE else term.time):
        return BS_UNDETERMINED
    # A hazard that has overflowed stays at 1e300, which would look like no further risk.
    if term.origin > -INFINITY and hazard_to(posterior, term.origin) > 1e299:
        return BS_NO_SURVIVORS
    return BS_OK


cdef int find_track(Plan* plan, double origin) noexcept nogil:
    """The track from this origin, made if need be; -1 if memory runs out."""
    cdef int i
    cdef Track* track
    for i in range(plan.track_count):
        if plan.tracks[i].origin == origin:
            return i
    plan.tracks = <Track*>reserve(&plan.track_store, (plan.track_count + 1) * sizeof(Track))
    if plan.tracks == NULL:
        return -1
    track = plan.tracks + plan.track_count
    track.origin, track.last, track.level = origin, origin, 1
    track.sums = track.quantiles = -1
    plan.track_count += 1
    return plan.track_count - 1


cdef int find_sum(
    Plan* plan, Track* track, const Term* term, double shift, double order
) noexcept nogil:
    """The track's sum of this kind, made if need be; -1 if memory runs out."""
    cdef Integrand h = term.h if term.kind == INTEGRAL else NULL
    cdef double rate = term.argument if term.kind == DISCOUNTED else 0
    cdef int i = track.sums
    cdef Sum* sum
    while i >= 0:
        sum = plan.sums + i
        if not (h or sum.h) and sum.shift == shift and sum.order == order:
            if sum.cause == term.cause and sum.rate == rate:
                return i
        i = sum.next
    plan.sums = <Sum*>reserve(&plan.sum_store, (plan.sum_count + 1) * sizeof(Sum))
    if plan.sums == NULL:
        return -1
    sum = plan.sums + plan.sum_count
    sum.shift, sum.order, sum.h, sum.data, sum.cause = shift, order, h, term.data, term.cause
    sum.rate, sum.next, track.sums = rate, track.sums, plan.sum_count
    plan.sum_count += 1
    return track.sums


cdef int add_term(Plan* plan, const Posterior* posterior, int index) noexcept nogil:
    cdef const Term* term = plan.terms + index
    cdef Source* source = plan.sources + index
    cdef Track* track
    cdef double shift = term.origin if term.origin > -INFINITY else 0
    source.track, source.sum, source.squares = find_track(plan, term.origin), 0, 0
    if source.track < 0:
        return BS_NO_MEMORY
    track = plan.tracks + source.track
    track.last = max(track.last, term.time)
    if term.kind == QUANTILE:
        # The slack lets a survival of exactly 1 - q count as reached, in spite of rounding.
        source.level = (1 - term.argument) * (1 + 1e-13) + 1.2e-16
        if track.quantiles < 0:
            track.quantiles = plan.quantile_count
            plan.quantile_count += 1
        track.level = min(track.level, 1 - term.argument)
    elif term.time == INFINITY:
        track.level = 0
    if term.kind == VARIANCE:  # moments about the median (hazard near log 2) lose fewer digits
        shift = time_of_hazard(posterior, 0.7)
        source.sum = find_sum(plan, track, term, shift, 1)
        source.squares = find_sum(plan, track, term, shift, 2) if source.sum >= 0 else -1
    elif term.kind == POWER or term.kind == INTEGRAL:
        source.sum = find_sum(plan, track, term, shift, term.argument)
    elif term.kind == DISCOUNTED:
        source.sum = find_sum(plan, track, term, shift, 1)
    plan.demand.origin = max(plan.demand.origin, term.origin)
    plan.open_ended |= term.time == INFINITY
    plan.has_causes |= term.cause != 0
    plan.has_integrands |= term.kind == INTEGRAL
    plan.demand.survival_only &= term.kind == SURVIVAL
    plan.demand.sums_only &= term.time == INFINITY and not (
        term.kind in (QUANTILE, DISCOUNTED) or source.track or term.cause
    )
    return BS_NO_MEMORY if source.sum < 0 or source.squares < 0 else BS_OK


cdef inline uint64_t cause_bit(int cause) noexcept nogil:
    """A cause's flag in `Demand.causes`. Past 64 they are shared, which only adds checks."""
    return <uint64_t>1 << (cause - 1) % 64


cdef void allow_spans(Plan* plan) noexcept nogil:
    """Tell the demand whether spans can compute these terms, and what they must get right."""
    cdef Demand* demand = &plan.demand
    cdef const Term* term
    cdef const Sum* sum
    cdef int i, random = 0
    demand.by_spans, demand.areas_until, demand.causes, demand.discount = True, -INFINITY, 0, 0
    demand.stop_list, demand.levels, demand.level_count = plan.stops, plan.levels, 0
    demand.sums, demand.sum_count, demand.order = plan.sums, plan.sum_count, 0
    for i in range(plan.sum_count):
        sum = plan.sums + i
        demand.order, demand.discount = max(demand.order, sum.order), max(demand.discount, sum.rate)
        demand.by_spans &= sum.order in (0, 1) or (sum.order in (2, 3, 4) and not sum.cause)
    for i in range(plan.size):
        term = plan.terms + i
        if term.kind == QUANTILE:
            plan.levels[demand.level_count] = Level(term.origin, plan.sources[i].level)
            demand.level_count += 1
        elif term.kind in (VARIANCE, DISCOUNTED) or (term.kind == POWER and term.argument > 0):
            demand.areas_until = max(demand.areas_until, term.time)
        else:
            demand.by_spans &= term.time < INFINITY
        if term.cause:
            demand.causes |= cause_bit(term.cause)
        random += term.kind != POWER or term.argument != 0 or term.cause != 0
    demand.single = random == 1 and not demand.discount and demand.order <= 1


cdef int link_quantiles(Plan* plan, Keyed* keys) noexcept nogil:
    """Link each track's quantiles in the order in which S passes them."""
    cdef Quantiles* quantiles
    cdef Source* source
    cdef int i, n = 0
    plan.quantiles = <Quantiles*>reserve(
        &plan.quantile_store, plan.quantile_count * sizeof(Quantiles)
    )
    if plan.quantiles == NULL:
        return BS_NO_MEMORY
    for i in range(plan.quantile_count):
        plan.quantiles[i].first_term = -1
    for i in range(plan.size):
        if plan.terms[i].kind == QUANTILE:
            keys[n] = Keyed(plan.sources[i].level, i)
            n += 1
    sort(keys, keys + n, n)
    for i in range(n):
        source = plan.sources + keys[i].tag
        quantiles = plan.quantiles + plan.tracks[source.track].quantiles
        source.next_term, quantiles.first_term = quantiles.first_term, <int>keys[i].tag
    return BS_OK


cdef void order_stops(Plan* plan, const Posterior* posterior, Keyed* keys) noexcept nogil:
    """Tracks start before the terms of the same time are read, since the sort is stable."""
    cdef int i, n = 0
    for i in range(1, plan.track_count):
        keys[n] = Keyed(plan.tracks[i].origin + 0.0, -i)  # so that -0 is 0
        n += 1
    for i in range(plan.size):
        if plan.terms[i].time < INFINITY:
            keys[n] = Keyed(plan.terms[i].time + 0.0, i)
            n += 1
    sort(keys, keys + n, n)
    for i in range(n):
        plan.stops[i] = Stop(position_at(posterior, keys[i].key), <int>keys[i].tag)
    plan.stop_count = n
    plan.demand.stops = n
    if plan.open_ended:
        plan.demand.end = position_at(posterior, INFINITY)
    else:
        plan.demand.end = plan.stops[n - 1].position


cdef int call_integrand(const Sum* sum, size_t n, const double* time, double* out) noexcept nogil:
    cdef size_t i
    if n and sum.h(n, time, out, sum.data):
        return BS_CALLBACK_FAILED
    for i in range(n):
        if not isfinite(out[i]):
            return BS_CALLBACK_FAILED
    return BS_OK


cdef int tabulate_integrands(Plan* plan, const Cells* cells) noexcept nogil:
    """Call each h once on all the atoms, which are the same for every draw."""
    cdef Py_ssize_t cell, atoms = 0, left
    cdef double* times = <double*>reserve(
        &plan.knot_store, (plan.sum_count + 1) * cells.size * sizeof(double)
    )
    cdef Sum* sum
    cdef int i
    if times == NULL:
        return BS_NO_MEMORY
    for cell in range(cells.size):
        times[atoms] = cells.time[cell]
        atoms += cells.alpha[cell] > 0
    for i in range(plan.sum_count):
        sum = plan.sums + i
        if sum.h:
            sum.at_knots, left = times + (i + 1) * cells.size, atoms
            if call_integrand(sum, atoms, times, sum.at_knots):
                return BS_CALLBACK_FAILED
            for cell in range(cells.size - 1, -1, -1):
                if cells.alpha[cell] > 0:
                    left -= 1
                    sum.at_knots[cell] = sum.at_knots[left]
    return BS_OK


cdef int make_plan(
    Plan* plan, const Posterior* posterior, const Term* terms, int size
) noexcept nogil:
    """Check one or more terms and plan their walk. The plan borrows the terms."""
    cdef size_t each = 2 * sizeof(Stop) + 4 * sizeof(Keyed) + sizeof(Source) + sizeof(Level)
    cdef int i, status
    cdef Keyed* keys
    plan.terms, plan.size = terms, size
    plan.track_count = plan.sum_count = plan.quantile_count = 0
    plan.open_ended = plan.has_causes = plan.has_integrands = False
    plan.demand.survival_only, plan.demand.sums_only, plan.demand.by_cell = True, True, False
    plan.demand.origin = -INFINITY
    plan.stops = <Stop*>reserve(&plan.store, size * each)
    if plan.stops == NULL or find_track(plan, -INFINITY) < 0:
        return BS_NO_MEMORY
    keys = <Keyed*>(plan.stops + 2 * <size_t>size)
    plan.sources = <Source*>(keys + 4 * <size_t>size)
    plan.levels = <Level*>(plan.sources + size)
    for i in range(size):
        status = check_term(terms + i, posterior) or add_term(plan, posterior, i)
        if status:
            return status
    if plan.quantile_count and link_quantiles(plan, keys):
        return BS_NO_MEMORY
    order_stops(plan, posterior, keys)
    allow_spans(plan)
    return tabulate_integrands(plan, &posterior.cells) if plan.has_integrands else BS_OK


cdef void free_plan(Plan* plan) noexcept nogil:
    free(plan.track_store.block)
    free(plan.sum_store.block)
    free(plan.quantile_store.block)
    free(plan.knot_store.block)
    free(plan.store.block)
