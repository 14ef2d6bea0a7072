"""The sink that turns a block of walks into the values of a plan's terms."""

from libc.math cimport INFINITY, floor
from libc.stdlib cimport free
from libc.string cimport memset

from betastacy cimport BS_NO_MEMORY

from .arrays cimport clamp, reserve
from .kernels cimport LANES, bs_steady, exp, expm1, expm1_each, log, padded

cdef enum:
    MOST_WAITING = 16384


cdef struct Waiting:
    double time[MOST_WAITING]
    double mass[MOST_WAITING]
    double value[MOST_WAITING]
    int lane[MOST_WAITING]


cdef double power(double x, double order) noexcept nogil:
    """x^order, kept finite so that a mass of 0 times it is 0."""
    cdef double result = 1
    cdef int _
    if order == floor(order):
        for _ in range(<int>order):
            result *= x
    else:
        result = exp(order * log(x))
    return result if result != result else clamp(result, -1.7e308, 1.7e308)


cdef inline Quantiles* quantiles_of(const Plan* plan, const Track* track) noexcept nogil:
    return plan.quantiles + track.quantiles if track.quantiles >= 0 else NULL


cdef void pass_quantiles(
    Reducer* self, Quantiles* quantiles, int lane, double survival, double time
) noexcept nogil:
    cdef const Source* sources = self.plan.sources
    cdef int term = quantiles.next_term[lane]
    while term >= 0 and survival <= sources[term].level:
        self.out[<Py_ssize_t>lane * self.plan.size + term] = time
        term = sources[term].next_term
    quantiles.next_term[lane] = term
    quantiles.next_level[lane] = sources[term].level if term >= 0 else -1


cdef inline double value_at(const Sum* sum, Py_ssize_t cell, double time) noexcept nogil:
    if sum.h:
        return sum.at_knots[cell]
    if sum.rate:
        return expm1((time - sum.shift) * -sum.rate) / -sum.rate
    return time - sum.shift if sum.order == 1 else power(time - sum.shift, sum.order)


cdef void reduce_atom(Sink* sink, Py_ssize_t cell, double time, double* keep) noexcept nogil:
    cdef Reducer* self = <Reducer*>sink
    cdef Walk* walk = self.walk
    cdef Track* track
    cdef Sum* sum
    cdef Quantiles* quantiles
    cdef double* by_cause = <double*>self.by_cause.data
    cdef double* splits = NULL
    cdef double least = least_survival(self.past_stops)
    cdef int lanes[LANES]
    cdef int t, s, i, n
    for t in range(self.plan.track_count):
        track = self.plan.tracks + t
        if not track.running:
            continue
        s, quantiles, n = track.sums, quantiles_of(self.plan, track), 0
        if quantiles:
            n = walk.kernels.reached(walk.lanes, track.survival, keep, quantiles.next_level, lanes)
        if s < 0:
            walk.kernels.decay(walk.lanes, track.survival, keep, least, NULL, NULL, 0)
        elif self.plan.has_causes:
            walk.kernels.decay(walk.lanes, track.survival, keep, least, self.mass, NULL, 0)
            if splits == NULL:  # all tracks get the same
                splits = by_cause + walk.posterior.risk.causes * LANES
                draw_splits(walk, cell, splits)
            split_mass(walk, splits, self.mass, by_cause)
        else:  # the same pass adds to the track's first sum
            sum = self.plan.sums + s
            s = sum.next
            walk.kernels.decay(
                walk.lanes, track.survival, keep, least, &self.mass[0] if s >= 0 else NULL,
                sum.total, value_at(sum, cell, time),
            )
        while s >= 0:
            sum = self.plan.sums + s
            walk.kernels.accumulate(
                walk.lanes, sum.total, value_at(sum, cell, time),
                by_cause + (sum.cause - 1) * LANES if sum.cause else &self.mass[0],
            )
            s = sum.next
        for i in range(n):
            pass_quantiles(self, quantiles, lanes[i], track.survival[lanes[i]], time)
    walk.work += 64 * self.plan.track_count


cdef void reduce_weights(Sink* sink, Py_ssize_t cell, double time, double* weight) noexcept nogil:
    """Add an atom's unnormalised weights to the sums. `mass` holds the total weight so far."""
    cdef Reducer* self = <Reducer*>sink
    cdef Walk* walk = self.walk
    cdef Sum* sum
    cdef int s
    if not self.unnormalised:
        self.unnormalised = True
        memset(self.mass, 0, sizeof(self.mass))
    walk.kernels.accumulate(walk.lanes, self.mass, 1, weight)
    for s in range(self.plan.sum_count):
        sum = self.plan.sums + s
        walk.kernels.accumulate(walk.lanes, sum.total, value_at(sum, cell, time), weight)


