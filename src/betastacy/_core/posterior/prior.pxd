from .arrays cimport Array


# Either steps, or a curve that stands in for a callable. No steps and no curve means no prior.
cdef struct Precision:
    Array breaks, values  # values[i] holds from breaks[i - 1] up to, but not at, breaks[i]
    Array curve  # log c against log x
    Array exact  # rows of (time, c), which overrule the curve at the atoms


# The prior BS(c, F), with F = share * family + the atoms. The arrays are borrowed.
cdef struct Prior:
    Family family
    double share
    Array points, masses  # ascending points; the masses sum to 1 - share
    Precision precision
    Array causes  # the prior share of each competing cause, if any


cdef int check_prior(const Prior* prior) noexcept nogil
cdef double precision_at(const Precision* precision, double time) noexcept nogil
