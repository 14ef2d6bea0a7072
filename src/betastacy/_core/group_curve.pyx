"""The estimator of one group's curve, by whichever sampler its job has. Its columns are terms.

If other estimators read the curve, its jumps are recorded on their way to the reducer. That is done
a window of time at once, so that only a window's jumps are ever held.
"""

from libc.math cimport INFINITY
from libc.stdlib cimport free
from libc.string cimport memcpy

from betastacy cimport BS_NO_MEMORY, BS_OK

from .arrays cimport Buffer, reserve
from .joint cimport Block, Estimator, Path, room
from .sampling cimport (
    Job, Jumps, Recorder, Sink, Workspace, begin_block, begin_recorder, begin_reducer, walk_until,
    write_atoms,
)


# A sink that passes every jump to two others.
cdef struct Tee:
    Sink sink
    Sink* reducer
    Sink* recorder  # NULL past the last window


cdef void atom_to_both(Sink* sink, Py_ssize_t cell, double time, double* keep) noexcept nogil:
    cdef Tee* self = <Tee*>sink
    if self.recorder:
        self.recorder.atom(self.recorder, cell, time, keep)
    self.reducer.atom(self.reducer, cell, time, keep)


cdef void jumps_to_both(
    Sink* sink, Py_ssize_t cell, Jumps* jumps, int start, int stop
) noexcept nogil:
    cdef Tee* self = <Tee*>sink
    if self.recorder:
        self.recorder.jumps(self.recorder, cell, jumps, start, stop)
    self.reducer.jumps(self.reducer, cell, jumps, start, stop)


cdef int alive_in_reducer(Sink* sink, int* lanes) noexcept nogil:
    return (<Tee*>sink).reducer.alive((<Tee*>sink).reducer, lanes)


cdef class GroupCurve(Estimator):
    cdef Workspace* space
    cdef int group
    cdef Py_ssize_t width  # the number of columns
    cdef Tee tee
    cdef double* values  # lanes x terms
    cdef Buffer jumps  # the times and then the masses in a window

    def __cinit__(self, Job job not None, int group, tuple columns not None, tuple horizons):
        self.columns, self.horizons, self.steps = columns, horizons or None, job.steps
        self.space, self.group, self.width, self.owners = job.space, group, len(columns), [job]
        self.tee.sink = Sink(atom_to_both, jumps_to_both, alive_in_reducer, NULL, NULL)
        self.values = <double*>room(
            self.owners, sizeof(double) * job.space.block_size * job.space.plan.size
        )

    def __dealloc__(self):
        free(self.jumps.block)

    cdef int begin(self, Block* block) noexcept nogil:
        cdef Workspace* space = self.space
        space.walk.status, space.walk.lanes = BS_OK, block.lanes
        self.tee.reducer = begin_reducer(space.reducer, &space.plan, space.walk, self.values)
        self.tee.recorder = begin_recorder(&space.recorder, space.walk)
        begin_block(
            space, block.key, block.first * block.groups + self.group,
            self.tee.reducer if self.horizons is None else &self.tee.sink,
        )
        return self.reported(block, space.walk.status)

    cdef int consume(self, Block* block, double until) noexcept nogil:
        if until < INFINITY:
            return self.reported(block, self.record(block.paths + self.group, until))
        self.tee.recorder = NULL
        return self.reported(block, walk_until(self.space, INFINITY))

    cdef void finish(self, const Block* block, double* out, Py_ssize_t stride) noexcept nogil:
        cdef Py_ssize_t lane, terms = self.space.plan.size
        for lane in range(block.lanes):
            memcpy(out + lane * stride, self.values + lane * terms, self.width * sizeof(double))

    cdef int record(self, Path* path, double until) noexcept nogil:
        cdef Recorder* recorder = &self.space.recorder
        cdef int lane, status, lanes = self.space.walk.lanes
        recorder.size = 0
        for lane in range(lanes):
            recorder.count[lane], path.survival[lane] = 0, recorder.survival[lane]
        status = walk_until(self.space, until)
        path.time = <double*>reserve(&self.jumps, 2 * recorder.size * sizeof(double))
        if status or path.time == NULL:
            return status or BS_NO_MEMORY
        path.mass = path.time + recorder.size
        for lane in range(lanes):
            path.starts[lane + 1] = path.starts[lane] + recorder.count[lane]
        write_atoms(recorder, path.starts, path.time, path.mass)
        return BS_OK

    cdef int reported(self, Block* block, int status) noexcept nogil:
        if status:
            block.failed_group = self.group
        return status
