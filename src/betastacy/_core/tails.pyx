"""The sampler that follows another up to a time, the splice, and draws a tail from there.

The tail is a smooth hazard, as in _posterior/_smooth_hazard.py, or else the table's own posterior.
Either way, all the strata of a group have the same one.
"""

from libc.string cimport memset

from .arrays cimport clamp
from .joint cimport room
from .kernels cimport LANES, bs_key, bs_streams_seed, padded
from .ndarrays cimport borrow
from .posterior cimport Position, position_at
from .sampling cimport (
    EXACT, Demand, ExternalSampler, GivenSampler, Sampler, Walk, carry_on, may_pool, sampler_of,
)
from .weights cimport draw_key

# If jumps are wanted, the hazard has one at a random time in each step of this share of the time.
cdef double STEP = 1.0 / 80


# A stretch in which the hazard is constant.
cdef struct Piece:
    double stop
    double own_bin, followed_bin, waned  # the log of the excess is this far towards the followed
    double background
    double cured  # 1 if there is no excess, and otherwise 0


cdef struct Tail:
    double excess[LANES]
    double variates[LANES]
    int every_stratum[LANES]
    SmoothHazard* own  # NULL for the table's posterior
    SmoothHazard* followed  # or NULL
    const Piece* pieces
    const Piece* piece  # the present one
    const Piece* known  # the one that `excess` is for
    Py_ssize_t piece_count
    double origin  # of the log scale on which the bins are even
    Position splice
    GivenSampler body
    Demand demand  # the body's, or during a call to the body the walk's own


cdef void begin_hazard(SmoothHazard* self, Walk* walk) noexcept nogil:
    cdef const double** laws = self.law
    cdef const double* root
    cdef bs_key key = walk.key[0]
    cdef int i, k, lane, n = padded(walk.lanes), rows = self.rows
    cdef double total
    key.word[0] ^= self.stream
    if not self.stream:
        draw_key(&key, &walk.rng)
    bs_streams_seed(&self.rng, &key, walk.block)
    walk.kernels.uniform(&self.rng, n, self.noise)
    for lane in range(n):
        k = 0
        for i in range(self.chances.size - 1):
            k += self.noise[lane] > self.chances.data[i]
        laws[lane] = self.laws + k * (2 + rows + rows * rows)
        self.noise[lane], self.scatter[lane] = laws[lane][0], laws[lane][1]
    for i in range(rows):
        walk.kernels.normal(&self.rng, n, self.fitted + i * LANES)
    for i in range(rows - 1, -1, -1):
        for lane in range(n):
            total, root = laws[lane][2 + i], laws[lane] + 2 + rows + i * rows
            for k in range(i + 1):
                total += root[k] * self.fitted[k * LANES + lane]
            self.fitted[i * LANES + lane] = total
    self.bin = -1


cdef void reach_bin(SmoothHazard* self, Walk* walk, int bin, double* variates) noexcept nogil:
    """Past the last bin with data, the log hazard goes on by its slope."""
    cdef double* trend = self.fitted + (self.rows - 3) * LANES
    cdef double* slope = trend + LANES
    cdef double sign = self.direction, persistence = self.persistence, free
    cdef int lane, n = padded(walk.lanes)
    if self.bin < min(bin, self.last):
        self.bin = min(bin, self.last)
        for lane in range(n):
            self.log[lane] = self.fitted[(self.bin - self.first) * LANES + lane]
    while self.bin < bin:
        self.bin += 1
        walk.kernels.normal(&self.rng, n, variates)
        for lane in range(n):
            trend[lane] += slope[lane] + slope[LANES + lane]
            slope[lane] = persistence * slope[lane] + self.noise[lane] * variates[lane]
        walk.kernels.normal(&self.rng, n, variates)
        for lane in range(n):
            free = clamp(trend[lane] + self.scatter[lane] * variates[lane], self.low, self.high)
            self.log[lane] = self.log[lane] if sign * (free - self.log[lane]) < 0 else free


cdef void find_excess(Tail* self, Walk* walk) noexcept nogil:
    cdef const Piece* piece = self.piece
    cdef double* log = self.own.log
    cdef int lane, n = padded(walk.lanes)
    if piece.cured:
        memset(self.excess, 0, sizeof(self.excess))
    elif self.known == NULL or self.known.own_bin != piece.own_bin or piece.waned:
        reach_bin(self.own, walk, <int>piece.own_bin, self.variates)
        if piece.waned:
            reach_bin(self.followed, walk, <int>piece.followed_bin, self.variates)
            for lane in range(n):
                self.excess[lane] = log[lane] + piece.waned * (self.followed.log[lane] - log[lane])
            log = self.excess
        walk.kernels.exp(n, log, self.excess)
        self.known = piece


cdef void send_jumps(Tail* self, Walk* walk, double start, double stop) noexcept nogil:
    """A jump in each lane, at a time from that lane's own law within the step."""
    cdef double* keep = walk.jumps.keep
    cdef double* time = walk.jumps.time
    cdef double* hazard = self.variates
    cdef int lane, n = padded(walk.lanes)
    for lane in range(n):
        hazard[lane] = self.excess[lane] + self.piece.background
        keep[lane] = hazard[lane] * (start - stop)
    walk.kernels.expm1(n, keep, keep)
    walk.kernels.uniform(&walk.rng, n, time)
    for lane in range(n):
        time[lane] *= keep[lane]
    walk.kernels.log1p(n, time, time)
    for lane in range(n):
        time[lane] = min(start - time[lane] / hazard[lane], stop)
        keep[lane], walk.jumps.lane[lane] = 1 + keep[lane], lane
    walk.sink.jumps(walk.sink, self.splice.cell, &walk.jumps, 0, walk.lanes)


