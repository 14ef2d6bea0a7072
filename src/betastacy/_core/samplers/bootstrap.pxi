"""The beta-Stacy bootstrap of Arfe and Muliere, with the same law at a cost that is bounded in m.

The m points from F* are never listed. Each lane counts how many of them are still ahead, and K
points with R beyond them keep the share Beta(R a, K a), where a = c* / m.
"""

from libc.math cimport INFINITY, ceil, floor
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from betastacy cimport BS_BAD_OPTION, BS_NO_MEMORY, BS_OK

from .arrays cimport clamp, reserve
from .kernels cimport LANES, ROOM, exp, exp_each, expm1, log1p, log1p_each, padded
from .posterior cimport Cells, Position, hazard_to, is_panel, locate, total_hazard

cdef double MOST_POINTS = 1e12
most_points = MOST_POINTS

# Stick-breaking takes about 37 breaks for a weight of 1. Above this a, single points are cheaper.
cdef double LARGE_SHAPE = 1.0 / 32
cdef enum:
    MOST_STICKS = 256


cdef struct BootstrapRoom:
    double waits[LANES]  # standard exponentials, one for each lane's next point
    double due[ROOM]  # those waits that end in the present gap
    double growth[ROOM]  # c* / b at those points
    double taken[ROOM]  # how many points each lane has at an atom
    double places[ROOM]  # uniform variates that place the sticks in time
    double sticks[MOST_STICKS * LANES]


cdef inline BootstrapRoom* room_of(const Walk* walk) noexcept nogil:
    return <BootstrapRoom*>walk.bootstrap_room.data


cdef inline double precision_from(double weight, double hazard) noexcept nogil:
    """c* = b / (1 - F*), where the hazard so far is -log(1 - F*)."""
    return weight * exp(min(hazard, 700.0))


cdef inline double shape_from(const Walk* walk, double precision) noexcept nogil:
    return clamp(precision / walk.resolution, 1e-280, 1e280)


cdef inline double hazard_to_origin(const Walk* walk) noexcept nogil:
    return hazard_to(walk.posterior, walk.demand.origin) if walk.demand.origin > -INFINITY else 0


cdef double largest_precision(const Walk* walk) noexcept nogil:
    """The largest c* on the walk, but for the last exp(-14) ≈ 1e-6 of the mass past the origin."""
    cdef const Cells* cells = &walk.posterior.cells
    cdef Position end = walk.demand.end
    cdef double largest = 0, behind, enough = hazard_to_origin(walk) + 14
    cdef Py_ssize_t cell
    for cell in range(end.cell + 1):
        behind = total_hazard(cells, cell - 1)
        if behind > enough:
            break
        largest = max(largest, precision_from(cells.weight[cell], behind))
        if cell < end.cell and cells.alpha[cell] > 0:
            behind += cells.hazard[cell]
            largest = max(largest, precision_from(cells.alpha[cell] + cells.beta[cell], behind))
    return largest


cdef int prepare_bootstrap(Walk* walk, double* steps) noexcept nogil:
    """A resolution of 0 asks for an m that widens the posterior sd by about 1%.

    That is m = 50 (c* + 1). Given survival to an origin, only a share 1 - F*(origin) of the points
    is left, so the 1 is divided by that share.
    """
    cdef const Cells* cells = &walk.posterior.cells
    cdef double points
    cdef Py_ssize_t cell
    if walk.resolution == 0:
        points = 50 * (largest_precision(walk) + precision_from(1, hazard_to_origin(walk)))
        walk.resolution = min(ceil(points - 1e-6), MOST_POINTS)
    if not (1 <= walk.resolution <= MOST_POINTS and walk.resolution == floor(walk.resolution)):
        return BS_BAD_OPTION
    steps[0] = 4 * walk.demand.end.cell
    points = walk.resolution
    for cell in range(walk.demand.end.cell + 1):
        if cells.hazard[cell] > 1e-4:  # otherwise the previous cell's count is near enough
            points = walk.resolution * exp(-total_hazard(cells, cell - 1))
        steps[0] += min(gap_end(walk, cell, walk.demand.end), 1.0) * (
            points if is_panel(cells, cell) else min(points, 40 * cells.weight[cell])
        )
    if not reserve(&walk.bootstrap_room, sizeof(BootstrapRoom)):
        return BS_NO_MEMORY
    return BS_OK


cdef void begin_bootstrap(Walk* walk) noexcept nogil:
    cdef int lane
    for lane in range(walk.lanes):
        walk.points_ahead[lane] = walk.resolution
    walk.kernels.exponential(&walk.rng, walk.lanes, room_of(walk).waits)


cdef int take_points(
    Walk* walk, double p, double q, double shape, int* lanes, double* count, double* keep
) noexcept nogil:
    """Take each point ahead with probability p. List the lanes that took any, how many they
    took, and the share that those keep. Returns the length of the lists."""
    cdef int n = 0, lane
    walk.kernels.binomial(&walk.rng, walk.lanes, walk.points_ahead, p, q, count)
    for lane in range(walk.lanes):
        walk.points_ahead[lane] -= count[lane]
        lanes[n], count[n] = lane, count[lane]
        walk.shape_kept[n], walk.shape_lost[n] = walk.points_ahead[lane] * shape, count[n] * shape
        n += count[n] > 0
    walk.kernels.beta_each(&walk.rng, n, walk.shape_kept, walk.shape_lost, keep)
    return n


