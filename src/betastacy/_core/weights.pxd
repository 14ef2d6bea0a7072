"""The stream of random weights: one for each row of a study, in each draw of a block.

A strip is one number for each of STRIP draws, and a tile is the strips of a few rows. An estimator
makes as many passes as it likes, and each pass in a block sees the same weights:

    begin_pass(tile, weights, block.walk, group)
    while next_tile(tile):
        ...  # tile.rows[i] has the weight tile.rows[i].weight * tile.weights[i * STRIP + lane]
    return block.walk.status

In a large study the rows may be pooled, so that each stands for many. It is read in the same way.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memset

from .arrays cimport Array
from .joint cimport Estimator, room
from .kernels cimport STRIP, bs_kernels, bs_key, bs_streams
from .sampling cimport Walk

cdef enum:
    TILE = 32  # rows
    EVERY_GROUP = -1
    RECURS = -2  # the status of a recurrent event, whose subject stays at risk

cdef enum:
    MEAN_TIME, SPREAD, FIRST_EVENT, EVENTS, BY_CAUSE  # the columns of a pool's `centres`


# A subject leaves the risk set, or enters it late, or has a recurrent event. The rows are in order
# of group, then of time.
cdef struct RiskRow:
    double time
    double weight  # at risk, for each unit of the random weight
    double shape  # the random weight is a Gamma variate of this shape
    int32_t unit  # rows of one unit share that variate; -1 if every row has its own
    int32_t stratum
    int32_t status  # RECURS, -1 enters, 0 is censored, or else the cause, counted from 1
    uint8_t late  # it adds nothing to those at risk from the start. A pooled entry takes from them
    uint8_t last  # no one in the stratum is at risk after this row


# Pooled rows, whose weights are totals. _sampling/_pools.py and _cells.py describe the fields.
cdef struct Pool:
    Array shapes
    Py_ssize_t exponentials
    const int64_t* firsts
    const int64_t* totals
    const double* loadings
    Array offsets
    const double* tilts
    const double* ends
    const int64_t* spans
    const double* centres
    int causes
    const double* times
    const double* lost


cdef struct Weights:
    const bs_kernels* kernels
    const RiskRow* rows
    const double* size  # a row's weight in the population, for each unit of the random weight
    # What each recurrent event adds to a count. For a pooled event, a factor for its odds.
    const double* costs
    const Pool* pool  # or NULL
    const int64_t* starts  # of each group's rows, and then their end
    int groups, strata
    const double* stratum_sizes  # the shapes of the strata's shares; NULL to add up the rows
    double* at_risk  # at the start: a strip for each group and stratum
    double* shares  # a strip for each stratum, not normalised
    Tile* tile  # for any pass that ends within one call
    # The rest is the stream's own.
    bs_key key
    const bs_key* shared  # by streams that give a unit the same variates as this one; or NULL
    void** reweightings
    int reweighting_count, fitted  # those that are fitted to this block apply to the tiles
    double* kept  # every row's strip, or NULL
    uint8_t* stage  # of the kept tile at each row: 0 if not drawn, or 1 + the reweightings applied


# Where a pass has got to. It must be aligned, as `room` does.
cdef struct Tile:
    bs_streams rng
    double spare[TILE * STRIP]
    int group, size
    Py_ssize_t first, stop  # the tile's first row, and the end of the pass
    const RiskRow* rows  # from the first on
    double* weights  # a strip for each row, which only `reweight` may change
    Weights* source
    Walk* walk


# The stream itself has it begin and consume, on the weights that the earlier ones have left. From
# then on in that block, every tile goes through `reweight`.
cdef class Reweighting(Estimator):
    cdef Weights* weights

    cdef void reweight(self, Tile* tile) noexcept nogil


cdef class RandomWeights:
    cdef Weights weights
    cdef Pool pool
    cdef list owners
    cdef bint has_sampler


cdef void begin_pass(Tile* tile, Weights* weights, Walk* walk, int group) noexcept nogil
# False at the end of the pass, or if the draws were interrupted.
cdef bint next_tile(Tile* tile) noexcept nogil

# Starts a block. The first group's sampler calls it, before any other estimator begins.
cdef void draw_weights(Weights* self, Walk* walk) noexcept nogil
cdef void draw_key(bs_key* key, bs_streams* rng) noexcept nogil
cdef void draw_gammas(
    const bs_kernels* kernels, bs_streams* rng, double shape, double* strip
) noexcept nogil


cdef inline double least_weight() noexcept nogil:
    """Keeps a sum of weights from being 0 when they all underflow."""
    return 1e-150


cdef inline double* strips(list owners, Py_ssize_t count) except NULL:
    return <double*>room(owners, count * STRIP * sizeof(double))


cdef inline void clear(double* strip, Py_ssize_t count) noexcept nogil:
    memset(strip, 0, count * STRIP * sizeof(double))
