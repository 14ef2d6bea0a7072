from libc.math cimport INFINITY

from .arrays cimport Array, Buffer

cpdef enum FamilyKind:
    NO_FAMILY
    EXPONENTIAL
    WEIBULL
    LOG_NORMAL
    LOG_LOGISTIC
    GAMMA
    GOMPERTZ
    PIECEWISE
    TABULATED


# A continuous distribution, known through its cumulative hazard z = -log(survival).
#
#   kind          shape   scale       table
#   EXPONENTIAL           1 / rate
#   WEIBULL       shape   scale
#   LOG_NORMAL    sigma   median
#   LOG_LOGISTIC  shape   scale
#   GAMMA         shape   scale
#   GOMPERTZ      shape   1 / rate
#   PIECEWISE                         rows of (start, rate, z at the start); the first start is 0
#   TABULATED             upper end   a curve of log z against log x
cdef struct Family:
    int kind
    double shape, scale
    Array table
    Array inverse  # a curve of log x against log z, where there is no closed form


cdef int prepare_family(Family* family, Buffer* store) noexcept nogil
cdef void to_hazard(const Family* family, Py_ssize_t n, double* x) noexcept nogil
cdef void to_time(const Family* family, Py_ssize_t n, double* z) noexcept nogil


cdef inline double hazard_at(const Family* family, double x) noexcept nogil:
    to_hazard(family, 1, &x)
    return x


cdef inline double time_at(const Family* family, double z) noexcept nogil:
    to_time(family, 1, &z)
    return z


cdef inline double support_end(const Family* family) noexcept nogil:
    return family.scale if family.kind == TABULATED else INFINITY
