"""Means and variances of survival and of the area under it, in one pass over the cells."""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdlib cimport free, malloc

from betastacy cimport BS_NO_MEMORY, BS_OK

from .arrays cimport clamp
from .kernels cimport ROOM, exp, expm1, expm1_each

cdef enum:
    SWEEP_SIZE = 128  # cells at a time
    POINTS = 7

# Kronrod's extension of Lobatto's 4-point rule, on [0, 1]. Nodes at the ends catch steps there.
cdef double[POINTS] POINT = [
    0, 0.09175170953613698, 0.27639320225002106, 0.5, 0.7236067977499789, 0.908248290463863, 1
]
cdef double[POINTS] KRONROD = [
    11 / 420.0, 36 / 245.0, 125 / 588.0, 8 / 35.0, 125 / 588.0, 36 / 245.0, 11 / 420.0
]
cdef double[POINTS] LOBATTO = [1 / 12.0, 0, 5 / 12.0, 0, 5 / 12.0, 0, 1 / 12.0]
# The weights of the integrals from 0 to points 1, 2 and 3. The others follow by symmetry.
cdef double[3][POINTS] PARTIAL = [
    [
        0.0349231318668516, 0.0659015197856189, -0.0140456215418931, 0.00801155613321664,
        -0.00480261568251899, 0.00272023673764007, -0.000956497762778021,
    ],
    [
        0.0217961890797382, 0.162708934671096, 0.10591223333716, -0.020645016242273,
        0.0100807485871689, -0.00525607626260742, 0.00179618907973822,
    ],
    [
        0.0287202380952381, 0.13908072015108, 0.231073096108353, 0.114285714285714,
        -0.018488062094748, 0.00785805535912406, -0.00252976190476189,
    ],
]


cdef struct Sweep:  # a pass over a stretch, which hands its increments to `take` in batches
    const Posterior* posterior
    Moments total
    bint areas
    double heavy  # a gap that takes more than this share is cut into several increments
    TakeIncrements take
    void* context
    int count
    Increment increments[2 * SWEEP_SIZE + POINTS]


# Adjacent gaps, the first and last of which may be cut short.
cdef struct Gaps:
    double time[SWEEP_SIZE + 1]
    double z[SWEEP_SIZE + 1]
    double mass[SWEEP_SIZE]
    double lead[SWEEP_SIZE]  # how far before the gap's end its mass lies on average, as a share
    double spread[SWEEP_SIZE]  # and the variance of that; negative if the gap must be sliced


cdef inline void extend(Moments* total, Moments part) noexcept nogil:
    cdef double kept = total.kept, gain = total.gain
    total.variance += kept * (
        part.area * (2 * total.gain_area + gain * part.area) + (kept + gain) * part.variance
    )
    total.gain_area += gain * part.area + (kept + gain) * part.gain_area
    total.area += kept * part.area
    total.lost += total.mass * part.area + part.lost
    total.gain = gain * (part.kept + part.gain) + kept * part.gain
    total.mass += kept * part.mass
    total.kept = kept * part.kept


cdef void flush(Sweep* sweep) noexcept nogil:
    if sweep.take:
        sweep.take(sweep.context, sweep.increments, sweep.count)
    sweep.count = 0


cdef void integrate_up_to_points(const double* values, double* out) noexcept nogil:
    cdef double whole = 0
    cdef int i, j
    for j in range(POINTS):
        whole += KRONROD[j] * values[j]
    out[0], out[POINTS - 1] = 0, whole
    for i in range(3):
        out[5 - i], out[i + 1] = whole, 0
        for j in range(POINTS if i < 2 else 0):
            out[5 - i] -= PARTIAL[i][j] * values[POINTS - 1 - j]
        for j in range(POINTS):
            out[i + 1] += PARTIAL[i][j] * values[j]