cdef void cross_span(Reducer* self, const SpanJump* jump) noexcept nogil:
    """Find the times of the quantiles that lie in a span, before its jump is applied."""
    cdef const Plan* plan = self.plan
    cdef const Track* track
    cdef Quantiles* quantiles
    cdef double before, after
    cdef int lanes[LANES]
    cdef int t, i, lane, term, n = self.walk.lanes
    if plan.track_count == 1:
        n = self.walk.kernels.reached(
            n, plan.tracks.survival, jump.keep, plan.quantiles.next_level, lanes
        )
    for i in range(n):
        lane = lanes[i] if plan.track_count == 1 else i
        for t in range(plan.track_count):
            track = plan.tracks + t
            quantiles = quantiles_of(plan, track)
            before = track.survival[lane]
            after = before * jump.keep[lane]
            if not (quantiles and track.running and after <= quantiles.next_level[lane]):
                continue
            term = quantiles.next_term[lane]
            pass_quantiles(self, quantiles, lane, after, jump.span.stop.time)
            while term >= 0 and after <= plan.sources[term].level:
                add_crossing(
                    self.walk, jump, lane, 1 - plan.sources[term].level / before,
                    self.out + <Py_ssize_t>lane * plan.size + term,
                )
                term = plan.sources[term].next_term
    if not jump.span.events:
        find_crossings(self.walk, jump.span)


cdef void add_bend(
    Reducer* self, Sum* sum, const Span* span, const double* centre, const double* mass
) noexcept nogil:
    """The sum's function is taken to be linear in the centre, with the right mean."""
    cdef double slope = derivative(sum.order, sum.rate, 1, span.time - sum.shift)
    cdef double bend = derivative(sum.order, sum.rate, 2, span.time - sum.shift)
    cdef double mean = value_at(sum, -1, span.time) + bend * span.spread / 2
    cdef int lane
    for lane in range(self.walk.lanes):
        sum.total[lane] += (mean + slope * (centre[lane] - span.time)) * mass[lane]


cdef void reduce_span(Sink* sink, const SpanJump* jump) noexcept nogil:
    cdef Reducer* self = <Reducer*>sink
    cdef Walk* walk = self.walk
    cdef Track* track
    cdef Sum* sum
    cdef double* mass = <double*>self.by_cause.data if jump.splits else &self.mass[0]
    cdef int t, s, k
    if self.plan.quantile_count:
        cross_span(self, jump)
    for t in range(self.plan.track_count):
        track = self.plan.tracks + t
        if not track.running:
            continue
        s = track.sums
        walk.kernels.decay(
            walk.lanes, track.survival, jump.keep, least_survival(self.past_stops),
            &self.mass[0] if s >= 0 else NULL, NULL, 0,
        )
        if jump.splits and s >= 0:
            split_mass(walk, jump.splits, self.mass, mass)
        while s >= 0:
            sum = self.plan.sums + s
            for k in range(walk.posterior.risk.causes if jump.splits else 1):
                if sum.cause and sum.cause != k + 1:
                    continue
                if sum.order == 0:
                    walk.kernels.accumulate(walk.lanes, sum.total, 1, mass + k * LANES)
                elif jump.time and (sum.rate > 0 or sum.order > 1):
                    add_bend(self, sum, jump.span, jump.time + k * LANES, mass + k * LANES)
                elif jump.time:
                    walk.kernels.accumulate_each(
                        walk.lanes, sum.total, jump.time + k * LANES, sum.shift, mass + k * LANES
                    )
            s = sum.next
    walk.work += 64 * self.plan.track_count


cdef bs_steady stretch_of(
    const Sum* sum, double start, double stop, double background
) noexcept nogil:
    cdef double first = value_at(sum, -1, start), width = stop - start
    return bs_steady(
        width, background, first, value_at(sum, -1, stop) - first,
        exp((start - sum.shift) * -sum.rate) * sum.order, sum.rate, -expm1(width * -sum.rate),
    )


