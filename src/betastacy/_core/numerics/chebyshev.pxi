"""Piecewise Chebyshev interpolation, which stands in for functions that are slow or in Python."""

from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memset

from betastacy cimport BS_BAD_PRIOR, BS_NO_MEMORY, BS_OK

from .arrays cimport Array, Buffer, clamp, count_up_to, reserve

cdef enum:
    DEGREE = NODES - 1
    MOST_PIECES = 20000

# cos(k pi / DEGREE), written out because libm's last bit differs between platforms.
cdef double[6] COSINE = [
    1.0, 0.9594929736144974, 0.8412535328311812,
    0.6548607339452851, 0.41541501300188644, 0.14231483827328512,
]


cdef inline double cosine(int k) noexcept nogil:
    k %= 2 * DEGREE
    k = min(k, 2 * DEGREE - k)
    return COSINE[k] if k < 6 else -COSINE[DEGREE - k]


cdef double chebyshev_node(int i) noexcept nogil:
    """Node i on [0, 1]. The ends are nodes, so a jump near an end is not missed."""
    return (1 - cosine(i)) / 2


cdef double interpolate(const double* values, double* series) noexcept nogil:
    """Fill in the series through values at the nodes, and return an estimate of its error."""
    cdef int i, k
    for k in range(NODES):
        series[k] = (values[DEGREE] - values[0]) / 2
        for i in range(1, DEGREE):
            series[k] += (values[DEGREE - i] - values[0]) * cosine(i * k)
        series[k] *= (1.0 if k == 0 or k == DEGREE else 2.0) / DEGREE
    series[0] += values[0]
    return fabs(series[DEGREE]) + fabs(series[DEGREE - 1])


cdef void to_powers(double* series) noexcept nogil:
    """Rewrite a series as a polynomial on [-1, 1], highest power first."""
    cdef int j, k
    for j in range(DEGREE - 1):  # each pass divides by x, using T_k = 2 x T_(k-1) - T_(k-2)
        for k in range(DEGREE, j + 1, -1):
            series[k - 2] -= series[k]
            series[k] *= 2
    for k in range(NODES // 2):
        series[k], series[DEGREE - k] = series[DEGREE - k], series[k]


# Fills y with the function at NODES points x, and `noise` with the error in each value that is
# acceptable if the fit stops improving. Returns a status.
ctypedef int (*Sampled)(void* context, const double* x, double* y, double* noise) noexcept nogil


cdef struct CurveFit:
    Sampled f
    void* context
    Buffer* store
    Py_ssize_t pieces


cdef int fit_between(CurveFit* fit, double low, double high, double error_before) noexcept nogil:
    cdef double x[NODES]
    cdef double y[NODES]
    cdef double noise[NODES]
    cdef Piece piece
    cdef double error, middle, allowed = INFINITY, size = 1, reach = max(1.0, fabs(low), fabs(high))
    cdef int i, status
    for i in range(NODES):
        x[i], noise[i] = low + (high - low) * chebyshev_node(i), 0
    x[DEGREE] = high
    status = fit.f(fit.context, x, y, noise)
    if status:
        return status
    for i in range(NODES):
        if not isfinite(y[i]):
            return BS_BAD_PRIOR
        size, allowed = max(size, fabs(y[i])), min(allowed, noise[i])
    piece.low, piece.high = low, high
    error = interpolate(y, piece.series)

    if high - low <= 1e-13 * reach:  # a jump, located as closely as rounding allows
        memset(piece.series, 0, sizeof(piece.series))
        piece.series[0], piece.series[1] = (y[DEGREE] + y[0]) / 2, (y[DEGREE] - y[0]) / 2
    elif not (
        # The second term is what rounding the abscissa does to a steep function.
        error <= 1e-13 * size + 1e-15 * reach * fabs(y[DEGREE] - y[0]) / (high - low)
        or error_before / 4 <= error <= allowed
    ):
        middle = low + (high - low) / 2
        return fit_between(fit, low, middle, error) or fit_between(fit, middle, high, error)

    if fit.pieces == MOST_PIECES:
        return BS_BAD_PRIOR
    if not reserve(fit.store, (fit.pieces + 1) * sizeof(Piece)):
        return BS_NO_MEMORY
    (<Piece*>fit.store.data)[fit.pieces] = piece
    fit.pieces += 1
    return BS_OK


cdef int fit_curve(
    Sampled f, void* context, double low, double high, Buffer* store, Array* curve
) noexcept nogil:
    """Fit f on [low, high], halving pieces until each is good to about 1e-13."""
    cdef CurveFit fit = CurveFit(f, context, store, 0)
    cdef int status = fit_between(&fit, low, high, INFINITY)
    curve.size, curve.data = fit.pieces * PIECE_SIZE, <double*>store.data
    return status


cdef const Piece* find_piece(Array curve, double x) noexcept nogil:
    """The piece that holds x, or the nearest one."""
    cdef Py_ssize_t others = curve.size // PIECE_SIZE - 1
    return <Piece*>curve.data + count_up_to(curve.data + PIECE_SIZE, others, x, PIECE_SIZE)


cdef inline const Piece* last_piece(Array curve) noexcept nogil:
    return <Piece*>(curve.data + curve.size) - 1


cdef double piece_value(const Piece* piece, double x) noexcept nogil:
    """The value at x, held constant outside the piece, by Clenshaw's recurrence."""
    cdef double twice = 4 * clamp((x - piece.low) / (piece.high - piece.low), 0, 1) - 2
    cdef double later = 0, current = piece.series[DEGREE]
    cdef int k
    for k in range(DEGREE - 1, 0, -1):
        current, later = (piece.series[k] - later) + twice * current, current
    return (piece.series[0] - later) + twice / 2 * current
