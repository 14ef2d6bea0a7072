"""The curve of a Cox model's patients, from the jumps of its baseline hazard H.

One patient with the relative risk r has the cumulative hazard r H. Many have -log of their mean of
exp(-r H). Each draw tabulates that at some knots, and a cubic joins them.
"""

from .cox cimport CoxRefit, RiskSets, new_sets, refit_of
from .weights cimport EVERY_GROUP, TILE

cdef enum:
    OWN_STRATA = -1

cdef double LEAST_SHARE = 1e-140  # of survivors, whose square must not underflow
cdef double MOST_LOG_RISK = 100


cdef class Link:
    cdef list owners
    cdef CoxRefit cox
    cdef RiskSets sets
    cdef const double* covariates  # width x rows, or of the one patient
    cdef int stratum  # that they are all put in, or OWN_STRATA
    cdef Array knots  # 0, and then in steps of sqrt(2); none for one patient
    cdef int tables
    cdef double* table  # for each stratum and knot, strips of the cumulative hazard and its slope
    cdef double* risks  # of a tile of patients, or of the one
    cdef double* scratch
    # For each table and lane.
    cdef double* baseline
    cdef double* reached  # the patients' cumulative hazard
    cdef double* knot  # the last that the baseline has passed

    def __cinit__(self, RandomWeights weights not None, given):
        owners = self.owners = [given]
        self.cox, self.covariates = refit_of(&weights.weights), borrow(given.covariates).data
        self.sets, self.knots = new_sets(owners, weights.weights.strata), borrow(given.knots)
        self.stratum = OWN_STRATA if given.stratum is None else given.stratum
        self.tables = weights.weights.strata if given.stratum is None else 1
        self.table = strips(owners, 2 * self.tables * self.knots.size)
        self.risks, self.scratch = strips(owners, TILE), strips(owners, 4)
        self.baseline, self.reached = strips(owners, self.tables), strips(owners, self.tables)
        self.knot = strips(owners, self.tables)


cdef void find_risks(Link self, Py_ssize_t first, int count, int rows) noexcept nogil:
    cdef Py_ssize_t i
    clear(self.risks, count)
    self.cox.weights.kernels.product(
        count, self.cox.width, self.covariates + first, 1, rows, self.cox.search.coefficients,
        self.risks,
    )
    for i in range(count * STRIP):
        self.risks[i] = clamp(self.risks[i], -MOST_LOG_RISK, MOST_LOG_RISK)
    self.cox.weights.kernels.exp(count * STRIP, self.risks, self.risks)


cdef void add_patient(Link self, const Tile* tile, int i) noexcept nogil:
    """Two steps of sqrt(2) square a patient's survival, so each takes only two exps."""
    cdef double* weight = self.scratch
    cdef double* weighted_risk = weight + STRIP
    cdef double* alive = weight + 2 * STRIP
    cdef double* sums = self.table
    cdef const double* risk = self.risks + i * STRIP
    cdef Py_ssize_t k
    kernels = tile.source.kernels
    sums += 2 * self.knots.size * STRIP * (tile.rows[i].stratum if self.tables > 1 else 0)
    clear(self.scratch, 4)
    kernels.accumulate(STRIP, weight, tile.source.size[tile.first + i], tile.weights + i * STRIP)
    kernels.accumulate_each(STRIP, weighted_risk, weight, 0, risk)
    kernels.accumulate(2 * STRIP, sums, 1, weight)
    for k in range(2):
        kernels.accumulate(STRIP, alive + k * STRIP, -self.knots.data[k + 1], risk)
    kernels.exp(2 * STRIP, alive, alive)
    for k in range(1, self.knots.size):
        sums += 2 * STRIP
        kernels.accumulate_each(STRIP, sums, weight, 0, alive + (k - 1) % 2 * STRIP)
        kernels.accumulate_each(STRIP, sums + STRIP, weighted_risk, 0, alive + (k - 1) % 2 * STRIP)
        if k % 2 == 0:
            kernels.decay(2 * STRIP, alive, alive, LEAST_SHARE, NULL, NULL, 0)


