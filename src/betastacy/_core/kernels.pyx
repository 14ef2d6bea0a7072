"""The build of the vector kernels that this process uses."""

import os

from libc.string cimport memcpy

available = tuple(
    name for name in ("avx512", "avx2", "neon", "portable") if bs_kernels_find(name.encode())
)
in_use = os.environ.get("BETASTACY_SIMD", "").strip().lower() or available[0]
if in_use not in available:
    raise ValueError(
        f"BETASTACY_SIMD is {in_use!r}, but this CPU offers only {', '.join(available)}. "
        "Name one of those, or unset it."
    )
cdef const bs_kernels* chosen = bs_kernels_find(in_use.encode())

cdef enum:
    MOST_AT_ONCE = 1 << 20  # elements for one call of a kernel, whose lengths are ints


cdef const bs_kernels* active() noexcept nogil:
    return chosen


cdef inline void each(
    bs_elementwise vector, double (*scalar)(double) noexcept nogil, Py_ssize_t n, double* x
) noexcept nogil:
    """The vector and the scalar function give the same bits, so use whichever is quicker."""
    cdef double rest[BS_STREAMS]
    cdef Py_ssize_t i, whole
    while n >= BS_STREAMS:
        whole = min(n - n % BS_STREAMS, <Py_ssize_t>MOST_AT_ONCE)
        vector(<int>whole, x, x)
        x += whole
        n -= whole
    if n > 6:
        memcpy(rest, x, n * sizeof(double))
        vector(<int>n, rest, rest)
        memcpy(x, rest, n * sizeof(double))
    else:
        for i in range(n):
            x[i] = scalar(x[i])


cdef void multiply(Py_ssize_t n, double* x, double factor) noexcept nogil:
    while n > MOST_AT_ONCE:
        chosen.scale(MOST_AT_ONCE, x, factor)
        x, n = x + MOST_AT_ONCE, n - MOST_AT_ONCE
    chosen.scale(<int>n, x, factor)


cdef void log_each(Py_ssize_t n, double* x) noexcept nogil:
    each(chosen.log, log, n, x)


cdef void log1p_each(Py_ssize_t n, double* x) noexcept nogil:
    each(chosen.log1p, log1p, n, x)


cdef void exp_each(Py_ssize_t n, double* x) noexcept nogil:
    each(chosen.exp, exp, n, x)


cdef void expm1_each(Py_ssize_t n, double* x) noexcept nogil:
    each(chosen.expm1, expm1, n, x)


include "numerics/probe.pxi"
