"""The weighted sampler: the Kaplan-Meier curve of a group's rows under their random weights.

The prior's gamma process counts as more subjects, none of them censored. With strata, each has its
own curve, and the sink is told of the jumps of their mixture.

With delayed entry or a precision that varies, such a curve is not the posterior. So if the design
has nothing but strata, each stratum's table is its exact posterior, and the rows are not used.

With a Cox model, those at risk count by their relative risks, and the curve is its baseline. The
sink is then told of the jumps of some patients' curve.
"""

from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free

from betastacy cimport BS_OK

from .joint cimport room
from .kernels cimport bs_key, bs_streams_seed
from .ndarrays cimport borrow
from .posterior cimport PosteriorTable
from .sampling cimport (
    EXACT, Demand, ExternalSampler, GivenSampler, Options, Sampler, Span, SpanJump, begin_block,
    carry_on, free_workspace, new_workspace, prepare_atoms,
)
from .weights cimport (
    RECURS, RandomWeights, RiskRow, Tile, Weights, begin_pass, clear, draw_gammas, draw_key,
    draw_weights, least_weight, next_tile, strips,
)

include "weighted_curve/prior_jumps.pxi"
include "weighted_curve/patients.pxi"

# Below this, the mixture's survival is summed afresh, since subtraction has lost digits.
cdef double LEAST_BY_SUBTRACTION = 1e-3
cdef uint64_t PRIOR_STREAM = 1ULL << 40  # past the stream of any row's weight


cdef struct Curve:
    Weights* weights
    int group
    bint first  # of the curves on these weights, and so the one that has them drawn
    bint exact  # the strata's tables hold the data
    Stratum* strata
    PriorJumps prior
    void* patients  # of a Cox model, or NULL
    Py_ssize_t row, row_stop  # the next row, and the end of the group's
    Py_ssize_t cell  # of the last event
    double likely_end  # of pooled rows. Past it, a lane is seldom still needed
    int waiting  # jumps in the walk that the sink has yet to get
    Tile* tile
    double* tied  # the weight of the events so far at a time
    int tied_count
    double* splits  # a row of LANES for each cause
    double* total  # of the parts
    Span span  # of pooled rows
    double* lost  # by the parts in that span: a row of LANES for each cause
    int own_strata[LANES]  # for the walk
    double own_keep[LANES]
    # A strip for each stratum.
    double* at_risk
    double* prior_left  # the prior's weight that is still at risk
    double* parts  # of the mixture's survival, up to a factor
    double* kept  # in a span, or at one knot
    Py_ssize_t* last_cells  # for each stratum, that of its last atom


cdef void normalise(Curve* self, int lane, double total) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(self.weights.strata):
        self.parts[i * STRIP + lane] /= total
    self.total[lane] = 1


cdef double sum_of_parts(const Curve* self, int lane) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(self.weights.strata):
        total += self.parts[i * STRIP + lane]
    return total


cdef inline double mixed(Curve* self, int stratum, int lane, double keep) noexcept nogil:
    """What the mixture keeps when one stratum keeps this share."""
    cdef double* part = self.parts + stratum * STRIP + lane
    cdef double whole = self.total[lane], before = part[0], after = before * keep
    cdef double rest = whole - (before - after)
    part[0] = after
    if rest > LEAST_BY_SUBTRACTION:
        self.total[lane] = rest
        return rest / whole
    rest = sum_of_parts(self, lane)
    if rest > 0:
        normalise(self, lane, rest)
    else:  # the curve has ended, but one that is conditioned on a later time goes on
        part[0] = before
    return min(rest / whole, 1.0)


cdef inline void send_jumps(Curve* self, Walk* walk) noexcept nogil:
    if self.waiting:
        walk.sink.jumps(walk.sink, self.cell, &walk.jumps, 0, self.waiting)
        self.waiting = 0


cdef void send_atom(Curve* self, Walk* walk, int stratum, Py_ssize_t cell) noexcept nogil:
    """Tied causes come one by one, but each one's own hazard is among all who were at risk."""
    cdef double* kept = self.kept + stratum * STRIP
    cdef bint tied = self.last_cells[stratum] == cell
    cdef double before
    cdef int lane
    send_jumps(self, walk)
    self.own_strata[0], self.last_cells[stratum] = stratum, cell
    for lane in range(walk.lanes if walk.strata else 0):
        before = kept[lane] if tied else 1
        kept[lane] = before * walk.keep[lane]
        self.own_keep[lane] = 1 - before + kept[lane]
    for lane in range(walk.lanes if self.weights.strata > 1 else 0):
        walk.keep[lane] = mixed(self, stratum, lane, walk.keep[lane])
    walk.sink.atom(walk.sink, cell, walk.posterior.cells.time[cell], walk.keep)


