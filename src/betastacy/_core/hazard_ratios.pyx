"""The estimator of hazard ratios between groups: Cox's equation, on the jumps of their curves.

A jump of the hazard, times the weight at risk, is that draw's events. They are added up in the
bins of _posterior/_hazard_equation.py, which also has the equation's terms.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from betastacy cimport BS_OK

from .arrays cimport Array, clamp, count_up_to
from .joint cimport Block, Estimator, HazardJump, room
from .kernels cimport STRIP, exp, log1p
from .ndarrays cimport borrow, integers
from .refits cimport Search, new_search, refit
from .sampling cimport Walk
from .weights cimport clear, strips

cdef enum:
    BIN, SHARE, LEFT, AT_RISK  # the columns of a term

cdef double MOST_LOG_HAZARD = 200


cdef struct Equation:
    int groups, strata
    const double* ends
    const int64_t* starts
    const double* at_risk
    const int64_t* bins
    int* causes
    bint* fitted  # whether a group is a Cox model's curve, whose cumulative hazard is -log S
    Array terms
    Array windows  # the first time in each one that is pooled, and the first after it
    const double* lines  # for their bins, which come first: the events at 0, and their slope
    Py_ssize_t bin_count
    double prior_sd, stretch
    Search* search
    double* events  # a strip for each bin and group
    # A strip for each group.
    double* relative  # its hazard
    double* odds
    double* excess  # of its events over those expected


cdef void add_scores(void* owner, Walk* walk, bint at_start) noexcept nogil:
    cdef Equation* self = <Equation*>owner
    cdef const double* term = self.terms.data
    cdef Py_ssize_t i, size = self.groups * STRIP
    for i in range(size):
        self.relative[i] = clamp(
            self.prior_sd * self.search.coefficients[i], -MOST_LOG_HAZARD, MOST_LOG_HAZARD
        )
    walk.kernels.exp(<int>size, self.relative, self.relative)
    clear(self.excess, self.groups)
    while term < self.terms.data + self.terms.size:
        add_term(self, walk, term, self.events + <Py_ssize_t>term[<int>BIN] * size)
        term += AT_RISK + self.groups
    walk.kernels.accumulate(<int>size, self.search.score, self.prior_sd, self.excess)
    walk.work += self.terms.size * STRIP // 4


cdef void add_term(Equation* self, Walk* walk, const double* term, double* events) noexcept nogil:
    cdef double total[STRIP]
    cdef double unit[STRIP]
    cdef double y, share = term[<int>SHARE], left = term[<int>LEFT]
    cdef int k, i
    clear(total, 1)
    clear(unit, 1)
    clear(self.odds, self.groups)
    for k in range(self.groups):
        y = term[AT_RISK + k]
        if left:
            for i in range(k * STRIP, (k + 1) * STRIP):
                self.odds[i] = (y - left * min(events[i], y)) * self.relative[i]
        else:
            walk.kernels.accumulate(STRIP, self.odds + k * STRIP, y, self.relative + k * STRIP)
        walk.kernels.accumulate(STRIP, total, 1, self.odds + k * STRIP)
        walk.kernels.accumulate(STRIP, unit, -share, events + k * STRIP)
    for i in range(STRIP):
        unit[i] /= total[i]
    walk.kernels.accumulate(self.groups * STRIP, self.excess, share, events)
    for k in range(self.groups):
        walk.kernels.accumulate_each(STRIP, self.excess + k * STRIP, unit, 0, self.odds + k * STRIP)


cdef void set_up(Equation* self, list owners, given) except *:
    self.groups, self.prior_sd, self.stretch = len(given.groups), given.prior_sd, given.stretch
    self.strata = len(given.starts) - 1
    self.ends, self.at_risk = borrow(given.ends).data, borrow(given.at_risk).data
    self.starts = integers(given.starts)
    self.bins = integers(given.bins)
    self.causes = <int*>room(owners, self.groups * sizeof(int))
    self.fitted = <bint*>room(owners, self.groups * sizeof(bint))
    for k, group in enumerate(given.groups):
        self.causes[k], self.fitted[k] = group
    self.terms, self.bin_count = borrow(given.terms), given.bins.max() + 1
    self.bin_count = max(self.bin_count, len(given.lines))
    self.windows, self.lines = borrow(given.windows), borrow(given.lines).data
    self.events = strips(owners, self.bin_count * self.groups)
    self.relative, self.odds = strips(owners, self.groups), strips(owners, self.groups)
    self.excess = strips(owners, self.groups)
    self.search = new_search(owners, self, add_scores, given.start)


cdef void add_events(const Equation* self, const HazardJump* jump, int stratum) noexcept nogil:
    cdef Py_ssize_t lane, cell = self.starts[stratum], stop = self.starts[stratum + 1]
    cdef double* events
    cdef double at_risk, size
    cdef Py_ssize_t passed = count_up_to(self.windows.data, self.windows.size, jump.time, 1)
    if passed % 2:  # a pooled window's bin holds the share that is lost, until the block ends
        cell = passed // 2 * self.strata + stratum
        events = self.events + (cell * self.groups + jump.group) * STRIP + jump.first
        for lane in range(jump.lanes):
            events[lane] += jump.size[lane] * (1 - events[lane])
        return
    cell += count_up_to(self.ends + cell, stop - cell, jump.time, 1)
    if cell < stop and self.causes[jump.group] in (0, jump.cause):
        at_risk = self.at_risk[cell * self.groups + jump.group]
        events = self.events + (self.bins[cell] * self.groups + jump.group) * STRIP
        for lane in range(jump.lanes):
            size = jump.size[lane]
            size = -log1p(-min(size, 1 - 1e-16)) if self.fitted[jump.group] else size
            events[jump.first + lane] += at_risk * size


cdef void count_pooled_events(const Equation* self) noexcept nogil:
    cdef Py_ssize_t i, lane
    for i in range(self.windows.size // 2 * self.strata * self.groups):
        for lane in range(i * STRIP, (i + 1) * STRIP):
            self.events[lane] = self.lines[2 * i] + self.lines[2 * i + 1] * self.events[lane]


cdef class HazardRatios(Estimator):
    cdef Equation* equations
    cdef int count

    def __cinit__(self, tuple columns not None, tuple horizons not None, list equations not None):
        self.columns, self.horizons, self.listens = columns, horizons, True
        self.owners.append(equations)
        self.equations = <Equation*>room(self.owners, len(equations) * sizeof(Equation))
        for one in equations:
            set_up(self.equations + self.count, self.owners, one)
            self.count, self.steps = self.count + 1, self.steps + one.terms.size

    cdef int begin(self, Block* block) noexcept nogil:
        cdef int i
        for i in range(self.count):
            clear(self.equations[i].events, self.equations[i].bin_count * block.groups)
        return BS_OK

    cdef void hear(self, const HazardJump* jump) noexcept nogil:
        cdef int i, k
        for i in range(self.count):
            for k in range(self.equations[i].strata if jump.stratum < 0 else 1):
                add_events(self.equations + i, jump, max(jump.stratum, k))

    cdef int consume(self, Block* block, double until) noexcept nogil:
        cdef int i
        for i in range(self.count if until == INFINITY else 0):
            count_pooled_events(self.equations + i)
            refit(self.equations[i].search, block.walk)
        return block.walk.status

    cdef void finish(self, const Block* block, double* out, Py_ssize_t stride) noexcept nogil:
        cdef const Equation* one
        cdef double log, mode
        cdef Py_ssize_t i, k, lane
        for i in range(self.count):
            one = self.equations + i
            for k in range(block.groups):
                mode = one.search.fitted[k] - one.search.fitted[0]
                for lane in range(block.lanes):
                    log = one.search.coefficients[k * STRIP + lane] - one.search.coefficients[lane]
                    log += (one.stretch - 1) * (log - mode)
                    out[lane * stride + k * self.count + i] = exp(one.prior_sd * log)
