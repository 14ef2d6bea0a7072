"""One random weight for each subject, in each of a strip of draws.

Every pass takes a group's rows in order, a tile at a time. The weights of a large study are not
kept: each pass draws them again from the same streams.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memset

from .arrays cimport aligned
from .kernels cimport (
    BS_EVERYONE, BS_OVERLAP, LANES, STRIP, active, bs_kernels, bs_key, bs_streams, bs_streams_seed,
)
from .ndarrays cimport borrow, borrow_items
from .sampling cimport Walk, carry_on


cdef extern from "rng.h" nogil:
    unsigned long long bs_streams_next(bs_streams*, int)


cdef enum:
    TILE = 32  # rows
    MOST_KEPT = 1 << 15  # rows, which take 16 MB

# Keeps a sum of weights from being 0 when they all underflow.
cdef double LEAST_WEIGHT = 1e-150
everyone, overlap = BS_EVERYONE, BS_OVERLAP


# A subject leaves the risk set, or enters it late. The rows are in order of group, then of time.
cdef struct Row:
    double time
    double weight  # at risk, for each unit of the random weight
    double shape  # the random weight is a Gamma variate of this shape
    int32_t unit  # rows of one unit share that variate; -1 if every row has its own
    int32_t stratum
    int32_t status  # -1 enters, 0 is censored, or else the cause, counted from 1
    uint8_t late  # the subject was not at risk from the start
    uint8_t last  # no one in the stratum is at risk after this row


ROW = np.dtype(
    [("time", "f8"), ("weight", "f8"), ("shape", "f8"), ("unit", "i4"), ("stratum", "i4"),
     ("status", "i4"), ("late", "?"), ("last", "?")],
    align=True,
)


# One pass through the tiles.
cdef struct Tiles:
    bs_streams rng
    double spare[TILE * STRIP]


# Every `double *` that is not const holds rows of STRIP draws.
cdef struct Weights:
    const bs_kernels* kernels
    const Row* rows
    const double* size  # a row's weight in the population, for each unit of the random weight
    const int64_t* starts  # of each group's rows, and then their end
    int groups, strata
    const double* stratum_sizes  # the shapes of the strata's shares; NULL to add up the rows
    Propensities* propensities  # NULL with no covariates
    bs_key key
    double* kept  # every row's weights, or NULL
    Tiles* tiles
    double* at_risk  # at the start, for each group and stratum
    double* shares  # of the strata, not normalised


cdef void* room(list owners, Py_ssize_t size) except NULL:
    """Aligned zeros, which last as long as `owners`."""
    owners.append(np.zeros(size // sizeof(double) + 9))
    return aligned(borrow(owners[len(owners) - 1]).data)


cdef double* strips(list owners, Py_ssize_t count) except NULL:
    return <double*>room(owners, count * STRIP * sizeof(double))


cdef inline void clear(double* strip, Py_ssize_t count) noexcept nogil:
    memset(strip, 0, count * STRIP * sizeof(double))


cdef void draw_key(bs_key* key, bs_streams* rng) noexcept nogil:
    cdef int i
    for i in range(4):
        key.word[i] = bs_streams_next(rng, i)


cdef void draw_gammas(
    const bs_kernels* kernels, bs_streams* rng, double shape, double* out
) noexcept nogil:
    """A strip of them, for any shape: Gamma(a) is Gamma(a + 1) Beta(a, 1)."""
    cdef double share[STRIP]
    cdef int lane
    kernels.gamma(rng, STRIP, shape if shape >= 1 else shape + 1, out)
    if shape < 1:
        kernels.beta(rng, STRIP, shape, 1, share)
        for lane in range(STRIP):
            out[lane] = max(out[lane] * share[lane], LEAST_WEIGHT)


cdef inline int tile_size(const Weights* self, int group, Py_ssize_t first) noexcept nogil:
    return <int>min(self.starts[group + 1] - first, <int64_t>TILE)


cdef double* plain_tile(
    const Weights* self, Tiles* tiles, int group, Py_ssize_t first, bint fresh
) noexcept nogil:
    """The Gamma variates of the tile that starts at this row. `fresh` on a block's first pass."""
    cdef const Row* rows = self.rows + first
    cdef double* out = self.kept + first * STRIP if self.kept else tiles.spare
    cdef int i, n = tile_size(self, group, first)
    if self.kept and not fresh:
        return out
    if rows.unit < 0:
        if first == self.starts[group]:
            bs_streams_seed(&tiles.rng, &self.key, group)
        self.kernels.multipliers(&tiles.rng, n, out)
        return out
    for i in range(n):
        bs_streams_seed(&tiles.rng, &self.key, rows[i].unit)
        draw_gammas(self.kernels, &tiles.rng, rows[i].shape, out + i * STRIP)
    return out


