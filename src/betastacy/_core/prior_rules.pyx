"""The rules by which data set a prior, in fits and trials alike. See prior_rules.pyi."""

from libc.math cimport M_LN2

from .kernels cimport exp


cpdef double default_rate(double events, double exposure) noexcept nogil:
    return min(max((events + 0.5) / (exposure or 1), 1e-149), 1e149)


cpdef bint default_is_exponential(double rate, double start, double end) noexcept nogil:
    return not (start < end < 1e300 and (start > 0 or rate * end < M_LN2))


cpdef (double, double) robust_weights(double vague_weight, double log_odds) noexcept nogil:
    cdef double informative = 1 - vague_weight
    if 0 < vague_weight < 1:
        informative *= exp(min(-log_odds, 700.0))  # so that it cannot overflow
    return informative / (informative + vague_weight), vague_weight / (informative + vague_weight)
