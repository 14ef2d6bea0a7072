"""The sampler for interval-censored data. _posterior/_imputation.py lays out what it is given.

Each lane draws a smooth hazard, and from that a time within every interval. It then walks the
posterior of its own times. An event keeps a Beta share. A jump of the prior that keeps the share k
is also the posterior's with the probability k^M, where M are at risk.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from .arrays cimport clamp, count_up_to
from .joint cimport room
from .kernels cimport LANES, STRIP, exp
from .ndarrays cimport borrow
from .posterior cimport Keyed, Position, Posterior, PosteriorTable, position_at, sort
from .sampling cimport (
    BY_JUMPS, EXACT, ExternalSampler, GivenSampler, Jumps, Sampler, Sink, Walk, carry_on,
    sampler_of,
)
from .tails cimport SmoothHazard, begin_hazard, new_hazard

cdef enum:
    MOST_TIMES = 1 << 16  # imputed in a block, unless one lane has more
    MOST_BINS = 128

cdef double JUST_BEFORE = 1 - 1.5e-8


# One imputed time. It stands for `count` subjects, of a row that has `left` more such points.
cdef struct Point:
    double lower, upper, count, left
    double lower_bin, upper_bin


# The time since the step before, up to and at `time`.
cdef struct Step:
    double time
    double at_risk  # besides the points that a lane has still to pass
    double prior, slope  # the prior's weight is prior + slope * (time - t)
    double events, staying  # at `time`; and the others at risk then, with the prior's weight


cdef struct Lane:
    const Keyed* point  # the next. The last is followed by one at infinity
    const Step* step
    double left  # the subjects of the points to come


# The arrays come first, to share the whole's alignment.
cdef struct Imputer:
    Sink sink
    double padding[2]
    Jumps waiting  # for the walk's own sink. Each has yet to be multiplied by a Beta share
    double kept[LANES]
    double lost[LANES]
    double share[LANES]
    double variates[LANES]
    double logs[LANES]
    int count
    bint tied  # whether any of `lost` is neither 1 nor 0
    Lane lanes[STRIP]
    Walk* walk
    Sink* onward
    SmoothHazard* hazard
    const double* edges
    const double* runs
    const Point* points
    const Step* steps
    Py_ssize_t size  # of the points
    Keyed* times  # size + 1 for each lane, and then as many to spare
    double subjects
    const Posterior* prior
    double spent, last_time  # the prior has next to no weight from the one until the other


cdef void spread_rows(Imputer* self, Keyed* times) noexcept nogil:
    """Sets each key to a share of its interval's probability.

    The points of a row with more subjects than points take evenly spaced ranks among those.
    """
    cdef Walk* walk = self.walk
    cdef Py_ssize_t i, k, first = 0
    cdef double count, total = 0
    for i in range(self.size):
        if i % LANES == 0:
            walk.kernels.uniform(&walk.rng, <int>min(self.size - i, LANES), self.logs)
        count, times[i] = self.points[i].count, Keyed(self.logs[i % LANES], i)
        if count <= 1:
            first = i + 1
            continue
        if i == first:
            walk.kernels.gamma(&walk.rng, 2, (count + 1) / 2, self.share)
        elif (i - first) % STRIP == 1:
            walk.kernels.gamma(&walk.rng, STRIP, count, self.variates)
        total = total + self.variates[(i - first - 1) % STRIP] if i > first else self.share[0]
        times[i].key = total
        if not self.points[i].left:
            for k in range(first, i + 1):
                times[k].key /= total + self.share[1]
            first = i + 1


cdef void find_hazard(Imputer* self, int lane, double* hazard) noexcept nogil:
    """The data fix the total over a run of bins between inspections, and not its parts.

    Laplace's method takes the log of that total to be linear in the parts' logs, so it is made so.
    """
    cdef const double* mode = self.hazard.law[lane] + 2
    cdef double* usual = self.lost
    cdef double* change = self.share
    cdef double width, drawn = 0, whole = 0, linear = 0
    cdef int i, k, first = 0, bins = self.hazard.last + 1
    for k in range(bins):
        hazard[k] = clamp(self.hazard.fitted[k * LANES + lane], self.hazard.low, self.hazard.high)
        usual[k], change[k] = mode[k], hazard[k] - mode[k]
    self.walk.kernels.exp(bins, hazard, hazard)
    self.walk.kernels.exp(bins, usual, usual)
    for k in range(bins):
        width = self.edges[k + 1] - self.edges[k]
        drawn, whole = drawn + hazard[k] * width, whole + usual[k] * width
        linear += usual[k] * width * change[k]
        if k + 1 == bins or self.runs[k + 1] > self.runs[k]:
            for i in range(first, k + 1 if first < k else 0):
                hazard[i] *= whole / drawn * exp(linear / whole)
            first, drawn, whole, linear = k + 1, 0, 0, 0


cdef void impute(Imputer* self, int lane, Keyed* times) noexcept nogil:
    cdef double* hazard = self.kept
    cdef double total[MOST_BINS]  # the cumulative hazard at each bin's start
    cdef double mean_life[MOST_BINS]
    cdef double* behind = self.lost
    cdef double* within = self.share
    cdef const double* edges = self.edges
    cdef const Point* point
    cdef Py_ssize_t first = 0
    cdef int i, k, n, bins = self.hazard.last + 1
    cdef double reached
    find_hazard(self, lane, hazard)
    for k in range(bins):
        total[k] = total[k - 1] + hazard[k - 1] * (edges[k] - edges[k - 1]) if k else 0
        mean_life[k] = 1 / hazard[k]
    spread_rows(self, times)
    while first < self.size:
        n, point = <int>min(self.size - first, LANES), self.points + first
        for i in range(n):
            k = <int>point[i].lower_bin
            behind[i] = total[k] + hazard[k] * (point[i].lower - edges[k])
            k = <int>point[i].upper_bin
            within[i] = behind[i] - (total[k] + hazard[k] * (point[i].upper - edges[k]))
        self.walk.kernels.expm1(n, within, within)
        for i in range(n):
            within[i] *= times[first + i].key
        self.walk.kernels.log1p(n, within, within)
        for i in range(n):
            reached = behind[i] - within[i]
            k = <int>count_up_to(total + 1, bins - 1, reached, 1)
            times[first + i].key = clamp(
                edges[k] + (reached - total[k]) * mean_life[k],
                point[i].lower * (1 + 2.3e-16) + 1e-308, point[i].upper,
            )
        first += n
    sort(times, self.times + self.walk.lanes * (self.size + 1), self.size)
    times[self.size].key = INFINITY


cdef void send(Imputer* self) noexcept nogil:
    cdef Walk* walk = self.walk
    cdef int i, n = self.count
    if not n:
        return
    if self.tied:
        walk.kernels.beta_each(&walk.rng, n, self.kept, self.lost, self.share)
    else:
        walk.kernels.exponential(&walk.rng, n, self.share)
        for i in range(n):
            self.share[i] *= -self.lost[i] / (self.kept[i] + 1e-300)
        walk.kernels.exp(n, self.share, self.share)
    for i in range(n):
        self.waiting.keep[i] *= self.share[i]
    self.onward.jumps(self.onward, 0, &self.waiting, 0, n)
    self.count, self.tied = 0, False
    carry_on(walk, 8 * n)


cdef inline void add(
    Imputer* self, int lane, double time, double keep, double kept, double lost
) noexcept nogil:
    cdef int n = self.count
    self.waiting.time[n], self.waiting.keep[n], self.waiting.lane[n] = time, keep, lane
    self.kept[n], self.lost[n], self.count = kept if kept > 0 else 0, lost, n + 1
    self.tied |= lost != 1 and lost != 0
    if self.count == LANES:
        send(self)


cdef double pass_events(Imputer* self, int lane, double until) noexcept nogil:
    """Up to and at a time. Returns the number at risk just after it."""
    cdef const Keyed* point = self.lanes[lane].point
    cdef const Step* step = self.lanes[lane].step
    cdef double count, prior, left = self.lanes[lane].left
    until = min(until, 1e308)
    while True:
        while step.time < point.key and step.time <= until:
            if step.events:
                add(self, lane, step.time, 1, step.staying + left, step.events)
            step += 1
        if point.key > until:
            break
        count = self.points[point.tag].count
        left = left - count if point[1].key < INFINITY else 0
        prior = step.prior + step.slope * (step.time - point.key)
        add(self, lane, point.key, 1, step.at_risk + left + prior, count)
        point += 1
    self.lanes[lane] = Lane(point, step, left)
    return max(step.at_risk + left, 0.0)


cdef void thin_jumps(Sink* sink, Py_ssize_t cell, Jumps* jumps, int start, int stop) noexcept nogil:
    cdef Imputer* self = <Imputer*>sink
    cdef double at_risk
    cdef int i
    for i in range(start, stop):
        self.logs[i - start] = max(jumps.keep[i], 1e-300)
    self.walk.kernels.log(stop - start, self.logs, self.logs)
    self.walk.kernels.exponential(&self.walk.rng, stop - start, self.variates)
    for i in range(start, stop):
        at_risk = pass_events(self, <int>jumps.lane[i], jumps.time[i])
        if self.variates[i - start] >= -at_risk * self.logs[i - start]:
            add(self, <int>jumps.lane[i], jumps.time[i], jumps.keep[i], 1, 0)


cdef void prior_atom(Sink* sink, Py_ssize_t cell, double time, double* keep) noexcept nogil:
    """Those who leave at its time are still at risk of it."""
    cdef Imputer* self = <Imputer*>sink
    cdef double kept
    cdef int lane
    for lane in range(self.walk.lanes):
        kept = self.prior.cells.beta[cell] + pass_events(self, lane, time * JUST_BEFORE - 1e-308)
        add(self, lane, time, 1, kept, self.prior.cells.alpha[cell])


cdef int lanes_alive(Sink* sink, int* lanes) noexcept nogil:
    cdef Imputer* self = <Imputer*>sink
    send(self)
    return self.onward.alive(self.onward, lanes)


cdef void advance_imputed(Walk* walk, Position start, Position stop) noexcept nogil:
    """Past the data, the walk's own table has the prior's tail."""
    cdef Imputer* self = <Imputer*>walk.sampler
    cdef const Posterior* table = walk.posterior
    cdef int lane
    walk.route = BY_JUMPS
    if start.time < self.spent and not walk.status:
        walk.sink, walk.posterior = &self.sink, self.prior
        sampler_of(EXACT).advance(
            walk, position_at(self.prior, start.time),
            position_at(self.prior, min(stop.time, self.spent)),
        )
        walk.sink, walk.posterior = self.onward, table
    for lane in range(0 if walk.status else walk.lanes):
        pass_events(self, lane, stop.time)
    send(self)
    if stop.time > self.last_time and not walk.status:
        sampler_of(EXACT).advance(walk, position_at(table, max(start.time, self.last_time)), stop)


cdef void begin_imputed(Walk* walk) noexcept nogil:
    cdef Imputer* self = <Imputer*>walk.sampler
    cdef Keyed* times
    cdef int lane
    self.walk, self.onward, self.count, self.tied = walk, walk.sink, 0, False
    sampler_of(EXACT).begin(walk)
    begin_hazard(self.hazard, walk)
    for lane in range(walk.lanes):
        times = self.times + lane * (self.size + 1)
        self.lanes[lane] = Lane(times, self.steps, self.subjects)
        if carry_on(walk, 8 * self.size):
            impute(self, lane, times)


cdef int prepare_imputed(Walk* walk, double* steps) noexcept nogil:
    cdef Imputer* self = <Imputer*>walk.sampler
    cdef int status
    walk.demand.sums_only = walk.demand.survival_only = False
    status = sampler_of(EXACT).prepare(walk, steps)
    steps[0] += 4 * self.size
    return status


cdef class ImputingSampler(ExternalSampler):
    cdef list owners
    cdef object imputation

    def __cinit__(self, imputation, uint64_t digest):
        cdef Imputer* own
        cdef int lanes = STRIP
        self.owners, self.imputation = [], imputation
        own = <Imputer*>room(self.owners, sizeof(Imputer))
        own.sink = Sink(prior_atom, thin_jumps, lanes_alive, NULL, NULL, NULL)
        own.hazard = new_hazard(self.owners, imputation.hazard)
        own.edges, own.steps = borrow(imputation.edges).data, <Step*>borrow(imputation.steps).data
        own.points, own.size = <Point*>borrow(imputation.points).data, len(imputation.points)
        own.prior = (<PosteriorTable?>imputation.prior).posterior
        own.subjects, own.spent = imputation.subjects, imputation.spent
        own.last_time, own.runs = own.edges[own.hazard.last + 1], borrow(imputation.runs).data
        while lanes > 1 and lanes * own.size > MOST_TIMES:
            lanes //= 2
        own.times = <Keyed*>room(self.owners, (lanes + 1) * (own.size + 1) * sizeof(Keyed))
        self.given = GivenSampler(
            Sampler(prepare_imputed, begin_imputed, advance_imputed), own, digest, lanes
        )

    def twin(self):
        return ImputingSampler(self.imputation, self.given.digest)
