# The first two moments over a stretch of time, of V, the share of survival that it keeps, and of A,
# the area under the survival relative to that at its start.
#
# E S(t)² is F̄*(t) F̄⁺(t), where F̄⁺ is the posterior mean with one more subject at risk for ever.
# The gain is F̄⁺ - F̄*. Then Cov(S(s), S(t)) = gain(s) F̄*(t) for s <= t, so a central moment is
# a sum of positive terms, and nothing cancels however large the study.
cdef struct Moments:
    double kept, mass  # E V and 1 - E V
    double gain  # Var V / E V
    double area, lost  # E A, and the mean time lost: the stretch's length less E A
    double gain_area  # Cov(A, V) / E V, which is the area under the gain
    double variance  # of A


# An increment of F*, as a share of the survival at the start of the stretch. G's own increment is
# nearly a gamma variate with this mean and scale. The scale is constant in a Dirichlet process.
cdef struct Increment:
    double mass, scale
    double time, spread  # the mean and the variance of time within it
    Py_ssize_t site  # its gap or knot. These are numbered together, in order of time


ctypedef void (*TakeIncrements)(void* context, const Increment* increments, int n) noexcept nogil


cdef Moments moments_between(
    const Posterior* posterior, Position start, Position stop, bint areas, TakeIncrements take,
    void* context,
) noexcept nogil
cdef int moments_at(
    const Posterior* posterior, bint areas, Py_ssize_t n, const double* time, double* mean,
    double* sd,
) noexcept nogil


cdef inline Py_ssize_t site_of(Py_ssize_t cell, bint knot) noexcept nogil:
    return 2 * cell + knot


cdef inline Py_ssize_t cell_of(Py_ssize_t site) noexcept nogil:
    return site >> 1


cdef inline bint is_knot(Py_ssize_t site) noexcept nogil:
    return site & 1