cdef void send_event(Curve* self, Walk* walk, const RiskRow* row) noexcept nogil:
    while walk.posterior.cells.time[self.cell + 1] <= row.time:
        self.cell += 1
    send_atom(self, walk, row.stratum, self.cell)


cdef inline bint ties_with_next(const Curve* self, const RiskRow* row) noexcept nogil:
    return (
        self.row + 1 < self.row_stop and row[1].time == row.time
        and row[1].status == row.status and row[1].stratum == row.stratum
    )


cdef void fail(Curve* self, Walk* walk, const RiskRow* row, const double* weight) noexcept nogil:
    """Tied events of one cause in one stratum make one jump."""
    cdef double* at_risk = self.at_risk + row.stratum * STRIP
    cdef double factor = row.weight
    cdef bint more = ties_with_next(self, row)
    cdef int k, lane
    if more or self.tied_count:
        if not self.tied_count:
            clear(self.tied, 1)
        walk.kernels.accumulate(STRIP, self.tied, factor, weight)
        weight, factor, self.tied_count = self.tied, 1, self.tied_count + 1 if more else 0
        if more:
            return
    if row.last:
        clear(at_risk, 1)
    walk.kernels.fail(at_risk, self.prior_left + row.stratum * STRIP, factor, weight, walk.keep)
    for k in range(walk.posterior.risk.causes - 1):
        for lane in range(STRIP):
            self.splits[k * LANES + lane] = k + 1 == row.status
    send_event(self, walk, row)


include "weighted_curve/pooled_rows.pxi"


cdef void pass_rows(Curve* self, Walk* walk, double before) noexcept nogil:
    cdef const RiskRow* row = self.weights.rows + self.row
    cdef Tile* tile = self.tile
    cdef const double* weight
    cdef double* at_risk
    while self.row < self.row_stop and row.time < before:
        if self.row == tile.first + tile.size and not next_tile(tile):
            return
        weight = tile.weights + (self.row - tile.first) * STRIP
        at_risk = self.at_risk + row.stratum * STRIP
        if self.patients:
            if pass_patients(
                <Link>self.patients, tile, <int>(self.row - tile.first),
                self.prior_left + row.stratum * STRIP, walk.keep,
            ):
                send_event(self, walk, row)
        elif self.weights.pool and self.weights.pool.spans[self.row] >= 0:
            fail_in_span(self, walk, row, weight)
        elif row.status > 0:
            fail(self, walk, row, weight)
        elif row.status != RECURS:
            walk.kernels.accumulate(
                STRIP, at_risk, row.weight if row.status else -row.weight, weight
            )
        if row.last:  # or rounding would leave a little
            clear(at_risk, 1)
        self.row, row = self.row + 1, row + 1


cdef inline double stratum_keeps(Curve* self, int stratum, int lane, double keep) noexcept nogil:
    """What a stratum keeps when its prior keeps this share."""
    cdef Py_ssize_t i = stratum * STRIP + lane
    cdef double at_risk = max(self.at_risk[i], 0.0), before = self.prior_left[i]
    self.prior_left[i] = max(before * keep, least_weight())
    return (at_risk + before * keep) / (at_risk + before)


cdef void prior_atom(Curve* self, Walk* walk, const PriorJump* jump) noexcept nogil:
    """It comes before the rows at its knot, since those censored there are at risk of it."""
    cdef const double* strip = <double*>self.prior.strips.data + (-1 - jump.lane) * STRIP
    cdef Py_ssize_t cell = position_at(walk.posterior, jump.time).cell - 1
    cdef int k, lane
    pass_rows(self, walk, walk.posterior.cells.time[cell])
    for lane in range(STRIP):
        walk.keep[lane] = stratum_keeps(self, jump.stratum, lane, strip[lane])
    for k in range(1, walk.posterior.risk.causes):
        memcpy(self.splits + (k - 1) * LANES, strip + k * STRIP, STRIP * sizeof(double))
    send_atom(self, walk, jump.stratum, cell)


