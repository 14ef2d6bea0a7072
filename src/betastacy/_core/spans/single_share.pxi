"""A survival probability or an area that is asked for alone is one span, and one variate.

Nothing is joint with it, so only its own law matters. That is taken to be a Beta on an interval
of its own, with the posterior's first four moments. The fifth and sixth tell how good the fit is.
"""

from libc.math cimport INFINITY, fabs, sqrt

from .arrays cimport Buffer, clamp, reserve
from .kernels cimport bs_line, padded
from .posterior cimport Increment, Moments, Position, Posterior, moments_between, time_of_hazard

cdef enum:
    MOST_FACTORS = 4096


# Central moments, or cumulants.
cdef struct Central:
    double second, third, fourth, fifth, sixth


# Neighbouring increments that are alike, merged into one Beta factor of S.
cdef struct Factor:
    double time, hazard
    double unit  # 1 over one more than the sum of the shapes


# Sums over the increments that will make one factor. Times count from the first increment's.
cdef struct Bin:
    double mass, variance, moment, square
    double time, until, scale, most  # an increment joins if near these, while the mass is small


cdef struct Product:  # S as a product of factors
    Buffer* store
    int count  # negative once there is no room
    Bin open
    double kept, kept_plus  # F̄* and F̄⁺ after the factors so far
    double end, typical  # for an area, the horizon and the time to a hazard of 1; else infinite


cdef void add_factor(Product* product, double time, double mass, double scale) noexcept nogil:
    cdef Factor* factors = NULL
    cdef double hazard = min(mass / product.kept, 1.0)
    if 0 <= product.count < MOST_FACTORS:
        factors = <Factor*>reserve(product.store, (product.count + 1) * sizeof(Factor))
    if factors == NULL:
        product.count = -1
        return
    factors[product.count] = Factor(time, hazard, min(scale / product.kept_plus, 1.0))
    product.count, product.kept = product.count + 1, product.kept - mass
    product.kept_plus -= hazard * (product.kept_plus - scale)


cdef void close_bin(Product* product, Bin bin) noexcept nogil:
    """Make a bin's factor. If its times vary much, make two, which keep the variance of those."""
    if not bin.mass > 0:
        return
    cdef double unit = 1 / bin.mass, mean = bin.moment * unit, time = bin.time + mean
    cdef double spread = bin.square * unit - mean * mean, near = bin.until - bin.time
    if spread > 0.03 * near * near:
        add_factor(product, time - sqrt(spread), bin.mass / 2, bin.variance * unit)
        add_factor(product, time + sqrt(spread), bin.mass / 2, bin.variance * unit)
    else:
        add_factor(product, time, bin.mass, bin.variance * unit)


cdef void bin_increments(void* context, const Increment* increments, int n) noexcept nogil:
    cdef Product* product = <Product*>context
    cdef Bin bin = product.open
    cdef double mass, scale, time
    cdef int i
    for i in range(n):
        mass, scale, time = increments[i].mass, increments[i].scale, increments[i].time
        if (
            bin.mass + mass > bin.most or time > bin.until
            or fabs(scale - bin.scale) > 0.03 * scale
        ):
            close_bin(product, bin)
            bin = Bin(
                0, 0, 0, 0, time, time + min(product.typical, product.end - time) / 24, scale,
                0.02 * product.kept,
            )
        time -= bin.time
        bin.mass += mass
        bin.variance += mass * scale
        bin.moment += mass * time
        bin.square += mass * (time * time + increments[i].spread)
    product.open = bin


cdef inline Central beta_moments(double mean, double unit) noexcept nogil:
    """`unit` is as in a `Factor`."""
    cdef double skew = 1 - 2 * mean, most = mean * (1 - mean)
    cdef Central beta
    beta.second = most * unit
    beta.third = skew * beta.second * (2 * unit / (1 + unit))
    beta.fourth = (skew * beta.third + most * beta.second) * (3 * unit / (1 + 2 * unit))
    beta.fifth = (skew * beta.fourth + most * beta.third) * (4 * unit / (1 + 3 * unit))
    beta.sixth = (skew * beta.fifth + most * beta.fourth) * (5 * unit / (1 + 4 * unit))
    return beta


cdef inline Central times_factor(Central r, double mean, const Factor* factor) noexcept nogil:
    """From the central moments of R, whose mean is given, to those of V R.

    With D = R − E R and e = V − E V, V R less its mean is D E V + e R. Nothing large cancels.
    """
    cdef double v = 1 - factor.hazard, square = v * v
    cdef Central e = beta_moments(v, factor.unit), out
    # `dk` is E D^k R^j, for j = 1 at first, and then for each j in turn.
    cdef double d1 = r.second, d2 = r.third + mean * r.second, d3 = r.fourth + mean * r.third
    cdef double d4 = r.fifth + mean * r.fourth, d5 = r.sixth + mean * r.fifth, d0 = mean
    d0, d1, d2 = d1 + mean * d0, d2 + mean * d1, d3 + mean * d2
    d3, d4 = d4 + mean * d3, d5 + mean * d4
    out.second = square * r.second + e.second * d0
    out.third = v * (square * r.third + 3 * e.second * d1)
    out.fourth = square * (square * r.fourth + 6 * e.second * d2)
    out.fifth = v * square * (square * r.fifth + 10 * e.second * d3)
    out.sixth = square * square * (square * r.sixth + 15 * e.second * d4)
    d0, d1, d2, d3 = d1 + mean * d0, d2 + mean * d1, d3 + mean * d2, d4 + mean * d3
    out.third += e.third * d0
    out.fourth += 4 * v * e.third * d1
    out.fifth += 10 * square * e.third * d2
    out.sixth += 20 * v * square * e.third * d3
    d0, d1, d2 = d1 + mean * d0, d2 + mean * d1, d3 + mean * d2
    out.fourth += e.fourth * d0
    out.fifth += 5 * v * e.fourth * d1
    out.sixth += 15 * square * e.fourth * d2
    d0, d1 = d1 + mean * d0, d2 + mean * d1
    out.fifth += e.fifth * d0
    out.sixth += 6 * v * e.fifth * d1 + e.sixth * (d1 + mean * d0)
    return out


