"""The exact sampler: Beta jumps at the atoms, and a Poisson process of jumps between them.

The jumps of all lanes are drawn as one process, each then sent to a lane at random. So they come in
order of time with no sorting, and no lane waits for another. csrc/path.h gives their law.
"""

from libc.math cimport INFINITY, fabs, sqrt

from betastacy cimport BS_OK

from .arrays cimport clamp
from .kernels cimport LANES, LOG_RANGE, bs_run, exp, expm1, log, padded
from .posterior cimport Cells, Position, Posterior, is_panel, run_in, to_time, z_step

cdef enum:
    MOST_RUNS = 128  # in a batch, which also passes at most this many knots
    FEW_LANES = 8  # up to this many, variates are drawn ahead into a pool, to fill the vectors


cdef bint is_dirichlet(const Cells* cells) noexcept nogil:
    """Whether all the mass is on atoms, with Dirichlet weights whose shapes are at least 1."""
    cdef double later = 0
    cdef Py_ssize_t cell
    if cells.continuous[cells.size - 1] != 0:
        return False
    for cell in range(cells.size - 1, -1, -1):
        if cells.alpha[cell] > 0:
            if cells.alpha[cell] < 1 or fabs(cells.beta[cell] - later) > 1e-15 * later:
                return False
            later += cells.alpha[cell]
    # The weights are summed before they are normalised, which must not overflow.
    return later > 0 and max(-cells.time[0], cells.time[cells.size - 2]) < 1e100


cdef double gap_shapes(const Cells* cells, Position start, Position stop) noexcept nogil:
    """Roughly the drop in b over the gaps of a stretch. The number of jumps is proportional."""
    cdef double weight = cells.weight[start.cell] * (exp(-start.offset) if start.offset else 1)
    cdef double total = 0, offset = start.offset
    cdef Py_ssize_t cell
    for cell in range(start.cell, stop.cell):
        total += weight * min(z_step(offset, cells.hazard[cell]), 1.0)
        weight, offset = cells.weight[cell + 1], 0
    return total + weight * min(z_step(offset, stop.offset), 1.0)


cdef double choose_route(Walk* walk, double knots, double gap_shapes) noexcept nogil:
    """Choose the cheaper way through the gaps, and return the estimated steps in one draw."""
    cdef double jumps = (LOG_RANGE + 1) * gap_shapes, gaps = knots + walk.demand.stops
    walk.route = BY_JUMPS
    if walk.demand.survival_only and not walk.posterior.cells.panels and jumps > gaps:
        walk.route, jumps = BY_GAPS, gaps
    return knots + jumps


cdef int prepare_exact(Walk* walk, double* steps) noexcept nogil:
    cdef const Cells* cells = &walk.posterior.cells
    cdef Position end = walk.demand.end
    steps[0] = choose_route(walk, end.cell, gap_shapes(cells, Position(0, 0, -INFINITY), end))
    if walk.demand.sums_only and is_dirichlet(cells):
        walk.route = BY_WEIGHTS
    return BS_OK


cdef void begin_exact(Walk* walk) noexcept nogil:
    cdef int lane
    walk.arrivals_used = walk.arrivals_drawn = 0
    for lane in range(walk.lanes, padded(walk.lanes)):
        walk.keep[lane] = 1


cdef void advance_by_weights(Walk* walk) noexcept nogil:
    """Dirichlet weights are gammas over their sum, which needs no exp. This is Rubin's case."""
    cdef const Cells* cells = &walk.posterior.cells
    cdef Py_ssize_t cell
    for cell in range(cells.size):
        if cells.alpha[cell] > 0 and carry_on(walk, padded(walk.lanes)):
            walk.kernels.gamma(&walk.rng, walk.lanes, cells.alpha[cell], walk.keep)
            walk.sink.weights(walk.sink, cell, cells.time[cell], walk.keep)


cdef void advance_by_gaps(Walk* walk, Position start, Position stop) noexcept nogil:
    """With constant precision, all the jumps in a gap together keep a Beta share."""
    cdef const Cells* cells = &walk.posterior.cells
    cdef double offset = start.offset, hazard, weight
    cdef Py_ssize_t cell
    for cell in range(start.cell, stop.cell + 1):
        if offset < gap_end(walk, cell, stop):
            hazard = gap_end(walk, cell, stop) - offset
            # With a weight this small, only the ratio of the shapes matters.
            weight = max(cells.weight[cell] * exp(-offset), 1e-200)
            walk.kernels.beta(
                &walk.rng, walk.lanes, weight * exp(-hazard), weight * -expm1(-hazard), walk.keep
            )
            walk.sink.atom(walk.sink, -1, min(cells.time[cell], stop.time), walk.keep)
        if cell < stop.cell and cells.alpha[cell] > 0:
            draw_atom(walk, cell)
        offset = 0
        if not carry_on(walk, 2 * padded(walk.lanes)):
            return


