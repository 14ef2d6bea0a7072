"""Refits a multinomial logistic regression to the random weights of each draw, and reweights by it.

The search starts at the fit to the data, in coordinates where the Hessian there is the identity, so
that their unit is a standard error. It is limited-memory BFGS: each step costs one pass over the
rows for the gradient, and no Hessian is ever formed. The first pass uses the fit's own residuals.
"""

from libc.math cimport fabs, sqrt
from libc.string cimport memcpy

from .joint cimport Block
from .kernels cimport BS_EVERYONE, BS_OVERLAP, STRIP
from .ndarrays cimport borrow
from .sampling cimport Walk, carry_on
from .weights cimport EVERY_GROUP, TILE, Reweighting, Tile, begin_pass, clear, next_tile, strips

cdef enum:
    HISTORY = 12
    MOST_PASSES = 100

cdef double FREE_STEP = 2  # standard errors. A step may be this long, or as long as the first
cdef double OVERSHOOT = 1.7  # a step this many times the best one in its direction is not taken
cdef double LEAST_CURVATURE = 1e-9  # any less is lost in the rounding of the odds
everyone, overlap = BS_EVERYONE, BS_OVERLAP


cdef class Propensities(Reweighting):
    cdef int width, others, count  # the `count` coefficients are `others` groups by `width`
    cdef int target
    cdef double tolerance  # the search ends with a step that is this small in every coordinate
    cdef const double* covariates  # rows x width
    cdef const double* residuals  # rows x others, at the fit to the data
    cdef const double* fitted
    cdef const double* root  # of the inverse Hessian, which is symmetric
    cdef double* scaled  # a tile of covariates
    cdef double* log_odds  # a tile for each of the other groups
    # A strip for each coefficient.
    cdef double* coefficients
    cdef double* score
    cdef double* position
    cdef double* gradient
    cdef double* step
    cdef double* moves  # the last few steps, and the changes of the gradient that they brought
    cdef double* changes
    cdef double* inverse  # a strip for each of those: 1 / (move . change), or 0

    def __cinit__(self, refits):
        owners = self.owners = [refits]
        self.others, self.width = refits.coefficients.shape
        self.count = self.others * self.width
        self.target, self.tolerance = refits.target, refits.tolerance
        self.covariates, self.root = borrow(refits.covariates).data, borrow(refits.root).data
        self.residuals = borrow(refits.residuals).data
        self.fitted = borrow(refits.coefficients).data
        self.scaled, self.log_odds = strips(owners, self.width), strips(owners, self.others * TILE)
        self.coefficients, self.score = strips(owners, self.count), strips(owners, self.count)
        self.position, self.gradient = strips(owners, self.count), strips(owners, self.count)
        self.moves = strips(owners, HISTORY * self.count)
        self.changes = strips(owners, HISTORY * self.count)
        self.step, self.inverse = strips(owners, self.count), strips(owners, HISTORY)

    cdef int consume(self, Block* block, double until) noexcept nogil:
        refit(self, block.walk)
        return block.walk.status

    cdef void reweight(self, Tile* tile) noexcept nogil:
        if tile.group != self.target:
            find_log_odds(self, tile)
            self.weights.kernels.tilt(
                tile.size, self.others, tile.group, self.target, self.log_odds, tile.weights
            )


cdef void find_log_odds(Propensities self, const Tile* tile) noexcept nogil:
    cdef int k, n = tile.size, p = self.width
    clear(self.log_odds, self.others * n)
    for k in range(self.others):
        self.weights.kernels.product(
            n, p, self.covariates + tile.first * p, p, 1, self.coefficients + k * p * STRIP,
            self.log_odds + k * n * STRIP,
        )


cdef void add_scores(Propensities self, const Tile* tile, bint at_start) noexcept nogil:
    cdef const double* x = self.covariates + tile.first * self.width
    cdef const double* size = self.weights.size + tile.first
    cdef double residual
    cdef int i, j, k, n = tile.size, p = self.width
    if not at_start:
        find_log_odds(self, tile)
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
            tile.weights if at_start else self.log_odds + k * n * STRIP, self.score + k * p * STRIP,
        )


cdef bint find_gradient(Propensities self, Walk* walk, bint at_start, double* out) noexcept nogil:
    """False if the draw was interrupted."""
    cdef Tile* tile = self.weights.tile
    clear(self.score, self.count)
    begin_pass(tile, self.weights, walk, EVERY_GROUP)
    while next_tile(tile):
        add_scores(self, tile, at_start)
        walk.work += 8 * STRIP * self.count
    clear(out, self.count)
    self.weights.kernels.product(self.count, self.count, self.root, self.count, 1, self.score, out)
    return carry_on(walk, 0)


