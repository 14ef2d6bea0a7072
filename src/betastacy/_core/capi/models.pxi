"""Models in the C interface. A `bs_model` is a `Posterior`.

The rest of the core trusts its pointers and lengths, so they are checked here.
"""

from libc.math cimport INFINITY, isnan
from libc.stdint cimport SIZE_MAX, uint8_t
from libc.stdlib cimport free
from libc.string cimport memset

cimport betastacy as c
from betastacy cimport bs_model

from .arrays cimport Array, Buffer, reserve
from .kernels cimport exp, expm1, log1p
from .posterior cimport (
    EXPONENTIAL, GAMMA, GOMPERTZ, LOG_LOGISTIC, LOG_NORMAL, PIECEWISE, WEIBULL,
    Family, Posterior, PosteriorTable, Prior, RiskTable, Rows, check_prior, determines,
    free_posterior, hazard_to, make_posterior, moments_at, posterior_precision, precision_at,
    prepare_family, time_of_hazard,
)


cdef inline bint too_long(size_t n) noexcept nogil:
    """Catches a negative number cast to a length, and keeps sizes in bytes from overflowing."""
    return n > min(1e12, <double>(SIZE_MAX // 256))


cdef int begin_model(bs_model** out, bint has_pointers, size_t n) noexcept nogil:
    """The first checks of a function that makes a model."""
    if out:
        out[0] = NULL
    if not (out and has_pointers):
        return c.BS_NULL_POINTER
    return c.BS_BAD_LENGTH if too_long(n) else c.BS_OK


cdef int read_pieces(Family* family, size_t n, const double* given, Buffer* store) noexcept nogil:
    cdef size_t i, breaks = n // 2
    cdef double* rows
    if n % 2 == 0:
        return c.BS_BAD_LENGTH
    rows = <double*>reserve(store, 3 * (breaks + 1) * sizeof(double))
    if rows == NULL:
        return c.BS_NO_MEMORY
    for i in range(n):
        if not given[i] <= 1e150:
            return c.BS_BAD_PRIOR
    for i in range(breaks + 1):
        rows[3 * i], rows[3 * i + 1] = given[i - 1] if i else 0, given[breaks + i]
    family.kind, family.table = PIECEWISE, Array(3 * (breaks + 1), rows)
    return c.BS_OK if given[n - 1] >= 1e-150 else c.BS_BAD_PRIOR


cdef int read_family(
    Family* family, int name, size_t n, const double* given, Buffer* store
) noexcept nogil:
    """From the public parameters to the core's, within the limits that Python has."""
    cdef double least = 1e-3, most = 1e6  # of the shape
    family.shape = family.scale = 1
    if name == c.BS_PIECEWISE_EXPONENTIAL:
        return read_pieces(family, n, given, store)
    if not c.BS_EXPONENTIAL <= name <= c.BS_GOMPERTZ:
        return c.BS_BAD_PRIOR
    if n != <size_t>(1 if name == c.BS_EXPONENTIAL else 2):
        return c.BS_BAD_LENGTH
    if name == c.BS_EXPONENTIAL:
        family.kind, family.scale = EXPONENTIAL, given[0]
    elif name == c.BS_LOG_NORMAL:
        family.kind, family.shape, family.scale = LOG_NORMAL, given[1], given[0]
        least, most = 1e-6, 1e3
    elif name == c.BS_GOMPERTZ:
        family.kind, family.shape, family.scale = GOMPERTZ, given[0], 1 / given[1]
        least, most = 0, INFINITY
    else:
        family.shape, family.scale = given[0], given[1]
        family.kind = (
            WEIBULL if name == c.BS_WEIBULL else GAMMA if name == c.BS_GAMMA else LOG_LOGISTIC
        )
    return c.BS_OK if least <= family.shape <= most else c.BS_BAD_PRIOR


cdef int make_with_steps(
    Prior new, const RiskTable* risk, size_t n, const double* breaks, const double* values,
    bs_model** out,
) noexcept nogil:
    cdef size_t i
    for i in range(n):
        if not values[i] >= 1e-300 or (i and not 0 < breaks[i - 1] <= 1e150):
            return c.BS_BAD_PRIOR
    memset(&new.precision, 0, sizeof(new.precision))
    new.precision.breaks = Array(n - 1, <double*>breaks)
    new.precision.values = Array(n, <double*>values)
    return check_prior(&new) or make_posterior(&new, risk, NULL, <Posterior**>out)


cdef int new_prior(
    int family, size_t n, const double* parameters, double precision, bs_model** out
) noexcept nogil:
    cdef Prior new
    cdef Buffer table = Buffer(0, NULL, NULL), inverse = table
    memset(&new, 0, sizeof(Prior))
    new.share = 1
    cdef int status = (
        begin_model(out, parameters or not n, n)
        or read_family(&new.family, family, n, parameters, &table)
        or prepare_family(&new.family, &inverse)
        or make_with_steps(new, NULL, 1, NULL, &precision, out)
    )
    free(table.block)
    free(inverse.block)
    return status


cdef int with_precision(
    const bs_model* model, size_t n, const double* breaks, const double* values, bs_model** out
) noexcept nogil:
    cdef const Posterior* old = <const Posterior*>model
    cdef int status = begin_model(out, old and (values or not n) and (breaks or n < 2), n)
    if status or n == 0:
        return status or c.BS_BAD_LENGTH
    if not (old.prior.share or old.prior.points.size):
        return c.BS_UNSUPPORTED
    return make_with_steps(old.prior, &old.risk, n, breaks, values, out)


cdef int update(
    const bs_model* model, size_t n, const double* time, const uint8_t* event, const double* entry,
    const double* counts, bs_model** out,
) noexcept nogil:
    cdef const Posterior* old = <const Posterior*>model
    cdef Rows rows = Rows(n, time, event, entry, counts, False)
    cdef int status = begin_model(out, old and (time or not n), n)
    if status:
        return status
    # A callable precision was tabulated only for the old rows, and an event names no cause.
    if not old.prior.precision.values.size or old.risk.causes:
        return c.BS_UNSUPPORTED
    return make_posterior(&old.prior, &old.risk, &rows, <Posterior**>out)


cdef int copy_model(object model, bs_model** out) noexcept:
    try:
        table = type(model)._sole_table(model)
    except Exception:
        return c.BS_NOT_A_MODEL
    if not isinstance(table, PosteriorTable):
        return c.BS_NOT_A_MODEL
    cdef const Posterior* old = (<PosteriorTable>table).posterior
    return make_posterior(&old.prior, &old.risk, NULL, <Posterior**>out)


cdef int from_python(void* model, bs_model** out) noexcept nogil:
    cdef int status = begin_model(out, model != NULL, 0)
    if status:
        return status
    with gil:
        return copy_model(<object>model, out)


cdef void free_model(bs_model* model) noexcept nogil:
    free_posterior(<Posterior*>model)


# A posterior's value at one point. Returns a status.
ctypedef int (*Value)(const Posterior* posterior, double x, double* out) noexcept nogil


cdef int evaluate(
    Value value, const bs_model* model, size_t n, const double* x, double* out
) noexcept nogil:
    cdef size_t i
    cdef int status
    if not model or (n and not (x and out)):
        return c.BS_NULL_POINTER
    if too_long(n):
        return c.BS_BAD_LENGTH
    for i in range(n):
        status = c.BS_BAD_POINT if isnan(x[i]) else value(<const Posterior*>model, x[i], out + i)
        if status:
            return status
    return c.BS_OK


cdef int one_sf(const Posterior* posterior, double time, double* out) noexcept nogil:
    out[0] = exp(-hazard_to(posterior, time))
    return c.BS_OK if determines(posterior, time) else c.BS_UNDETERMINED


cdef int one_cdf(const Posterior* posterior, double time, double* out) noexcept nogil:
    out[0] = 0 - expm1(-hazard_to(posterior, time))
    return c.BS_OK if determines(posterior, time) else c.BS_UNDETERMINED


cdef int one_ppf(const Posterior* posterior, double level, double* out) noexcept nogil:
    if not 0 <= level <= 1:
        return c.BS_BAD_POINT
    out[0] = time_of_hazard(posterior, 0 - log1p(-level))
    return c.BS_OK


cdef int one_precision(const Posterior* posterior, double time, double* out) noexcept nogil:
    if not posterior.prior.precision.values.size:
        return c.BS_UNSUPPORTED
    time = min(time, 1e299)
    out[0] = posterior_precision(posterior, time, precision_at(&posterior.prior.precision, time))
    return c.BS_OK


cdef int sf(const bs_model* model, size_t n, const double* t, double* out) noexcept nogil:
    return evaluate(one_sf, model, n, t, out)


cdef int cdf(const bs_model* model, size_t n, const double* t, double* out) noexcept nogil:
    return evaluate(one_cdf, model, n, t, out)


cdef int ppf(const bs_model* model, size_t n, const double* q, double* out) noexcept nogil:
    return evaluate(one_ppf, model, n, q, out)


cdef int precision(const bs_model* model, size_t n, const double* t, double* out) noexcept nogil:
    return evaluate(one_precision, model, n, t, out)


cdef int moments(
    const bs_model* model, int functional, size_t n, const double* t, double* mean, double* sd
) noexcept nogil:
    cdef const Posterior* posterior = <const Posterior*>model
    cdef bint areas = functional == c.BS_RMST
    cdef size_t i
    if not model or (n and not (t and mean and sd)):
        return c.BS_NULL_POINTER
    if too_long(n):
        return c.BS_BAD_LENGTH
    if not (areas or functional == c.BS_SURVIVAL):
        return c.BS_BAD_FUNCTIONAL
    for i in range(n):
        if isnan(t[i]) or (areas and not 0 <= t[i] <= 1e150):
            return c.BS_BAD_POINT
        if not determines(posterior, t[i]):
            return c.BS_UNDETERMINED
    return moments_at(posterior, areas, n, t, mean, sd)
