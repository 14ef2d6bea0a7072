"""Estimates the error that the spans between two stops cause, and flags those that cause most.

Every summary is a function of V and A from each stop to the next. To first order it is a linear
combination of the two, and a sum over spans. So the errors in its cumulants add up, and Edgeworth's
series turns them into an error in its distribution function. A bend, which is a discounted area or
a power, is checked as an area whose slope varies, with further errors from its curvature.
"""

from libc.math cimport INFINITY, fabs, sqrt

from .kernels cimport exp

cdef enum:
    MOST_SPANS = 192  # between two stops

# The most that a unit error in the k-th standardised cumulant moves a distribution function:
# the largest |He_(k-1)(x)| φ(x) / k!, with He the Hermite polynomials.
cdef double[7] EDGEWORTH = [0, 0.4, 0.121, 0.0665, 0.023, 0.01, 0.0032]


# The spans between two stops.
cdef struct Leg:
    Span* spans
    const JumpLaw* parts
    int count
    double tolerance


cdef inline const JumpLaw* part_of(const Leg* leg, int i, int cause) noexcept nogil:
    return leg.parts + leg.spans[i].parts + cause


cdef double derivative(double order, double rate, int k, double time) noexcept nogil:
    """The k-th, from k = 1, of a whole power of the time or, with a rate, of its discounted sum."""
    cdef double value = exp(-rate * time) if rate else k <= order
    cdef int i
    for i in range(k - 1 if rate else <int>order):
        value *= -rate if rate else order - i if i < k else time
    return value


cdef double bend_error(
    const Span* span, const JumpLaw* part, double unit, double m, double d
) noexcept nogil:
    """The error from taking a bend to be linear in the centre, with its mean to second order."""
    cdef double sd = unit * sqrt(part.gamma_variance), square = sd * span.bends[0], variance
    cdef double bias = span.bends[1] * part.third + span.bends[2] * part.fourth
    cdef double spread = max(part.fourth - part.second * part.second, 0.0), third
    variance = d * (square * part.third + sd * span.bends[1] * part.fourth) / sqrt(part.second)
    variance = 2 * (variance + m * (square * part.tilt + sd * bias)) + square * square * spread
    third = 3 * part.skew * (d * d * square * spread / part.second + (m + square / 4) * variance)
    return EDGEWORTH[1] * unit * part.mean * bias + EDGEWORTH[2] * variance + EDGEWORTH[3] * third


cdef void find_effects(
    const Leg* leg, int cause, double area, double survival, double* size, double* residual
) noexcept nogil:
    """The signed sd that each span's M and D contribute to `area` A + `survival` V.

    For one cause, its own time lost and incidence stand in for A and V.
    """
    cdef const Span* span
    cdef const JumpLaw* part
    cdef double kept = 1, width
    cdef int i
    for i in range(leg.count - 1, -1, -1):
        span, part = leg.spans + i, part_of(leg, i, cause)
        width = area * span.slope * (span.stop.time - span.start.time)
        size[i] = sqrt(max(part.variance, 0.0)) * (width * part.lead + survival)
        residual[i] = fabs(width) * sqrt(part.residual)
        survival = (
            survival + width if cause else area * span.slope * span.area + span.kept * survival
        )
    for i in range(leg.count):
        size[i], residual[i], kept = kept * size[i], kept * residual[i], kept * leg.spans[i].kept


cdef double smooth_variance(
    const Leg* leg, int cause, const double* size, const double* residual
) noexcept nogil:
    """The variance of a combination, less the part that is due to about its four largest jumps.

    A rare large jump adds to the variance, but does nothing to smooth away an error.
    """
    cdef double variance[MOST_SPANS]
    cdef double jump[MOST_SPANS]  # four times the square of a typical jump in each span
    cdef const JumpLaw* part
    cdef double total = 0, share, slope, m, d, unit
    cdef int i, _
    for i in range(leg.count):
        total += size[i] * size[i] + residual[i] * residual[i]
    if not 1e-290 < total < 1e290:
        return 0
    unit, total = total, 1
    for i in range(leg.count):
        part = part_of(leg, i, cause)
        m, d = size[i] * size[i] / unit, residual[i] * residual[i] / unit
        variance[i] = m + d
        jump[i] = part.skew * part.skew * m * (m + 6 * d) + part.kurtosis * d * d / 1.5
        jump[i] /= m + d + 1e-300
    for _ in range(3):  # Newton's steps on 1 / share = 1, which err on the low side
        share = slope = 0
        for i in range(leg.count):
            m = 1 / (total + jump[i])
            share, slope = share + variance[i] * m, slope + variance[i] * m * m
        total -= share * (1 - share) / slope
        if not total > 1e-12:
            total = 1e-12
    return total * unit


