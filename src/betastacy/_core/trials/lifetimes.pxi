"""Drawing times: from a known distribution, or from a G that is itself drawn."""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from .arrays cimport Buffer, count_up_to, reserve
from .kernels cimport LANES, ROOM, active, bs_key, bs_streams, bs_streams_seed
from .ndarrays cimport borrow_items
from .posterior cimport (
    Keyed, Posterior, PosteriorTable, check, hazard_to, sort, time_of_hazard, to_time,
)
from .sampling cimport EXACT, Options, Workspace, draw_atoms, prepare_atoms, write_atoms


cdef inline int ensure(int status) except -1 nogil:
    if status:
        with gil:
            check(status)
    return 0


cdef enum:
    LONG_PASS = 1 << 15  # subjects or atoms


cdef inline int after_pass(Py_ssize_t size) except -1 nogil:
    """Notice Ctrl-C, if a pass over so many subjects or atoms may have taken a while."""
    if size >= LONG_PASS:
        with gil:
            PyErr_CheckSignals()
    return 0


cdef void* room_in(Buffer* buffer, size_t size) except NULL nogil:
    if reserve(buffer, size) == NULL:
        with gil:
            raise MemoryError
    return buffer.data


# The streams of one block of a key. The key's later blocks are handed to the engine, one by one.
cdef struct Random:
    bs_streams streams
    const bs_key* key
    uint64_t block


cdef void seed(Random* random, const bs_key* key, uint64_t block) noexcept nogil:
    bs_streams_seed(&random.streams, key, block)
    random.key, random.block = key, block


cdef inline uint64_t next_block(Random* random) noexcept nogil:
    random.block += 1
    return random.block


ctypedef void (*Variates)(bs_streams*, int, double*) noexcept nogil


cdef void fill(Variates kernel, Random* random, Py_ssize_t n, double* out) noexcept nogil:
    while n > 0:
        kernel(&random.streams, <int>min(n, <Py_ssize_t>LANES), out)
        n, out = n - LANES, out + LANES


# From the cumulative hazard `onset` on, the hazard is a table's times `ratio`. 0 is for no effect.
cdef struct Effect:
    double ratio, onset


cdef int draw_times(
    const Posterior* table, Random* random, Py_ssize_t n, const double* past, double* out,
    const Effect* effect=NULL,
) except -1 nogil:
    """Times from a table's mean, each given that its cumulative hazard is over `past`."""
    cdef Py_ssize_t i
    fill(active().exponential, random, n, out)
    if past:
        for i in range(n):
            out[i] += past[i]
    if effect and effect.ratio:
        for i in range(n):
            out[i] = min(out[i], effect.onset) + max(out[i] - effect.onset, 0.0) / effect.ratio
    if table.cells.size == 1:  # no atoms, so the mean is its family
        to_time(&table.prior.family, n, out)
    else:
        for i in range(n):
            out[i] = time_of_hazard(table, out[i])
    return after_pass(n)


cdef struct Component:
    const Posterior* posterior
    double weight


# The law of one arm's G: a mixture, most often of one.
cdef struct Law:
    Py_ssize_t size
    Component* components


@cython.final
cdef class LawTable:
    cdef Law law
    cdef tuple owners

    def __cinit__(self, weights, tables):
        memory = np.empty(len(tables) * sizeof(Component), np.uint8)
        self.law = Law(len(tables), <Component*>borrow_items(memory, 1).data)
        self.owners = memory, *tables
        for k in range(self.law.size):
            self.law.components[k] = Component(posterior_of(tables[k]), weights[k])


cdef const Posterior* posterior_of(PosteriorTable table) noexcept:
    return NULL if table is None else table.posterior


cdef void allot(const Law* law, Random* random, int n, Keyed* picks) noexcept nogil:
    """Give each of n lanes a component. A pick's key is that component, and they are sorted."""
    cdef double chance[ROOM]
    cdef Keyed spare[LANES]
    cdef Py_ssize_t k = 0
    cdef double passed = law.components[0].weight
    cdef int lane
    if law.size > 1:
        fill(active().uniform, random, n, chance)
    for lane in range(n):
        picks[lane] = Keyed(chance[lane] if law.size > 1 else 0, lane)
    if law.size > 1:
        sort(picks, spare, n)
        for lane in range(n):
            while picks[lane].key > passed and k + 1 < law.size:
                k += 1
                passed += law.components[k].weight
            picks[lane].key = k