cdef void visit_atom(Walk* walk, Py_ssize_t cell) noexcept nogil:
    cdef const Cells* cells = &walk.posterior.cells
    cdef double weight = cells.alpha[cell] + cells.beta[cell]
    cdef double behind = total_hazard(cells, cell - 1) + cells.hazard[cell]
    cdef double p = cells.alpha[cell] / weight, q = cells.beta[cell] / weight
    cdef double precision = precision_from(weight, behind), shape = shape_from(walk, precision)
    cdef double keep[LANES]
    cdef int lanes[LANES]
    cdef int i, width = padded(walk.lanes)
    if walk.resolution * cells.alpha[cell] > precision:  # most lanes have a point here
        walk.kernels.binomial(&walk.rng, walk.lanes, walk.points_ahead, p, q, walk.shape_lost)
        walk.kernels.accumulate(width, walk.points_ahead, -1, walk.shape_lost)
        memcpy(walk.shape_kept, walk.points_ahead, width * sizeof(double))
        walk.kernels.scale(width, walk.shape_kept, shape)
        walk.kernels.scale(width, walk.shape_lost, shape)
        walk.kernels.beta_each(&walk.rng, walk.lanes, walk.shape_kept, walk.shape_lost, walk.keep)
    else:
        for i in range(width):
            walk.keep[i] = 1
        for i in range(take_points(walk, p, q, shape, lanes, room_of(walk).taken, keep)):
            walk.keep[lanes[i]] = keep[i]
    walk.sink.atom(walk.sink, cell, cells.time[cell], walk.keep)


cdef void visit_points(
    Walk* walk, Py_ssize_t cell, double offset, double end, double low, double high
) noexcept nogil:
    """Go through a gap point by point. On the hazard scale, the next of R points is E / R ahead.

    E is the lane's wait, a standard exponential. It has no memory, so the next gap uses the rest.
    """
    cdef double behind = total_hazard(&walk.posterior.cells, cell - 1), shape, wait, span
    cdef BootstrapRoom* room = room_of(walk)
    cdef uint64_t* lanes = walk.jumps.lane
    cdef Py_ssize_t i, lane, n = 0, found
    end = min(end, 1e200)
    for lane in range(walk.lanes):
        wait, span = room.waits[lane], walk.points_ahead[lane] * (end - offset)
        room.waits[lane], lanes[n], room.due[n] = wait - span, lane, wait
        n += wait < span
    for i in range(n):
        walk.offset[i] = offset
    while n and carry_on(walk, 8 * padded(<int>n)):
        for i in range(n):
            walk.offset[i] += room.due[i] / walk.points_ahead[lanes[i]]
            room.growth[i] = min(behind + walk.offset[i], 600.0)
        locate(walk.posterior, cell, <int>n, walk.offset, low, high, walk.jumps.time, walk.weight)
        exp_each(n, room.growth)
        for i in range(n):
            shape = shape_from(walk, walk.weight[i] * room.growth[i])
            walk.points_ahead[lanes[i]] -= 1
            walk.shape_kept[i], walk.shape_lost[i] = walk.points_ahead[lanes[i]] * shape, shape
        walk.kernels.beta_each(&walk.rng, <int>n, walk.shape_kept, walk.shape_lost, walk.jumps.keep)
        walk.sink.jumps(walk.sink, cell, &walk.jumps, 0, <int>n)

        walk.kernels.exponential(&walk.rng, <int>n, room.due)
        found = 0
        for i in range(n):
            lane = lanes[i]
            wait, span = room.due[i], walk.points_ahead[lane] * (end - walk.offset[i])
            room.waits[lane], lanes[found], room.due[found] = wait - span, lane, wait
            walk.offset[found] = walk.offset[i]
            found += wait < span
        n = found


# The points that each lane has in a stretch of constant c*.
cdef struct PointSets:
    int size
    int lane[LANES]
    int sticks[LANES]
    double count[LANES]
    double keep[LANES]
    double* stick  # [k * LANES + i] is the k-th weight of set i


cdef void break_sticks(Walk* walk, PointSets* sets, double shape) noexcept nogil:
    """Split each set's mass by symmetric Dirichlet weights, taken in size-biased order.

    Once the rest is under rounding error, the last stick takes it all.
    """
    cdef double rest[LANES]
    cdef int open[LANES]
    cdef int i, j, k = 0, n = 0, still_open
    for i in range(sets.size):
        rest[n], open[n], sets.sticks[i] = 1 - sets.keep[i], i, 0
        n += rest[n] > 0
    while n:
        still_open = 0
        for j in range(n):
            i = open[j]
            sets.stick[k * LANES + i], sets.sticks[i] = rest[j], k + 1
            open[still_open], rest[still_open] = i, rest[j]
            walk.shape_kept[still_open] = (sets.count[i] - k - 1) * shape
            walk.shape_lost[still_open] = 1 + shape
            still_open += (sets.count[i] > k + 1) & (rest[j] > 1e-16) & (k + 1 < MOST_STICKS)
        n = still_open
        walk.kernels.beta_each(&walk.rng, n, walk.shape_kept, walk.shape_lost, walk.share)
        for j in range(n):
            rest[j] *= walk.share[j]
            sets.stick[k * LANES + open[j]] -= rest[j]
        k += 1
        walk.work += 8 * padded(n)


