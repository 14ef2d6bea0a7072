"""The product integral: from a prior and a risk table to the posterior's cells."""

from libc.math cimport INFINITY
from libc.string cimport memcpy

from betastacy cimport BS_NO_MEMORY, BS_OK

from .arrays cimport Array
from .kernels cimport exp, exp_each, expm1_each, log, log1p, log1p_each, multiply

cdef enum:
    CHUNK = 256


cdef inline double next_of(Array times, Py_ssize_t i) noexcept nogil:
    return times.data[i] if i < times.size else INFINITY


cdef void merge_knots(const Prior* prior, const RiskTable* risk, Cells* cells) noexcept nogil:
    """Merge the knots. For now `alpha` holds the prior's mass at each, and `beta` M - d."""
    cdef Array observed = Array(risk.size, risk.time), breaks = prior.precision.breaks
    cdef Py_ssize_t row = 0, atom = 0, step = 0, j = 0
    cdef double time, left = 0
    while True:
        time = min(next_of(observed, row), next_of(prior.points, atom), next_of(breaks, step))
        cells.time[j] = time
        cells.at_risk[j] = risk.survivors[row] + risk.events[row] if row < risk.size else 0
        cells.events[j], cells.alpha[j], cells.beta[j] = 0, 0, cells.at_risk[j]
        if time == INFINITY:
            break
        if row < risk.size and same_time(time, risk.time[row]):
            cells.events[j], cells.beta[j] = risk.events[row], risk.survivors[row]
            row += 1
        while atom < prior.points.size and same_time(time, prior.points.data[atom]):
            cells.alpha[j] += prior.masses.data[atom]
            atom += 1
        while step < breaks.size and same_time(time, breaks.data[step]):
            breaks.data[step] = time
            step += 1
        j += 1
    cells.size = j + 1
    for j in range(cells.size - 1, -1, -1):
        left += cells.alpha[j]
        cells.atoms_left[j] = left


