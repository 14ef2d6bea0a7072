"""Draws the random weights that weights.pxd describes.

Those of a large study are not kept: each pass draws them again from the same random numbers.
"""

import numpy as np

from libc.math cimport INFINITY

from .joint cimport Block
from .kernels cimport active, bs_streams_next, bs_streams_seed
from .ndarrays cimport borrow, borrow_items, integers
from .sampling cimport Key, carry_on

cdef enum:
    MOST_KEPT = 1 << 15  # rows, which take 16 MB

include "weights/totals.pxi"

strip = STRIP
ROW = np.dtype(
    [("time", "f8"), ("weight", "f8"), ("shape", "f8"), ("unit", "i4"), ("stratum", "i4"),
     ("status", "i4"), ("late", "?"), ("last", "?")],
    align=True,
)


cdef void draw_key(bs_key* key, bs_streams* rng) noexcept nogil:
    cdef int i
    for i in range(4):
        key.word[i] = bs_streams_next(rng, i)


cdef void draw_gammas(
    const bs_kernels* kernels, bs_streams* rng, double shape, double* strip
) noexcept nogil:
    """For any shape, since Gamma(a) is Gamma(a + 1) Beta(a, 1)."""
    cdef double share[STRIP]
    cdef int lane
    kernels.gamma(rng, STRIP, shape if shape >= 1 else shape + 1, strip)
    if shape < 1:
        kernels.beta(rng, STRIP, shape, 1, share)
        for lane in range(STRIP):
            strip[lane] = max(strip[lane] * share[lane], least_weight())


cdef void draw_tile(const Weights* self, Tile* tile) noexcept nogil:
    """The Gamma variates, before any reweighting."""
    cdef int i
    if tile.rows.unit < 0:
        if tile.first == self.starts[tile.group]:
            bs_streams_seed(&tile.rng, &self.key, tile.group)
        self.kernels.multipliers(&tile.rng, tile.size, tile.weights)
        return
    for i in range(tile.size):
        bs_streams_seed(&tile.rng, &self.key, tile.rows[i].unit)
        if self.shared and tile.rows[i].shape == 1:
            self.kernels.multipliers(&tile.rng, 1, tile.weights + i * STRIP)
        else:
            draw_gammas(self.kernels, &tile.rng, tile.rows[i].shape, tile.weights + i * STRIP)


cdef void begin_pass(Tile* tile, Weights* weights, Walk* walk, int group) noexcept nogil:
    tile.source, tile.walk, tile.group, tile.size = weights, walk, max(group, 0), 0
    tile.first = weights.starts[tile.group]
    tile.stop = weights.starts[weights.groups if group == EVERY_GROUP else group + 1]


cdef bint next_tile(Tile* tile) noexcept nogil:
    cdef Weights* self = tile.source
    cdef int k, stage = 0
    tile.first, tile.size = tile.first + tile.size, 0
    if tile.first == tile.stop or not carry_on(tile.walk, TILE * STRIP):
        return False
    while tile.first == self.starts[tile.group + 1]:
        tile.group += 1
    tile.size = <int>min(self.starts[tile.group + 1] - tile.first, <int64_t>TILE)
    tile.rows, tile.weights = self.rows + tile.first, tile.spare
    if self.kept:
        tile.weights = self.kept + tile.first * STRIP
        stage, self.stage[tile.first] = self.stage[tile.first], 1 + self.fitted
    if stage == 0:
        draw_tile(self, tile)
    for k in range(max(stage - 1, 0), self.fitted):
        (<Reweighting>self.reweightings[k]).reweight(tile)
    return True