# Candidates for jumps, in order of time. Their offsets are in the walk.
cdef struct Batch:
    int size, run_count
    bs_run runs[MOST_RUNS]
    Py_ssize_t cell[MOST_RUNS]  # the cell of each run
    int count_before[MOST_RUNS]  # how many candidates precede the k-th knot passed


cdef inline int arrive(
    Walk* walk, int n, int room, double* start, double limit, double rate
) noexcept nogil:
    """Add the arrivals of a Poisson process from `start` to `limit`, or until there is no room.

    Moves `start` to where they end, and returns the new count. One process of rate 1 serves for
    every stretch.
    """
    cdef double offset = start[0], clock
    cdef int most, found
    while n < room:
        if walk.arrivals_used == walk.arrivals_drawn:
            walk.kernels.arrivals(&walk.rng, room, walk.arrivals)
            walk.arrivals_used, walk.arrivals_drawn, walk.clock = 0, room, 0
        clock = walk.clock + (limit - offset) * rate
        if clock > walk.arrivals[walk.arrivals_used]:  # seldom, with few lanes
            most = min(walk.arrivals_drawn - walk.arrivals_used, room - n)
            found = walk.kernels.stretch(
                most, walk.arrivals + walk.arrivals_used, walk.clock, 1 / rate, offset, limit,
                walk.offset + n,
            )
            n, walk.arrivals_used = n + found, walk.arrivals_used + found
            if found == most:
                offset, walk.clock = walk.offset[n - 1], walk.arrivals[walk.arrivals_used - 1]
                continue
        offset, walk.clock = limit, min(clock, walk.arrivals[walk.arrivals_used])
        break
    start[0] = offset
    return n


cdef void propose(Walk* walk, Position* at, Position stop, int lanes, Batch* batch) noexcept nogil:
    """Fill a batch with candidates for jumps, to be thinned later, and move `at` past them."""
    cdef const Cells* cells = &walk.posterior.cells
    cdef Py_ssize_t cell = at.cell
    cdef int n = 0, runs = 0, before, room = min(padded(16 * lanes), <int>LANES)
    cdef double offset = at.offset, end, limit, rate
    # An atom is drawn in every lane, so look often for the end once few are alive.
    cdef int knots = 8 if walk.quick and 8 * lanes < walk.lanes else MOST_RUNS
    while n < room and runs < MOST_RUNS:
        end = limit = gap_end(walk, cell, stop)
        if offset < end:
            if runs and is_panel(cells, cell) != (batch.runs[0].panel != NULL):
                break
            # Thinning needs a bound on the rate. Renew it each time b drops by a tenth.
            rate = (walk.log_range + 1) * cells.weight[cell]
            if not is_panel(cells, cell):
                rate *= exp(-offset) if offset > 0.01 else 1
                limit = min(end, offset + 0.1) if rate > 0.5 else end
            before, n = n, arrive(walk, n, room, &offset, limit, (rate + 1) * lanes)
            if n > before:
                batch.runs[runs], batch.cell[runs] = run_in(cells, cell, n, rate + 1), cell
                runs += 1
            if offset < end and end == INFINITY and n >= 2 * lanes:  # most lanes may have ended
                break
            if offset < end:
                continue
        if cell == stop.cell:
            break
        batch.count_before[cell - at.cell] = n
        cell, offset = cell + 1, 0
        if cell - at.cell == knots:
            break
    at.cell, at.offset, batch.size, batch.run_count = cell, offset, n, runs


cdef void make_jumps(
    Walk* walk, const Batch* batch, int lanes, const int* alive, double low, double high
) noexcept nogil:
    """Give the candidates their times, sizes and lanes."""
    cdef const double* knots = walk.posterior.cells.time
    cdef double* time = walk.jumps.time
    cdef double least, most
    cdef int run, i, start = 0, stop
    walk.kernels.invert(batch.run_count, batch.runs, walk.offset, walk.weight, time)
    walk.kernels.jumps(
        &walk.rng, batch.run_count, batch.runs, walk.weight, lanes, walk.log_range,
        walk.jumps.keep, walk.jumps.lane,
    )
    to_time(&walk.posterior.prior.family, batch.size, time)
    for run in range(batch.run_count):  # rounding must not take a time out of its cell
        least, most = max(low, knots[batch.cell[run] - 1]), min(high, knots[batch.cell[run]], 1e300)
        stop = batch.runs[run].stop
        if not (least <= time[start] and time[stop - 1] <= most):
            for i in range(start, stop):
                time[i] = clamp(time[i], least, most)
        start = stop
    if lanes < walk.lanes:
        for i in range(batch.size):
            walk.jumps.lane[i] = alive[walk.jumps.lane[i]]


