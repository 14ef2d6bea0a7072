"""The kernels of any instruction set, laid bare for tests and benchmarks. See kernels.pyi."""

import numpy as np

from .ndarrays cimport borrow


cdef object with_room(values, Py_ssize_t size):
    """A copy of `values`, broadcast to `size`, with the padding that kernels need."""
    array = np.ones(size + LANES)
    array[:size] = values
    return array


cdef int part(int start, int size) noexcept:
    return min(size - start, <int>LANES)


cdef class Kernels:
    cdef const bs_kernels* kernels
    cdef bs_streams rng

    def __cinit__(self, str name not None, seed=0):
        cdef bs_key key
        self.kernels = bs_kernels_find(name.encode())
        if self.kernels == NULL:
            raise ValueError(f"this CPU has no kernels named {name!r}")
        seed_key(&key, seed)
        bs_streams_seed(&self.rng, &key, 0)

    def apply(self, str function not None, x):
        cdef bs_elementwise[4] kernels = [
            self.kernels.log, self.kernels.log1p, self.kernels.exp, self.kernels.expm1
        ]
        cdef int which = ("log", "log1p", "exp", "expm1").index(function), size = len(x)
        out = with_room(x, size)
        cdef double* data = borrow(out).data
        kernels[which](size, data, data)
        return out[:size]

    def uniform(self, int size):
        out = with_room(0, size)
        self.kernels.uniform(&self.rng, size, borrow(out).data)
        return out[:size]

    def exponential(self, int size):
        out = with_room(0, size)
        cdef double* data = borrow(out).data
        cdef int start
        for start in range(0, size, LANES):
            self.kernels.exponential(&self.rng, part(start, size), data + start)
        return out[:size]

    def multipliers(self, int rows):
        out = np.empty((rows, STRIP))
        self.kernels.multipliers(&self.rng, rows, borrow(out).data)
        return out

    def gamma(self, double shape, int size):
        out = with_room(0, size)
        cdef double* data = borrow(out).data
        cdef int start
        for start in range(0, size, LANES):
            self.kernels.gamma(&self.rng, part(start, size), shape, data + start)
        return out[:size]

    def beta(self, double a, double b, int size):
        out = with_room(0, size)
        cdef double* data = borrow(out).data
        cdef int start
        for start in range(0, size, LANES):
            self.kernels.beta(&self.rng, part(start, size), a, b, data + start)
        return out[:size]

    def beta_each(self, a, b, int size):
        a, b, out = with_room(a, size), with_room(b, size), with_room(0, size)
        cdef double* each_a = borrow(a).data
        cdef double* each_b = borrow(b).data
        cdef double* data = borrow(out).data
        cdef int start
        for start in range(0, size, LANES):
            self.kernels.beta_each(
                &self.rng, part(start, size), each_a + start, each_b + start, data + start
            )
        return out[:size]

    def binomial(self, trials, double p, int size):
        trials, out = with_room(trials, size), with_room(0, size)
        cdef double* each = borrow(trials).data
        cdef double* data = borrow(out).data
        cdef int start
        for start in range(0, size, LANES):
            self.kernels.binomial(
                &self.rng, part(start, size), each + start, p, 1 - p, data + start
            )
        return out[:size]
