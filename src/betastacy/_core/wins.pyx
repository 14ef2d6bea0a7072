"""The estimator of wins: how often a member of each of two groups outlives one of the other."""

from libc.string cimport memcpy, memset

from betastacy cimport BS_OK

from .arrays cimport Array, count_up_to
from .joint cimport Block, Estimator, Path, room
from .kernels cimport LANES
from .ndarrays cimport borrow
from .posterior cimport same_time


cdef void add_wins(double* wins, int lanes, const Path* own, const Path* other) noexcept nogil:
    """Each of the other group's jumps is a win for all of this group who outlive its time."""
    cdef Py_ssize_t lane, i, j, stop
    cdef double left, won
    for lane in range(lanes):
        i, stop, left, won = own.starts[lane], own.starts[lane + 1], own.survival[lane], 0
        for j in range(other.starts[lane], other.starts[lane + 1]):
            while i < stop and same_time(other.time[j], own.time[i]):  # or own is earlier
                left -= own.mass[i]
                i += 1
            won += other.mass[j] * max(left, 0.0)
        wins[lane] += won


cdef void add_pooled_wins(
    double* wins, int lanes, const Path* own, const Path* other, double later
) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(lanes):
        wins[lane] += (other.survival[lane] - other.left[lane]) * (
            own.left[lane] + later * (own.survival[lane] - own.left[lane])
        )


cdef struct Horizon:
    double time
    Py_ssize_t column  # within a group's


cdef class WinCounter(Estimator):
    cdef Horizon* in_order
    cdef Py_ssize_t count, passed  # of the horizons
    cdef Array ends  # of the windows
    cdef const double* later  # see `outlasting` in _posterior/_windows.py
    cdef double so_far[2][LANES]
    cdef double* values  # lanes x columns

    def __cinit__(self, assignments, ends, later):
        first, second = assignments
        self.ends, self.later, self.owners = borrow(ends), borrow(later).data, [ends, later]
        self.columns = first.columns + second.columns
        self.horizons = tuple([term.time for term in first.terms])
        self.count = len(self.horizons)
        self.in_order = <Horizon*>room(self.owners, self.count * sizeof(Horizon))
        for i, (time, column) in enumerate(sorted(zip(self.horizons, range(self.count)))):
            self.in_order[i] = Horizon(time, column)
        self.values = <double*>room(self.owners, LANES * 2 * self.count * sizeof(double))

    cdef int begin(self, Block* block) noexcept nogil:
        memset(self.so_far, 0, sizeof(self.so_far))
        self.passed = 0
        return BS_OK

    cdef int consume(self, Block* block, double until) noexcept nogil:
        cdef Py_ssize_t window = count_up_to(self.ends.data, self.ends.size, until, 1) - 1
        cdef Py_ssize_t group, lane, column
        cdef const Path* own
        cdef const Path* other
        for group in range(2 if self.passed < self.count else 0):
            own, other = block.paths + group, block.paths + 1 - group
            if own.left:
                add_pooled_wins(
                    self.so_far[group], block.lanes, own, other, self.later[2 * window + group]
                )
            else:
                add_wins(self.so_far[group], block.lanes, own, other)
        while self.passed < self.count and self.in_order[self.passed].time <= until:
            column = self.in_order[self.passed].column
            for lane in range(block.lanes):
                for group in range(2):
                    self.values[(2 * lane + group) * self.count + column] = self.so_far[group][lane]
            self.passed += 1
        return BS_OK

    cdef void finish(self, const Block* block, double* out, Py_ssize_t stride) noexcept nogil:
        cdef Py_ssize_t lane, width = 2 * self.count
        for lane in range(block.lanes):
            memcpy(out + lane * stride, self.values + lane * width, width * sizeof(double))