cdef void advance_smoothly(Tail* self, Walk* walk, double at, double stop) noexcept nogil:
    cdef int alive[LANES]
    cdef double end
    cdef int steps = 0
    while at < stop and carry_on(walk, 4 * padded(walk.lanes)):
        if steps % 8 == 0 and not walk.sink.alive(walk.sink, alive):
            return
        while self.piece.stop <= at:
            self.piece += 1
        end = min(stop, self.piece.stop)
        if self.piece.background or not self.piece.cured:
            find_excess(self, walk)
            if walk.demand.by_spans and may_pool(&walk.demand, end):
                walk.sink.steady(walk.sink, at, end, self.excess, self.piece.background)
            else:
                end = min(end, at + STEP * (at - self.origin))
                send_jumps(self, walk, at, end)
        at, steps = end, steps + 1


cdef inline void swap(Tail* self, Walk* walk, void* state) noexcept nogil:
    """Give the walk to the body, or take it back."""
    walk.sampler = state
    walk.demand, self.demand = self.demand, walk.demand


cdef void advance_tail(Walk* walk, Position start, Position stop) noexcept nogil:
    cdef Tail* self = <Tail*>walk.sampler
    cdef const double* splits = walk.splits
    cdef int* strata = walk.strata
    cdef double* own_keep = walk.own_keep
    cdef Position middle = stop if stop.time < self.splice.time else self.splice
    if start.time < self.splice.time:
        swap(self, walk, self.body.state)
        self.body.functions.advance(walk, start, middle)
        swap(self, walk, self)
        start = self.splice
    if start.time < stop.time and not walk.status:
        walk.splits, walk.strata, walk.own_keep = NULL, self.every_stratum, walk.jumps.keep
        if self.own:
            advance_smoothly(self, walk, start.time, min(stop.time, 1e300))
        else:
            sampler_of(EXACT).advance(walk, start, stop)
        walk.splits, walk.strata, walk.own_keep = splits, strata, own_keep


cdef void begin_tail(Walk* walk) noexcept nogil:
    cdef Tail* self = <Tail*>walk.sampler
    sampler_of(EXACT).begin(walk)
    swap(self, walk, self.body.state)
    self.body.functions.begin(walk)
    swap(self, walk, self)
    self.piece, self.known = self.pieces, NULL
    if self.own and walk.demand.end.time > self.splice.time:
        begin_hazard(self.own, walk)
        if self.followed:
            begin_hazard(self.followed, walk)


cdef int prepare_tail(Walk* walk, double* steps) noexcept nogil:
    cdef Tail* self = <Tail*>walk.sampler
    cdef Demand* body = &self.demand
    cdef Py_ssize_t i
    cdef int status
    self.splice, walk.demand.sums_only = position_at(walk.posterior, self.splice.time), False
    walk.demand.by_spans &= walk.demand.order <= 1  # a steady hazard gives no higher power
    sampler_of(EXACT).prepare(walk, steps)
    body[0] = walk.demand
    if body.end.time > self.splice.time:
        body.end, body.single = self.splice, False
        while body.by_spans and body.stops and (
            body.stop_list[body.stops - 1].position.time > self.splice.time
        ):
            body.stops -= 1
    swap(self, walk, self.body.state)
    status = self.body.functions.prepare(walk, steps)
    swap(self, walk, self)
    for i in range(self.piece_count):
        steps[0] += (1 if body.by_spans else 16) * (self.pieces[i].stop < walk.demand.end.time)
    return status


cdef SmoothHazard* new_hazard(list owners, given) except NULL:
    cdef SmoothHazard* self = <SmoothHazard*>room(owners, sizeof(SmoothHazard))
    self.first, self.last, self.rows = given.first, given.last, given.last - given.first + 4
    self.fitted = <double*>room(owners, self.rows * LANES * sizeof(double))
    self.chances, self.laws = borrow(given.chances), borrow(given.laws).data
    self.persistence, self.direction, self.stream = given.persistence, given.direction, given.stream
    self.low, self.high = given.limits
    return self


cdef class TailSampler(ExternalSampler):
    cdef list owners
    cdef object tail, body, digest

    def __cinit__(self, tail, body, digest):
        cdef Tail* own
        cdef int lane
        self.owners, self.tail, self.body, self.digest = [], tail, body, digest
        own = <Tail*>room(self.owners, sizeof(Tail))
        if isinstance(body, ExternalSampler):
            own.body = (<ExternalSampler>body).given
        else:
            own.body = GivenSampler(sampler_of(body), NULL, digest, LANES)
        self.given = GivenSampler(
            Sampler(prepare_tail, begin_tail, advance_tail), own, own.body.digest,
            own.body.block_size,
        )
        own.splice.time = tail.splice
        for lane in range(LANES):
            own.every_stratum[lane] = -1
        if tail.own is not None:
            own.own, own.origin = new_hazard(self.owners, tail.own), tail.origin
            own.pieces, own.piece_count = <Piece*>borrow(tail.pieces).data, len(tail.pieces)
        if tail.followed is not None:
            own.followed = new_hazard(self.owners, tail.followed)

    def twin(self):
        body = self.body.twin() if isinstance(self.body, ExternalSampler) else self.body
        return TailSampler(self.tail, body, self.digest)
