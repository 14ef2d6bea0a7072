"""The estimator of one group's curve, by whichever sampler its job has. Its columns are terms.

If other estimators read the curve, its jumps are recorded on their way to the reducer. That is done
a window of time at once, so that only a window's jumps are ever held. Those that listen get each
jump as it comes. In a pooled window nothing is recorded, and spans may stand for the jumps.
"""

from libc.math cimport INFINITY
from libc.stdlib cimport free
from libc.string cimport memcpy

from betastacy cimport BS_NO_MEMORY, BS_OK

from .arrays cimport Buffer, reserve
from .joint cimport Block, Estimator, HazardJump, Path, room
from .kernels cimport LANES, STRIP
from .sampling cimport (
    Job, Jumps, Recorder, Reducer, Sink, SpanJump, Walk, Workspace, begin_block, begin_recorder,
    begin_reducer, may_pool, split_mass, walk_until, write_atoms,
)


# A sink that passes every jump to the reducer, and up to the end of the last window to the others.
cdef struct Tee:
    Sink sink
    Reducer* reducer
    Sink* recorder  # or NULL
    void** listeners
    int listening, group


cdef void tell(const Tee* self, HazardJump jump) noexcept nogil:
    cdef int i
    for i in range(self.listening):
        (<Estimator>self.listeners[i]).hear(&jump)


cdef void atom_to_all(Sink* sink, Py_ssize_t cell, double time, double* keep) noexcept nogil:
    cdef Tee* self = <Tee*>sink
    cdef Walk* walk = self.reducer.walk
    cdef double hazard[STRIP]
    cdef double* by_cause = <double*>self.reducer.by_cause.data
    cdef int k, causes = walk.posterior.risk.causes if self.reducer.plan.has_causes else 0
    cdef int stratum = walk.strata[0] if walk.strata else 0
    if self.recorder:
        self.recorder.atom(self.recorder, cell, time, keep)
    self.reducer.sink.atom(&self.reducer.sink, cell, time, keep)
    if not self.listening:
        return
    for k in range(STRIP):
        hazard[k] = 1 - (walk.own_keep if walk.strata else keep)[k] if k < walk.lanes else 0
    if not causes:
        tell(self, HazardJump(self.group, stratum, 0, 0, walk.lanes, time, &hazard[0]))
        return
    split_mass(walk, by_cause + causes * LANES, hazard, by_cause)  # by the reducer's own splits
    for k in range(causes):
        tell(self, HazardJump(self.group, stratum, k + 1, 0, walk.lanes, time, by_cause))
        by_cause += LANES


cdef void jumps_to_all(
    Sink* sink, Py_ssize_t cell, Jumps* jumps, int start, int stop
) noexcept nogil:
    cdef Tee* self = <Tee*>sink
    cdef Walk* walk = self.reducer.walk
    cdef double hazard
    cdef HazardJump jump = HazardJump(self.group, 0, 0, 0, 1, 0, &hazard)
    cdef int i
    if self.recorder:
        self.recorder.jumps(self.recorder, cell, jumps, start, stop)
    self.reducer.sink.jumps(&self.reducer.sink, cell, jumps, start, stop)
    for i in range(start, stop if self.listening else start):
        hazard = 1 - (walk.own_keep[i] if walk.strata else jumps.keep[i])
        jump.stratum = walk.strata[i] if walk.strata else 0
        jump.cause = <int>self.reducer.cause[i - start] if self.reducer.plan.has_causes else 0
        jump.first, jump.time = <int>jumps.lane[i], jumps.time[i]
        tell(self, jump)


cdef void span_to_all(Sink* sink, const SpanJump* jump) noexcept nogil:
    """With strata, the walk has their number and a strip of what each one keeps."""
    cdef Tee* self = <Tee*>sink
    cdef Walk* walk = self.reducer.walk
    cdef const double* keep = walk.own_keep if walk.strata else jump.keep
    cdef double hazard[STRIP]
    cdef int k, lane
    self.reducer.sink.span(&self.reducer.sink, jump)
    for k in range((walk.strata[0] if walk.strata else 1) if self.listening else 0):
        for lane in range(walk.lanes):
            hazard[lane] = 1 - keep[k * STRIP + lane]
        tell(self, HazardJump(self.group, k, 0, 0, walk.lanes, jump.span.stop.time, &hazard[0]))


cdef void steady_to_reducer(
    Sink* sink, double start, double stop, const double* excess, double background
) noexcept nogil:
    """It comes only after the last window."""
    cdef Sink* reducer = &(<Tee*>sink).reducer.sink
    reducer.steady(reducer, start, stop, excess, background)


cdef int alive_for_any(Sink* sink, int* lanes) noexcept nogil:
    """With delayed entry, a hazard goes on even in a lane whose curve has reached 0."""
    cdef Tee* self = <Tee*>sink
    if self.listening:
        return self.reducer.walk.lanes
    return self.reducer.sink.alive(&self.reducer.sink, lanes)


cdef class GroupCurve(Estimator):
    cdef Workspace* space
    cdef int group, listeners
    cdef bint recorded
    cdef Py_ssize_t width  # the number of columns
    cdef Tee tee
    cdef double* values  # lanes x terms
    cdef Buffer jumps  # the times and then the masses in a window

    def __cinit__(self, Job job not None, int group, tuple columns not None, list readers not None):
        cdef Estimator reader
        self.columns, self.horizons, self.steps = columns, () if readers else None, job.steps
        self.space, self.group, self.width, self.owners = job.space, group, len(columns), [job]
        self.tee.sink = Sink(
            atom_to_all, jumps_to_all, alive_for_any, NULL, span_to_all, steady_to_reducer
        )
        self.tee.reducer, self.tee.group = job.space.reducer, group
        self.tee.listeners = <void**>room(self.owners, len(readers) * sizeof(void*))
        self.owners.append(readers)
        for reader in readers:
            self.tee.listeners[self.listeners] = <void*>reader
            self.listeners += reader.listens
        self.recorded = self.listeners < len(readers)
        self.values = <double*>room(
            self.owners, sizeof(double) * job.space.block_size * job.space.plan.size
        )

    def __dealloc__(self):
        free(self.jumps.block)

    cdef int begin(self, Block* block) noexcept nogil:
        cdef Workspace* space = self.space
        space.walk.status, space.walk.lanes = BS_OK, block.lanes
        begin_reducer(space.reducer, &space.plan, space.walk, self.values)
        self.tee.recorder = begin_recorder(&space.recorder, space.walk) if self.recorded else NULL
        self.tee.listening = self.listeners
        begin_block(
            space, block.key, block.first * block.groups + self.group,
            &space.reducer.sink if self.horizons is None else &self.tee.sink, block.groups,
        )
        return self.reported(block, space.walk.status)

    cdef int consume(self, Block* block, double until) noexcept nogil:
        if until == INFINITY:
            self.tee.recorder, self.tee.listening = NULL, 0
        if self.tee.recorder:
            return self.reported(block, self.record(block.paths + self.group, until))
        return self.reported(block, walk_until(self.space, until))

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
        path.left = NULL
        if may_pool(&self.space.walk.demand, until):
            self.tee.recorder, path.left = NULL, self.space.plan.tracks.survival
            status, self.tee.recorder = walk_until(self.space, until), &recorder.sink
            memcpy(recorder.survival, path.left, lanes * sizeof(double))
            return status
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
