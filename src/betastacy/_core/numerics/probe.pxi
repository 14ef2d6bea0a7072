"""The kernels of any instruction set, exposed to Python for the tests. See kernels.pyi."""

import numpy as np

from .ndarrays cimport borrow


cdef object with_room(values, Py_ssize_t size):
    """A copy of `values`, broadcast to `size`, with the padding that kernels need."""
    array = np.ones(size + LANES)
    array[:size] = values
    return array


cdef double* at(array, int start) except NULL:
    return borrow(array).data + start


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
        kernels[which](size, at(out, 0), at(out, 0))
        return out[:size]

    def uniform(self, int size):
        out = with_room(0, size)
        self.kernels.uniform(&self.rng, size, borrow(out).data)
        return out[:size]

    def exponential(self, int size):
        out = with_room(0, size)
        for start in range(0, size, LANES):
            self.kernels.exponential(&self.rng, part(start, size), at(out, start))
        return out[:size]

    def multipliers(self, int rows):
        out = np.empty((rows, STRIP))
        self.kernels.multipliers(&self.rng, rows, borrow(out).data)
        return out

    def gamma(self, double shape, int size):
        out = with_room(0, size)
        for start in range(0, size, LANES):
            self.kernels.gamma(&self.rng, part(start, size), shape, at(out, start))
        return out[:size]

    def beta(self, double a, double b, int size):
        out = with_room(0, size)
        for start in range(0, size, LANES):
            self.kernels.beta(&self.rng, part(start, size), a, b, at(out, start))
        return out[:size]

    def beta_each(self, a, b, int size):
        a, b, out = with_room(a, size), with_room(b, size), with_room(0, size)
        for start in range(0, size, LANES):
            self.kernels.beta_each(
                &self.rng, part(start, size), at(a, start), at(b, start), at(out, start)
            )
        return out[:size]

    def binomial(self, trials, double p, int size):
        trials, out = with_room(trials, size), with_room(0, size)
        for start in range(0, size, LANES):
            self.kernels.binomial(
                &self.rng, part(start, size), at(trials, start), p, 1 - p, at(out, start)
            )
        return out[:size]
