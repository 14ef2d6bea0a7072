"""Refits the propensities, or a match to a target, to each draw's weights, and reweights by it."""

from .joint cimport Block
from .kernels cimport BS_EVERYONE, BS_OVERLAP, STRIP
from .ndarrays cimport borrow
from .refits cimport Search, new_search, refit
from .sampling cimport Walk
from .weights cimport (
    EVERY_GROUP, TILE, Reweighting, Tile, Weights, begin_pass, clear, next_tile, strips,
)

everyone, overlap = BS_EVERYONE, BS_OVERLAP


cdef class Propensities(Reweighting):
    cdef int width, others  # the coefficients are `others` groups by `width`
    cdef int target
    cdef const double* covariates  # rows x width
    cdef const double* residuals  # rows x others, at the fit to the data
    cdef double* scaled  # a tile of covariates
    cdef double* log_odds  # a tile for each of the other groups
    cdef Search* search

    def __cinit__(self, refits):
        owners = self.owners = [refits]
        self.others, self.width = refits.start.coefficients.shape
        self.target, self.covariates = refits.target, borrow(refits.covariates).data
        self.residuals = borrow(refits.residuals).data
        self.scaled, self.log_odds = strips(owners, self.width), strips(owners, self.others * TILE)
        self.search = new_search(owners, <void*>self, add_all_scores, refits.start)

    cdef int consume(self, Block* block, double until) noexcept nogil:
        refit(self.search, block.walk)
        return block.walk.status

    cdef void reweight(self, Tile* tile) noexcept nogil:
        if tile.group != self.target:
            find_log_odds(self, tile, 0, self.others)
            self.weights.kernels.tilt(
                tile.size, self.others, tile.group, self.target, self.log_odds, tile.weights
            )


cdef void find_log_odds(Propensities self, const Tile* tile, int first, int count) noexcept nogil:
    cdef int k, n = tile.size, p = self.width
    clear(self.log_odds, count * n)
    for k in range(count):
        self.weights.kernels.product(
            n, p, self.covariates + tile.first * p, p, 1,
            self.search.coefficients + (first + k) * p * STRIP, self.log_odds + k * n * STRIP,
        )


cdef void add_scores(Propensities self, const Tile* tile, bint at_start) noexcept nogil:
    cdef const double* x = self.covariates + tile.first * self.width
    cdef const double* size = self.weights.size + tile.first
    cdef double residual
    cdef int i, j, k, n = tile.size, p = self.width
    if not at_start:
        find_log_odds(self, tile, 0, self.others)
        self.weights.kernels.residuals(
            n, self.others, tile.group, size, tile.weights, self.log_odds
        )
    for k in range(self.others):
        for i in range(n if at_start else 0):
            residual = size[i] * self.residuals[(tile.first + i) * self.others + k]
            for j in range(p):
                self.scaled[i * p + j] = x[i * p + j] * residual
        self.weights.kernels.product(
            p, n, self.scaled if at_start else x, 1, p,
            tile.weights if at_start else self.log_odds + k * n * STRIP,
            self.search.score + k * p * STRIP,
        )


cdef void add_all_scores(void* owner, Walk* walk, bint at_start) noexcept nogil:
    cdef Tile* tile = (<Propensities>owner).weights.tile
    begin_pass(tile, (<Propensities>owner).weights, walk, EVERY_GROUP)
    while next_tile(tile):
        add_scores(<Propensities>owner, tile, at_start)
        walk.work += 8 * STRIP * (<Propensities>owner).search.count


cdef class Matching(Propensities):
    """Every group has coefficients. The covariates are 1, and then their excess over the target."""

    def __cinit__(self, refits):
        self.search.add_scores = add_shortfalls

    cdef void reweight(self, Tile* tile) noexcept nogil:
        find_log_odds(self, tile, tile.group, 1)
        self.weights.kernels.tilt(tile.size, 1, 0, 1, self.log_odds, tile.weights)


cdef void add_shortfalls(void* owner, Walk* walk, bint at_start) noexcept nogil:
    """The target less each group's means. Unlike sums, these stay bounded if a step overshoots."""
    cdef Weights* weights = (<Matching>owner).weights
    cdef Tile* tile = weights.tile
    cdef double* tilted = (<Matching>owner).log_odds
    cdef double* sums
    cdef int group, i, p = (<Matching>owner).width
    for group in range(weights.groups):
        sums = (<Matching>owner).search.score + group * p * STRIP
        begin_pass(tile, weights, walk, group)
        while next_tile(tile):
            find_log_odds(<Matching>owner, tile, group, 1)
            weights.kernels.risks(tile.size, weights.size + tile.first, tile.weights, tilted)
            weights.kernels.product(
                p, tile.size, (<Matching>owner).covariates + tile.first * p, 1, p, tilted, sums
            )
            walk.work += 8 * STRIP * p
        for i in range(STRIP, p * STRIP):
            sums[i] /= -sums[i % STRIP]
        clear(sums, 1)
