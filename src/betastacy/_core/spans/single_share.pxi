"""A survival probability or an area that is asked for alone is one span, and one variate.

Nothing is joint with it, so only its own law matters. That is taken to be a Beta on an interval
of its own, with the posterior's first four moments. The fifth and sixth tell how good the fit is.
"""

from libc.math cimport INFINITY, fabs, sqrt

from .arrays cimport Buffer, clamp, reserve
from .kernels cimport bs_line, padded
from .posterior cimport Lump, Moments, Position, Posterior, moments_between, time_of_hazard

cdef enum:
    MOST_LINKS = 4096


# Central moments, or cumulants.
cdef struct Central:
    double second, third, fourth, fifth, sixth


# Neighbouring lumps that are alike, as one Beta fall.
cdef struct Link:
    double time, fallen
    double unit  # 1 over one more than the sum of the shapes


# Sums over the lumps of a link. Times count from the first one's.
cdef struct Bundle:
    double mass, variance, moment, square
    double time, until, scale, most  # a lump joins if it is near these, and the mass stays small


cdef struct Chain:
    Buffer* store
    int count  # negative once there is no room
    Bundle open
    double kept, raised  # F̄* and F̄⁺ after the links so far
    double end, typical  # the horizon, and a time in which much falls; infinite unless for an area


cdef void add_link(Chain* chain, double time, double mass, double scale) noexcept nogil:
    cdef Link* links = NULL
    cdef double fallen = min(mass / chain.kept, 1.0)
    if 0 <= chain.count < MOST_LINKS:
        links = <Link*>reserve(chain.store, (chain.count + 1) * sizeof(Link))
    if links == NULL:
        chain.count = -1
        return
    links[chain.count] = Link(time, fallen, min(scale / chain.raised, 1.0))
    chain.count, chain.kept = chain.count + 1, chain.kept - mass
    chain.raised -= fallen * (chain.raised - scale)


cdef void close_bundle(Chain* chain, Bundle bundle) noexcept nogil:
    """If its mass is spread out in time, two links keep the variance of its place."""
    if not bundle.mass > 0:
        return
    cdef double unit = 1 / bundle.mass, mean = bundle.moment * unit, time = bundle.time + mean
    cdef double spread = bundle.square * unit - mean * mean, near = bundle.until - bundle.time
    if spread > 0.03 * near * near:
        add_link(chain, time - sqrt(spread), bundle.mass / 2, bundle.variance * unit)
        add_link(chain, time + sqrt(spread), bundle.mass / 2, bundle.variance * unit)
    else:
        add_link(chain, time, bundle.mass, bundle.variance * unit)


cdef void link_lumps(void* context, const Lump* lumps, int n) noexcept nogil:
    cdef Chain* chain = <Chain*>context
    cdef Bundle bundle = chain.open
    cdef double mass, scale, time
    cdef int i
    for i in range(n):
        mass, scale, time = lumps[i].mass, lumps[i].scale, lumps[i].time
        if (
            bundle.mass + mass > bundle.most or time > bundle.until
            or fabs(scale - bundle.scale) > 0.03 * scale
        ):
            close_bundle(chain, bundle)
            bundle = Bundle(
                0, 0, 0, 0, time, time + min(chain.typical, chain.end - time) / 24, scale,
                0.02 * chain.kept,
            )
        time -= bundle.time
        bundle.mass += mass
        bundle.variance += mass * scale
        bundle.moment += mass * time
        bundle.square += mass * (time * time + lumps[i].spread)
    chain.open = bundle


cdef inline Central beta_moments(double mean, double unit) noexcept nogil:
    """`unit` is as in a `Link`."""
    cdef double skew = 1 - 2 * mean, most = mean * (1 - mean)
    cdef Central beta
    beta.second = most * unit
    beta.third = skew * beta.second * (2 * unit / (1 + unit))
    beta.fourth = (skew * beta.third + most * beta.second) * (3 * unit / (1 + 2 * unit))
    beta.fifth = (skew * beta.fourth + most * beta.third) * (4 * unit / (1 + 3 * unit))
    beta.sixth = (skew * beta.fifth + most * beta.fourth) * (5 * unit / (1 + 4 * unit))
    return beta


