"""The events of a bin of pooled rows, in all strata and of all causes, make one span."""

from .weights cimport BY_CAUSE, EVENTS, FIRST_EVENT, MEAN_TIME, SPREAD, Pool


cdef inline const double* centre_of(const Curve* self) noexcept nogil:
    cdef const Pool* pool = self.weights.pool
    return pool.centres + (BY_CAUSE + pool.causes) * pool.spans[self.row]


cdef void begin_span(Curve* self, Walk* walk, const RiskRow* row) noexcept nogil:
    cdef const Weights* weights = self.weights
    cdef const double* centre = centre_of(self)
    cdef Py_ssize_t i, first = <Py_ssize_t>centre[<int>FIRST_EVENT]
    send_jumps(self, walk)
    self.span.stop.time, self.span.time = row.time, centre[<int>MEAN_TIME]
    self.span.spread = centre[<int>SPREAD]
    self.span.times, self.span.lost = weights.pool.times + first, weights.pool.lost + first
    self.span.events = <Py_ssize_t>centre[<int>EVENTS]
    for i in range(max(walk.posterior.risk.causes, 1)):
        clear(self.lost + i * LANES, 1)
    for i in range(weights.strata * STRIP):
        self.kept[i] = 1
    for i in range(STRIP if weights.strata == 1 else 0):
        self.parts[i] = self.total[i] = 1


cdef void send_span(Curve* self, Walk* walk) noexcept nogil:
    cdef int k, lane, causes = max(walk.posterior.risk.causes, 1)
    cdef double* whole = self.lost + (causes - 1) * LANES
    cdef SpanJump jump = SpanJump(&self.span, &walk.keep[0], NULL, self.lost)
    cdef const double* centre = centre_of(self)
    cdef double* own_keep = walk.own_keep
    for k in range(causes - 2, -1, -1):
        for lane in range(STRIP):
            whole[lane] += self.lost[k * LANES + lane]
            self.splits[k * LANES + lane] = self.lost[k * LANES + lane] / (whole[lane] + 1e-300)
    for lane in range(STRIP):
        walk.keep[lane] = max(1 - whole[lane] / self.total[lane], 0.0)
        self.total[lane] -= whole[lane]
    if walk.kernels.any_below(STRIP, self.total, LEAST_BY_SUBTRACTION):
        for lane in range(STRIP):
            normalise(self, lane, sum_of_parts(self, lane) + least_weight())
    jump.splits = self.splits if walk.demand.causes else NULL
    for k in range(self.weights.pool.causes if jump.splits else 1):
        for lane in range(STRIP):
            jump.time[k * LANES + lane] = centre[BY_CAUSE + k] if jump.splits else self.span.time
    walk.own_keep, self.own_strata[0] = self.kept, self.weights.strata
    walk.sink.span(walk.sink, &jump)
    walk.own_keep, self.span.events = own_keep, 0


cdef void fail_in_span(
    Curve* self, Walk* walk, const RiskRow* row, const double* weight
) noexcept nogil:
    """The odds of the row's jump have a factor, which gives it the size of those that it pools."""
    cdef const int64_t* span = self.weights.pool.spans + self.row
    cdef Py_ssize_t own = row.stratum * STRIP
    cdef double factor = self.weights.costs[self.row]
    if not self.span.events:
        begin_span(self, walk, row)
    walk.kernels.accumulate(STRIP, self.at_risk + own, factor - 1, weight)
    walk.kernels.fail(self.at_risk + own, self.prior_left + own, factor, weight, walk.keep)
    walk.kernels.decay(
        STRIP, self.parts + own, walk.keep, 0, NULL, self.lost + (row.status - 1) * LANES, 1
    )
    walk.kernels.decay(STRIP, self.kept + own, walk.keep, 0, NULL, NULL, 0)
    if self.row + 1 == self.row_stop or span[1] != span[0]:
        send_span(self, walk)
