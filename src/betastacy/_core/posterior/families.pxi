"""The continuous prior means. The rest of the core sees only `to_hazard` and `to_time`.

Working in z rather than in F keeps data usable where the prior's survival underflows, and removes
the density, which can be infinite, from every integral.
"""

from libc.math cimport INFINITY, fabs
from scipy.special.cython_special cimport gammainc, gammaincc, gammaln, log_ndtr, ndtri_exp

from betastacy cimport BS_BAD_PRIOR, BS_OK

from .arrays cimport clamp, count_up_to
from .kernels cimport exp, exp_each, expm1, expm1_each, log, log1p, log1p_each, log_each, multiply

# z is infinite only past the end of the support. Where it merely overflows, it stops here.
cdef double HUGE = 1e300


cdef struct RateRow:  # of a PIECEWISE family's table
    double start, rate, z


cdef double gamma_hazard(double shape, double x) noexcept nogil:
    cdef double p = gammainc(shape, x), fraction = 0
    cdef int k
    if p < 0.5:
        return -log1p(-p)
    p = gammaincc(shape, x)
    if p > 1e-280:
        return -log(p)
    for k in range(60, 0, -1):  # Legendre's continued fraction, quick this far out
        fraction = k * (k - shape) / (x + 2 * k + 1 - shape - fraction)
    return x - shape * log(x) + gammaln(shape) + log(x + 1 - shape - fraction)


cdef double tabulated_hazard(const Family* family, double x) noexcept nogil:
    cdef double log_x = log(x)
    if x >= family.scale:
        return INFINITY
    if log_x < (<Piece*>family.table.data).low:
        return 0
    if log_x > last_piece(family.table).high:
        return HUGE
    return exp(piece_value(find_piece(family.table, log_x), log_x))