cdef Central standardised(Central moment) noexcept nogil:
    """The cumulants of the variate over its sd."""
    cdef double unit = 1 / moment.second, root = sqrt(unit), skew = moment.third * unit * root
    cdef double kurtosis = moment.fourth * unit * unit - 3
    return Central(
        1, skew, kurtosis, moment.fifth * unit * unit * root - 10 * skew,
        moment.sixth * unit * unit * unit - 15 * kurtosis - 10 * skew * skew - 15,
    )


cdef Central product_moments(const Product* product, double width) noexcept nogil:
    """The central moments of the area or the survival. Going backwards avoids joint moments."""
    cdef const Factor* factors = <Factor*>product.store.data
    cdef double mean = product.end == INFINITY, time = product.end, unit = 1 / width
    cdef Central moment = Central(0, 0, 0, 0, 0)
    cdef int i
    for i in range(product.count - 1, -1, -1):
        if product.end < INFINITY:
            mean, time = mean + (time - factors[i].time) * unit, factors[i].time
        moment = times_factor(moment, mean, factors + i)
        mean *= 1 - factors[i].hazard
    return moment


cdef double fit_beta(SingleVariate* single, double mean, double sd, Central wanted) noexcept nogil:
    """Pearson's fit to standardised cumulants. Returns its error, by Edgeworth's series."""
    cdef double skew = wanted.third, square = skew * skew, sign = 1 if skew > 0 else -1, even, odd
    # If the tails are heavier than any Beta's, take the nearest Beta, which is almost a gamma.
    cdef double n = 3 * (wanted.fourth - square + 2) / max(1.5 * square - wanted.fourth, 1e-9)
    cdef double root = sqrt((n + 2) * (n + 2) * square + 16 * (n + 1))
    cdef double share = 8 * (n + 1) / (root * (root + fabs(skew) * (n + 2)))
    cdef Central own = beta_moments(share, 1 / (n + 1))
    single.small, single.large = n * share, n * (1 - share)
    if not single.small > 8:  # else the series misjudges the law near the end of its range
        return INFINITY
    single.line = bs_line(mean, share, sign * sd / sqrt(own.second), 0, 0, 1)
    own = standardised(own)
    even = EDGEWORTH[4] * fabs(wanted.fourth - own.fourth)
    even += EDGEWORTH[6] * fabs(wanted.sixth - own.sixth)
    odd = EDGEWORTH[5] * fabs(sign * wanted.fifth - own.fifth)
    # The last term stands for the higher cumulants, in case these agree by chance.
    return 1.1 * sqrt(even * even + odd * odd) + 2e-4 * (fabs(wanted.fifth) + fabs(wanted.sixth))


cdef bint fit_single_share(Walk* walk, double tolerance) noexcept nogil:
    """Fit the variate, and say whether it is accurate. An area is a share of the span's width."""
    cdef const Posterior* posterior = walk.posterior
    cdef SingleVariate* single = &walk.spans.single
    cdef Position stop = walk.demand.end
    cdef bint areas = walk.demand.areas_until > -INFINITY
    cdef double width = stop.time - single.start.time, mean, sd
    cdef double behind = cumulative_hazard(&posterior.cells, single.start)
    cdef Product product = Product(
        &walk.spans.marks, 0, Bin(0, 0, 0, 0, 0, -INFINITY, 0, 0), 1, 1, INFINITY, INFINITY
    )
    cdef Moments moments
    cdef double hazard = cumulative_hazard(&posterior.cells, stop) - behind
    if not (1e-100 < width < 1e100 and 1e-30 < hazard < 9):
        return False
    if areas:
        product.end = stop.time
        product.typical = time_of_hazard(posterior, behind + 1) - single.start.time
    moments = moments_between(posterior, single.start, stop, areas, bin_increments, &product)
    close_bin(&product, product.open)
    if product.count <= 0:
        return False
    mean, sd = moments.kept, sqrt(moments.kept * moments.gain)
    if areas:
        mean, sd = moments.area / width, sqrt(moments.variance) / width
    return fit_beta(single, mean, sd, standardised(product_moments(&product, width))) <= tolerance


cdef void draw_single_share(Walk* walk) noexcept nogil:
    """Report one jump at the start. What it keeps is both the survival and the area's share."""
    cdef const SingleVariate* single = &walk.spans.single
    walk.kernels.beta(&walk.rng, walk.lanes, single.small, single.large, walk.keep)
    walk.kernels.regress(padded(walk.lanes), &single.line, walk.keep, walk.keep)
    walk.sink.atom(walk.sink, -1, single.start.time, walk.keep)