cdef void check_combination(const Leg* leg, int cause, double area, double survival) noexcept nogil:
    """If `area` A + `survival` V is too inaccurate, flag the spans with the largest errors."""
    cdef double size[MOST_SPANS]
    cdef double residual[MOST_SPANS]
    cdef double error[MOST_SPANS]
    cdef const JumpLaw* part
    cdef Misfit misfit
    cdef double unit, m, d, third, fourth, total = 0, worst = 0, kept = 1
    cdef int i
    find_effects(leg, cause, area, survival, size, residual)
    unit = 1 / sqrt(smooth_variance(leg, cause, size, residual) + 1e-300)
    for i in range(leg.count):
        error[i], kept = 0, kept * leg.spans[i - 1].kept if i else 1
        if leg.spans[i].walked:
            continue
        part = part_of(leg, i, cause)
        misfit, m, d = part.misfit, min(fabs(size[i]) * unit, 1e9), min(residual[i] * unit, 1e9)
        third = m * (misfit.mmm * m * m + 3 * d * (misfit.mmd * m + misfit.mdd * d))
        fourth = 2.5 * part.skew * third * (m + d)
        fourth += d * d * d * (6 * part.skew * misfit.ddd * m + misfit.dddd * d)
        third += misfit.ddd * d * d * d
        error[i] = EDGEWORTH[1] * misfit.d * d + EDGEWORTH[2] * misfit.variance * (m * m + d * d)
        error[i] += EDGEWORTH[3] * third + EDGEWORTH[4] * fourth
        if area == 0:  # adding independent terms cannot make an error larger
            error[i] = min(error[i], misfit.law)
        elif leg.spans[i].bends[0] and part.second:
            error[i] += bend_error(leg.spans + i, part, kept * unit, m, d)
        if not error[i] < INFINITY:
            error[i] = 1e300
        total, worst = total + error[i], max(worst, error[i])
    for i in range(leg.count if total > leg.tolerance else 0):
        leg.spans[i].too_coarse |= error[i] > 0.5 * worst


cdef void check_combinations(const Leg* leg, int cause, bint area_alone) noexcept nogil:
    """Check V. With areas, also A, A - βV and A - 2βV, where β is the regression of A on V."""
    cdef double of_survival[MOST_SPANS]
    cdef double of_area[MOST_SPANS]
    cdef double residual[MOST_SPANS]
    cdef double covariance = 0, variance = 0
    cdef int i
    if not area_alone:
        check_combination(leg, cause, 0, 1)
    if not leg.spans.areas:
        return
    check_combination(leg, cause, 1, 0)
    if area_alone:
        return
    find_effects(leg, cause, 0, 1, of_survival, residual)
    find_effects(leg, cause, 1, 0, of_area, residual)
    for i in range(leg.count):
        covariance += of_survival[i] * of_area[i]
        variance += of_survival[i] * of_survival[i]
    if variance > 1e-200:
        check_combination(leg, cause, 1, -covariance / variance)
        check_combination(leg, cause, 1, -2 * covariance / variance)


cdef inline double log_variance(const Leg* leg, int i) noexcept nogil:
    """The variance of log V, by the delta method."""
    return min(part_of(leg, i, 0).variance / (leg.spans[i].kept * leg.spans[i].kept + 1e-300), 1e3)


cdef inline double smooth_log_variance(const Leg* leg, int i) noexcept nogil:
    cdef double skew = part_of(leg, i, 0).skew
    return log_variance(leg, i) * max(1 - skew * skew, 0.0) if leg.spans[i].fitted else 0


