"""Inversion of an increasing function by bisection, with Newton steps where they are safe."""

from libc.math cimport fabs

# An increasing function. It may store its derivative in `slope`, which comes in as 0.
ctypedef double (*Increasing)(void* context, double x, double* slope) noexcept nogil


cdef double solve(
    Increasing f, void* context, double target, double low, double high, double guess
) noexcept nogil:
    """The least x in [low, high] at which f reaches `target`, to rounding error."""
    cdef double x = guess, miss, slope, step, scale = high - low
    cdef int attempt
    for attempt in range(200):
        if not low < x < high:
            x = low + (high - low) / 2
            if not low < x < high:
                break
        slope = 0
        miss = f(context, x, &slope) - target
        if miss < 0:
            low = x
        else:
            high = x
        if slope > 0 and attempt < 30:
            step = miss / slope
            x -= step
            # Newton's error after a step this small is about its square.
            if fabs(step) <= 1e-9 * min(scale, 1.0) and low <= x <= high:
                return x
    return high