cdef void reduce_steady(
    Sink* sink, double start, double stop, const double* excess, double background
) noexcept nogil:
    cdef Reducer* self = <Reducer*>sink
    cdef Walk* walk = self.walk
    cdef Track* track
    cdef Quantiles* quantiles
    cdef bs_steady stretch = bs_steady(stop - start, background, 0, 0, 0, 0, 0)
    cdef double level, lived
    cdef int t, s, lane
    for t in range(self.plan.track_count):
        track = self.plan.tracks + t
        if not track.running:
            continue
        s, quantiles = track.sums, quantiles_of(self.plan, track)
        if s < 0:
            walk.kernels.steady(walk.lanes, &stretch, excess, NULL, NULL, walk.keep)
        while s >= 0:
            stretch = stretch_of(self.plan.sums + s, start, stop, background)
            walk.kernels.steady(
                walk.lanes, &stretch, excess, track.survival, self.plan.sums[s].total, walk.keep
            )
            s = self.plan.sums[s].next
        for lane in range(walk.lanes if quantiles else 0):
            while track.survival[lane] * walk.keep[lane] <= quantiles.next_level[lane]:
                level = quantiles.next_level[lane]
                lived = log(track.survival[lane] / level) / (excess[lane] + background)
                pass_quantiles(self, quantiles, lane, level, min(start + lived, stop))
        walk.kernels.decay(
            walk.lanes, track.survival, walk.keep, least_survival(self.past_stops), NULL, NULL, 0
        )
    walk.work += walk.lanes * self.plan.track_count


cdef void call_integrands(Reducer* self) noexcept nogil:
    cdef Waiting* waiting = <Waiting*>self.waiting.data
    cdef Sum* sum
    cdef int i, s, n = self.waiting_count
    self.waiting_count = 0
    for s in range(self.plan.sum_count):
        sum = self.plan.sums + s
        if sum.h:
            if not self.walk.status:
                self.walk.status = call_integrand(sum, n, waiting.time, waiting.value)
            if self.walk.status:
                return
            for i in range(n):
                sum.total[waiting.lane[i]] += waiting.value[i] * waiting.mass[i]


cdef void hold_for_integrands(
    Reducer* self, const Jumps* jumps, int start, int stop
) noexcept nogil:
    cdef Waiting* waiting = <Waiting*>self.waiting.data
    cdef int i, n
    if self.waiting_count + LANES > MOST_WAITING:
        call_integrands(self)
    n = self.waiting_count
    for i in range(start, stop):
        waiting.time[n], waiting.lane[n] = jumps.time[i], <int>jumps.lane[i]
        waiting.mass[n] = self.mass[i]
        n += self.mass[i] > 0
    self.waiting_count = n


cdef void add_jumps(
    Reducer* self, Sum* sum, const Jumps* jumps, int start, int stop
) noexcept nogil:
    cdef double shift = sum.shift
    cdef int i
    if sum.rate:
        for i in range(start, stop):
            self.discounted[i] = (jumps.time[i] - shift) * -sum.rate
        expm1_each(stop - start, self.discounted + start)
        for i in range(start, stop):
            sum.total[jumps.lane[i]] += self.discounted[i] / -sum.rate * self.mass[i]
        return
    if sum.order == 1 and not sum.cause:
        for i in range(start, stop):
            sum.total[jumps.lane[i]] += (jumps.time[i] - shift) * self.mass[i]
        return
    for i in range(start, stop):
        if not sum.cause or self.cause[i - start] == sum.cause:
            sum.total[jumps.lane[i]] += power(jumps.time[i] - shift, sum.order) * self.mass[i]


cdef void reduce_jumps(
    Sink* sink, Py_ssize_t cell, Jumps* jumps, int start, int stop
) noexcept nogil:
    cdef Reducer* self = <Reducer*>sink
    cdef Track* track
    cdef double before, after, least = least_survival(self.past_stops)
    cdef Quantiles* quantiles
    cdef int t, s, i, lane
    self.walk.work += (stop - start) * self.plan.track_count
    if self.plan.has_causes:
        pick_causes(self.walk, stop - start, self.cause)
    for t in range(self.plan.track_count):
        track = self.plan.tracks + t
        if not track.running:
            continue
        quantiles = quantiles_of(self.plan, track)
        for i in range(start, stop):
            lane = <int>jumps.lane[i]
            before = track.survival[lane]
            after = after_jump(before, jumps.keep[i], least)
            track.survival[lane], self.mass[i] = after, before - after
            if quantiles and after <= quantiles.next_level[lane]:
                pass_quantiles(self, quantiles, lane, after, jumps.time[i])
        if t == 0 and self.plan.has_integrands:
            hold_for_integrands(self, jumps, start, stop)
        s = track.sums
        while s >= 0:
            if not self.plan.sums[s].h:
                add_jumps(self, self.plan.sums + s, jumps, start, stop)
            s = self.plan.sums[s].next