cdef void check_crossings(const Leg* leg, const Walk* walk, double behind) noexcept nogil:
    """Check the spans in which a level may be crossed, and the survival with which they start.

    `behind` is the smooth variance of log S from the latest origin to the leg's start.
    """
    cdef double size[MOST_SPANS]
    cdef double residual[MOST_SPANS]
    cdef const JumpLaw* part
    cdef Leg before = leg[0]
    cdef double own, share, error, unit = 0, area = 0, uneven
    cdef bint shared = walk.demand.origin == -INFINITY and leg.spans.bends[0] == 0  # by plain areas
    cdef int i
    if leg.spans.areas:
        find_effects(leg, 0, 1, 0, size, residual)
        for i in range(leg.count - 1 if shared else -1, -1, -1):
            area = leg.spans[i].area + leg.spans[i].kept * area
        unit = 1 / sqrt(smooth_variance(leg, 0, size, residual) + behind * area * area + 1e-300)
    for i in range(leg.count):
        behind += smooth_log_variance(leg, i)
        if not leg.spans[i].may_cross:
            continue
        if i == 0 or i + 1 == leg.count or not (
            leg.spans[i - 1].may_cross and leg.spans[i + 1].may_cross
        ):
            before.count = i + 1
            check_combination(&before, 0, 0, 1)
        if leg.spans[i].walked:
            continue
        part, own = part_of(leg, i, 0), log_variance(leg, i)
        share, uneven = sqrt(own / max(behind, own)), part.unevenness
        error = uneven * (0.1 * (uneven + 1.5 * part.mean) + 0.025 * min(part.skew, 8.0))
        # The search treats a panel's precision as constant, and ignores the span's centre.
        error += 0.03 * uneven if walk.posterior.cells.panels else 0
        error += 0.15 * residual[i] * unit if unit else 0
        leg.spans[i].too_coarse |= not error * share <= leg.tolerance
        # `place_lone_crossings` may add half the tolerance, and a quarter for uneven scales.
        error = 0.0036 * share / sqrt(leg.spans[i].shape_lost)
        error = error if 0.08 * uneven * share * share < leg.tolerance / 4 else INFINITY
        leg.spans[i].least_bridge = max(2 * error / leg.tolerance, 3.0)


cdef void check_bend(
    const Leg* leg, const Walk* walk, double behind, double order, double rate, double shift
) noexcept nogil:
    """Check a bend as an area, with each span's slope and bounds on its next Taylor terms."""
    cdef double start = leg.spans.start.time - shift, unit, term
    cdef double stop = leg.spans[leg.count - 1].stop.time - shift
    cdef Span* span
    cdef int i, k
    unit = 1 / (fabs(derivative(order, rate, 1, start)) + fabs(derivative(order, rate, 1, stop)))
    for i in range(leg.count):
        span = leg.spans + i
        start, stop = span.start.time - shift, span.stop.time - shift
        span.slope, term = unit * derivative(order, rate, 1, (start + stop) / 2), stop - start
        span.too_coarse |= not (span.walked or 1e-200 < unit < 1e200)
        for k in range(2, 5):
            term *= (stop - start) / k
            span.bends[k - 2] = unit * term * max(
                fabs(derivative(order, rate, k, start)), fabs(derivative(order, rate, k, stop))
            )
    check_combinations(leg, 0, False)
    if walk.demand.level_count:
        check_crossings(leg, walk, behind)
    for i in range(leg.count):
        leg.spans[i].slope, leg.spans[i].bends[0] = 1, 0


cdef void check_bends(const Leg* leg, const Walk* walk, double behind) noexcept nogil:
    """A square may be for a variance, so it is also checked about the leg's mean time."""
    cdef double kept = 1, moment = 0, start = leg.spans.start.time, lost
    cdef const Sum* sum
    cdef int i
    for i in range(walk.demand.sum_count):
        sum = walk.demand.sums + i
        if sum.rate or sum.order > 1:
            check_bend(leg, walk, behind, sum.order, sum.rate, start if sum.rate else sum.shift)
    for i in range(leg.count if walk.demand.order > 1 else 0):
        lost = kept * (1 - leg.spans[i].kept)
        moment += lost * (leg.spans[i].start.time + leg.spans[i].stop.time) / 2
        kept -= lost
    if kept < 1:
        check_bend(leg, walk, behind, 2, 0, moment / (1 - kept))