cdef inline void prior_jump(Curve* self, Walk* walk, const PriorJump* jump) noexcept nogil:
    cdef double keep
    cdef int n
    if self.row < self.row_stop and self.weights.rows[self.row].time < jump.time:
        pass_rows(self, walk, jump.time)
    keep, n = stratum_keeps(self, jump.stratum, jump.lane, jump.keep), self.waiting
    if self.patients:
        keep = patients_keep(<Link>self.patients, jump.stratum, jump.lane, keep)
    self.own_keep[n], self.own_strata[n] = keep, jump.stratum
    if self.weights.strata > 1:
        keep = mixed(self, jump.stratum, jump.lane, keep)
    walk.jumps.time[n], walk.jumps.keep[n], walk.jumps.lane[n] = jump.time, keep, jump.lane
    self.waiting += 1
    if self.waiting == LANES:
        send_jumps(self, walk)


cdef double worth_gathering(const Curve* self, const Walk* walk, double stop) noexcept nogil:
    """How far the walk will surely go, and the prior's may go without starting afresh."""
    cdef const Demand* demand = &walk.demand
    cdef double end = stop
    if demand.stop_list != NULL and demand.stops > 0 and stop > demand.origin:
        end = min(max(stop, demand.stop_list[demand.stops - 1].position.time), demand.end.time)
    return min(end, self.likely_end) if self.prior.until < self.likely_end else end


cdef void gather_stretch(Curve* self, Walk* walk, double stop) noexcept nogil:
    cdef PriorJumps* prior = &self.prior
    cdef double start = prior.until
    cdef int i
    prior.until = stretch_end(prior, self.weights.strata, start, worth_gathering(self, walk, stop))
    prior.size = prior.used = prior.strip_count = 0
    for i in range(self.weights.strata):
        gather_stratum(prior, i, self.strata + i, start, prior.until)
        walk.work += 4 * STRIP  # even if it has no jumps, or Ctrl-C would wait on many strata
    if self.weights.strata > 1 and not order_jumps(prior):
        walk.status = BS_NO_MEMORY
    walk.status = walk.status or prior.space.walk.status
    carry_on(walk, 8 * prior.size)


cdef void walk_stretch(Curve* self, Walk* walk, double stop) noexcept nogil:
    cdef PriorJumps* prior = &self.prior
    cdef const Keyed* order = <Keyed*>prior.order.data if self.weights.strata > 1 else NULL
    cdef const PriorJump* jump
    while prior.used < prior.size:
        jump = <PriorJump*>prior.gathered.data + (order[prior.used].tag if order else prior.used)
        if jump.time > stop:
            break
        if jump.lane < 0:
            prior_atom(self, walk, jump)
        else:
            prior_jump(self, walk, jump)
        prior.used += 1
    pass_rows(self, walk, walk.posterior.cells.time[position_at(walk.posterior, stop).cell])
    send_jumps(self, walk)


cdef void advance_curve(Walk* walk, Position start, Position stop) noexcept nogil:
    cdef Curve* self = <Curve*>walk.sampler
    cdef double at = start.time
    cdef int alive[LANES]
    while at < stop.time and walk.status == BS_OK:
        if at >= self.prior.until:
            if at >= self.likely_end and not walk.sink.alive(walk.sink, alive):
                return
            self.prior.until = at
            gather_stretch(self, walk, stop.time)
        at = min(self.prior.until, stop.time)
        if walk.status == BS_OK:
            walk_stretch(self, walk, at)


