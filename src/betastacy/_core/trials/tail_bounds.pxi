"""The posterior probability of benefit from closed forms, with limits that say how far to trust it.

The mean and variance of S(t) and of the restricted mean are known. Their skewness and kurtosis
correct the normal law, by Cornish and Fisher's series. The size of its last terms sets the limits,
so with few events they are wide, and the decision is left to draws.
"""

from libc.math cimport NAN, erfc, fabs, sqrt

from .kernels cimport exp, expm1
from .posterior cimport Cells, Moments, Position, moments_at, moments_between, position_at


# The last two are sums of absolute values, which set the limits and so must not cancel.
cdef struct Cumulants:
    double mean, variance, third, fourth
    double third_size, fourth_size


# A probability, between its limits.
cdef struct Bracket:
    double low, value, high


# A summary is of those who survive past `origin`, which is negative for all. A restricted mean
# counts time from `start` on, with the weight exp(-force t).
cdef struct Window:
    double origin, start, force


cdef inline double counted_by(Window window, double time) noexcept nogil:
    time = max(time, window.start)
    return -expm1(-window.force * time) / window.force if window.force else time


cdef inline void shift(double* m, double by) noexcept nogil:
    """From the first four moments of X to those of X + by."""
    m[3] += by * (4 * m[2] + by * (6 * m[1] + by * (4 * m[0] + by)))
    m[2] += by * (3 * m[1] + by * (3 * m[0] + by))
    m[1] += by * (2 * m[0] + by)
    m[0] += by


cdef (double, double) exact_moments(
    const Posterior* posterior, bint area, double origin, double time
) noexcept nogil:
    """The mean and sd of S, or of the area under it, among those who survive past the origin."""
    cdef double mean, sd
    cdef Moments found
    if origin < 0:
        moments_at(posterior, area, 1, &time, &mean, &sd)
        return mean, sd
    found = moments_between(
        posterior, position_at(posterior, origin), position_at(posterior, time), area, NULL, NULL
    )
    if area:
        return found.area, sqrt(found.variance)
    return found.kept, sqrt(found.kept * found.gain)


cdef Cumulants from_moments(double m1, double m2, double m3, double m4) noexcept nogil:
    cdef double variance = m2 - m1 * m1, third = m3 - m1 * (3 * variance + m1 * m1)
    cdef double fourth = m4 - m1 * (4 * third + m1 * (6 * variance + m1 * m1)) - 3 * variance**2
    # The term in m4 allows for rounding error in the fourth cumulant.
    return Cumulants(m1, variance, third, fourth, fabs(third), fabs(fourth) + 2e-14 * m4)


cdef Cumulants discrete_cumulants(
    const Posterior* posterior, double time, bint survival, double slope, Window window,
    double* added=NULL,
) noexcept nogil:
    """Cumulants of X = survival S(time) + slope RMST(time), with each gap's jumps moved to its end.

    Backwards from `time`, what lies ahead is X = slope width + V X, with V a product of Betas.
    `added` is what the move adds to the mean, if the jumps lay evenly; at most it is twice that.
    """
    cdef const Cells* cells = &posterior.cells
    cdef Position end = position_at(posterior, time), first = position_at(posterior, window.origin)
    cdef double[4] m = [survival, survival, survival, survival]
    cdef double hazard = end.offset, counted = counted_by(window, time), alpha = 0, beta = 1
    cdef double weight, kept, keep, total, before, moved = 0
    cdef Py_ssize_t cell
    for cell in range(end.cell, first.cell - 1, -1):
        if cell < end.cell:
            hazard, alpha = cells.hazard[cell], cells.alpha[cell]
            beta = cells.beta[cell] + 1e-100
        weight, total = cells.weight[cell] + 1e-100, alpha + beta
        if cell == first.cell:
            hazard, weight = hazard - first.offset, weight * exp(-first.offset)
        kept = weight / (1 + hazard * (1 + hazard / 2))
        keep = kept * beta / (weight * total)
        m[0], moved = m[0] * keep, moved * keep
        keep *= (kept + 1) * (beta + 1) / ((weight + 1) * (total + 1))
        m[1] *= keep
        keep *= (kept + 2) * (beta + 2) / ((weight + 2) * (total + 2))
        m[2] *= keep
        m[3] *= keep * (kept + 3) * (beta + 3) / ((weight + 3) * (total + 3))
        if slope:
            before = counted_by(window, cells.time[cell - 1])
            shift(m, slope * (counted - before))
            moved, counted = moved + hazard * (counted - before), before
    if added:
        added[0] = slope * moved / 2
    return from_moments(m[0], m[1], m[2], m[3])


cdef Cumulants cumulants_of(
    const Posterior* posterior, double time, bint area, Window window
) noexcept nogil:
    cdef double added
    cdef Cumulants found = discrete_cumulants(posterior, time, not area, area, window, &added)
    cdef double discrete = found.variance, sd
    if area and added < 0.005 * sqrt(discrete) and not posterior.cells.panels:  # as good as exact
        found.mean -= added
        return found
    found.mean, sd = exact_moments(posterior, area, window.origin, time)
    found.variance = sd * sd
    # If the two variances differ, long gaps matter, and the discrete shape is less to be trusted.
    found.fourth_size += 300 * (discrete - found.variance)**2
    return found


