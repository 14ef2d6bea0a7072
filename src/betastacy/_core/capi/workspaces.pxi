"""Sampling in the C interface. A `bs_workspace` is a `Session`."""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport calloc, free

cimport betastacy as c
from betastacy cimport bitgen, bs_integrand, bs_model, bs_workspace

from .arrays cimport Buffer, reserve
from .kernels cimport BitGenerator, bs_key, bs_key_draw, bs_pcg, bs_pcg_next, bs_pcg_seed
from .posterior cimport Posterior
from .sampling cimport (
    AUTO, BOOTSTRAP, EXACT, INTEGRAL, POWER, QUANTILE, SURVIVAL, VARIANCE, Options, Term, Workspace,
    draw_atoms, draw_terms, free_workspace, new_workspace, prepare_atoms, prepare_terms,
    write_atoms,
)


cdef extern from "platform.h" nogil:
    long bs_atomic_exchange(long* flag, long value)


cdef enum:
    MOST_COLUMNS = 1000000


cdef struct Session:
    long busy
    Workspace* engine
    Options options
    Buffer terms
    int columns
    int64_t prepared  # the serial of the model for which the engine is ready to `sample`, or 0
    bs_pcg pcg
    BitGenerator source  # the caller's, or else `pcg`
    bs_key key
    bint key_unused  # its draws did not fit. A new key on a retry would favour draws with few atoms


cdef int enter(Session* self) noexcept nogil:
    if self == NULL:
        return c.BS_NULL_POINTER
    return c.BS_BUSY if bs_atomic_exchange(&self.busy, 1) else c.BS_OK


cdef int leave(Session* self, int status) noexcept nogil:
    bs_atomic_exchange(&self.busy, 0)
    return status


cdef int new_session(uint64_t seed, bs_workspace** out) noexcept nogil:
    if out == NULL:
        return c.BS_NULL_POINTER
    out[0] = NULL
    cdef Session* self = <Session*>calloc(1, sizeof(Session))
    if self:
        self.engine, self.options.method = new_workspace(), AUTO
    if self == NULL or self.engine == NULL:
        free(self)
        return c.BS_NO_MEMORY
    out[0] = <bs_workspace*>self
    return set_seed(out[0], seed)


cdef void free_session(bs_workspace* space) noexcept nogil:
    cdef Session* self = <Session*>space
    if self:
        free_workspace(self.engine)
        free(self.terms.block)
        free(self)


cdef int set_seed(bs_workspace* space, uint64_t seed) noexcept nogil:
    cdef Session* self = <Session*>space
    cdef int status = enter(self)
    if status:
        return status
    bs_pcg_seed(&self.pcg, seed)
    self.source, self.key_unused = BitGenerator(&self.pcg, bs_pcg_next), False
    return leave(self, c.BS_OK)


cdef int set_bitgen(bs_workspace* space, bitgen* generator) noexcept nogil:
    cdef Session* self = <Session*>space
    cdef BitGenerator* source = <BitGenerator*>generator
    cdef int status = enter(self) if source and source.next_uint64 else c.BS_NULL_POINTER
    if status:
        return status
    self.source, self.key_unused = source[0], False
    return leave(self, c.BS_OK)


cdef int set_method(bs_workspace* space, int method, uint64_t m) noexcept nogil:
    cdef Session* self = <Session*>space
    cdef int chosen = AUTO if method == c.BS_AUTO else EXACT if method == c.BS_EXACT else BOOTSTRAP
    cdef bint valid = m == 0 if chosen != BOOTSTRAP else method == c.BS_BOOTSTRAP and m <= 1e12
    cdef int status = enter(self) if valid else c.BS_BAD_OPTION
    if status:
        return status
    self.options, self.prepared = Options(chosen, <double>m, 0), 0
    return leave(self, c.BS_OK)


cdef int add_term(Session* self, Term term) noexcept nogil:
    cdef int status = enter(self)
    if status:
        return status
    if self.columns == MOST_COLUMNS:
        return leave(self, c.BS_BAD_FUNCTIONAL)
    if not reserve(&self.terms, (self.columns + 1) * sizeof(Term)):
        return leave(self, c.BS_NO_MEMORY)
    (<Term*>self.terms.data)[self.columns] = term
    self.columns, self.prepared = self.columns + 1, 0
    return leave(self, c.BS_OK)


