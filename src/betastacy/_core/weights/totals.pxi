"""The weights of pooled rows, which are totals of loadings times Gamma variates."""

from libc.math cimport sqrt

# From this shape on, Wilson and Hilferty's cube of a normal is within 2e-4 of a Gamma's law.
cdef double NEARLY_CUBED = 30


cdef void draw_variate(Weights* self, double shape, double* strip) noexcept nogil:
    cdef double root, centre = 1 - 1 / (9 * shape), sd = 1 / (3 * sqrt(shape))
    cdef int lane
    if shape < NEARLY_CUBED:
        draw_gammas(self.kernels, &self.tile.rng, shape, strip)
        return
    self.kernels.normal(&self.tile.rng, STRIP, strip)
    for lane in range(STRIP):
        root = centre + sd * strip[lane]
        strip[lane] = shape * root * root * root


cdef inline void fill(double* strip, double value) noexcept nogil:
    cdef int lane
    for lane in range(STRIP):
        strip[lane] = value


cdef void tilt_totals(Weights* self, Py_ssize_t rows) noexcept nogil:
    cdef int lane, width = <int>(self.pool.offsets.size - rows)
    cdef const double* tilts = self.pool.tilts
    cdef double* total = self.kept
    cdef double factor[STRIP]
    while total < self.kept + rows * STRIP:
        fill(factor, tilts[width])
        self.kernels.product(1, width, tilts, 0, 1, self.kept + rows * STRIP, factor)
        for lane in range(STRIP):
            total[lane] *= factor[lane]
        total, tilts = total + STRIP, tilts + width + 1


cdef void draw_totals(Weights* self, Walk* walk) noexcept nogil:
    """Any scores follow the rows in `kept`."""
    cdef const Pool* pool = self.pool
    cdef Py_ssize_t i, j, rows = self.starts[self.groups]
    cdef double* kept = self.kept
    cdef double* strip
    bs_streams_seed(&self.tile.rng, &self.key, 0)
    for i in range(pool.offsets.size):
        fill(kept + i * STRIP, pool.offsets.data[i])
    for j in range(pool.shapes.size):
        strip = self.tile.spare + j % TILE * STRIP
        if j >= pool.exponentials:
            draw_variate(self, pool.shapes.data[j], strip)
        elif j % TILE == 0:
            self.kernels.multipliers(&self.tile.rng, TILE, strip)
        for i in range(pool.firsts[j], pool.firsts[j + 1]):
            self.kernels.accumulate(STRIP, kept + pool.totals[i] * STRIP, pool.loadings[i], strip)
        if not carry_on(walk, STRIP + 8 * (pool.firsts[j + 1] - pool.firsts[j])):
            return
    if pool.tilts:
        tilt_totals(self, rows)
    for i in range(rows):
        if self.kernels.any_below(STRIP, kept + i * STRIP, least_weight()):
            for j in range(i * STRIP, (i + 1) * STRIP):
                kept[j] = max(kept[j], least_weight())