cdef double slice_of_gap(
    const Posterior* posterior, Position start, Position* stop, bint last, Moments* part,
    Increment* increments,
) noexcept nogil:
    """Integrate on the scale of the hazard, where one rule suits any precision and prior mean.

    Sets the time of `stop` unless it is the `last`. Returns an estimate of the error in the area.
    """
    cdef double offset[ROOM]
    cdef double time[ROOM]
    cdef double scale[ROOM]
    cdef double kept[POINTS]
    cdef double lost[POINTS]
    cdef double lost_before[POINTS]
    cdef double excess[POINTS]  # F̄⁺ / F̄* - 1
    cdef double step = stop.offset - start.offset, mass, lead, rate, error = 0, rough = 0
    cdef Py_ssize_t site = site_of(start.cell, False)
    cdef int i
    for i in range(POINTS):
        offset[i] = start.offset + step * POINT[i]
    locate(posterior, start.cell, POINTS, offset, start.time, stop.time, time, scale)
    if not last:
        stop.time = time[POINTS - 1]
    for i in range(POINTS):
        kept[i], scale[i] = exp(-step * POINT[i]), 1 / (scale[i] + 1)
        lost[i] = step * kept[i] * (stop.time - time[i])
        error += (KRONROD[i] - LOBATTO[i]) * lost[i]
        rough += (KRONROD[i] - LOBATTO[i]) * scale[i]
    integrate_up_to_points(lost, lost_before)
    integrate_up_to_points(scale, excess)
    rough *= lost_before[POINTS - 1] / excess[POINTS - 1]
    part[0] = Moments(kept[POINTS - 1], -expm1(-step), 0, 0, lost_before[POINTS - 1], 0, 0)
    part.area = part.kept * (stop.time - start.time)
    for i in range(POINTS):
        excess[i] = expm1(step * excess[i])
        mass, lead = KRONROD[i] * step * kept[i], stop.time - time[i]
        rate = scale[i] - excess[i] * (1 - scale[i])  # of the gain, for each unit of mass
        increments[i] = Increment(mass, kept[i] * (1 + excess[i]) * scale[i], time[i], 0, site)
        part.area += mass * (time[i] - start.time)
        part.gain_area += mass * lead * rate
        part.variance += mass * lead * (
            increments[i].scale * lead - 2 * rate * (part.lost - lost_before[i])
        )
    part.gain = part.kept * excess[POINTS - 1]
    return fabs(error) + fabs(rough)


cdef void sweep_in_slices(Sweep* sweep, Position at, Position stop) noexcept nogil:
    """Cross a part of one gap by adaptive quadrature, in slices as long as the error allows."""
    cdef double first = at.offset, began = at.time, whole = stop.offset - at.offset
    cdef double step = min(whole, 0.25), kept = 1, typical, error, allowed
    cdef Position to
    cdef Moments part
    cdef Increment* increments
    cdef bint last
    cdef int i
    cdef double middle = first + min(whole / 2, 0.7)  # near the median, since log 2 is about 0.7
    typical = time_at_offset(sweep.posterior, at.cell, middle, began, stop.time)
    typical = max(typical - began, 1e-300)
    while at.offset < stop.offset and at.offset - first < 600 and at.offset < 1e12:
        flush(sweep)
        last, increments = at.offset + step >= stop.offset, sweep.increments
        to = Position(at.cell, min(at.offset + step, stop.offset), stop.time)
        error = slice_of_gap(sweep.posterior, at, &to, last, &part, increments)
        # A far slice counts for more in the variance. The second term allows for rounded times.
        allowed = 1e-10 * min(whole, 1.0) * typical / kept / max((to.time - began) / typical, 1.0)
        allowed += 1e-12 * to.time * part.mass
        step = to.offset - at.offset
        if error > allowed and step > 1e-14 * max(min(whole, 1.0), at.offset):
            step /= 4
            continue
        for i in range(POINTS):
            increments[i].mass *= sweep.total.kept
            increments[i].scale *= sweep.total.kept + sweep.total.gain
        sweep.count = POINTS
        extend(&sweep.total, part)
        at, kept = to, kept * part.kept
        step = min(step * (2 if 64 * error < allowed else 1.2), 8.0)
    flush(sweep)
    if at.offset < stop.offset:  # the rest is negligible, or S drops to 0 at once
        step = stop.time - at.time
        extend(&sweep.total, Moments(0, 1, 1, 0, step, step, 0))


cdef void place_by_series(Gaps* gaps, int n) noexcept nogil:
    """Where the mass of each gap lies under an exponential prior mean."""
    cdef double d, square
    cdef int i
    for i in range(n):
        d = min(gaps.z[i + 1] - gaps.z[i], 1.0)
        square = d * d
        gaps.lead[i] = 0.5 + d * (
            1 / 12.0 - square * (1 / 720.0 - square * (1 / 30240.0 - square * (1 / 1209600.0)))
        )
        gaps.spread[i] = -1 if d > 0.2 else 1 / 12.0 - square * (
            1 / 240.0 - square * (1 / 6048.0 - square * (1 / 172800.0))
        )


