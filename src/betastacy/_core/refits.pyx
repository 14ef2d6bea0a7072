"""Finds the maximum of a concave function in each of a strip of draws.

The search starts at the fit to the data, in coordinates where the Hessian there is the identity, so
that their unit is a standard error. It is limited-memory BFGS: each step costs one pass over the
rows for the gradient, and no Hessian is ever formed.
"""

from libc.math cimport fabs, sqrt
from libc.string cimport memcpy

from .joint cimport room
from .kernels cimport STRIP, active
from .ndarrays cimport borrow
from .sampling cimport carry_on
from .weights cimport clear, strips

cdef enum:
    HISTORY = 12
    MOST_PASSES = 100

cdef double FREE_STEP = 2  # standard errors. A step may be this long, or as long as the first
cdef double MOST_MOVE = 3  # of a coefficient in one step, in sds of its prior
cdef double OVERSHOOT = 1.7  # a step this many times the best one in its direction is not taken
cdef double LEAST_CURVATURE = 1e-9  # any less is lost in the rounding of the odds


cdef Search* new_search(list owners, void* owner, AddScores add, start) except NULL:
    cdef Search* self = <Search*>room(owners, sizeof(Search))
    cdef int count = start.coefficients.size
    owners.append(start)
    self.kernels, self.owner, self.add_scores, self.count = active(), owner, add, count
    self.fitted, self.root = borrow(start.coefficients).data, borrow(start.root).data
    self.tolerance, self.noise = start.tolerance, borrow(start.noise).data
    self.coefficients, self.score = strips(owners, count), strips(owners, count)
    self.position, self.gradient = strips(owners, count), strips(owners, count)
    self.moves, self.changes = strips(owners, HISTORY * count), strips(owners, HISTORY * count)
    self.step, self.inverse = strips(owners, count), strips(owners, HISTORY)
    self.centres = strips(owners, count)
    return self


cdef bint find_gradient(Search* self, Walk* walk, bint at_start, double* out) noexcept nogil:
    """False if the draw was interrupted."""
    cdef Py_ssize_t i
    clear(self.score, self.count)
    for i in range(self.count * STRIP if self.noise else 0):
        self.score[i] = self.centres[i] - self.coefficients[i]
    self.add_scores(self.owner, walk, at_start)
    clear(out, self.count)
    self.kernels.product(self.count, self.count, self.root, self.count, 1, self.score, out)
    return carry_on(walk, 8 * self.count * self.count)


cdef void find_coefficients(Search* self) noexcept nogil:
    """Those at the end of the step."""
    cdef int j, lane
    for j in range(self.count):
        for lane in range(j * STRIP, (j + 1) * STRIP):
            self.coefficients[lane] = self.fitted[j]
            self.score[lane] = self.position[lane] + self.step[lane]
    self.kernels.product(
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


cdef void find_step(Search* self, int made) noexcept nogil:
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


cdef double limit_step(Search* self, const double* longest) noexcept nogil:
    """Shorten each draw's step to at most this squared length. Returns the largest coordinate."""
    cdef double factor[STRIP]
    cdef double largest = 0
    cdef int count = self.count
    cdef Py_ssize_t i
    dots(self.count, self.step, self.step, factor)
    for i in range(STRIP):
        factor[i] = sqrt(longest[i] / factor[i]) - 1 if factor[i] > longest[i] else 0
    if self.noise:  # where the likelihood is flat, a standard error may be far too long
        clear(self.score, count)
        self.kernels.product(count, count, self.root, count, 1, self.step, self.score)
        for i in range(count * STRIP):
            if fabs(self.score[i]) > MOST_MOVE:
                factor[i % STRIP] = min(factor[i % STRIP], MOST_MOVE / fabs(self.score[i]) - 1)
    add_multiples(self.count, factor, self.step, self.step)
    for i in range(self.count * STRIP):
        largest = max(largest, fabs(self.step[i]))
    return largest


cdef void take_step(Search* self, int at) noexcept nogil:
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


cdef void draw_centres(Search* self, Walk* walk) noexcept nogil:
    cdef int j, count = self.count
    for j in range(count):
        self.kernels.normal(&walk.rng, STRIP, self.step + j * STRIP)
    clear(self.centres, count)
    self.kernels.product(count, count, self.noise, count, 1, self.step, self.centres)


cdef void refit(Search* self, Walk* walk) noexcept nogil:
    cdef double longest[STRIP]
    cdef double largest
    cdef int lane, made
    if self.noise:
        draw_centres(self, walk)
    clear(self.position, self.count)
    clear(self.step, self.count)
    find_coefficients(self)
    if not find_gradient(self, walk, True, self.gradient):
        return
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
