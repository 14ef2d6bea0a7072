"""The kernels of any instruction set, exposed to Python for the tests. See kernels.pyi."""

import numpy as np

from .ndarrays cimport borrow


cdef object with_room(values, Py_ssize_t size):
    """A copy of `values`, broadcast to `size`, with the padding that kernels need."""
    array = np.ones(size + LANES)
    array[:size] = values
    return array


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
        kernels[which](size, borrow(out).data, borrow(out).data)
        return out[:size]

    def multipliers(self, int rows):
        out = np.empty((rows, STRIP))
        self.kernels.multipliers(&self.rng, rows, borrow(out).data)
        return out

    def variates(self, str law not None, int size, first=0, second=0):
        first, second, out = with_room(first, size), with_room(second, size), with_room(0, size)
        cdef double* a = borrow(first).data
        cdef double* b = borrow(second).data
        cdef double* x = borrow(out).data
        cdef int i, n
        for i in range(0, size, LANES):
            n = min(size - i, <int>LANES)
            if law == "uniform":
                self.kernels.uniform(&self.rng, n, x + i)
            elif law == "exponential":
                self.kernels.exponential(&self.rng, n, x + i)
            elif law == "gamma":
                self.kernels.gamma(&self.rng, n, a[0], x + i)
            elif law == "beta":
                self.kernels.beta(&self.rng, n, a[0], b[0], x + i)
            elif law == "beta_each":
                self.kernels.beta_each(&self.rng, n, a + i, b + i, x + i)
            elif law == "quick_beta":
                self.kernels.quick_beta(&self.rng, n, a[0], b[0], x + i)
            elif law == "binomial":
                self.kernels.binomial(&self.rng, n, a + i, b[0], 1 - b[0], x + i)
            else:
                raise ValueError(f"no kernel draws {law!r}")
        return out[:size]