cdef void place_by_rule(const Family* family, Gaps* gaps, int n) noexcept nogil:
    """The same for any prior mean, from its distribution function at the points of each gap."""
    cdef double share[(POINTS - 1) * SWEEP_SIZE]
    cdef double step, value, first, second, error
    cdef int i, k
    for k in range(POINTS - 2):
        for i in range(n):
            share[k * n + i] = gaps.time[i] + POINT[k + 1] * (gaps.time[i + 1] - gaps.time[i])
    to_hazard(family, (POINTS - 2) * n, share)
    for i in range(n):
        share[(POINTS - 2) * n + i] = gaps.z[i + 1]
        for k in range(POINTS - 1):
            share[k * n + i] = -z_step(gaps.z[i], share[k * n + i])
    expm1_each((POINTS - 1) * n, share)
    for i in range(n):
        first = second = error = 0
        for k in range(1, POINTS):
            value = share[(k - 1) * n + i]
            first += KRONROD[k] * value
            second += 2 * KRONROD[k] * (1 - POINT[k]) * value
            error += (KRONROD[k] - LOBATTO[k]) * value
        if value < -1e-290:
            value, step = 1 / value, min(gaps.z[i + 1] - gaps.z[i], 1.0)
            gaps.lead[i] = first = first * value
            gaps.spread[i] = max(second * value - first * first, 0.0)
            if not fabs(error * value) * step <= 1e-9 * step + 1e-13 * gaps.z[i]:
                gaps.spread[i] = -1
        else:
            gaps.lead[i], gaps.spread[i] = 1, 0


cdef double z_within(const Posterior* posterior, Position at) noexcept nogil:
    cdef const Cells* cells = &posterior.cells
    if at.time <= cells.time[at.cell - 1]:
        return cells.z[at.cell - 1]
    return clamp(
        hazard_at(&posterior.prior.family, at.time), cells.z[at.cell - 1], cells.z[at.cell]
    )


cdef void describe_gaps(
    const Sweep* sweep, Position start, Position stop, Gaps* gaps
) noexcept nogil:
    cdef const Cells* cells = &sweep.posterior.cells
    cdef const Family* family = &sweep.posterior.prior.family
    cdef int i, n = <int>(stop.cell - start.cell) + 1
    for i in range(n):
        gaps.time[i + 1], gaps.z[i + 1] = cells.time[start.cell + i], cells.z[start.cell + i]
        gaps.mass[i] = -cells.hazard[start.cell + i]
    gaps.time[0], gaps.time[n], gaps.mass[n - 1] = start.time, stop.time, -stop.offset
    gaps.mass[0] = -z_step(start.offset, -gaps.mass[0])
    expm1_each(n, gaps.mass)
    if not sweep.areas or family.kind == NO_FAMILY:
        for i in range(n):
            gaps.lead[i], gaps.spread[i] = 0.5, 0
        return
    gaps.z[0], gaps.z[n] = z_within(sweep.posterior, start), z_within(sweep.posterior, stop)
    if family.kind == EXPONENTIAL:
        place_by_series(gaps, n)
    else:
        place_by_rule(family, gaps, n)


