"""Fits a span to a stretch of the posterior, and finds how it differs from it.

The means, variances and covariance of V and A are the posterior's own. The higher cumulants come
from treating each increment of mass as a gamma variate.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memset

from .arrays cimport count_up_to
from .posterior cimport Increment, Moments, Posterior, cell_of, is_knot, moments_between


# Sums over increments of mass × scale^k × lead^j, where the lead is a share of the span's width.
cdef struct IncrementSums:
    double first[3]  # k = 0, indexed by j
    double second[3]  # k = 1
    double third[5]  # k = 2


cdef struct Tally:
    const Posterior* posterior
    double end, unit  # the span's last time, and 1 over its width; 0 if areas do not matter
    double least_scale
    int causes
    Py_ssize_t row  # of the risk table
    IncrementSums* sums  # for all causes, and then for each


cdef inline void add_increment(
    IncrementSums* sums, const Increment* increment, double mass, double end, double unit
) noexcept nogil:
    cdef double y = (end - increment.time) * unit, spread = increment.spread * unit * unit
    cdef double square = y * y + spread
    sums.first[0] += mass
    sums.first[1] += mass * y
    sums.first[2] += mass * square
    mass *= increment.scale
    sums.second[0] += mass
    sums.second[1] += mass * y
    sums.second[2] += mass * square
    mass *= increment.scale
    sums.third[0] += mass
    sums.third[1] += mass * y
    sums.third[2] += mass * square
    sums.third[3] += mass * y * (square + 2 * spread)
    sums.third[4] += mass * square * (square + 3 * spread)  # approximate, for a gap


cdef void tally_causes(Tally* tally, const Increment* increment) noexcept nogil:
    cdef const Posterior* posterior = tally.posterior
    cdef Py_ssize_t cell = cell_of(increment.site)
    cdef double events = posterior.cells.events[cell] if is_knot(increment.site) else 0
    cdef double each = 0, mass
    cdef int k
    if events:
        each = increment.mass / posterior.cells.alpha[cell]
        while posterior.risk.time[tally.row] < posterior.cells.time[cell]:
            tally.row += 1
    for k in range(tally.causes):
        mass = max(increment.mass - each * events, 0.0) * posterior.prior.causes.data[k]
        if events:
            mass += each * posterior.risk.by_cause[tally.row * tally.causes + k]
        add_increment(tally.sums + k + 1, increment, mass, tally.end, tally.unit)


cdef void tally_batch(void* context, const Increment* increments, int n) noexcept nogil:
    cdef Tally* tally = <Tally*>context
    cdef IncrementSums sums = tally.sums[0]
    cdef double least = tally.least_scale, end = tally.end, unit = tally.unit, weight
    cdef int i
    for i in range(n):
        least = min(least, increments[i].scale)
        if unit:
            add_increment(&sums, increments + i, increments[i].mass, end, unit)
        else:
            weight = increments[i].mass * increments[i].scale
            sums.first[0] += increments[i].mass
            sums.second[0] += weight
            sums.third[0] += weight * increments[i].scale
    tally.sums[0], tally.least_scale = sums, least
    for i in range(n if tally.causes else 0):
        tally_causes(tally, increments + i)


cdef bint fit_centre(JumpLaw* part, double lost, double covariance, double variance) noexcept nogil:
    """Match the mean and variance of the area lost, and its covariance with a Beta M."""
    cdef Centre* centre = &part.centre
    cdef double m = part.mean, v = part.variance, most = m * (1 - m), n = most / v - 1
    cdef double third = 2 * v * (1 - 2 * m) / (n + 2), mixed = m * v + third, lead, slope, noise
    cdef double fourth = 3 * v * v * (n + 1) * (2 / most + n - 6) / ((n + 2) * (n + 3))
    slope = (covariance - v * lost / m) / (mixed - v * v / m)
    lead = (lost - slope * v) / m
    noise = variance - lead * (lead * v + 2 * slope * mixed)
    noise = (noise - slope * slope * (m * (mixed + third) + fourth - v * v)) / (m * m + v)
    part.lead = covariance / v
    part.residual = max(variance - covariance * part.lead, 0.0)
    centre[0] = Centre(lead, slope, sqrt(max(noise, 0.0)), 0, 0)
    if noise < 1e-13 or min(lead, 1 - lead) > 4.2 * sqrt(noise + slope * slope * v):
        return noise * (m * m + v) > -1e-12 * v and fabs(slope) < INFINITY
    n = lead * (1 - lead) / noise - 1
    centre.early, centre.late = n * lead, n * (1 - lead)
    return n > 0


cdef void set_centre_misfit(JumpLaw* part, const IncrementSums* sums, double hazard) noexcept nogil:
    """Find the errors in the cumulants that involve D."""
    cdef const double* t = sums.third
    cdef Centre centre = part.centre
    cdef double v = sums.second[0], scale = v / sums.first[0], shape = sums.first[0] / scale
    cdef double y = sums.second[1] / v, d = sums.second[2] - y * sums.second[1]
    cdef double mean = sums.first[1] / sums.first[0]
    cdef double skew = 0, kurtosis = 12 / shape, n = centre.early + centre.late, sd, moment
    if not d > 1e-12 * v:
        part.residual = 0
        return
    sd = sqrt(d)
    if n:
        skew = 2 * (1 - 2 * centre.lead) / ((n + 2) * centre.sd)
        kurtosis += (1.5 * skew * skew * (n + 2) - 6) / (n + 3)
        if min(centre.early, centre.late) < 3:  # the slope may push it out of the span
            part.misfit.d = 0.4 * fabs(centre.slope) * sqrt(part.variance) / centre.sd
    moment = t[1] - y * t[0] - scale * v * (y - mean)
    part.misfit.mmd = 2 * fabs(moment) / (v * sd)
    part.misfit.mmd += part.skew * part.unevenness * (0.3 * hazard + 1 / (shape + 1))
    moment = t[2] - y * (2 * t[1] - y * t[0])
    part.misfit.mdd = 2 * fabs(moment - scale * d) / (sqrt(v) * d)
    moment = t[3] - y * (3 * t[2] - y * (3 * t[1] - y * t[0]))
    part.misfit.ddd = fabs(2 * moment / (d * sd) - skew)
    part.third = fabs(moment) / t[0] + 6 * d / v * fabs(y - mean)
    moment = t[4] - y * (4 * t[3] - y * (6 * t[2] - y * (4 * t[1] - y * t[0])))
    part.second, part.fourth = d / v, fabs(moment) / t[0]
    part.tilt = fabs(d / v + y * y + 2 * mean * (mean - y) - sums.first[2] / sums.first[0])
    part.kurtosis = 6 * fabs(moment) * (t[0] / v) / (d * d)
    # The last term stands for the higher cumulants, in case the fourth agrees by chance.
    part.misfit.dddd = fabs(part.kurtosis - kurtosis) + 0.5 / shape


cdef void set_size_misfit(
    JumpLaw* part, const IncrementSums* sums, double hazard, double least
) noexcept nogil:
    """Find the errors in the cumulants of M, which is exactly Beta if all scales are equal."""
    cdef double v = sums.second[0], scale = v / sums.first[0], excess
    part.gamma_variance, part.skew = v, 2 * sums.third[0] / (v * sqrt(v))
    part.unevenness = sqrt(max(sums.third[0] / (v * scale) - 1, 0.0))
    excess = part.unevenness * (part.unevenness + 0.6 * hazard)
    part.misfit.mmm = part.skew * excess
    # Small increments of a far smaller scale would shape the lower tail, which the moments miss.
    part.misfit.law = 0.4 * excess if least > 0.8 * scale else INFINITY


cdef bint fit_causes(Span* span, JumpLaw* whole, const Tally* tally, double hazard) noexcept nogil:
    """Each cause has its gammas' covariances, less `shared` times the product of the means."""
    cdef const IncrementSums* sums
    cdef JumpLaw* part
    cdef double shared = (whole.gamma_variance - whole.variance) / (whole.mean * whole.mean)
    cdef double mean, lost, excess = whole.unevenness * (whole.unevenness + hazard) / 2
    cdef int k
    for k in range(1, tally.causes + 1):
        part, sums = whole + k, tally.sums + k
        mean, lost = sums.first[0], sums.first[1]
        if mean == 0:
            continue
        part.mean, part.variance = mean, sums.second[0] - shared * mean * mean
        set_size_misfit(part, sums, hazard, tally.least_scale)
        part.misfit.variance = excess
        part.misfit.law += 0.4 * excess
        part.misfit.mmm += part.skew * fabs(
            part.gamma_variance * whole.mean / (mean * whole.gamma_variance) - 1
        )
        if not part.variance > 0:
            return False
        if span.areas:
            if not fit_centre(
                part, lost, sums.second[1] - shared * mean * lost,
                sums.second[2] - shared * lost * lost,
            ):
                return False
            set_centre_misfit(part, sums, hazard)
            whole.misfit.variance = excess
    return span.shape_lost > 4 or whole.unevenness < 1e-5


