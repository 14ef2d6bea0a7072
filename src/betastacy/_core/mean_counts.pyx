"""The estimator of mean counts: the integral of S(u-) dR(u) in each stratum, mixed by their shares.

dR is the weighted cost of the events over the weight at risk, and S is the weighted survival from
the terminal event. The prior adds Gamma(1/2) events, each worth its term's argument.
"""

from libc.stdint cimport uint64_t

from .joint cimport Block, Estimator, room
from .kernels cimport STRIP, bs_streams_seed
from .weights cimport (
    RECURS, RandomWeights, RiskRow, Tile, Weights, begin_pass, clear, draw_gammas, least_weight,
    next_tile, strips,
)

cdef uint64_t PRIOR_STREAM = 1ULL << 41  # past the streams of the rows and of a Cox model's prior


cdef struct Reading:
    double time, worth
    Py_ssize_t column


cdef struct Member:
    Weights* weights
    int group
    Reading* readings  # in order of time


cdef class MeanCounts(Estimator):
    cdef Member* members
    cdef Py_ssize_t groups, count  # of the readings in each group
    cdef Tile* tile
    cdef double* values  # a strip for each column
    cdef double total[STRIP]
    cdef double prior_events[STRIP]
    # A strip for each stratum.
    cdef double* at_risk
    cdef double* alive  # its share of the population, times its survival

    def __cinit__(self, assignments):
        cdef RandomWeights stream
        cdef Reading* readings
        cdef int strata = 1
        self.groups, self.count = len(assignments), len(assignments[0].terms)
        self.members = <Member*>room(self.owners, self.groups * sizeof(Member))
        for k, one in enumerate(assignments):
            stream = one.weights
            readings = <Reading*>room(self.owners, self.count * sizeof(Reading))
            places = enumerate(one.terms, len(self.columns))
            for i, (column, term) in enumerate(sorted(places, key=lambda pair: pair[1].time)):
                readings[i] = Reading(term.time, term.argument, column)
            self.members[k] = Member(&stream.weights, one.group, readings)
            self.owners.append(stream)
            self.columns += one.columns
            strata = max(strata, stream.weights.strata)
        self.tile = <Tile*>room(self.owners, sizeof(Tile))
        self.values = strips(self.owners, len(self.columns))
        self.at_risk, self.alive = strips(self.owners, strata), strips(self.owners, strata)

    cdef int consume(self, Block* block, double until) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.groups):
            self.begin_group(self.members + k)
            begin_pass(self.tile, self.members[k].weights, block.walk, self.members[k].group)
            self.count_group(self.members[k].readings)
        return block.walk.status

    cdef void begin_group(self, const Member* member) noexcept nogil:
        cdef const Weights* weights = member.weights
        cdef Py_ssize_t i, size = weights.strata * STRIP
        bs_streams_seed(&self.tile.rng, &weights.key, PRIOR_STREAM + member.group)
        draw_gammas(weights.kernels, &self.tile.rng, 0.5, self.prior_events)
        clear(self.total, 1)
        for i in range(size):
            self.at_risk[i] = weights.at_risk[member.group * size + i]
            self.total[i % STRIP] += weights.shares[i]
        for i in range(size):
            self.alive[i] = weights.shares[i] / self.total[i % STRIP] if weights.strata > 1 else 1
        clear(self.total, 1)

    cdef void count_group(self, const Reading* readings) noexcept nogil:
        cdef Py_ssize_t done = 0
        cdef int i
        while done < self.count and next_tile(self.tile):
            for i in range(self.tile.size):
                while done < self.count and readings[done].time < self.tile.rows[i].time:
                    self.read(readings + done)
                    done += 1
                self.pass_row(i)
        for done in range(done, self.count):
            self.read(readings + done)

    cdef void read(self, const Reading* reading) noexcept nogil:
        cdef double* values = self.values + reading.column * STRIP
        cdef int lane
        for lane in range(STRIP):
            values[lane] = self.total[lane] + reading.worth * self.prior_events[lane]

    cdef void pass_row(self, int i) noexcept nogil:
        cdef const Weights* weights = self.tile.source
        cdef const RiskRow* row = self.tile.rows + i
        cdef const double* strip = self.tile.weights + i * STRIP
        cdef double* at_risk = self.at_risk + row.stratum * STRIP
        cdef double* alive = self.alive + row.stratum * STRIP
        cdef double own, cost = weights.costs[self.tile.first + i]
        cdef int lane
        if row.status == RECURS:
            for lane in range(STRIP):
                own = max(row.weight * strip[lane], least_weight())
                self.total[lane] += cost * alive[lane] * (own / max(at_risk[lane], own))
            return
        weights.kernels.accumulate(
            STRIP, at_risk, row.weight if row.status < 0 else -row.weight, strip
        )
        if row.last:  # or rounding would leave a little
            clear(at_risk, 1)
        for lane in range(STRIP if row.status > 0 else 0):
            own = max(row.weight * strip[lane] * (cost if weights.pool else 1), least_weight())
            alive[lane] *= 1 - own / (max(at_risk[lane], 0.0) + own)

    cdef void finish(self, const Block* block, double* out, Py_ssize_t stride) noexcept nogil:
        cdef Py_ssize_t lane, column
        for lane in range(block.lanes):
            for column in range(self.groups * self.count):
                out[lane * stride + column] = self.values[column * STRIP + lane]