cdef int reducer_alive(Sink* sink, int* lanes) noexcept nogil:
    cdef Reducer* self = <Reducer*>sink
    cdef Track* track
    cdef double level
    cdef int t, lane, n = 0, width = self.walk.lanes
    cdef bint first = True
    for t in range(self.plan.track_count):
        track = self.plan.tracks + t
        level = track.level if self.past_stops else 0
        if not track.running:
            continue
        if not self.walk.kernels.any_below(width, track.survival, level + 1e-300):
            return width
        for lane in range(width):
            lanes[lane] = (track.survival[lane] > level) | (0 if first else lanes[lane])
        first = False
    for lane in range(0 if first else width):
        t, lanes[n] = lanes[lane], lane
        n += t
    return n


cdef Sink* begin_reducer(Reducer* self, Plan* plan, Walk* walk, double* out) noexcept nogil:
    """Start a block, whose values go to `out`."""
    cdef int i, lane, term, width = padded(walk.lanes)
    self.sink = Sink(
        reduce_atom, reduce_jumps, reducer_alive, reduce_weights, reduce_span, reduce_steady
    )
    self.plan, self.walk, self.out = plan, walk, out
    self.past_stops, self.waiting_count, self.unnormalised = plan.stop_count == 0, 0, False
    if plan.has_integrands and not reserve(&self.waiting, sizeof(Waiting)):
        walk.status = BS_NO_MEMORY
    if plan.has_causes and not reserve(
        &self.by_cause, 2 * walk.posterior.risk.causes * LANES * sizeof(double)
    ):
        walk.status = BS_NO_MEMORY
    for i in range(plan.track_count):
        plan.tracks[i].running = i == 0
        for lane in range(width):
            plan.tracks[i].survival[lane] = 1
    for i in range(plan.sum_count):
        for lane in range(width):
            plan.sums[i].total[lane] = 0
    for i in range(plan.quantile_count):
        term = plan.quantiles[i].first_term
        for lane in range(width):
            plan.quantiles[i].next_term[lane] = term
            plan.quantiles[i].next_level[lane] = plan.sources[term].level
        while term >= 0:
            for lane in range(walk.lanes):
                out[<Py_ssize_t>lane * plan.size + term] = INFINITY
            term = plan.sources[term].next_term
    return &self.sink


cdef void read_term(Reducer* self, int index) noexcept nogil:
    cdef const Plan* plan = self.plan
    cdef const Term* term = plan.terms + index
    cdef Source source = plan.sources[index]
    cdef const double* survival = plan.tracks[source.track].survival
    cdef const Sum* sum
    cdef double* out = self.out + index
    cdef double value = 0, most = INFINITY, total
    cdef Py_ssize_t lane, stride = plan.size
    if term.kind == SURVIVAL:
        for lane in range(self.walk.lanes):
            out[lane * stride] = survival[lane]
        return
    sum = plan.sums + source.sum
    if term.kind == VARIANCE:
        for lane in range(self.walk.lanes):
            value = plan.sums[source.squares].total[lane] - sum.total[lane] * sum.total[lane]
            out[lane * stride] = max(value, 0.0) if value > -INFINITY else INFINITY
        return
    if term.time < INFINITY or sum.rate:  # survivors count at the horizon, which bounds the value
        value = value_at(sum, -1, min(term.time, 1e300))
        most, value = value if sum.order in (0, 1) else INFINITY, 0 if term.cause else value
    for lane in range(self.walk.lanes):
        total = sum.total[lane] + value * survival[lane]
        out[lane * stride] = most if total > most else total


cdef void visit_stop(Reducer* self, int stop) noexcept nogil:
    """Read a term or start a track at this stop, and end the tracks that are no longer needed."""
    cdef Plan* plan = self.plan
    cdef double time = plan.stops[stop].position.time
    cdef int t, term = plan.stops[stop].term
    if term < 0:
        plan.tracks[-term].running = True
    else:
        read_term(self, term)
    self.past_stops = stop + 1 == plan.stop_count
    for t in range(1, plan.track_count):
        if plan.tracks[t].last < time or (self.past_stops and plan.tracks[t].last == time):
            plan.tracks[t].running = False


cdef void finish_reducer(Reducer* self) noexcept nogil:
    """The walk has ended: read the terms that look at the whole line."""
    cdef int i, lane
    if self.waiting_count:
        call_integrands(self)
    for i in range(self.plan.sum_count if self.unnormalised else 0):
        for lane in range(self.walk.lanes):
            self.plan.sums[i].total[lane] /= self.mass[lane]
    for i in range(self.plan.size):
        if self.plan.terms[i].time == INFINITY and self.plan.terms[i].kind != QUANTILE:
            read_term(self, i)


cdef void free_reducer(Reducer* self) noexcept nogil:
    free(self.by_cause.block)
    free(self.waiting.block)
