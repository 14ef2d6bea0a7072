"""The prior's part in a weighted curve: a gamma process for each stratum.

That is a Gamma total times a Dirichlet process, which the exact sampler draws from the prior's own
table. Its falls are gathered for a stretch of time, and put in order across the strata.

A stratum's table may also be its whole posterior. The curve then has no rows of its own.
"""

from libc.math cimport INFINITY, ceil

from betastacy cimport BS_NO_MEMORY

from .arrays cimport Buffer, clamp, count_up_to, reserve
from .kernels cimport LOG_RANGE, exp, expm1, log, log1p
from .posterior cimport (
    Cells, Keyed, Position, Posterior, position_at, sort, time_of_hazard, total_hazard, z_step,
)
from .sampling cimport Jumps, Sink, Workspace, draw_splits

cdef enum:
    MOST_JUMPS = 1024  # in a stretch, for each draw
    MOST_ATOMS = 64  # in a stretch, and a few more for each stratum


# A jump in one lane. Or, if `lane` is negative, an atom whose strips start at number -1 - lane.
cdef struct PriorFall:
    double time, keep
    int lane, stratum


cdef struct PriorFalls:
    Sink sink
    Workspace* space
    const Posterior* whole  # as the strata's tables, but for all of them together
    int stratum  # that is being walked
    double least
    double left[STRIP]  # the share of its process that the walk has kept
    Py_ssize_t size, strip_count
    Buffer falls, order
    Buffer strips  # for each atom: what it keeps, and then the causes' splits
    double* splits


cdef double log_range_for(double hazard) noexcept nogil:
    """Where many are at risk, the prior's small jumps add next to nothing to the curve's hazard.

    A range r leaves out a share exp(-r) / 2 of this `hazard`, which is held to 1e-6 in all.
    """
    return clamp(ceil(log(5e5 * hazard)), 7, LOG_RANGE)


cdef PriorFall* more_falls(PriorFalls* self, int n) noexcept nogil:
    cdef PriorFall* falls = <PriorFall*>reserve(&self.falls, (self.size + n) * sizeof(PriorFall))
    if falls == NULL:
        self.space.walk.status = BS_NO_MEMORY
        return NULL
    return falls + self.size


cdef inline double kept_by(PriorFalls* self, int lane, double keep) noexcept nogil:
    """A fall that leaves next to nothing takes everything, which ends an endless tail."""
    keep = keep if self.left[lane] * keep >= self.least else 0
    self.left[lane] *= keep
    return keep


cdef void gather_jumps(
    Sink* sink, Py_ssize_t cell, Jumps* jumps, int start, int stop
) noexcept nogil:
    cdef PriorFalls* self = <PriorFalls*>sink
    cdef PriorFall* falls = more_falls(self, stop - start)
    cdef int i, lane, n = 0
    for i in range(start, stop if falls else start):
        lane = <int>jumps.lane[i]
        falls[n] = PriorFall(jumps.time[i], kept_by(self, lane, jumps.keep[i]), lane, self.stratum)
        n += jumps.keep[i] < 1
    self.size += n


cdef void gather_atom(Sink* sink, Py_ssize_t cell, double time, double* keep) noexcept nogil:
    cdef PriorFalls* self = <PriorFalls*>sink
    cdef Walk* walk = self.space.walk
    cdef PriorFall* fall = more_falls(self, 1)
    cdef int k, lane, count = max(walk.posterior.risk.causes, 1)
    cdef double* strip = <double*>reserve(
        &self.strips, (self.strip_count + count) * STRIP * sizeof(double)
    )
    if fall == NULL or strip == NULL:
        walk.status = BS_NO_MEMORY
        return
    fall[0] = PriorFall(time, 0, <int>(-1 - self.strip_count), self.stratum)
    strip += self.strip_count * STRIP
    for lane in range(STRIP):
        strip[lane] = kept_by(self, lane, keep[lane]) if lane < walk.lanes else 1
    if count > 1:
        draw_splits(walk, cell, self.splits)
    for k in range(1, count):
        memcpy(strip + k * STRIP, self.splits + (k - 1) * LANES, STRIP * sizeof(double))
    self.size, self.strip_count = self.size + 1, self.strip_count + count


cdef int lanes_left(Sink* sink, int* lanes) noexcept nogil:
    cdef PriorFalls* self = <PriorFalls*>sink
    cdef int lane, n = 0
    for lane in range(self.space.walk.lanes):
        lanes[n] = lane
        n += self.left[lane] > 0
    return n


cdef double stretch_end(
    const PriorFalls* self, int strata, double start, double stop
) noexcept nogil:
    """How far one stretch may go, so that its falls take little memory.

    The jumps in a gap are in proportion to how far the weight b falls there.
    """
    cdef const Cells* cells = &self.whole.cells
    cdef Position at = position_at(self.whole, start)
    cdef Py_ssize_t cell, last = min(at.cell + MOST_ATOMS + 4 * strata, cells.size - 1)
    cdef double allowed = MOST_JUMPS / (LOG_RANGE + 1.0), offset = at.offset, weight, fall, end
    for cell in range(at.cell, last + 1):
        weight = cells.weight[cell] * exp(-offset)
        fall = weight * -expm1(-z_step(offset, cells.hazard[cell]))
        if fall > allowed:
            offset -= log1p(-allowed / weight)
            end = time_of_hazard(self.whole, total_hazard(cells, cell - 1) + offset)
            return min(end if end > start else cells.time[cell], stop)
        allowed, offset = allowed - fall, 0
    return min(cells.time[last], stop)


cdef void walk_prior(
    PriorFalls* self, const Posterior* prior, double start, double stop
) noexcept nogil:
    cdef Walk* walk = self.space.walk
    cdef int lane
    for lane in range(STRIP):
        self.left[lane] = 1
    walk.posterior, self.least = prior, 1e-18 if stop == INFINITY else 1e-290
    self.space.sampler.advance(walk, position_at(prior, start), position_at(prior, stop))


cdef void gather_stratum(
    PriorFalls* self, int stratum, const Posterior* prior, const double* emptied, Py_ssize_t count,
    double start, double stop,
) noexcept nogil:
    """Once a stratum has no one at risk its prior is all that it has, however little is left.

    So the walk starts afresh at each of the times when it is `emptied`.
    """
    cdef Py_ssize_t i
    self.stratum = stratum
    for i in range(count_up_to(emptied, count, start, 1), count):
        if emptied[i] >= stop:
            break
        walk_prior(self, prior, start, emptied[i])
        start = emptied[i]
    walk_prior(self, prior, start, stop)


cdef const Keyed* order_falls(PriorFalls* self) noexcept nogil:
    """The falls' numbers in order of time. NULL if memory runs out."""
    cdef Keyed* order = <Keyed*>reserve(&self.order, 2 * self.size * sizeof(Keyed))
    cdef Py_ssize_t i
    if order:
        for i in range(self.size):
            order[i] = Keyed((<PriorFall*>self.falls.data)[i].time + 0.0, i)
        sort(order, order + self.size, self.size)
    return order