cdef void send_sticks(
    Walk* walk, Py_ssize_t cell, int n, double offset, double low, double high
) noexcept nogil:
    """Report n sticks. `walk.offset` holds minus the chance that a point comes before each."""
    cdef int i
    log1p_each(n, walk.offset)
    for i in range(n):
        walk.offset[i] = offset - walk.offset[i]
    locate(walk.posterior, cell, n, walk.offset, low, high, walk.jumps.time, walk.weight)
    walk.sink.jumps(walk.sink, cell, &walk.jumps, 0, n)


cdef void visit_by_sticks(
    Walk* walk, Py_ssize_t cell, double offset, double end, double shape, double low, double high
) noexcept nogil:
    """Go through a stretch of constant c*, placing only the points that get any weight."""
    cdef PointSets sets
    cdef double p = -expm1(offset - end), after, before, u
    cdef double mass[MOST_STICKS]
    cdef double* places = room_of(walk).places
    cdef double* place
    cdef int i, j, k, sticks, n = 0, unused = 0
    sets.stick = room_of(walk).sticks
    sets.size = take_points(walk, p, exp(offset - end), shape, sets.lane, sets.count, sets.keep)
    break_sticks(walk, &sets, shape)
    for i in range(sets.size):
        sticks = sets.sticks[i]
        if n + sticks > LANES:
            send_sticks(walk, cell, n, offset, low, high)
            n = 0
        place = walk.offset + n
        for k in range(sticks):  # give each stick a uniform place, and sort by insertion
            if unused == 0:
                unused = 64
                walk.kernels.uniform(&walk.rng, unused, places)
            unused -= 1
            u, j = -p * places[unused], k
            while j and place[j - 1] < u:
                place[j], mass[j] = place[j - 1], mass[j - 1]
                j -= 1
            place[j], mass[j] = u, sets.stick[k * LANES + i]
        after = sets.keep[i]
        for k in range(sticks - 1, -1, -1):
            before = after + mass[k]
            walk.jumps.keep[n + k] = after / before if after else 0
            walk.jumps.lane[n + k], after = sets.lane[i], before
        n += sticks
    if n:
        send_sticks(walk, cell, n, offset, low, high)


cdef bint any_points_ahead(Walk* walk, double stop) noexcept nogil:
    """Drop the points of the lanes that no longer matter, and say whether any others are left.

    On the way to an origin they all matter, since survival starts afresh there.
    """
    cdef int alive[LANES]
    cdef int i = 0, lane, lanes = walk.lanes
    cdef bint found = False
    if stop > walk.demand.origin:
        lanes = walk.sink.alive(walk.sink, alive)
    for lane in range(walk.lanes):
        if lanes == walk.lanes or (i < lanes and alive[i] == lane):
            found |= walk.points_ahead[lane] > 0
            i += 1
        else:
            walk.points_ahead[lane] = 0
    return found


cdef void visit_gap(
    Walk* walk, Py_ssize_t cell, double offset, double end, double low, double high
) noexcept nogil:
    cdef const Cells* cells = &walk.posterior.cells
    cdef double weight, limit
    cdef double precision = precision_from(cells.weight[cell], total_hazard(cells, cell - 1))
    cdef double shape = shape_from(walk, precision)
    if shape > LARGE_SHAPE or is_panel(cells, cell):
        visit_points(walk, cell, offset, end, low, high)
        return
    while carry_on(walk, 8 * padded(walk.lanes)):
        # Cut the gap into stretches over which b drops by at most 1, so that each needs few sticks.
        weight = cells.weight[cell] * exp(-offset)
        limit = min(end, offset - log1p(-1 / weight)) if weight > 1 else end
        visit_by_sticks(walk, cell, offset, limit, shape, low, high)
        offset = limit
        if offset == end or not any_points_ahead(walk, high):
            return


cdef void advance_bootstrap(Walk* walk, Position start, Position stop) noexcept nogil:
    cdef double offset = start.offset
    cdef Py_ssize_t cell
    for cell in range(start.cell, stop.cell + 1):
        if not carry_on(walk, 8 * padded(walk.lanes)):
            return
        if cell % 16 == 15 and not any_points_ahead(walk, stop.time) and not walk.demand.by_cell:
            return
        if offset < gap_end(walk, cell, stop):
            visit_gap(walk, cell, offset, gap_end(walk, cell, stop), start.time, stop.time)
        if cell < stop.cell and walk.posterior.cells.alpha[cell] > 0:
            visit_atom(walk, cell)
        offset = 0