cdef void copy_rows(RiskTable risk, Cells cells, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    """`merge_knots` for a prior with no knots of its own, on the cells from `first` to `stop`."""
    cdef Py_ssize_t j
    for j in range(first, min(stop + 1, risk.size)):
        cells.time[j], cells.events[j] = risk.time[j], risk.events[j]
        cells.beta[j], cells.at_risk[j] = risk.survivors[j], risk.survivors[j] + risk.events[j]
        cells.alpha[j] = cells.atoms_left[j] = 0
    j = risk.size
    cells.time[j] = INFINITY
    cells.events[j] = cells.beta[j] = cells.at_risk[j] = cells.alpha[j] = cells.atoms_left[j] = 0


cdef void find_hazards(
    const Prior* prior, Cells cells, Py_ssize_t first, Py_ssize_t stop
) noexcept nogil:
    cdef Py_ssize_t j, finite = min(stop, cells.size - 1)
    cdef double highest = cells.z[first - 1]
    memcpy(cells.z + first, cells.time + first, (finite - first) * sizeof(double))
    to_hazard(&prior.family, finite - first, cells.z + first)
    for j in range(first, finite):  # rounding must not let z decrease
        cells.z[j] = highest = max(cells.z[j], highest)
    cells.z[cells.size - 1] = 0 if prior.family.kind == NO_FAMILY else INFINITY


cdef double extreme_atom_hazard(
    const Prior* prior, Cells* cells, Py_ssize_t j, double c, double mass
) noexcept nogil:
    """The discrete hazard at a knot whose `beta` underflows, or is truly 0."""
    cdef double rest = cells.atoms_left[j + 1], log_beta, odds
    if rest:
        log_beta = log(c) + log(rest)
    else:
        log_beta = log(c) + log(prior.share) - cells.z[j]
    if cells.alpha[j] > 1e-250 or cells.events[j]:
        return log(cells.alpha[j]) - log_beta
    # Shapes this small give a hazard of 0 or 1, with odds that only their ratio decides.
    odds = exp(log(c) + log(mass) - log_beta)
    cells.alpha[j], cells.beta[j] = 1e-250 / (1 + 1 / odds), 1e-250 / (1 + odds)
    return log1p(odds)


cdef void fill_chunk(const Prior* prior, Cells cells, Py_ssize_t first, int n) noexcept nogil:
    """The closed forms for n cells. `discrete` gets each knot's own hazard, not yet summed."""
    cdef double q[CHUNK + 1]
    cdef double change[CHUNK]
    cdef double c[CHUNK + 1]
    cdef double mass[CHUNK]
    cdef double decaying, steady, alpha, beta
    cdef bint constant = prior.precision.values.size == 1
    cdef Py_ssize_t i, j
    for i in range(n + 1):
        q[i] = -cells.z[first + i - 1]
        c[i] = (
            prior.precision.values.data[0] if constant
            else precision_at(&prior.precision, cells.time[first + i - 1])
        )
    for i in range(n):
        change[i] = -z_step(-q[i], -q[i + 1])
    exp_each(n + 1, q)
    multiply(n + 1, q, prior.share)
    expm1_each(n, change)
    for i in range(n):
        j = first + i
        decaying, steady = c[i] * q[i], cells.at_risk[j] + c[i] * cells.atoms_left[j]
        cells.weight[j] = decaying + steady
        cells.ratio[j] = min(1 + steady / decaying, 1e300) if steady else 1
        cells.hazard[j] = -decaying * change[i] / (c[i] * q[i + 1] + steady)
    for i in range(n):
        j = first + i
        mass[i], beta = cells.alpha[j], cells.beta[j]
        alpha = cells.events[j] + c[i + 1] * mass[i]
        if j + 1 < cells.size:
            beta += c[i + 1] * (q[i + 1] + cells.atoms_left[j + 1])
        cells.alpha[j], cells.beta[j], cells.discrete[j] = alpha, beta, alpha / max(beta, 1e-280)
    log1p_each(n, cells.hazard + first)
    log1p_each(n, cells.discrete + first)
    for i in range(n):
        j = first + i
        if cells.at_risk[j] + cells.atoms_left[j] == 0:
            cells.hazard[j] = z_step(cells.z[j - 1], cells.z[j])
        if cells.beta[j] < 1e-280 and cells.events[j] + mass[i] > 0:
            cells.discrete[j] = extreme_atom_hazard(prior, &cells, j, c[i + 1], mass[i])


cdef void sum_hazards(Cells cells, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    cdef double continuous = cells.continuous[first - 1], discrete = cells.discrete[first - 1]
    cdef Py_ssize_t j
    for j in range(first, stop):
        continuous, discrete = continuous + cells.hazard[j], discrete + cells.discrete[j]
        cells.continuous[j], cells.discrete[j] = continuous, discrete


cdef int product_integral(const Prior* prior, const RiskTable* risk, Cells* cells) noexcept nogil:
    """Tabulate the posterior. The caller frees `cells`, even if this fails.

    A step of the precision that is within rounding error of a knot is moved onto it, in `prior`.
    """
    cdef Py_ssize_t first = 0, stop, own_knots = prior.points.size + prior.precision.breaks.size
    cdef int status
    if allocate_cells(cells, risk.size + own_knots + 1):
        return BS_NO_MEMORY
    if own_knots:
        merge_knots(prior, risk, cells)
    while first < cells.size:  # a chunk goes through every step while it is in the cache
        stop = min(first + CHUNK, cells.size)
        if not own_knots:
            copy_rows(risk[0], cells[0], first, stop)
        find_hazards(prior, cells[0], first, stop)
        fill_chunk(prior, cells[0], first, <int>(stop - first))
        if not prior.precision.curve.size:
            sum_hazards(cells[0], first, stop)
        first = stop
    if prior.precision.curve.size:
        status = split_into_panels(prior, cells)
        if status:
            return status
        sum_hazards(cells[0], 0, cells.size)
    return BS_OK
