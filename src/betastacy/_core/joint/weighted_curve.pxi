"""The weighted sampler: the Kaplan-Meier curve of a group's rows under their random weights.

The prior's gamma process counts as more subjects, none of them censored. With strata, each has its
own curve, and the sink is told of the falls of their mixture.

With delayed entry or a precision that varies, such a curve is not the posterior. So where strata
are all the design, each one's exact posterior takes the place of its prior and its rows.
"""

from libc.stdint cimport uint64_t
from libc.stdlib cimport free

from betastacy cimport BS_OK

from .posterior cimport Position, PosteriorTable, check
from .sampling cimport (
    EXACT, Job, Options, begin_block, free_workspace, new_workspace, prepare_atoms,
)


cdef struct Stratum:
    const Posterior* table  # with the stratum's share of the precision
    const double* emptied  # the times after which it has no one at risk
    Py_ssize_t emptied_count


cdef struct Curve:
    Weights* weights
    int group
    bint leads  # it draws the weights, for the curves that begin after it too
    bint exact  # the strata's tables hold the data
    Stratum* strata
    PriorFalls prior
    Py_ssize_t row, row_stop  # the next row, and the end of the group's
    Py_ssize_t cell  # of the last event
    Py_ssize_t tile_start, tile_stop
    const double* tile
    int waiting  # jumps in the walk that the sink has yet to get
    Tiles* tiles
    double* tied  # the weight of the events so far at a time
    int tied_count
    double* splits  # a row of LANES for each cause
    double* total  # of the parts
    # A row for each stratum.
    double* at_risk
    double* prior_left
    double* parts  # of the mixture's survival, up to a factor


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
    if rest > 1e-3:
        self.total[lane] = rest
        return rest / whole
    rest = sum_of_parts(self, lane)  # the difference has lost digits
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
    cdef int lane
    for lane in range(walk.lanes if self.weights.strata > 1 else 0):
        walk.keep[lane] = mixed(self, stratum, lane, walk.keep[lane])
    send_jumps(self, walk)
    walk.sink.atom(walk.sink, cell, walk.posterior.cells.time[cell], walk.keep)


cdef inline bint ties_with_next(const Curve* self, const Row* row) noexcept nogil:
    return (
        self.row + 1 < self.row_stop and row[1].time == row.time
        and row[1].status == row.status and row[1].stratum == row.stratum
    )


cdef void fail(Curve* self, Walk* walk, const Row* row, const double* weight) noexcept nogil:
    """Tied events of one cause in one stratum make one fall."""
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
    while walk.posterior.cells.time[self.cell + 1] <= row.time:
        self.cell += 1
    send_atom(self, walk, row.stratum, self.cell)


cdef void pass_rows(Curve* self, Walk* walk, double before) noexcept nogil:
    cdef const Weights* weights = self.weights
    cdef const Row* row = weights.rows + self.row
    cdef const double* weight
    cdef double* at_risk
    while self.row < self.row_stop and row.time < before:
        if self.row == self.tile_stop:
            if not carry_on(walk, TILE * STRIP):
                return
            self.tile_start, self.tile_stop = self.row, self.row + TILE
            self.tile = final_tile(weights, self.tiles, self.group, self.row)
        weight = self.tile + (self.row - self.tile_start) * STRIP
        at_risk = self.at_risk + row.stratum * STRIP
        if row.status > 0:
            fail(self, walk, row, weight)
        else:
            walk.kernels.accumulate(
                STRIP, at_risk, row.weight if row.status else -row.weight, weight
            )
        if row.last:  # or rounding would leave a little
            clear(at_risk, 1)
        self.row, row = self.row + 1, row + 1


cdef inline double prior_falls(Curve* self, int stratum, int lane, double keep) noexcept nogil:
    """What a stratum keeps when its prior keeps this share."""
    cdef Py_ssize_t i = stratum * STRIP + lane
    cdef double at_risk = max(self.at_risk[i], 0.0), before = self.prior_left[i]
    self.prior_left[i] = max(before * keep, LEAST_WEIGHT)
    return (at_risk + before * keep) / (at_risk + before)


cdef void prior_atom(Curve* self, Walk* walk, const PriorFall* fall) noexcept nogil:
    """It comes before the rows at its knot, since those censored there are at risk of it."""
    cdef const double* strip = <double*>self.prior.strips.data + (-1 - fall.lane) * STRIP
    cdef Py_ssize_t cell = position_at(walk.posterior, fall.time).cell - 1
    cdef int k, lane
    pass_rows(self, walk, walk.posterior.cells.time[cell])
    for lane in range(STRIP):
        walk.keep[lane] = prior_falls(self, fall.stratum, lane, strip[lane])
    for k in range(1, walk.posterior.risk.causes):
        memcpy(self.splits + (k - 1) * LANES, strip + k * STRIP, STRIP * sizeof(double))
    send_atom(self, walk, fall.stratum, cell)


cdef inline void prior_jump(Curve* self, Walk* walk, const PriorFall* fall) noexcept nogil:
    cdef double keep
    cdef int n
    if self.row < self.row_stop and self.weights.rows[self.row].time < fall.time:
        pass_rows(self, walk, fall.time)
    keep, n = prior_falls(self, fall.stratum, fall.lane, fall.keep), self.waiting
    if self.weights.strata > 1:
        keep = mixed(self, fall.stratum, fall.lane, keep)
    walk.jumps.time[n], walk.jumps.keep[n], walk.jumps.lane[n] = fall.time, keep, fall.lane
    self.waiting += 1
    if self.waiting == LANES:
        send_jumps(self, walk)


