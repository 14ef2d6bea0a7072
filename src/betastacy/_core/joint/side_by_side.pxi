"""Runs the jobs of several groups block by block, and counts the wins of a pair.

For wins both paths are recorded on their way to the reducers. The walks take turns, a window of
time each, so that only a window's falls are ever held.
"""

from libc.stdint cimport uint64_t

from .arrays cimport Array
from .posterior cimport same_time
from .sampling cimport Key, Recorder, begin_recorder, begin_reducer, walk_until, write_atoms

from .posterior import Refusal


# One group. As a sink, it passes every fall to both the recorder and the reducer.
cdef struct Side:
    Sink sink
    Workspace* space
    Sink* reducer
    Sink* recorder  # NULL past the last window
    double* out  # lanes x terms
    Buffer path  # the times and then the masses of a window's falls, lane by lane
    Py_ssize_t starts[LANES]
    double survival[LANES]
    double wins[LANES]


cdef void atom_to_both(Sink* sink, Py_ssize_t cell, double time, double* keep) noexcept nogil:
    cdef Side* self = <Side*>sink
    if self.recorder:
        self.recorder.atom(self.recorder, cell, time, keep)
    self.reducer.atom(self.reducer, cell, time, keep)


cdef void jumps_to_both(
    Sink* sink, Py_ssize_t cell, Jumps* jumps, int start, int stop
) noexcept nogil:
    cdef Side* self = <Side*>sink
    if self.recorder:
        self.recorder.jumps(self.recorder, cell, jumps, start, stop)
    self.reducer.jumps(self.reducer, cell, jumps, start, stop)


cdef int alive_in_reducer(Sink* sink, int* lanes) noexcept nogil:
    return (<Side*>sink).reducer.alive((<Side*>sink).reducer, lanes)


cdef int record_until(Side* self, double time) noexcept nogil:
    cdef Recorder* recorder = &self.space.recorder
    cdef Py_ssize_t lane, start = 0
    cdef double* path
    cdef int status
    recorder.size = 0
    for lane in range(self.space.walk.lanes):
        recorder.count[lane], self.survival[lane] = 0, recorder.survival[lane]
    status = walk_until(self.space, time)
    path = <double*>reserve(&self.path, 2 * recorder.size * sizeof(double))
    if status or path == NULL:
        return status or BS_NO_MEMORY
    for lane in range(self.space.walk.lanes):
        self.starts[lane], start = start, start + recorder.count[lane]
    write_atoms(recorder, self.starts, path, path + recorder.size)
    return BS_OK


cdef void add_wins(Side* self, const Side* other) noexcept nogil:
    """Each of the other's falls is a win for all of this group who are left after that time."""
    cdef const Recorder* ours = &self.space.recorder
    cdef const Recorder* theirs = &other.space.recorder
    cdef const double* own = <double*>self.path.data
    cdef const double* path = <double*>other.path.data
    cdef Py_ssize_t lane, i, j, stop
    cdef double left, wins
    for lane in range(self.space.walk.lanes):
        i, left, wins = self.starts[lane], self.survival[lane], 0
        stop = i + ours.count[lane]
        for j in range(other.starts[lane], other.starts[lane] + theirs.count[lane]):
            while i < stop and same_time(path[j], own[i]):  # or earlier
                left -= own[ours.size + i]
                i += 1
            wins += path[theirs.size + j] * max(left, 0.0)
        self.wins[lane] += wins


cdef class JointJob:
    cdef tuple jobs
    cdef object remake
    cdef list owners
    cdef Side* sides
    cdef int count, lanes, terms
    cdef Array windows  # their ends
    cdef const int64_t* reads  # pairs of a window and a term whose wins end there, in order
    cdef Py_ssize_t read_count
    cdef readonly double steps

    def __cinit__(self, tuple jobs not None, remake, int lanes, windows, reads):
        cdef Job job
        cdef Sink* sink
        self.jobs, self.remake, self.owners, self.lanes = jobs, remake, [windows, reads], lanes
        self.sides = <Side*>room(self.owners, len(jobs) * sizeof(Side))
        self.windows = borrow(windows)
        self.reads, self.read_count = <int64_t*>borrow(reads).data, len(reads)
        for job in jobs:
            sink = &self.sides[self.count].sink
            sink.atom, sink.jumps, sink.alive = atom_to_both, jumps_to_both, alive_in_reducer
            self.sides[self.count].space, self.terms = job.space, job.space.plan.size
            self.lanes = min(self.lanes, job.space.block_size)
            self.steps += job.space.steps
            self.count += 1
        for i in range(self.count):
            self.sides[i].out = <double*>room(self.owners, sizeof(double) * self.lanes * self.terms)

    def __dealloc__(self):
        for i in range(self.count):
            free(self.sides[i].path.block)

    def twin(self):
        return self.remake()

    def cancel(self, error):
        for job in self.jobs:
            job.cancel(error)

    def draw(self, Key key not None, uint64_t block, out):
        cdef Array array = borrow(out)
        cdef Py_ssize_t width = <Py_ssize_t>self.count * self.terms, done = 0
        cdef int lanes, failed = 0, status = BS_OK
        with nogil:
            while done * width < array.size and status == BS_OK:
                lanes = <int>min(self.lanes, LANES - done % LANES, array.size // width - done)
                status = self.draw_block(
                    &key.key, block * LANES + done, lanes, array.data + done * width, &failed
                )
                done += lanes
        try:
            (<Job>self.jobs[failed]).finish(status)
        except Refusal as refusal:
            raise Refusal(refusal.args[0], failed) from None

    cdef int draw_block(
        self, const bs_key* key, uint64_t first, int lanes, double* out, int* at
    ) noexcept nogil:
        """Fill `out`, lanes x groups x terms, with the draws from the `first` on."""
        cdef Py_ssize_t lane, width = self.terms
        cdef Side* side
        cdef int i, status = BS_OK
        for i in range(self.count):
            at[0], side = i, self.sides + i
            side.space.walk.status, side.space.walk.lanes = BS_OK, lanes
            side.reducer = begin_reducer(
                side.space.reducer, &side.space.plan, side.space.walk, side.out
            )
            side.recorder = begin_recorder(&side.space.recorder, side.space.walk)
            memset(side.wins, 0, lanes * sizeof(double))
            begin_block(
                side.space, key, first * self.count + i,
                &side.sink if self.windows.size else side.reducer,
            )
            if side.space.walk.status:
                return side.space.walk.status
        if self.windows.size:
            status = self.count_wins(at)
        for i in range(self.count):
            if status:
                break
            at[0], side = i, self.sides + i
            status = walk_until(side.space, INFINITY)
            for lane in range(lanes):
                memcpy(
                    out + (lane * self.count + i) * width, side.out + lane * width,
                    width * sizeof(double),
                )
        return status

    cdef int count_wins(self, int* at) noexcept nogil:
        cdef Py_ssize_t window, lane, read = 0
        cdef Side* side
        cdef int i, status
        for window in range(self.windows.size):
            for i in range(2):
                at[0], status = i, record_until(self.sides + i, self.windows.data[window])
                if status:
                    return status
            add_wins(self.sides, self.sides + 1)
            add_wins(self.sides + 1, self.sides)
            while read < self.read_count and self.reads[2 * read] == window:
                for i in range(2):
                    side = self.sides + i
                    for lane in range(side.space.walk.lanes):
                        side.out[lane * self.terms + self.reads[2 * read + 1]] = side.wins[lane]
                read += 1
        self.sides[0].recorder = self.sides[1].recorder = NULL
        return BS_OK
