"""The sink that keeps each draw's atoms and weights."""

from libc.math cimport INFINITY

from betastacy cimport BS_NO_MEMORY

from .arrays cimport reserve
from .kernels cimport LANES


cdef struct Atom:
    double time, mass
    int lane


cdef inline void record(Recorder* self, int lane, double time, double keep) noexcept nogil:
    cdef double before = self.survival[lane], after = after_jump(before, keep, self.least)
    if after < before:
        self.survival[lane] = after
        self.latest[lane] = max(time, self.latest[lane])  # rounding must not break the order
        (<Atom*>self.jumps.data)[self.size] = Atom(self.latest[lane], before - after, lane)
        self.count[lane] += 1
        self.size += 1


cdef bint make_room(Recorder* self) noexcept nogil:
    if not reserve(&self.jumps, (self.size + LANES) * sizeof(Atom)):
        self.walk.status = BS_NO_MEMORY
    return not self.walk.status


cdef void record_atom(Sink* sink, Py_ssize_t cell, double time, double* keep) noexcept nogil:
    cdef Recorder* self = <Recorder*>sink
    cdef int lane
    if make_room(self):
        for lane in range(self.walk.lanes):
            record(self, lane, time, keep[lane])


cdef void record_jumps(
    Sink* sink, Py_ssize_t cell, Jumps* jumps, int start, int stop
) noexcept nogil:
    cdef Recorder* self = <Recorder*>sink
    cdef int i
    if make_room(self):
        for i in range(start, stop):
            record(self, <int>jumps.lane[i], jumps.time[i], jumps.keep[i])


cdef int recorder_alive(Sink* sink, int* lanes) noexcept nogil:
    cdef Recorder* self = <Recorder*>sink
    cdef int lane, n = 0
    for lane in range(self.walk.lanes):
        lanes[n] = lane
        n += self.survival[lane] > 0
    return n


cdef Sink* begin_recorder(Recorder* self, Walk* walk) noexcept nogil:
    cdef int lane
    self.sink = Sink(record_atom, record_jumps, recorder_alive, NULL, NULL, NULL)
    self.walk, self.size = walk, 0
    self.least = least_survival(walk.demand.end.time == INFINITY)
    for lane in range(walk.lanes):
        self.survival[lane], self.latest[lane], self.count[lane] = 1, -INFINITY, 0
    return &self.sink


cdef void finish_recorder(Recorder* self) noexcept nogil:
    """The mass that is left at the end of the walk goes to an atom at infinity."""
    cdef int lane
    if make_room(self):
        for lane in range(self.walk.lanes):
            record(self, lane, INFINITY, 0)


cdef void write_atoms(
    const Recorder* self, const Py_ssize_t* starts, double* atoms, double* weights
) noexcept nogil:
    """Write each lane's atoms and weights in order of time, from that lane's start on."""
    cdef const Atom* found = <Atom*>self.jumps.data
    cdef Py_ssize_t next[LANES]
    cdef Py_ssize_t i
    for i in range(self.walk.lanes):
        next[i] = starts[i]
    for i in range(self.size):
        atoms[next[found[i].lane]], weights[next[found[i].lane]] = found[i].time, found[i].mass
        next[found[i].lane] += 1
