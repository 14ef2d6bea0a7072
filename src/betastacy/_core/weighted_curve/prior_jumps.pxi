"""The prior's part in a weighted curve: a gamma process for each stratum.

That is a Gamma total times a Dirichlet process, which the exact sampler draws from the stratum's
table. Its jumps are gathered for a stretch of time, and put in order across the strata.
"""

from libc.math cimport INFINITY, ceil
from libc.string cimport memcpy

from betastacy cimport BS_NO_MEMORY

from .arrays cimport Array, Buffer, clamp, count_up_to, reserve
from .kernels cimport LANES, LOG_RANGE, STRIP, exp, expm1, log, log1p
from .posterior cimport (
    Cells, Keyed, Position, Posterior, position_at, sort, time_of_hazard, total_hazard, z_step,
)
from .sampling cimport Jumps, Sink, Walk, Workspace, draw_splits, least_survival

cdef enum:
    MOST_JUMPS = 1024  # in a stretch, for each draw
    MOST_ATOMS = 64  # in a stretch, and a few more for each stratum
    LEAST_LOG_RANGE = 7

cdef double HAZARD_LEFT_OUT = 1e-6


cdef struct Stratum:
    const Posterior* table  # with the stratum's share of the precision
    Array emptied  # the times after which it has no one at risk


# A jump in one lane. Or, if `lane` is negative, an atom whose strips start at number -1 - lane.
cdef struct PriorJump:
    double time, keep
    int lane, stratum


cdef struct PriorJumps:
    Sink sink
    Workspace* space
    const Posterior* whole  # the table for all the strata together
    int stratum  # that is being walked
    double least  # see `least_survival`
    double left[STRIP]  # the share of its process that the walk has kept
    double until  # the end of the stretch
    Py_ssize_t size, used, strip_count
    Buffer gathered, order
    Buffer strips  # for each atom: what it keeps, and then the causes' splits
    double* splits


cdef double log_range_for(double hazard) noexcept nogil:
    """How small a jump to draw, if the prior adds this hazard to the curve's.

    Where many are at risk it adds little. A range r leaves out a share exp(-r) / 2 of that.
    """
    return clamp(ceil(log(0.5 / HAZARD_LEFT_OUT * hazard)), LEAST_LOG_RANGE, LOG_RANGE)


cdef PriorJump* more_jumps(PriorJumps* self, int n) noexcept nogil:
    if not reserve(&self.gathered, (self.size + n) * sizeof(PriorJump)):
        self.space.walk.status = BS_NO_MEMORY
        return NULL
    return <PriorJump*>self.gathered.data + self.size


cdef inline double kept_by(PriorJumps* self, int lane, double keep) noexcept nogil:
    keep = keep if self.left[lane] * keep >= self.least else 0
    self.left[lane] *= keep
    return keep


cdef void gather_jumps(
    Sink* sink, Py_ssize_t cell, Jumps* jumps, int start, int stop
) noexcept nogil:
    cdef PriorJumps* self = <PriorJumps*>sink
    cdef PriorJump* added = more_jumps(self, stop - start)
    cdef int i, lane, n = 0
    for i in range(start, stop if added else start):
        lane = <int>jumps.lane[i]
        added[n] = PriorJump(jumps.time[i], kept_by(self, lane, jumps.keep[i]), lane, self.stratum)
        n += jumps.keep[i] < 1
    self.size += n


cdef void gather_atom(Sink* sink, Py_ssize_t cell, double time, double* keep) noexcept nogil:
    cdef PriorJumps* self = <PriorJumps*>sink
    cdef Walk* walk = self.space.walk
    cdef PriorJump* jump = more_jumps(self, 1)
    cdef int k, lane, count = max(walk.posterior.risk.causes, 1)
    cdef double* strip = <double*>reserve(
        &self.strips, (self.strip_count + count) * STRIP * sizeof(double)
    )
    if jump == NULL or strip == NULL:
        walk.status = BS_NO_MEMORY
        return
    jump[0] = PriorJump(time, 0, <int>(-1 - self.strip_count), self.stratum)
    strip += self.strip_count * STRIP
    for lane in range(STRIP):
        strip[lane] = kept_by(self, lane, keep[lane]) if lane < walk.lanes else 1
    if count > 1:
        draw_splits(walk, cell, self.splits)
    for k in range(1, count):
        memcpy(strip + k * STRIP, self.splits + (k - 1) * LANES, STRIP * sizeof(double))
    self.size, self.strip_count = self.size + 1, self.strip_count + count


cdef int lanes_left(Sink* sink, int* lanes) noexcept nogil:
    cdef PriorJumps* self = <PriorJumps*>sink
    cdef int lane, n = 0
    for lane in range(self.space.walk.lanes):
        lanes[n] = lane
        n += self.left[lane] > 0
    return n


cdef double stretch_end(
    const PriorJumps* self, int strata, double start, double stop
) noexcept nogil:
    """How far one stretch may go, so that its jumps take little memory.

    The jumps in a gap are in proportion to how far the weight b drops there.
    """
    cdef const Cells* cells = &self.whole.cells
    cdef Position at = position_at(self.whole, start)
    cdef Py_ssize_t cell, last = min(at.cell + MOST_ATOMS + 4 * strata, cells.size - 1)
    cdef double allowed = MOST_JUMPS / (LOG_RANGE + 1.0), offset = at.offset, weight, drop, end
    for cell in range(at.cell, last + 1):
        weight = cells.weight[cell] * exp(-offset)
        drop = weight * -expm1(-z_step(offset, cells.hazard[cell]))
        if drop > allowed:
            offset -= log1p(-allowed / weight)
            end = time_of_hazard(self.whole, total_hazard(cells, cell - 1) + offset)
            return min(end if end > start else cells.time[cell], stop)
        allowed, offset = allowed - drop, 0
    return min(cells.time[last], stop)


cdef void walk_prior(
    PriorJumps* self, const Posterior* prior, double start, double stop
) noexcept nogil:
    cdef Walk* walk = self.space.walk
    cdef int lane
    for lane in range(STRIP):
        self.left[lane] = 1
    walk.posterior, self.least = prior, least_survival(stop == INFINITY)
    self.space.sampler.advance(walk, position_at(prior, start), position_at(prior, stop))


cdef void gather_stratum(
    PriorJumps* self, int index, const Stratum* stratum, double start, double stop
) noexcept nogil:
    """Once a stratum has no one at risk its prior is all that it has, however little is left.

    So the walk starts afresh at each of the times when it is `emptied`.
    """
    cdef Array emptied = stratum.emptied
    cdef Py_ssize_t i
    self.stratum = index
    for i in range(count_up_to(emptied.data, emptied.size, start, 1), emptied.size):
        if emptied.data[i] >= stop:
            break
        walk_prior(self, stratum.table, start, emptied.data[i])
        start = emptied.data[i]
    walk_prior(self, stratum.table, start, stop)


cdef const Keyed* order_jumps(PriorJumps* self) noexcept nogil:
    """The jumps' numbers in order of time. NULL if memory runs out."""
    cdef Keyed* order = <Keyed*>reserve(&self.order, 2 * self.size * sizeof(Keyed))
    cdef Py_ssize_t i
    if order:
        for i in range(self.size):
            order[i] = Keyed((<PriorJump*>self.gathered.data)[i].time + 0.0, i)  # -0 becomes 0
        sort(order, order + self.size, self.size)
    return order