cdef void fit_span(const Posterior* posterior, Spans* spans, Span* span) noexcept nogil:
    """Fill in a span whose ends, `areas` and `parts` are set."""
    cdef JumpLaw* part = <JumpLaw*>spans.parts.data + span.parts
    cdef double width = span.stop.time - span.start.time, hazard, total, lead
    cdef double unit = 1 / width if span.areas else 0
    cdef Tally tally = Tally(
        posterior, span.stop.time, unit, INFINITY, spans.causes, 0, <IncrementSums*>spans.sums.data
    )
    cdef Moments moments
    memset(tally.sums, 0, (spans.causes + 1) * sizeof(IncrementSums))
    memset(part, 0, (spans.causes + 1) * sizeof(JumpLaw))
    if spans.causes:
        tally.row = count_up_to(posterior.risk.time, posterior.risk.size, span.start.time, 1)
        tally.row = max(tally.row - 1, 0)
    moments = moments_between(posterior, span.start, span.stop, span.areas, tally_batch, &tally)
    total = moments.mass / moments.gain - 1
    span.kept, span.area, span.time, span.spread = moments.kept, moments.area, span.stop.time, 0
    span.shape_kept, span.shape_lost = total * moments.kept, total * moments.mass
    part.mean, part.variance = moments.mass, moments.kept * moments.gain
    span.fitted = total > 1 and moments.kept > 0.3 and moments.mass > 1e-50
    if not (moments.mass > 1e-50 and part.variance > 0):
        part.variance = 0
        return
    hazard = moments.mass / sqrt(moments.kept)  # close to -log E V
    set_size_misfit(part, tally.sums, hazard, tally.least_scale)
    if span.areas and 1e-100 < width < 1e100:
        span.fitted &= fit_centre(
            part, moments.lost * unit, moments.kept * moments.gain_area * unit,
            moments.variance * unit * unit,
        )
        set_centre_misfit(part, tally.sums, hazard)
        lead = tally.sums.first[1] / tally.sums.first[0]
        span.time = span.stop.time - width * lead
        span.spread = width * width * (tally.sums.first[2] / tally.sums.first[0] - lead * lead)
    elif span.areas:
        span.fitted = False
    if spans.causes:
        span.fitted &= fit_causes(span, part, &tally, hazard)