cdef Cumulants cumulants_in_window(
    const Posterior* posterior, double time, Window window
) noexcept nogil:
    """Cumulants of a restricted mean in a window. The variance is NaN if they are unreliable.

    No weight is over 1, so moving the jumps adds no more to this area than to the whole one, for
    which the exact mean is known.
    """
    cdef Cumulants found = discrete_cumulants(posterior, time, False, 1, window)
    cdef Window plain = Window(window.origin, window.origin, 0)
    cdef Cumulants whole = discrete_cumulants(posterior, time, False, 1, plain)
    cdef double mean, sd
    mean, sd = exact_moments(posterior, True, window.origin, time)
    found.mean -= (whole.mean - mean) * found.mean / whole.mean
    found.fourth_size += 300 * (whole.variance - sd * sd)**2
    if not fabs(whole.mean - mean) < 0.02 * sqrt(found.variance):
        found.variance = NAN
    return found


cdef Cumulants cumulants_of_rate(
    const Posterior* posterior, double time, Window window
) noexcept nogil:
    """Cumulants of (1 - S) / A, where A is the area. The variance is NaN if they are unreliable.

    With a = E A and r = E(1 - S) / a, the rate is r + L / (1 + U), where L = (1 - S - r A) / a and
    U = A / a - 1. That is expanded in U, to the order of the series. The cumulants that L shares
    with U are the derivatives in r of those of S + r A.
    """
    cdef double survival, a, sd
    survival, sd = exact_moments(posterior, False, window.origin, time)
    a, sd = exact_moments(posterior, True, window.origin, time)
    cdef double r = (1 - survival) / a, step = r / 16, u = (sd / a)**2
    cdef Cumulants own = discrete_cumulants(posterior, time, True, r, window)
    cdef Cumulants up = discrete_cumulants(posterior, time, True, r + step, window)
    cdef Cumulants down = discrete_cumulants(posterior, time, True, r - step, window)
    cdef double v = own.variance / a**2, lll = -own.third / a**3
    cdef double lu = (down.variance - up.variance) / (4 * step * a**2)
    cdef double llu = (up.third - down.third) / (6 * step * a**3)
    cdef double third = lll - 6 * v * lu
    cdef double fourth = own.fourth / a**4 - 12 * (v * llu + lu * lll - v * (5 * lu * lu + v * u))
    # The relative error of the area's discrete variance is taken to hold for L too.
    cdef double error = fabs(
        (up.variance + down.variance - 2 * own.variance) / (2 * (step * sd)**2) - 1
    )
    if not (error < 0.03 and u < 0.02):
        v = NAN
    return Cumulants(
        r - lu, v - 2 * llu + 3 * v * u + 5 * lu * lu, third, fourth, fabs(third),
        fabs(fourth) + 2e-14 / a**4 + 6 * error * v * v,
    )


cdef inline double normal_tail(double x) noexcept nogil:
    return 0.5 * erfc(x * 0.7071067811865476)


cdef Bracket upper_tail(double x, double skew, double excess, double rough) noexcept nogil:
    """P(X > x) for x ≥ 0 and a standardised X. `rough` is the size of the second-order terms."""
    cdef Bracket tail = Bracket(0, 0, 1 / (1 + x * x))  # Cantelli's inequality holds for any law
    cdef double at, score, error
    cdef int step
    if not rough < 0.6:
        tail.value = min(normal_tail(x), tail.high)
        return tail
    # Far out the series fails, but a tail is no larger than one that starts nearer.
    for step in range(3):
        at = min(x, 3.0 + step)
        score = (
            at - skew * (at * at - 1) / 6 - excess * at * (at * at - 3) / 24
            + skew * skew * at * (4 * at * at - 7) / 36
        )
        # The terms that are left out matter more as the law grows rough, or meets its bounds.
        error = rough * (1.5 + 8 * rough) * (2 + at * at * at) / 24
        tail.high = min(tail.high, normal_tail(score - error))
        if at == x:
            tail.low, tail.value = normal_tail(score + error), normal_tail(score)
            break
    tail.low, tail.value = min(tail.low, tail.high), min(tail.value, tail.high)
    return tail


cdef Bracket chance_over(double margin, Cumulants gain, Cumulants loss) noexcept nogil:
    """P(gain - loss > margin)."""
    cdef double variance = gain.variance + loss.variance, sd = sqrt(variance)
    cdef double x = (margin - gain.mean + loss.mean) / sd
    cdef double skew = (gain.third - loss.third) / (variance * sd)
    cdef double excess = (gain.fourth + loss.fourth) / variance**2
    cdef double rough = (
        ((gain.third_size + loss.third_size) / (variance * sd))**2
        + (gain.fourth_size + loss.fourth_size) / variance**2
    )
    cdef Bracket tail
    if not fabs(x) < 1e6:  # the spread is nothing, unknown, or lost in rounding
        return Bracket(0, 0.5, 1)
    if x >= 0:
        return upper_tail(x, skew, excess, rough)
    tail = upper_tail(-x, -skew, excess, rough)
    return Bracket(1 - tail.high, 1 - tail.value, 1 - tail.low)
