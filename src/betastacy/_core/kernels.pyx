"""The build of the vector kernels that this process uses."""

import os

from libc.string cimport memcpy


cdef extern from "kernels.h" nogil:
    const bs_kernels* bs_kernels_find(const char*)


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


cdef const bs_kernels* active() noexcept nogil:
    return chosen


cdef inline void each(
    bs_elementwise vector, double (*scalar)(double) noexcept nogil, Py_ssize_t n, double* x
) noexcept nogil:
    """The two forms give the same bits, so the quicker one takes each part."""
    cdef double rest[BS_STREAMS]
    cdef Py_ssize_t i, whole
    while n >= BS_STREAMS:
        whole = min(n - n % BS_STREAMS, 1 << 20)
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
    while n > 0:
        chosen.scale(<int>min(n, 1 << 20), x, factor)
        x, n = x + (1 << 20 if n > 1 << 20 else 0), n - (1 << 20)


cdef void log_each(Py_ssize_t n, double* x) noexcept nogil:
    each(chosen.log, log, n, x)


cdef void log1p_each(Py_ssize_t n, double* x) noexcept nogil:
    each(chosen.log1p, log1p, n, x)


cdef void exp_each(Py_ssize_t n, double* x) noexcept nogil:
    each(chosen.exp, exp, n, x)


cdef void expm1_each(Py_ssize_t n, double* x) noexcept nogil:
    each(chosen.expm1, expm1, n, x)


include "numerics/probe.pxi"
