"""Gauss-Legendre quadrature."""

# Replaces each of n points by the function's value there.
ctypedef void (*InPlace)(void* context, int n, double* x) noexcept nogil

# The positive half of the 8-point rule on [-1, 1], which is exact up to degree 15.
cdef double[4] GAUSS_NODE = [
    0.18343464249564978, 0.525532409916329, 0.7966664774136267, 0.9602898564975362
]
cdef double[4] GAUSS_WEIGHT = [
    0.36268378337836166, 0.3137066458778869, 0.22238103445337443, 0.10122853629037706
]


cdef double gauss_legendre(InPlace f, void* context, double low, double high) noexcept nogil:
    """The integral of f over one panel. The caller keeps panels small and f smooth on them."""
    cdef double half = (high - low) / 2, total = 0
    cdef double x[8]
    cdef int i
    for i in range(4):
        x[i] = low + half * (1 - GAUSS_NODE[i])
        x[i + 4] = low + half * (1 + GAUSS_NODE[i])
    f(context, 8, x)
    for i in range(4):
        total += GAUSS_WEIGHT[i] * (x[i] + x[i + 4])
    return half * total
