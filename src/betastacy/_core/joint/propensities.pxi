"""Refits a multinomial logistic regression to the random weights of each draw.

The search starts at the fit to the data, in coordinates where the Hessian there is the identity, so
that their unit is a standard error. It is limited-memory BFGS: each step costs one pass over the
rows for the gradient, and no Hessian is ever formed. The first needs no propensities at all.
"""

from libc.math cimport fabs, sqrt
from libc.string cimport memcpy

cdef enum:
    HISTORY = 12
    MOST_PASSES = 100


cdef struct Propensities:
    int columns, others, count  # the coefficients are `others` groups by `columns`
    int target
    double tolerance  # the search ends with a step that is this small in every coordinate
    const double* covariates  # rows x columns
    const double* residuals  # rows x others, at the fit to the data
    const double* fitted
    const double* root  # of the inverse Hessian, which is symmetric
    double* scaled  # a tile of covariates
    double* log_odds  # a tile for each of the other groups
    # A row for each coefficient.
    double* coefficients
    double* score
    double* position
    double* gradient
    double* moves  # the last few steps, and the falls of the gradient that they brought
    double* falls
    double* step
    double* inverse  # a row for each of those: 1 / (move . fall), or 0


cdef Propensities* new_propensities(list owners, refits, int others) except NULL:
    cdef Propensities* self = <Propensities*>room(owners, sizeof(Propensities))
    self.columns, self.others = refits.covariates.shape[1], others
    self.count, self.target, self.tolerance = others * self.columns, refits.target, refits.tolerance
    self.covariates, self.residuals = borrow(refits.covariates).data, borrow(refits.residuals).data
    self.fitted, self.root = borrow(refits.coefficients).data, borrow(refits.root).data
    self.scaled, self.log_odds = strips(owners, self.columns), strips(owners, others * TILE)
    self.coefficients, self.score = strips(owners, self.count), strips(owners, self.count)
    self.position, self.gradient = strips(owners, self.count), strips(owners, self.count)
    self.moves = strips(owners, HISTORY * self.count)
    self.falls = strips(owners, HISTORY * self.count)
    self.step, self.inverse = strips(owners, self.count), strips(owners, HISTORY)
    return self


cdef void find_log_odds(const Weights* weights, Py_ssize_t first, int n) noexcept nogil:
    cdef Propensities* self = weights.propensities
    cdef int k, p = self.columns
    clear(self.log_odds, self.others * n)
    for k in range(self.others):
        weights.kernels.product(
            n, p, self.covariates + first * p, p, 1, self.coefficients + k * p * STRIP,
            self.log_odds + k * n * STRIP,
        )


cdef void tilt(
    const Weights* weights, int group, Py_ssize_t first, int n, double* tile
) noexcept nogil:
    """Turn a tile of Gamma variates into weights for the target population."""
    cdef Propensities* self = weights.propensities
    if group != self.target:
        find_log_odds(weights, first, n)
        weights.kernels.tilt(n, self.others, group, self.target, self.log_odds, tile)


cdef void add_scores(
    const Weights* weights, int group, Py_ssize_t first, int n, bint at_start
) noexcept nogil:
    cdef Propensities* self = weights.propensities
    cdef const double* tile = plain_tile(weights, weights.tiles, group, first, at_start)
    cdef const double* x = self.covariates + first * self.columns
    cdef double residual
    cdef int i, j, k, p = self.columns
    if not at_start:
        find_log_odds(weights, first, n)
        weights.kernels.residuals(n, self.others, group, weights.size + first, tile, self.log_odds)
    for k in range(self.others):
        for i in range(n if at_start else 0):
            residual = weights.size[first + i] * self.residuals[(first + i) * self.others + k]
            for j in range(p):
                self.scaled[i * p + j] = x[i * p + j] * residual
        weights.kernels.product(
            p, n, self.scaled if at_start else x, 1, p,
            tile if at_start else self.log_odds + k * n * STRIP, self.score + k * p * STRIP,
        )


cdef bint find_gradient(
    const Weights* weights, Walk* walk, bint at_start, double* out
) noexcept nogil:
    cdef Propensities* self = weights.propensities
    cdef Py_ssize_t first
    cdef int group
    clear(self.score, self.count)
    for group in range(weights.groups):
        first = weights.starts[group]
        while first < weights.starts[group + 1]:
            add_scores(weights, group, first, tile_size(weights, group, first), at_start)
            first += TILE
            if not carry_on(walk, 8 * STRIP * self.count):
                return False
    clear(out, self.count)
    weights.kernels.product(self.count, self.count, self.root, self.count, 1, self.score, out)
    return True


cdef void find_coefficients(const Weights* weights) noexcept nogil:
    """At the end of the step."""
    cdef Propensities* self = weights.propensities
    cdef int j, lane
    for j in range(self.count):
        for lane in range(j * STRIP, (j + 1) * STRIP):
            self.coefficients[lane] = self.fitted[j]
            self.score[lane] = self.position[lane] + self.step[lane]
    weights.kernels.product(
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


cdef void find_step(Propensities* self, int made) noexcept nogil:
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
        add_multiples(self.count, along[at], self.falls + at * size, self.step)
    for move in range(oldest, made):
        at = move % HISTORY
        dots(self.count, self.falls + at * size, self.step, factor)
        for lane in range(STRIP):
            factor[lane] = -along[at][lane] - factor[lane] * self.inverse[at * STRIP + lane]
        add_multiples(self.count, factor, self.moves + at * size, self.step)


cdef double limit_step(Propensities* self, const double* longest) noexcept nogil:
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


cdef void take_step(Propensities* self, int at) noexcept nogil:
    """Learn from the step, whose new gradient is in `falls`. A draw that overshot stays put."""
    cdef Py_ssize_t i, size = self.count * STRIP
    cdef double* fall = self.falls + at * size
    cdef double* inverse = self.inverse + at * STRIP
    cdef double slope[STRIP]
    cdef double taken[STRIP]
    memcpy(self.moves + at * size, self.step, size * sizeof(double))
    for i in range(size):
        fall[i] = self.gradient[i] - fall[i]
    dots(self.count, self.step, self.gradient, slope)
    dots(self.count, self.step, fall, inverse)
    for i in range(STRIP):
        taken[i] = inverse[i] < 1.7 * slope[i]
        # A fall that is lost in the rounding of the odds says nothing of the curvature.
        inverse[i] = 1 / inverse[i] if inverse[i] > 1e-9 else 0
    add_multiples(self.count, taken, self.step, self.position)
    for i in range(STRIP):
        taken[i] = -taken[i]
    add_multiples(self.count, taken, fall, self.gradient)


cdef void refit(const Weights* weights, Walk* walk) noexcept nogil:
    cdef Propensities* self = weights.propensities
    cdef double longest[STRIP]
    cdef double largest
    cdef int made
    if not find_gradient(weights, walk, True, self.gradient):
        return
    clear(self.position, self.count)
    dots(self.count, self.gradient, self.gradient, longest)
    for made in range(STRIP):
        longest[made] = max(longest[made], 4.0)
    for made in range(MOST_PASSES):
        find_step(self, made)
        largest = limit_step(self, longest)
        find_coefficients(weights)
        if largest <= self.tolerance or not find_gradient(
            weights, walk, False, self.falls + <Py_ssize_t>(made % HISTORY) * self.count * STRIP
        ):
            return
        take_step(self, made % HISTORY)
