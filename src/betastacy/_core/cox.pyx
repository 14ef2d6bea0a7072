"""Maximises Cox's partial likelihood under each draw's weights, with Efron's ties.

The score takes two passes over the rows: one adds up the risk sets, and one takes them apart.
"""

from libc.math cimport fabs
from libc.string cimport memcpy

from .joint cimport Block, Estimator
from .kernels cimport STRIP
from .ndarrays cimport borrow
from .refits cimport new_search, refit
from .weights cimport (
    EVERY_GROUP, TILE, RandomWeights, RiskRow, begin_pass, clear, next_tile, strips,
)

cdef enum:
    MOST_STEPS = 256  # through a tie that has more events than rows
    MOST_KEPT = 1 << 13  # rows, whose risks take 4 MB

most_steps = MOST_STEPS


cdef RiskSets new_sets(list owners, int strata) except *:
    return RiskSets(
        strips(owners, strata), strips(owners, strata), strips(owners, TILE), strips(owners, 2),
        Tie(NULL, NULL, 0, 0),
    )


cdef CoxRefit refit_of(const Weights* weights):
    return <CoxRefit?><object>weights.reweightings[0]


cdef class CoxRefit(Reweighting):
    def __cinit__(self, refits, start, int strata):
        owners = self.owners = [refits]
        self.width, self.rows = refits.covariates.shape
        self.covariates, self.ties = borrow(refits.covariates).data, borrow(refits.ties).data
        self.residuals, self.factors = borrow(refits.residuals).data, borrow(refits.factors).data
        self.search = new_search(owners, <void*>self, add_scores, start)
        self.sets, self.totals = new_sets(owners, strata), strips(owners, 2 * strata)
        self.hazards, self.parts = strips(owners, strata + 1), strips(owners, TILE)
        self.kept = strips(owners, self.rows) if self.rows <= MOST_KEPT else NULL
        self.tied_sums = strips(owners, self.width + 1)

    cdef int consume(self, Block* block, double until) noexcept nogil:
        refit(self.search, block.walk)
        self.has_totals = False
        return block.walk.status

    cdef void begin_sets(self, RiskSets* sets, Walk* walk) noexcept nogil:
        cdef Py_ssize_t i, size = self.weights.strata * STRIP
        cdef Tile* tile = self.weights.tile
        cdef double* total
        cdef double* risks
        if not self.has_totals:
            clear(self.totals, 2 * self.weights.strata)
            begin_pass(tile, self.weights, walk, EVERY_GROUP)
            while next_tile(tile):
                risks = risks_of(self, sets, tile)
                find_risks(self, tile, risks)
                for i in range(tile.size):
                    total = self.totals + tile.rows[i].stratum * STRIP
                    walk.kernels.tally(total, total + size, 1, risks + i * STRIP)
        memcpy(sets.at_risk, self.totals, size * sizeof(double))
        memcpy(sets.errors, self.totals + size, size * sizeof(double))
        self.has_totals, sets.tie.rows = True, 0

    cdef bint leave(self, RiskSets* sets, const Tile* tile, int i) noexcept nogil:
        cdef const RiskRow* row = tile.rows + i
        cdef Py_ssize_t own = row.stratum * STRIP
        if i == 0 and not self.kept:
            find_risks(self, tile, sets.risks)
        cdef const double* risk = risks_of(self, sets, tile) + i * STRIP
        self.weights.kernels.tally(sets.at_risk + own, sets.errors + own, -1, risk)
        if row.last:
            clear(sets.at_risk + own, 1)
            clear(sets.errors + own, 1)
        if row.status <= 0:
            return False
        cdef const double* weight = tile.weights + i * STRIP
        if self.ties[tile.first + i] == 1:  # the usual case needs no sums
            sets.tie = Tie(risk, weight, row.weight, 1)
            return True
        if not sets.tie.rows or self.ties[tile.first + i - 1] >= 0:
            sets.tie = Tie(sets.sums, sets.sums + STRIP, 1, 0)
            clear(sets.sums, 2)
        self.weights.kernels.accumulate(STRIP, sets.sums, 1, risk)
        self.weights.kernels.accumulate(STRIP, sets.sums + STRIP, row.weight, weight)
        sets.tie.rows += 1
        return self.ties[tile.first + i] > 0

    cdef void add_jump(
        self, const RiskSets* sets, Py_ssize_t row, const double* prior, double sign, bint own,
        double* out,
    ) noexcept nogil:
        cdef double staying, events = self.ties[row]
        cdef int step, steps = <int>min(events, <double>max(sets.tie.rows, <int>MOST_STEPS))
        cdef double factor = sign * sets.tie.factor / steps
        for step in range(steps):
            staying = 1 - (step + 0.5) / steps + 0.5 / events
            self.weights.kernels.breslow(
                sets.at_risk + self.weights.rows[row].stratum * STRIP, prior, staying,
                sets.tie.risk, factor * staying if own else factor, sets.tie.weight, out,
            )