cdef void find_coefficients(Propensities self) noexcept nogil:
    """Those at the end of the step."""
    cdef int j, lane
    for j in range(self.count):
        for lane in range(j * STRIP, (j + 1) * STRIP):
            self.coefficients[lane] = self.fitted[j]
            self.score[lane] = self.position[lane] + self.step[lane]
    self.weights.kernels.product(
        self.count, self.count, self.root, self.count, 1, self.score, self.coefficients
    )


cdef void dots(int count, const double* a, const double* b, double* out) noexcept nogil:
    cdef double total[STRIP]
    cdef Py_ssize_t j, lane
    clear(total, 1)
    for j in range(count):
        for lane in range(STRIP):
            total[lane] += a[j * STRIP + lane] * b[j * STRIP + lane]
    memcpy(out, total, sizeof(total))


cdef void add_multiples(int count, const double* by, const double* a, double* to) noexcept nogil:
    cdef Py_ssize_t j, lane
    for j in range(count):
        for lane in range(STRIP):
            to[j * STRIP + lane] += by[lane] * a[j * STRIP + lane]


cdef void find_step(Propensities self, int made) noexcept nogil:
    """The two loops of Nocedal (1980), over the last of the moves made."""
    cdef double along[HISTORY][STRIP]
    cdef double factor[STRIP]
    cdef Py_ssize_t size = self.count * STRIP
    cdef int move, at, lane, oldest = max(made - <int>HISTORY, 0)
    memcpy(self.step, self.gradient, size * sizeof(double))
    for move in range(made - 1, oldest - 1, -1):
        at = move % HISTORY
        dots(self.count, self.moves + at * size, self.step, along[at])
        for lane in range(STRIP):
            along[at][lane] *= -self.inverse[at * STRIP + lane]
        add_multiples(self.count, along[at], self.changes + at * size, self.step)
    for move in range(oldest, made):
        at = move % HISTORY
        dots(self.count, self.changes + at * size, self.step, factor)
        for lane in range(STRIP):
            factor[lane] = -along[at][lane] - factor[lane] * self.inverse[at * STRIP + lane]
        add_multiples(self.count, factor, self.moves + at * size, self.step)


cdef double limit_step(Propensities self, const double* longest) noexcept nogil:
    """Shorten each draw's step to at most this squared length. Returns the largest coordinate."""
    cdef double factor[STRIP]
    cdef double largest = 0
    cdef Py_ssize_t i
    dots(self.count, self.step, self.step, factor)
    for i in range(STRIP):
        factor[i] = sqrt(longest[i] / factor[i]) - 1 if factor[i] > longest[i] else 0
    add_multiples(self.count, factor, self.step, self.step)
    for i in range(self.count * STRIP):
        largest = max(largest, fabs(self.step[i]))
    return largest


cdef void take_step(Propensities self, int at) noexcept nogil:
    """Learn from the step, whose new gradient is in `changes`. A draw that overshot stays put."""
    cdef Py_ssize_t i, size = self.count * STRIP
    cdef double* change = self.changes + at * size
    cdef double* inverse = self.inverse + at * STRIP
    cdef double slope[STRIP]
    cdef double taken[STRIP]
    memcpy(self.moves + at * size, self.step, size * sizeof(double))
    for i in range(size):
        change[i] = self.gradient[i] - change[i]
    dots(self.count, self.step, self.gradient, slope)
    dots(self.count, self.step, change, inverse)
    for i in range(STRIP):
        taken[i] = inverse[i] < OVERSHOOT * slope[i]
        inverse[i] = 1 / inverse[i] if inverse[i] > LEAST_CURVATURE else 0
    add_multiples(self.count, taken, self.step, self.position)
    for i in range(STRIP):
        taken[i] = -taken[i]
    add_multiples(self.count, taken, change, self.gradient)


cdef void refit(Propensities self, Walk* walk) noexcept nogil:
    cdef double longest[STRIP]
    cdef double largest
    cdef int lane, made
    if not find_gradient(self, walk, True, self.gradient):
        return
    clear(self.position, self.count)
    dots(self.count, self.gradient, self.gradient, longest)
    for lane in range(STRIP):
        longest[lane] = max(longest[lane], FREE_STEP * FREE_STEP)
    for made in range(MOST_PASSES):
        find_step(self, made)
        largest = limit_step(self, longest)
        find_coefficients(self)
        if largest <= self.tolerance or not find_gradient(
            self, walk, False, self.changes + <Py_ssize_t>(made % HISTORY) * self.count * STRIP
        ):
            return
        take_step(self, made % HISTORY)