cdef void add_up(Weights* self, const Tile* tile) noexcept nogil:
    cdef double* at_risk = self.at_risk + <Py_ssize_t>tile.group * self.strata * STRIP
    cdef const RiskRow* rows = tile.rows
    cdef const double* strip
    cdef double present[TILE]
    cdef int i
    for i in range(tile.size):
        present[i] = 0 if rows[i].late else rows[i].weight * (-1 if rows[i].status < 0 else 1)
    if self.strata == 1:
        self.kernels.product(1, tile.size, present, 0, 1, tile.weights, at_risk)
        return
    for i in range(tile.size):
        strip = tile.weights + i * STRIP
        self.kernels.accumulate(STRIP, at_risk + rows[i].stratum * STRIP, present[i], strip)
        if not self.stratum_sizes:
            self.kernels.accumulate(
                STRIP, self.shares + rows[i].stratum * STRIP, self.size[tile.first + i], strip
            )


cdef void draw_weights(Weights* self, Walk* walk) noexcept nogil:
    cdef Block block = Block(walk.lanes, walk, &self.key, 0, self.groups, NULL, 0)
    cdef void* next
    cdef int stratum
    if self.shared:
        bs_streams_seed(&self.tile.rng, self.shared, walk.block)
    draw_key(&self.key, &self.tile.rng if self.shared else &walk.rng)
    if self.kept:
        memset(self.stage, self.pool != NULL, self.starts[self.groups])
    if self.pool:
        draw_totals(self, walk)
    self.fitted = 0
    while self.fitted < self.reweighting_count:
        next = self.reweightings[self.fitted]
        walk.status = walk.status or (<Estimator>next).begin(&block)
        walk.status = walk.status or (<Estimator>next).consume(&block, INFINITY)
        self.fitted += 1
    clear(self.at_risk, <Py_ssize_t>self.groups * self.strata)
    clear(self.shares, self.strata)
    begin_pass(self.tile, self, walk, EVERY_GROUP)
    while next_tile(self.tile):
        add_up(self, self.tile)
    for stratum in range(self.strata if self.stratum_sizes else 0):
        draw_gammas(
            self.kernels, &walk.rng, self.stratum_sizes[stratum], self.shares + stratum * STRIP
        )


cdef class Reweighting(Estimator):
    cdef void reweight(self, Tile* tile) noexcept nogil:
        pass


cdef class RandomWeights:
    def __cinit__(
        self, rows, size, starts, int strata, stratum_sizes, tuple reweightings, keep=MOST_KEPT,
        costs=None, pool=None, Key shared=None,
    ):
        cdef Weights* weights = &self.weights
        cdef Reweighting one
        owners = self.owners = [rows, size, starts, stratum_sizes, reweightings, costs, pool]
        weights.kernels, weights.groups, weights.strata = active(), len(starts) - 1, strata
        weights.rows = <RiskRow*>borrow_items(rows, sizeof(RiskRow)).data
        weights.size, weights.stratum_sizes = borrow(size).data, borrow(stratum_sizes).data
        weights.costs = borrow(costs).data
        weights.starts = integers(starts)
        if shared is not None:
            owners.append(shared)
            weights.shared = &shared.key
        if pool is not None:
            pooled = pool.pooled
            weights.pool, self.pool = &self.pool, Pool(
                borrow(pool.shapes), pool.exponentials, integers(pool.firsts),
                integers(pool.totals), borrow(pool.loadings).data, borrow(pool.offsets),
                borrow(pool.tilts).data, borrow(pooled.ends).data, integers(pooled.spans),
                borrow(pooled.centres).data, pooled.centres.shape[1] - BY_CAUSE,
                borrow(pooled.times).data, borrow(pooled.lost).data,
            )
        if len(rows) <= keep or pool is not None:
            weights.kept = strips(owners, max(len(rows), self.pool.offsets.size))
            weights.stage = <uint8_t*>room(owners, len(rows))
        weights.tile = <Tile*>room(owners, sizeof(Tile))
        weights.at_risk = strips(owners, <Py_ssize_t>weights.groups * strata)
        weights.shares = strips(owners, strata)
        weights.reweightings = <void**>room(owners, len(reweightings) * sizeof(void*))
        for one in reweightings:
            one.weights, weights.reweightings[weights.reweighting_count] = weights, <void*>one
            weights.reweighting_count += 1