cdef void sweep_cells(Sweep* sweep, Position start, Position stop) noexcept nogil:
    """Cross fewer than SWEEP_SIZE knots."""
    cdef Cells cells = sweep.posterior.cells
    cdef Gaps gaps
    cdef Moments total = sweep.total
    cdef Increment* increment = sweep.increments
    cdef double mass, width, lead, spread, scale, unit, lost, kept
    cdef double weight = cells.weight[start.cell] * (exp(-start.offset) if start.offset else 1)
    cdef Py_ssize_t cell = start.cell
    cdef int i = 0
    describe_gaps(sweep, start, stop, &gaps)
    while True:
        mass, width = -gaps.mass[i], gaps.time[i + 1] - gaps.time[i]
        if (gaps.spread[i] < 0 or mass > sweep.heavy or is_panel(&cells, cell)) and mass > 0:
            sweep.total, sweep.count = total, <int>(increment - sweep.increments)
            sweep_in_slices(
                sweep, Position(cell, 0 if i else start.offset, gaps.time[i]),
                Position(
                    cell, cells.hazard[cell] if cell < stop.cell else stop.offset, gaps.time[i + 1]
                ),
            )
            total, increment = sweep.total, sweep.increments
        else:  # with constant precision, a gap is a Dirichlet process
            lead, spread = gaps.lead[i] * width, gaps.spread[i] * width
            scale, lost, kept = 1 / (weight + 1), mass * lead, 1 - mass
            increment[0] = Increment(
                total.kept * mass, (total.kept + total.gain) * scale, gaps.time[i + 1] - lead,
                spread * width, site_of(cell, False),
            )
            increment += 1
            extend(&total, Moments(
                kept, mass, mass * scale, width - lost, lost, lost * scale,
                (mass * spread * width + lost * lead * kept) * scale,
            ))
        if cell == stop.cell:
            break
        # A knot with no atom takes the same steps, since a branch would often be mispredicted.
        weight = cells.alpha[cell] + cells.beta[cell] + 1e-300
        unit = 1 / (weight * (weight + 1))
        scale, mass = weight * unit, cells.alpha[cell] * (weight + 1) * unit
        kept = (cells.beta[cell] + 1e-300) * (weight + 1) * unit
        scale *= total.kept + total.gain
        increment[0] = Increment(total.kept * mass, scale, gaps.time[i + 1], 0, site_of(cell, True))
        total.gain = total.gain * kept + mass * scale
        total.kept, total.mass = total.kept * kept, total.mass + increment.mass
        increment += cells.alpha[cell] > 0
        cell, i = cell + 1, i + 1
        weight = cells.weight[cell]
    sweep.total, sweep.count = total, <int>(increment - sweep.increments)
    flush(sweep)


cdef Moments moments_between(
    const Posterior* posterior, Position start, Position stop, bint areas, TakeIncrements take,
    void* context,
) noexcept nogil:
    """The moments of a stretch with finite ends. Its increments go in order to `take`, unless NULL.

    Without `areas` it is quicker, but finds only the moments of V and the increments' sizes.
    """
    cdef const Cells* cells = &posterior.cells
    cdef Sweep sweep
    cdef Position to
    cdef double hazard = cumulative_hazard(cells, stop) - cumulative_hazard(cells, start)
    sweep.posterior, sweep.areas, sweep.take, sweep.context = posterior, areas, take, context
    sweep.total, sweep.count = Moments(1, 0, 0, 0, 0, 0, 0), 0
    sweep.heavy = min(0.5, 0.15 * hazard) if take and areas else 0.5 if areas else 1
    while stop.cell - start.cell >= SWEEP_SIZE:
        to = Position(start.cell + SWEEP_SIZE - 1, 0, cells.time[start.cell + SWEEP_SIZE - 2])
        sweep_cells(&sweep, start, to)
        start = to
    sweep_cells(&sweep, start, stop)
    return sweep.total


cdef int moments_at(
    const Posterior* posterior, bint areas, Py_ssize_t n, const double* time, double* mean,
    double* sd,
) noexcept nogil:
    """The mean and sd of S at n times, in any order; or with `areas`, of the restricted mean.

    The times must be determined and not NaN, and horizons from 0 to 1e150. An output may be `time`.
    It allocates, and can fail, only if the times are out of order.
    """
    cdef double origin = min(0.0, posterior.cells.time[0]), kept
    cdef Position at = Position(0, 0, origin), to
    cdef Moments total = Moments(1, 0, 0, 0, 0, 0, 0)
    cdef Keyed* order = NULL
    cdef Py_ssize_t i = 1, k
    while i < n and time[i - 1] <= time[i]:
        i += 1
    if i < n:
        order = <Keyed*>malloc(2 * n * sizeof(Keyed))
        if order == NULL:
            return BS_NO_MEMORY
        for i in range(n):
            order[i] = Keyed(time[i] + 0.0, i)
        sort(order, order + n, n)
    for i in range(n):
        k = order[i].tag if order else i
        to = position_at(posterior, time[k])
        if to.time >= origin:
            to.time = min(to.time, 1e300)
            extend(&total, moments_between(posterior, at, to, areas, NULL, NULL))
            at = to
        if areas:
            mean[k], sd[k] = origin + total.area, sqrt(max(total.variance, 0.0))
        else:
            kept = exp(-cumulative_hazard(&posterior.cells, to))
            mean[k], sd[k] = kept, sqrt(kept * total.gain)
    free(order)
    return BS_OK
