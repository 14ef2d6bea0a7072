"""The grid sampler of Ghosal and van der Vaart, which the paper calls GvdVa.

[0, horizon] is cut into equal intervals. The continuous part becomes one Beta jump in each, at its
left end and with the right mean. The atoms are exact.
"""

from libc.math cimport INFINITY, floor

from betastacy cimport BS_BAD_FUNCTIONAL, BS_BAD_OPTION, BS_OK

from .kernels cimport LANES, exp, expm1, padded
from .posterior cimport Cells, Position, position_at, precision_at, weight_at

cdef double MOST_INTERVALS = 1e7
most_intervals = MOST_INTERVALS


cdef int prepare_grid(Walk* walk, double* steps) noexcept nogil:
    if not (1 <= walk.resolution <= MOST_INTERVALS and walk.resolution == floor(walk.resolution)):
        return BS_BAD_OPTION
    if walk.demand.end.time == INFINITY:
        return BS_BAD_FUNCTIONAL
    steps[0] = walk.demand.end.cell + 2 * walk.resolution
    return BS_OK


cdef void begin_grid(Walk* walk) noexcept nogil:
    walk.next_interval = 0


cdef inline double grid_time(const Walk* walk, Py_ssize_t i) noexcept nogil:
    cdef double horizon = walk.demand.end.time
    return horizon * i / walk.resolution if i < walk.resolution else horizon


cdef void send_intervals(Walk* walk, int n) noexcept nogil:
    cdef int i, count = 0
    walk.kernels.beta_each(&walk.rng, n, walk.shape_kept, walk.shape_lost, walk.share)
    for i in range(n):  # drop the many jumps that round to nothing
        walk.jumps.time[count], walk.jumps.lane[count] = walk.jumps.time[i], walk.jumps.lane[i]
        walk.jumps.keep[count] = walk.share[i]
        count += walk.share[i] < 1
    walk.sink.jumps(walk.sink, -1, &walk.jumps, 0, count)


cdef void draw_intervals(Walk* walk, double until, bint inclusive) noexcept nogil:
    """Draw the intervals that start before `until`, as many to a batch as fit."""
    cdef const Cells* cells = &walk.posterior.cells
    cdef Position left, right = position_at(walk.posterior, grid_time(walk, walk.next_interval))
    cdef double hazard, weight, kept, lost
    cdef int lane, n = 0
    while walk.next_interval < walk.resolution and (
        right.time < until or (inclusive and right.time == until)
    ):
        walk.next_interval += 1
        left, right = right, position_at(walk.posterior, grid_time(walk, walk.next_interval))
        hazard = right.offset - left.offset
        if right.cell > left.cell:
            hazard += cells.continuous[right.cell - 1] - cells.continuous[left.cell - 1]
        if not hazard > 0:
            continue
        weight = precision_at(&walk.posterior.prior.precision, left.time)
        weight = max(weight_at(walk.posterior, left.cell, left.time, weight), 1e-200)
        kept, lost = weight * exp(-hazard), weight * -expm1(-hazard)
        if n + walk.lanes > LANES:
            send_intervals(walk, n)
            n = 0
        for lane in range(walk.lanes):
            walk.shape_kept[n], walk.shape_lost[n] = kept, lost
            walk.jumps.time[n], walk.jumps.lane[n] = left.time, lane
            n += 1
        if not carry_on(walk, 8 * (walk.lanes + 4)):
            return
    send_intervals(walk, n)


cdef void advance_grid(Walk* walk, Position start, Position stop) noexcept nogil:
    cdef Py_ssize_t cell
    for cell in range(start.cell, stop.cell):
        if walk.posterior.cells.alpha[cell] > 0:
            draw_intervals(walk, walk.posterior.cells.time[cell], False)
            draw_atom(walk, cell)
            if not carry_on(walk, padded(walk.lanes)):
                return
    draw_intervals(walk, stop.time, True)