cdef void walk_stretch(Curve* self, Walk* walk, double start, double stop) noexcept nogil:
    cdef PriorFalls* prior = &self.prior
    cdef const Keyed* order = NULL
    cdef const Stratum* stratum
    cdef const PriorFall* fall
    cdef Py_ssize_t i
    prior.size = prior.strip_count = 0
    for i in range(self.weights.strata):
        stratum = self.strata + i
        gather_stratum(
            prior, <int>i, stratum.table, stratum.emptied, stratum.emptied_count, start, stop
        )
    if self.weights.strata > 1:
        order = order_falls(prior)
        if order == NULL:
            walk.status = BS_NO_MEMORY
    walk.status = walk.status or prior.space.walk.status
    for i in range(prior.size if carry_on(walk, 8 * prior.size) else 0):
        fall = <PriorFall*>prior.falls.data + (order[i].tag if order else i)
        if fall.lane < 0:
            prior_atom(self, walk, fall)
        else:
            prior_jump(self, walk, fall)
    pass_rows(self, walk, walk.posterior.cells.time[position_at(walk.posterior, stop).cell])
    send_jumps(self, walk)


cdef void advance_curve(Walk* walk, Position start, Position stop) noexcept nogil:
    cdef Curve* self = <Curve*>walk.sampler
    cdef double at = start.time, end
    while at < stop.time and walk.status == BS_OK:
        end = stretch_end(&self.prior, self.weights.strata, at, stop.time)
        walk_stretch(self, walk, at, end)
        at = end


cdef void begin_curve(Walk* walk) noexcept nogil:
    cdef Curve* self = <Curve*>walk.sampler
    cdef Weights* weights = self.weights
    cdef Walk* inner = self.prior.space.walk
    cdef Py_ssize_t size = weights.strata * STRIP
    cdef bs_key key
    cdef int i
    if self.leads:
        draw_weights(weights, walk)
    memcpy(self.parts, weights.shares, size * sizeof(double))
    for i in range(STRIP if weights.strata > 1 else 0):
        normalise(self, i, sum_of_parts(self, i))
    if self.exact:  # with no one at risk beside it, a table's fall is the stratum's own
        for i in range(size):
            self.at_risk[i], self.prior_left[i] = 0, 1
    else:
        memcpy(self.at_risk, weights.at_risk + self.group * size, size * sizeof(double))
        for i in range(weights.strata):
            draw_gammas(
                walk.kernels, &walk.rng, self.strata[i].table.prior.precision.values.data[0],
                self.prior_left + i * STRIP,
            )
    self.row = self.tile_stop = weights.starts[self.group]
    self.cell = self.waiting = self.tied_count = 0
    draw_key(&key, &walk.rng)
    inner.status, inner.lanes = BS_OK, walk.lanes
    begin_block(self.prior.space, &key, 0, &self.prior.sink)


cdef class CurveState:
    cdef Curve curve
    cdef list owners

    def __dealloc__(self):
        free_workspace(self.curve.prior.space)
        free(self.curve.prior.falls.block)
        free(self.curve.prior.order.block)
        free(self.curve.prior.strips.block)


def draw_by_weights(
    Job job not None, RandomWeights weights not None, int group, PosteriorTable whole not None,
    tuple strata not None, double prior_hazard, uint64_t digest,
):
    cdef CurveState state = CurveState()
    cdef Curve* self = &state.curve
    cdef Walk* walk = job.space.walk
    cdef PosteriorTable table
    cdef int i, count = weights.weights.strata, causes = max(walk.posterior.risk.causes, 1)
    owners = state.owners = [weights, whole, strata]
    self.weights, self.group, self.leads = &weights.weights, group, not weights.led
    self.exact = whole.posterior.risk.size > 0
    self.row_stop = weights.weights.starts[group if self.exact else group + 1]
    self.strata = <Stratum*>room(owners, count * sizeof(Stratum))
    for i in range(count):
        table, emptied = strata[i]
        self.strata[i] = Stratum(table.posterior, borrow(emptied).data, len(emptied))
    self.tiles = <Tiles*>room(owners, sizeof(Tiles))
    self.tied, self.total = strips(owners, 1), strips(owners, 1)
    self.at_risk, self.prior_left = strips(owners, count), strips(owners, count)
    self.parts, self.splits = strips(owners, count), strips(owners, causes * LANES // STRIP)
    self.prior.sink.atom, self.prior.sink.jumps = gather_atom, gather_jumps
    self.prior.sink.alive = lanes_left
    self.prior.whole, self.prior.space = whole.posterior, new_workspace()
    self.prior.splits = strips(owners, causes * LANES // STRIP)
    if self.prior.space == NULL:
        raise MemoryError
    check(
        prepare_atoms(self.prior.space, whole.posterior, Options(EXACT, 0, 0), walk.demand.end.time)
    )
    self.prior.space.walk.log_range = log_range_for(prior_hazard)
    job.sampler, job.space.digest, weights.led = state, digest, True
    walk.sampler, walk.splits = self, self.splits
    job.space.sampler.begin, job.space.sampler.advance = begin_curve, advance_curve
    job.space.steps = (
        self.prior.space.steps + 2 * count + self.row_stop - weights.weights.starts[group]
    )
    job.space.block_size = min(job.space.block_size, <int>STRIP)