cdef inline double* risks_of(CoxRefit self, RiskSets* sets, const Tile* tile) noexcept nogil:
    return self.kept + tile.first * STRIP if self.kept else sets.risks


cdef void find_risks(CoxRefit self, const Tile* tile, double* out) noexcept nogil:
    clear(out, tile.size)
    self.weights.kernels.product(
        tile.size, self.width, self.covariates + tile.first, 1, self.rows, self.search.coefficients,
        out,
    )
    self.weights.kernels.risks(tile.size, self.factors + tile.first, tile.weights, out)
    tile.walk.work += 8 * STRIP * self.width


cdef void add_part(CoxRefit self, const Tile* tile, int i) noexcept nogil:
    """A row's part is its observed less its expected events, to be multiplied by its covariates."""
    cdef Py_ssize_t j, row = tile.first + i
    cdef double* hazard = self.hazards + tile.rows[i].stratum * STRIP
    cdef double* no_prior = self.hazards + self.weights.strata * STRIP
    cdef double* part = self.parts + i * STRIP
    cdef double* risk = risks_of(self, &self.sets, tile) + i * STRIP
    cdef double* own = self.tied_sums + self.width * STRIP
    cdef bint ends_tie = self.leave(&self.sets, tile, i), alone = self.ties[row] == 1
    kernels = self.weights.kernels
    if self.ties[row]:
        kernels.accumulate(STRIP, part, tile.rows[i].weight, tile.weights + i * STRIP)
    if ends_tie and alone:
        self.add_jump(&self.sets, row, no_prior, -1, False, hazard)
    kernels.accumulate_each(STRIP, part, hazard, 0, risk)
    if fabs(self.ties[row]) > 1:
        kernels.product(self.width, 1, self.covariates + row, self.rows, 1, risk, self.tied_sums)
    if ends_tie and not alone:
        self.add_jump(&self.sets, row, no_prior, -1, False, hazard)
        self.add_jump(&self.sets, row, no_prior, -1, True, own)
        for j in range(self.width):
            kernels.accumulate_each(
                STRIP, self.search.score + j * STRIP, own, 0, self.tied_sums + j * STRIP
            )
        clear(self.tied_sums, self.width + 1)


cdef void add_scores(void* owner, Walk* walk, bint at_start) noexcept nogil:
    pass_scores(<CoxRefit>owner, walk, at_start)


cdef void pass_scores(CoxRefit self, Walk* walk, bint at_start) noexcept nogil:
    cdef Tile* tile = self.weights.tile
    cdef int i
    if not at_start:
        self.has_totals = False
        self.begin_sets(&self.sets, walk)
        clear(self.hazards, self.weights.strata)
        clear(self.tied_sums, self.width + 1)
    begin_pass(tile, self.weights, walk, EVERY_GROUP)
    while next_tile(tile):
        if not at_start:
            clear(self.parts, tile.size)
            for i in range(tile.size):
                add_part(self, tile, i)
        walk.kernels.product(
            self.width, tile.size, (self.residuals if at_start else self.covariates) + tile.first,
            self.rows, 1, tile.weights if at_start else self.parts, self.search.score,
        )


cdef class Coefficients(Estimator):
    cdef Search* search

    def __cinit__(self, assignments):
        (only,) = assignments
        self.columns, self.owners = only.columns, [only.weights]
        self.search = refit_of(&(<RandomWeights?>only.weights).weights).search

    cdef void finish(self, const Block* block, double* out, Py_ssize_t stride) noexcept nogil:
        cdef Py_ssize_t j, lane
        for lane in range(block.lanes):
            for j in range(self.search.count):
                out[lane * stride + j] = self.search.coefficients[j * STRIP + lane]