cdef inline Central fall_before(Central r, double mean, const Link* link) noexcept nogil:
    """From the central moments of R, whose mean is given, to those of V R.

    With D = R − E R and e = V − E V, V R less its mean is D E V + e R. Nothing large cancels.
    """
    cdef double v = 1 - link.fallen, square = v * v
    cdef Central e = beta_moments(v, link.unit), out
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


cdef Central chain_moments(const Chain* chain, double width) noexcept nogil:
    """Of the area, or of the survival. A walk back from the end needs no joint moments."""
    cdef const Link* links = <Link*>chain.store.data
    cdef double mean = chain.end == INFINITY, time = chain.end, unit = 1 / width
    cdef Central moment = Central(0, 0, 0, 0, 0)
    cdef int i
    for i in range(chain.count - 1, -1, -1):
        if chain.end < INFINITY:
            mean, time = mean + (time - links[i].time) * unit, links[i].time
        moment = fall_before(moment, mean, links + i)
        mean *= 1 - links[i].fallen
    return moment


cdef double fit_beta(SingleVariate* lone, double mean, double sd, Central wanted) noexcept nogil:
    """Pearson's fit to standardised cumulants. Returns its error, by Edgeworth's series."""
    cdef double skew = wanted.third, square = skew * skew, sign = 1 if skew > 0 else -1, even, odd
    # Tails that are heavier than any Beta's get the nearest, which is as good as a gamma.
    cdef double n = 3 * (wanted.fourth - square + 2) / max(1.5 * square - wanted.fourth, 1e-9)
    cdef double root = sqrt((n + 2) * (n + 2) * square + 16 * (n + 1))
    cdef double share = 8 * (n + 1) / (root * (root + fabs(skew) * (n + 2)))
    cdef Central own = beta_moments(share, 1 / (n + 1))
    lone.small, lone.large = n * share, n * (1 - share)
    if not lone.small > 8:  # the series cannot see the shape of a law near its end
        return INFINITY
    lone.line = bs_line(mean, share, sign * sd / sqrt(own.second), 0, 0, 1)
    own = standardised(own)
    even = 0.023 * fabs(wanted.fourth - own.fourth) + 0.0032 * fabs(wanted.sixth - own.sixth)
    odd = 0.01 * fabs(sign * wanted.fifth - own.fifth)
    # The last term stands for the higher cumulants, in case these agree by chance.
    return 1.1 * sqrt(even * even + odd * odd) + 2e-4 * (fabs(wanted.fifth) + fabs(wanted.sixth))


cdef bint fit_single_share(Walk* walk, double tolerance) noexcept nogil:
    """Whether one variate is accurate enough. An area is drawn as a share of the span's width."""
    cdef const Posterior* posterior = walk.posterior
    cdef SingleVariate* lone = &walk.spans.single
    cdef Position stop = walk.demand.end
    cdef bint areas = walk.demand.areas_until > -INFINITY
    cdef double width = stop.time - lone.start.time, mean, sd
    cdef double behind = hazard_behind(&posterior.cells, lone.start)
    cdef Chain chain = Chain(
        &walk.spans.marks, 0, Bundle(0, 0, 0, 0, 0, -INFINITY, 0, 0), 1, 1, INFINITY, INFINITY
    )
    cdef Moments moments
    if not (1e-100 < width < 1e100 and 1e-30 < hazard_behind(&posterior.cells, stop) - behind < 9):
        return False
    if areas:
        chain.end = stop.time
        chain.typical = time_of_hazard(posterior, behind + 1) - lone.start.time
    moments = moments_between(posterior, lone.start, stop, areas, link_lumps, &chain)
    close_bundle(&chain, chain.open)
    if chain.count <= 0:
        return False
    mean, sd = moments.kept, sqrt(moments.kept * moments.gain)
    if areas:
        mean, sd = moments.area / width, sqrt(moments.variance) / width
    return fit_beta(lone, mean, sd, standardised(chain_moments(&chain, width))) <= tolerance


cdef void draw_single_share(Walk* walk) noexcept nogil:
    """One fall at the span's start leaves this survival, and this share of the area."""
    cdef const SingleVariate* lone = &walk.spans.single
    walk.kernels.beta(&walk.rng, walk.lanes, lone.small, lone.large, walk.keep)
    walk.kernels.regress(padded(walk.lanes), &lone.line, walk.keep, walk.keep)
    walk.sink.atom(walk.sink, -1, lone.start.time, walk.keep)