cdef void to_hazard(const Family* family, Py_ssize_t n, double* x) noexcept nogil:
    """Replace finite times, which are not negative, by the cumulative hazard at each."""
    cdef Py_ssize_t i
    cdef const RateRow* row
    cdef double shape = family.shape, rate = 1 / family.scale, y
    if family.kind == TABULATED:
        for i in range(n):
            x[i] = tabulated_hazard(family, x[i])
        return

    if family.kind == NO_FAMILY:
        for i in range(n):
            x[i] = 0
    elif family.kind == EXPONENTIAL:
        multiply(n, x, rate)
    elif family.kind == WEIBULL:
        multiply(n, x, rate)
        log_each(n, x)
        multiply(n, x, shape)
        exp_each(n, x)
    elif family.kind == LOG_NORMAL:
        for i in range(n):
            x[i] = 0 - log_ndtr(-log(x[i] * rate) / shape)
    elif family.kind == LOG_LOGISTIC:
        for i in range(n):
            y = shape * log(x[i] * rate)
            x[i] = max(y, 0.0) + log1p(exp(-fabs(y)))
    elif family.kind == GAMMA:
        for i in range(n):
            x[i] = gamma_hazard(shape, min(x[i] * rate, HUGE))
    elif family.kind == GOMPERTZ:
        multiply(n, x, shape)
        expm1_each(n, x)
        multiply(n, x, rate / shape)
    elif family.kind == PIECEWISE:
        for i in range(n):
            row = <RateRow*>family.table.data
            row += count_up_to(&row[1].start, family.table.size // 3 - 1, x[i], 3)
            x[i] = row.z + row.rate * (x[i] - row.start)
    for i in range(n):
        x[i] = min(x[i], HUGE)


cdef void to_time(const Family* family, Py_ssize_t n, double* z) noexcept nogil:
    """Replace cumulative hazards by the times at which they are reached."""
    cdef Py_ssize_t i
    cdef const RateRow* row
    cdef double shape = family.shape, scale = family.scale
    if family.inverse.size:
        log_each(n, z)
        for i in range(n):
            z[i] = piece_value(find_piece(family.inverse, z[i]), z[i])
        exp_each(n, z)
    elif family.kind == EXPONENTIAL:
        multiply(n, z, scale)
    elif family.kind == WEIBULL:
        log_each(n, z)
        multiply(n, z, 1 / shape)
        exp_each(n, z)
        multiply(n, z, scale)
    elif family.kind == LOG_NORMAL:
        for i in range(n):
            z[i] = -shape * ndtri_exp(-z[i])
        exp_each(n, z)
        multiply(n, z, scale)
    elif family.kind == LOG_LOGISTIC:
        for i in range(n):  # log(expm1(z)), which is z to rounding error from 40 on
            if z[i] < 40:
                z[i] = log(expm1(z[i]))
        multiply(n, z, 1 / shape)
        exp_each(n, z)
        multiply(n, z, scale)
    elif family.kind == GOMPERTZ:
        multiply(n, z, shape * scale)
        log1p_each(n, z)
        multiply(n, z, 1 / shape)
    elif family.kind == PIECEWISE:
        for i in range(n):
            row = <RateRow*>family.table.data
            row += count_up_to(&row[1].z, family.table.size // 3 - 1, z[i], 3)
            z[i] = row.start + (z[i] - row.z) / row.rate


cdef struct Inversion:
    const Family* family
    double low, high  # of log x


cdef double log_hazard(void* context, double log_x, double* slope) noexcept nogil:
    cdef const Family* family = (<Inversion*>context).family
    if family.kind == TABULATED:
        return piece_value(find_piece(family.table, log_x), log_x)
    return log(hazard_at(family, exp(log_x)))


cdef int sample_inverse(void* context, const double* x, double* y, double* noise) noexcept nogil:
    cdef Inversion* inversion = <Inversion*>context
    cdef double low = inversion.low, high = inversion.high
    cdef int i
    y[0] = solve(log_hazard, context, x[0], low, high, low)
    y[NODES - 1] = high = solve(log_hazard, context, x[NODES - 1], y[0], high, high)
    for i in range(1, NODES - 1):
        y[i] = solve(log_hazard, context, x[i], y[i - 1], high, high)
    for i in range(NODES):  # allow more error where there is hardly any probability
        noise[i] = clamp(1e-13 / exp(x[i]), 1e-9, 1) if x[i] < 3 else 1e-4
    return BS_OK


cdef int check_family(const Family* family) noexcept nogil:
    cdef Py_ssize_t i, n = family.table.size // 3
    cdef const RateRow* row = <RateRow*>family.table.data
    if family.kind == PIECEWISE:
        if n == 0 or row[0].start != 0 or not row[n - 1].rate > 0:
            return BS_BAD_PRIOR
        for i in range(n):
            if not 0 <= row[i].rate < HUGE or (i and not row[i - 1].start < row[i].start < HUGE):
                return BS_BAD_PRIOR
    elif not NO_FAMILY <= family.kind <= TABULATED:
        return BS_BAD_PRIOR
    elif family.kind != NO_FAMILY and family.kind != TABULATED:
        if not 1e-150 <= family.scale <= 1e150:
            return BS_BAD_PRIOR
        if family.kind != EXPONENTIAL and not 1e-150 <= family.shape <= 1e150:
            return BS_BAD_PRIOR
    return BS_OK


cdef int prepare_family(Family* family, Buffer* store) noexcept nogil:
    """Check the parameters, and fill in what follows from them. `inverse` may go in `store`."""
    cdef Inversion inversion = Inversion(family, -690, 690)  # x from 1e-300 to 1e300
    cdef RateRow* row = <RateRow*>family.table.data
    cdef double low, high, slope
    cdef Py_ssize_t i
    cdef Array inverse
    cdef int status = check_family(family)
    if status:
        return status
    if family.kind == PIECEWISE:
        row[0].z = 0
        for i in range(1, family.table.size // 3):
            row[i].z = row[i - 1].z + row[i - 1].rate * (row[i].start - row[i - 1].start)
    elif family.kind == GAMMA or family.kind == TABULATED:
        if family.kind == TABULATED:
            inversion.low, inversion.high = family.table.data[0], last_piece(family.table).high
        # Under z = 1e-20 there is no probability to speak of, and past 1e16 z cannot grow by 1.
        low = max(log_hazard(&inversion, inversion.low, &slope), -46.0)
        high = clamp(log_hazard(&inversion, inversion.high, &slope), low + 1e-6, 37)
        status = fit_curve(sample_inverse, &inversion, low, high, store, &inverse)
        family.inverse = inverse
    return status
