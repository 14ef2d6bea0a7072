"""Python's handles on the engine. sampling.pyi describes them."""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetName, PyCapsule_GetPointer
from libc.stdint cimport uint64_t
from libc.string cimport memcpy
from libc.time cimport CLOCKS_PER_SEC, clock, clock_t

from betastacy cimport BS_CALLBACK_FAILED, BS_OK

from .arrays cimport Array
from .kernels cimport LANES, BitGenerator, bs_key, bs_key_draw, seed_key
from .ndarrays cimport borrow
from .posterior cimport PosteriorTable, check, copied

cdef enum:
    POLLS_PER_SECOND = 20
    UNKNOWN_CAUSE = 256  # more than any model has


cdef class Key:
    def __cinit__(self, rng):
        cdef BitGenerator* source
        if type(rng) is int:  # as default_rng would seed it, only quicker
            seed_key(&self.key, rng)
            return
        bits = rng.bit_generator
        source = <BitGenerator*>PyCapsule_GetPointer(bits.capsule, "BitGenerator")
        with bits.lock:
            bs_key_draw(&self.key, source.next_uint64, source.state)


cdef class Callback:
    """An integrand of the user's: Python, or the capsule of a scipy.LowLevelCallable."""

    cdef object function
    cdef void* job  # which owns this, and takes what the function raises
    cdef void* pointer
    cdef void* data


cdef int call_python(size_t n, const double* time, double* out, void* data) noexcept with gil:
    cdef Callback callback = <Callback>data
    cdef Array values
    try:
        result = callback.function(copied(time, n))
        values = borrow(result)
        memcpy(out, values.data, min(n, <size_t>values.size) * sizeof(double))
    except BaseException as error:
        (<Job>callback.job).cancel(error)
        return 1
    return 0


cdef int call_plain(size_t n, const double* time, double* out, void* data) noexcept nogil:
    cdef size_t i
    for i in range(n):
        out[i] = (<double (*)(double) noexcept nogil>(<Callback>data).pointer)(time[i])
    return 0


cdef int call_with_data(size_t n, const double* time, double* out, void* data) noexcept nogil:
    cdef size_t i
    for i in range(n):
        out[i] = (<double (*)(double, void*) noexcept nogil>(<Callback>data).pointer)(
            time[i], (<Callback>data).data
        )
    return 0


cdef Callback attach(Job job, Term* term, function):
    cdef Callback callback = Callback.__new__(Callback)
    cdef const char* signature
    callback.function, callback.job = function, <void*>job
    term.data, term.h = <void*>callback, call_python
    if isinstance(function, tuple):
        capsule = tuple.__getitem__(function, 0)
        signature = PyCapsule_GetName(capsule)
        callback.pointer = PyCapsule_GetPointer(capsule, signature)
        callback.data = PyCapsule_GetContext(capsule)
        term.h = call_plain if signature == b"double (double)" else call_with_data
    return callback


cdef int check_signals(Job job) noexcept:
    try:
        PyErr_CheckSignals()
    except BaseException as error:
        job.cancel(error)
    return BS_CALLBACK_FAILED if job.error is not None else BS_OK


cdef int poll(void* context) noexcept nogil:
    """Taking the GIL may mean a wait, so signals are checked only now and then."""
    cdef clock_t now = clock()
    if (<Job>context).polled == 0:
        (<Job>context).polled = now
    if 0 <= now - (<Job>context).polled < CLOCKS_PER_SEC // POLLS_PER_SECOND:
        return BS_OK
    (<Job>context).polled = now
    with gil:
        return check_signals(<Job>context)


cdef class ExternalSampler:
    pass


cdef inline const GivenSampler* given_to(Job job) noexcept:
    return NULL if job.sampler is None else &job.sampler.given


cdef class Job:
    def __cinit__(self, PosteriorTable table not None, int method, double resolution,
                  double population, wanted, ExternalSampler sampler=None, pooled=None):
        self.table, self.options = table, Options(method, resolution, population)
        self.sampler, self.space = sampler, new_workspace()
        if self.space == NULL:
            raise MemoryError
        self.space.walk.poll, self.space.walk.poll_context = poll, <void*>self

    def __dealloc__(self):
        free_workspace(self.space)

    cdef int finish(self, int status) except -1:
        """Raise what a callback or a signal handler raised, or else what the status says."""
        if status and self.error is not None:
            # Its traceback leads back to this job. Kept here, it would keep the draws alive too.
            with cython.critical_section(self):
                error, self.error = self.error, None
            raise error
        return check(status)

    def cancel(self, error):
        with cython.critical_section(self):
            self.error = error

    @property
    def steps(self):
        return self.space.steps

    @property
    def resolution(self):
        return self.space.walk.resolution

    @property
    def block_size(self):
        return self.space.block_size

    @property
    def largest_precision(self):
        return largest_precision(self.space.walk)