cdef void begin_curve(Walk* walk) noexcept nogil:
    cdef Curve* self = <Curve*>walk.sampler
    cdef Weights* weights = self.weights
    cdef Walk* inner = self.prior.space.walk
    cdef Py_ssize_t size = weights.strata * STRIP
    cdef bs_key key
    cdef int i
    if self.first:
        draw_weights(weights, walk)
    memcpy(self.parts, weights.shares, size * sizeof(double))
    if not self.exact:
        memcpy(self.at_risk, weights.at_risk + self.group * size, size * sizeof(double))
    if self.patients:  # all of a model's patients get the same jumps of the prior
        bs_streams_seed(&walk.rng, &weights.key, PRIOR_STREAM)
        begin_patients(<Link>self.patients, walk, self.parts)
    for i in range(STRIP if weights.strata > 1 else 0):
        normalise(self, i, sum_of_parts(self, i))
    if self.exact:  # with no one at risk beside it, a table's jump is the stratum's own
        for i in range(size):
            self.at_risk[i], self.prior_left[i] = 0, 1
    else:
        for i in range(weights.strata):
            draw_gammas(
                walk.kernels, &walk.rng, self.strata[i].table.prior.precision.values.data[0],
                self.prior_left + i * STRIP,
            )
    for i in range(weights.strata):
        self.last_cells[i] = -1
    begin_pass(self.tile, weights, walk, self.group)
    self.row, self.prior.until = self.tile.first, -INFINITY
    self.cell = self.waiting = self.tied_count = self.span.events = 0
    draw_key(&key, &walk.rng)
    inner.status, inner.lanes = BS_OK, walk.lanes
    begin_block(self.prior.space, &key, 0, &self.prior.sink)


cdef int prepare_curve(Walk* walk, double* steps) noexcept nogil:
    cdef Curve* self = <Curve*>walk.sampler
    cdef Workspace* inner = self.prior.space
    cdef Py_ssize_t rows = self.row_stop - self.weights.starts[self.group]
    cdef int status = prepare_atoms(
        inner, self.prior.whole, Options(EXACT, 0, 0), walk.demand.end.time
    )
    if max(self.weights.strata, walk.posterior.risk.causes) > 1 and not self.patients:
        walk.strata, walk.own_keep = self.own_strata, self.own_keep
    walk.resolution = rows if self.weights.pool else 0
    walk.splits, steps[0] = self.splits, inner.steps + 2 * self.weights.strata + rows
    return status


cdef class WeightedSampler(ExternalSampler):
    cdef Curve curve
    cdef list owners

    def __cinit__(
        self, RandomWeights weights not None, int group, PosteriorTable whole not None,
        tuple strata not None, double prior_hazard, uint64_t digest, patients=None,
    ):
        cdef Curve* curve = &self.curve
        cdef PosteriorTable table
        cdef int i, count = weights.weights.strata
        cdef int split_strips = max(whole.posterior.risk.causes, 1) * LANES // STRIP
        owners = self.owners = [weights, whole, strata]
        self.given = GivenSampler(
            Sampler(prepare_curve, begin_curve, advance_curve), curve, digest, STRIP
        )
        curve.weights, curve.group = &weights.weights, group
        curve.first, weights.has_sampler = not weights.has_sampler, True
        curve.likely_end = weights.pool.ends[group] if weights.pool.ends else INFINITY
        curve.exact = whole.posterior.risk.size > 0
        curve.row_stop = weights.weights.starts[group if curve.exact else group + 1]
        curve.strata = <Stratum*>room(owners, count * sizeof(Stratum))
        for i in range(count):
            table, emptied = strata[i]
            curve.strata[i] = Stratum(table.posterior, borrow(emptied))
        curve.tile = <Tile*>room(owners, sizeof(Tile))
        curve.tied, curve.total = strips(owners, 1), strips(owners, 1)
        curve.at_risk, curve.prior_left = strips(owners, count), strips(owners, count)
        curve.parts, curve.splits = strips(owners, count), strips(owners, split_strips)
        curve.kept, curve.lost = strips(owners, count), strips(owners, split_strips)
        curve.last_cells = <Py_ssize_t*>room(owners, count * sizeof(Py_ssize_t))
        if patients is not None:
            owners.append(Link(weights, patients))
            curve.patients = <void*>owners[len(owners) - 1]
            curve.at_risk = (<Link>curve.patients).sets.at_risk
        curve.prior.sink = Sink(gather_atom, gather_jumps, lanes_left, NULL, NULL, NULL)
        curve.prior.whole, curve.prior.splits = whole.posterior, strips(owners, split_strips)
        curve.prior.space = new_workspace()
        if curve.prior.space == NULL:
            raise MemoryError
        curve.prior.space.walk.log_range = log_range_for(prior_hazard)

    def __dealloc__(self):
        free_workspace(self.curve.prior.space)
        free(self.curve.prior.gathered.block)
        free(self.curve.prior.order.block)
        free(self.curve.prior.strips.block)