cdef const double* final_tile(
    const Weights* self, Tiles* tiles, int group, Py_ssize_t first
) noexcept nogil:
    """The weights of a tile, once `draw_weights` has run."""
    cdef double* out = plain_tile(self, tiles, group, first, False)
    if self.propensities and not self.kept:
        tilt(self, group, first, tile_size(self, group, first), out)
    return out


cdef void add_up(
    Weights* self, int group, Py_ssize_t first, int n, const double* tile
) noexcept nogil:
    cdef double* at_risk = self.at_risk + <Py_ssize_t>group * self.strata * STRIP
    cdef const Row* rows = self.rows + first
    cdef double present[TILE]
    cdef int i
    for i in range(n):
        present[i] = 0 if rows[i].late else rows[i].weight
    if self.strata == 1:
        self.kernels.product(1, n, present, 0, 1, tile, at_risk)
        return
    for i in range(n):
        self.kernels.accumulate(
            STRIP, at_risk + rows[i].stratum * STRIP, present[i], tile + i * STRIP
        )
        if not self.stratum_sizes:
            self.kernels.accumulate(
                STRIP, self.shares + rows[i].stratum * STRIP, self.size[first + i], tile + i * STRIP
            )


cdef void draw_weights(Weights* self, Walk* walk) noexcept nogil:
    """Start a block: draw the weights, refit the propensities to them, and add them up."""
    cdef Py_ssize_t first
    cdef double* tile
    cdef int group, stratum, n
    draw_key(&self.key, &walk.rng)
    if self.propensities:
        refit(self, walk)
    clear(self.at_risk, <Py_ssize_t>self.groups * self.strata)
    clear(self.shares, self.strata)
    for group in range(self.groups):
        first = self.starts[group]
        while first < self.starts[group + 1]:
            n = tile_size(self, group, first)
            tile = plain_tile(self, self.tiles, group, first, not self.propensities)
            if self.propensities:
                tilt(self, group, first, n, tile)
            add_up(self, group, first, n, tile)
            first += n
            if not carry_on(walk, n * STRIP):
                return
    for stratum in range(self.strata if self.stratum_sizes else 0):
        draw_gammas(
            self.kernels, &walk.rng, self.stratum_sizes[stratum], self.shares + stratum * STRIP
        )


cdef class RandomWeights:
    cdef Weights weights
    cdef list owners
    cdef bint led  # whether one of the curves that use these weights draws them

    def __cinit__(self, rows, size, starts, int strata, stratum_sizes, refits, keep=MOST_KEPT):
        cdef Weights* weights = &self.weights
        self.owners = [rows, size, starts, stratum_sizes, refits]
        weights.kernels, weights.groups, weights.strata = active(), len(starts) - 1, strata
        weights.rows = <Row*>borrow_items(rows, sizeof(Row)).data
        weights.size, weights.stratum_sizes = borrow(size).data, borrow(stratum_sizes).data
        weights.starts = <int64_t*>borrow_items(starts, sizeof(int64_t)).data
        if len(rows) <= keep:
            weights.kept = strips(self.owners, len(rows))
        weights.tiles = <Tiles*>room(self.owners, sizeof(Tiles))
        weights.at_risk = strips(self.owners, <Py_ssize_t>weights.groups * strata)
        weights.shares = strips(self.owners, strata)
        if refits is not None:
            weights.propensities = new_propensities(self.owners, refits, weights.groups - 1)