# With few lanes, the Beta(b, 1) jumps of the next untied atoms are drawn together, in one vector.
cdef struct Pool:
    int used, size
    double keep[LANES]


cdef void draw_atom_from(Pool* pool, Walk* walk, Py_ssize_t cell, Py_ssize_t end) noexcept nogil:
    cdef const Cells* cells = &walk.posterior.cells
    cdef Py_ssize_t ahead = cell
    cdef int i, lane = 0, n = 0
    cdef double power = 0
    if pool.used == pool.size:
        while ahead < end and n + walk.lanes <= LANES:
            walk.shape_kept[n] = cells.beta[ahead]
            n += walk.lanes * (cells.alpha[ahead] == 1)
            ahead += 1
        walk.kernels.exponential(&walk.rng, n, pool.keep)
        for i in range(n):
            if lane == 0:
                power, lane = -1 / max(walk.shape_kept[i], 1e-300), walk.lanes
            pool.keep[i] *= power
            lane -= 1
        walk.kernels.exp(n, pool.keep, pool.keep)
        pool.used, pool.size = 0, n
    for lane in range(walk.lanes):
        walk.keep[lane] = pool.keep[pool.used + lane]
    pool.used += walk.lanes
    walk.sink.atom(walk.sink, cell, cells.time[cell], walk.keep)


cdef double enough_range(const Walk* walk, Position at, Position stop) noexcept nogil:
    """The `log_range` at which earlier events hide the error in the smallest jumps up to `stop`."""
    cdef const Posterior* posterior = walk.posterior
    cdef const Cells* cells = &posterior.cells
    cdef double gaps = cells.continuous[stop.cell - 1] + stop.offset - cells.continuous[at.cell - 1]
    cdef double scale = 1 / (cells.weight[at.cell] + 1)
    # While b only falls, this is under the variance of log S, less that of its 4 largest jumps.
    cdef double smooth = cells.discrete[at.cell - 1] / (cells.weight[0] + 1) - 4 * scale * scale
    if walk.demand.origin > -INFINITY or walk.demand.causes or walk.demand.order > 1 or not (
        smooth > 0 and posterior.risk.whole and posterior.prior.precision.values.size == 1
    ) or cells.panels:
        return LOG_RANGE
    return clamp(1 + log(0.06 / 5e-6 * gaps / sqrt(smooth)), 5, LOG_RANGE)


cdef void advance_by_jumps(Walk* walk, Position start, Position stop) noexcept nogil:
    cdef const double* alpha = walk.posterior.cells.alpha
    cdef Batch batch
    cdef Pool pool
    cdef int alive[LANES]
    cdef Position at = start
    cdef Py_ssize_t first, cell
    cdef int lanes, sent, before
    pool.used = pool.size = 0
    while at.cell < stop.cell or at.offset < stop.offset:
        lanes = walk.sink.alive(walk.sink, alive)
        if lanes == 0:
            return
        first, sent = at.cell, 0
        if walk.quick:
            walk.log_range = enough_range(walk, at, stop)
        propose(walk, &at, stop, lanes, &batch)
        if batch.size:
            make_jumps(walk, &batch, lanes, alive, start.time, stop.time)
        for cell in range(first, at.cell):
            before = batch.count_before[cell - first]
            if sent < before and (alpha[cell] or walk.demand.by_cell):
                walk.sink.jumps(walk.sink, cell, &walk.jumps, sent, before)
                sent = before
            if alpha[cell] == 1 and walk.lanes <= FEW_LANES:
                draw_atom_from(&pool, walk, cell, stop.cell)
            elif alpha[cell]:
                draw_atom(walk, cell)
        if sent < batch.size:
            walk.sink.jumps(walk.sink, at.cell, &walk.jumps, sent, batch.size)
        if not carry_on(walk, 4 * batch.size + (at.cell - first + 1) * padded(walk.lanes)):
            return


cdef void advance_exact(Walk* walk, Position start, Position stop) noexcept nogil:
    if walk.route == BY_JUMPS:
        advance_by_jumps(walk, start, stop)
    elif walk.route == BY_GAPS:
        advance_by_gaps(walk, start, stop)
    else:
        advance_by_weights(walk)