cdef class TermJob(Job):
    cdef Term* terms
    cdef int count
    cdef tuple wanted
    cdef object pooled
    cdef list callbacks

    def __cinit__(self, table, method, resolution, population, tuple wanted not None,
                  sampler=None, pooled=None):
        cdef Array turns = borrow(pooled)
        cdef Term* term
        cdef tuple row
        self.wanted, self.count, self.callbacks = wanted, <int>len(wanted), []
        self.pooled = pooled
        self.terms = term = <Term*>PyMem_Malloc((self.count + 1) * sizeof(Term))
        if term == NULL:
            raise MemoryError
        for given in wanted:
            if not isinstance(given, tuple) or len(given) != 6:
                raise TypeError("the core needs a Term")
            row = <tuple>given  # whose items are far quicker to get than a named tuple's
            # Only a model with competing risks has mapped the causes to small numbers.
            cause = min(row[1], UNKNOWN_CAUSE) if isinstance(row[1], int) else UNKNOWN_CAUSE
            term[0] = Term(row[0], cause, row[2], row[3], row[4], NULL, NULL)
            if row[5] is not None:
                self.callbacks.append(attach(self, term, row[5]))
            term += 1
        self.finish(prepare_terms(
            self.space, self.table.posterior, self.options, self.terms, self.count, given_to(self),
            &turns if turns.size else NULL,
        ))

    def __dealloc__(self):
        PyMem_Free(self.terms)

    def spans(self):
        cdef const Span* span = <Span*>self.space.walk.spans.spans.data
        cdef const JumpLaw* parts = <JumpLaw*>self.space.walk.spans.parts.data
        cdef Py_ssize_t i
        return [
            {
                "start": span[i].start.time, "stop": span[i].stop.time,
                "time": span[i].time, "spread": span[i].spread,
                "shape_kept": span[i].shape_kept, "shape_lost": span[i].shape_lost,
                **<dict>parts[span[i].parts].centre,
            }
            for i in range(self.space.walk.spans.count)
        ]

    def single_variate(self):
        cdef const Spans* spans = &self.space.walk.spans
        cdef const Score* scores = <Score*>spans.marks.data
        cdef Py_ssize_t i
        if not spans.single.fitted:
            return None
        if self.space.walk.demand.level_count:
            return [scores[i] for i in range(spans.single.count)]
        return {"small": spans.single.small, "large": spans.single.large, **<dict>spans.single.line}

    def twin(self):
        cdef Options given = self.options
        return TermJob(
            self.table, given.method, given.resolution, given.population, self.wanted,
            self.sampler and self.sampler.twin(),
        )

    def draw(self, Key key not None, uint64_t block, out):
        cdef Array array = borrow(out)
        cdef int status
        with nogil:
            status = draw_terms(self.space, &key.key, block, array.size // self.count, array.data)
        self.finish(status)


cdef class AtomJob(Job):
    def __cinit__(self, table, method, resolution, population, double horizon, sampler=None):
        check(
            prepare_atoms(self.space, self.table.posterior, self.options, horizon, given_to(self))
        )

    def draw(self, Key key not None, uint64_t block, int size):
        cdef const Py_ssize_t* count = self.space.recorder.count
        cdef Py_ssize_t starts[LANES]
        cdef Py_ssize_t lane, i, width = 0
        cdef int status
        size = max(1, min(size, self.space.block_size))
        with nogil:
            status = draw_atoms(self.space, &key.key, block, size)
        self.finish(status)
        for lane in range(size):
            width = max(width, count[lane])
        atoms, weights = np.empty((size, width)), np.zeros((size, width))
        cdef double* times = borrow(atoms).data
        for lane in range(size):
            starts[lane] = lane * width
        write_atoms(&self.space.recorder, starts, times, borrow(weights).data)
        for lane in range(size):
            for i in range(starts[lane] + count[lane], starts[lane] + width):
                times[i] = times[i - 1]
        return atoms, weights