cdef int add_functional(bs_workspace* space, int functional, double argument) noexcept nogil:
    """The terms, and the limits, are those of _functionals/."""
    cdef Term term = Term(POWER, 0, INFINITY, -INFINITY, 1, NULL, NULL)
    cdef bint valid = False
    if functional == c.BS_SURVIVAL:
        term.kind, term.time, valid = SURVIVAL, argument, fabs(argument) <= 1e150
    elif functional == c.BS_RMST:
        term.time, valid = argument, 0 <= argument <= 1e150
    elif functional == c.BS_MEAN:
        valid = argument == 0
    elif functional == c.BS_VARIANCE:
        term.kind, term.argument, valid = VARIANCE, 2, argument == 0
    elif functional == c.BS_MOMENT:
        term.argument, valid = argument, 0 < argument <= 100
    elif functional == c.BS_QUANTILE:
        term.kind, term.argument, valid = QUANTILE, argument, 0 < argument < 1
    elif functional == c.BS_RESIDUAL_LIFE:
        term.origin, valid = argument, 0 <= argument <= 1e150
    return add_term(<Session*>space, term) if valid else c.BS_BAD_FUNCTIONAL


cdef int add_expectation(bs_workspace* space, bs_integrand h, void* data) noexcept nogil:
    if h == NULL:
        return c.BS_NULL_POINTER
    return add_term(<Session*>space, Term(INTEGRAL, 0, INFINITY, -INFINITY, 1, h, data))


cdef int clear_functionals(bs_workspace* space) noexcept nogil:
    cdef Session* self = <Session*>space
    cdef int status = enter(self)
    if status:
        return status
    self.columns = 0
    return leave(self, c.BS_OK)


cdef const bs_key* next_key(Session* self) noexcept nogil:
    if not self.key_unused:
        bs_key_draw(&self.key, self.source.next_uint64, self.source.state)
    self.key_unused = False
    return &self.key


cdef int enter_to_draw(
    Session* self, bint has_pointers, size_t size, size_t capacity
) noexcept nogil:
    if not has_pointers:
        return c.BS_NULL_POINTER
    return c.BS_BAD_LENGTH if size == 0 or too_long(max(size, capacity)) else enter(self)


cdef int sample(
    const bs_model* model, bs_workspace* space, size_t size, double* out, size_t capacity
) noexcept nogil:
    cdef Session* self = <Session*>space
    cdef const Posterior* posterior = <const Posterior*>model
    cdef int status = enter_to_draw(self, model and (out or not capacity), size, capacity)
    if status:
        return status
    if self.columns == 0:
        return leave(self, c.BS_BAD_FUNCTIONAL)
    if size > capacity // self.columns:
        return leave(self, c.BS_SHORT_BUFFER)
    if self.prepared != posterior.serial:
        status = prepare_terms(
            self.engine, posterior, self.options, <Term*>self.terms.data, self.columns
        )
        # The plan holds an integrand's values, and its data may change between calls.
        self.prepared = 0 if status or self.engine.plan.has_integrands else posterior.serial
    return leave(self, status or draw_terms(self.engine, next_key(self), 0, size, out))


cdef int fill_atoms(
    Workspace* engine, const bs_key* key, size_t size, size_t* starts, double* atoms,
    double* weights, size_t capacity,
) noexcept nogil:
    """Once the arrays are full, the remaining draws are only counted."""
    cdef size_t done = 0
    cdef int lane, lanes, status
    starts[0] = 0
    while done < size:
        lanes = <int>min(size - done, <size_t>engine.block_size)
        status = draw_atoms(engine, key, done // engine.block_size, lanes)
        if status:
            return status
        for lane in range(lanes):
            starts[done + lane + 1] = starts[done + lane] + engine.recorder.count[lane]
        if starts[done + lanes] <= capacity:
            write_atoms(&engine.recorder, <Py_ssize_t*>starts + done, atoms, weights)
        done += lanes
    return c.BS_OK if starts[size] <= capacity else c.BS_SHORT_BUFFER


cdef int sample_atoms(
    const bs_model* model, bs_workspace* space, double horizon, size_t size, size_t* starts,
    double* atoms, double* weights, size_t capacity,
) noexcept nogil:
    cdef Session* self = <Session*>space
    cdef int status = enter_to_draw(
        self, model and starts and ((atoms and weights) or not capacity), size, capacity
    )
    if status:
        return status
    self.prepared = 0
    status = prepare_atoms(self.engine, <const Posterior*>model, self.options, horizon)
    if status == c.BS_OK:
        status = fill_atoms(self.engine, next_key(self), size, starts, atoms, weights, capacity)
        self.key_unused = status == c.BS_SHORT_BUFFER
    return leave(self, status)