cdef inline int same_component(const Keyed* picks, int n) noexcept nogil:
    """How many picks in a row have the first one's component."""
    cdef int count = 1
    while count < n and picks[count].key == picks[0].key:
        count += 1
    return count


cdef enum:
    CURVES = 16  # drawn at once
    BYTES_PER_JUMP = 24  # in the record of sinks/atoms.pxi: a time, a mass and a lane


# Draws of G. Each has its atoms in order, and -S just after each, so that both ascend.
cdef struct Curves:
    Py_ssize_t start[CURVES]
    Py_ssize_t size[CURVES]
    Buffer times, levels


cdef int touch(double* fresh, Py_ssize_t size) except -1 nogil:
    """The first write to a page is slow. Make those here, where Ctrl-C is noticed."""
    cdef Py_ssize_t i
    for i in range(0, size, 512):  # the doubles in a page
        fresh[i] = 0
        if i % LONG_PASS == 0:
            after_pass(i)
    return 0


cdef int draw_curves(
    Curves* curves, const Law* law, Workspace* space, Random* random, int n
) except -1 nogil:
    cdef Keyed picks[CURVES]
    cdef Py_ssize_t starts[CURVES]
    cdef Py_ssize_t used = 0, room, i
    cdef double* times
    cdef double* levels
    cdef double level
    cdef int done = 0, count, lane
    allot(law, random, n, picks)
    while done < n:
        ensure(prepare_atoms(
            space, law.components[<Py_ssize_t>picks[done].key].posterior, Options(EXACT, 0, 0),
            INFINITY,
        ))
        count = min(same_component(picks + done, n - done), space.block_size)
        if space.steps >= LONG_PASS:  # Ctrl-C could not interrupt the copy if it had to grow
            room_in(&space.recorder.jumps, <size_t>(space.steps * count) * BYTES_PER_JUMP)
        ensure(draw_atoms(space, random.key, next_block(random), count))
        for lane in range(count):
            starts[lane] = curves.start[picks[done + lane].tag] = used
            curves.size[picks[done + lane].tag] = space.recorder.count[lane]
            used += space.recorder.count[lane]
        # Long curves come a few at a time. Reserve for them all, to save copying the first ones.
        room = sizeof(double) * (used if curves.times.block else used * (n + 1) // count)
        times = <double*>room_in(&curves.times, room)
        levels = <double*>room_in(&curves.levels, room)
        touch(times + starts[0], space.recorder.size)
        touch(levels + starts[0], space.recorder.size)
        write_atoms(&space.recorder, starts, times, levels)
        done += count
    for lane in range(n):
        levels, level = <double*>curves.levels.data + curves.start[lane], 0
        for i in range(curves.size[lane] - 1, -1, -1):
            levels[i], level = level, level - levels[i]
        after_pass(curves.size[lane])
    return 0


cdef int draw_from_curve(
    const Curves* curves, int lane, Random* random, Py_ssize_t n, const double* seen, double* out
) except -1 nogil:
    """Times from one G, each given that it is past `seen`, which is negative for a new subject."""
    cdef const double* times = <double*>curves.times.data + curves.start[lane]
    cdef const double* levels = <double*>curves.levels.data + curves.start[lane]
    cdef Py_ssize_t i, passed, last = curves.size[lane] - 1
    fill(active().uniform, random, n, out)
    for i in range(n):
        passed = count_up_to(times, last, seen[i], 1) if seen[i] >= 0 else 0
        out[i] *= levels[passed - 1] if passed else -1
    after_pass(n)
    for i in range(n):
        out[i] = max(times[count_up_to(levels, last, out[i], 1)], seen[i])
        if i % LONG_PASS == 0:  # each search of a long curve misses the cache
            after_pass(i)
    return 0