cdef void tabulate(Link self, Walk* walk) noexcept nogil:
    cdef Weights* weights = self.cox.weights
    cdef double* sums = self.table
    cdef Py_ssize_t i, k, lane
    clear(self.table, 2 * self.tables * self.knots.size)
    begin_pass(weights.tile, weights, walk, EVERY_GROUP)
    while next_tile(weights.tile):
        find_risks(self, weights.tile.first, weights.tile.size, self.cox.rows)
        for i in range(weights.tile.size):
            add_patient(self, weights.tile, <int>i)
        walk.work += 8 * STRIP * self.knots.size
    for i in range(self.tables):
        memcpy(self.scratch, sums, STRIP * sizeof(double))
        for k in range(self.knots.size):
            for lane in range(STRIP):
                sums[lane] += least_weight() * self.scratch[lane]
                sums[STRIP + lane] /= sums[lane]
                sums[lane] = self.scratch[lane] / sums[lane]
            walk.kernels.log(STRIP, sums, sums)
            sums += 2 * STRIP


cdef void begin_patients(Link self, Walk* walk, double* parts) noexcept nogil:
    """If they are all in one stratum, it gets all of `parts`."""
    cdef Py_ssize_t i
    self.cox.begin_sets(&self.sets, walk)
    for i in range(0 if self.stratum == OWN_STRATA else self.cox.weights.strata * STRIP):
        parts[i] = i // STRIP == self.stratum
    clear(self.baseline, self.tables)
    clear(self.reached, self.tables)
    clear(self.knot, self.tables)
    if self.knots.size:
        tabulate(self, walk)
    else:
        find_risks(self, 0, 1, 1)


cdef inline double hazard_of(Link self, int stratum, int lane, double jump) noexcept nogil:
    """The jump of the patients' cumulative hazard, for one of the baseline's."""
    if not self.knots.size:
        return jump * self.risks[lane]
    cdef Py_ssize_t table = stratum if self.tables > 1 else 0, i = table * STRIP + lane
    cdef Py_ssize_t k = <Py_ssize_t>self.knot[i]
    cdef const double* knots = self.knots.data
    cdef double width, rise, bend, x = self.baseline[i] + jump, before = self.reached[i]
    while k + 1 < self.knots.size and x > knots[k + 1]:
        k += 1
    self.baseline[i], self.knot[i] = x, k
    cdef const double* at = self.table + 2 * (table * self.knots.size + k) * STRIP + lane
    cdef double slope = at[STRIP]
    x -= knots[k]
    if k + 1 < self.knots.size:  # Hermite's cubic
        width = 1 / (knots[k + 1] - knots[k])
        rise = (at[2 * STRIP] - at[0]) * width - slope
        bend = at[3 * STRIP] - slope - 2 * rise
        slope += x * width * (rise - bend + x * width * bend)
    self.reached[i] = max(at[0] + x * slope, before)
    return self.reached[i] - before


cdef bint pass_patients(
    Link self, const Tile* tile, int i, const double* prior, double* keep
) noexcept nogil:
    """Takes a row out of its risk set. If the curve then jumps, says what it keeps."""
    cdef int lane, stratum = tile.rows[i].stratum
    if not self.cox.leave(&self.sets, tile, i) or self.stratum not in (OWN_STRATA, stratum):
        return False
    clear(keep, 1)
    self.cox.add_jump(&self.sets, tile.first + i, prior, 1, False, keep)
    for lane in range(STRIP):
        keep[lane] = -hazard_of(self, stratum, lane, keep[lane])
    tile.source.kernels.exp(STRIP, keep, keep)
    return True


cdef inline double patients_keep(Link self, int stratum, int lane, double keep) noexcept nogil:
    """At a jump of the prior. Where no one is at risk, all patients have the baseline's own."""
    cdef bint no_one = self.sets.at_risk[stratum * STRIP + lane] < 1e-15
    if no_one or self.stratum not in (OWN_STRATA, stratum):
        return keep
    return exp(-hazard_of(self, stratum, lane, -log(keep)))
