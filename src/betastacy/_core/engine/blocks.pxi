"""Joins a sampler to a sink, and runs them block by block.

A block's random numbers depend only on the key, the data's digest and the block's number, so blocks
can be drawn in any order and on any thread.
"""

from libc.math cimport INFINITY, isnan
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from betastacy cimport BS_BAD_FUNCTIONAL, BS_BAD_OPTION, BS_NO_SURVIVORS, BS_OK, BS_TOO_COSTLY

from .arrays cimport Array, aligned, clamp
from .kernels cimport LANES, LOG_RANGE, active, bs_streams_seed
from .posterior cimport Position, digest_of, position_at

# One draw of this many steps takes about a second.
cdef double MOST_STEPS = 5e7
cdef double ATOMS_IN_BLOCK = 2e6
most_steps = MOST_STEPS
block_size = LANES


cdef Workspace* new_workspace() noexcept nogil:
    """NULL if memory runs out. Most large arrays are left unset, which keeps this cheap."""
    cdef Workspace* space = <Workspace*>malloc(
        sizeof(Workspace) + sizeof(Walk) + sizeof(Reducer) + 128  # two cache lines, to align
    )
    if space:
        space.walk = <Walk*>aligned(space + 1)
        space.reducer = <Reducer*>aligned(space.walk + 1)
        memset(&space.plan, 0, sizeof(Plan))
        memset(&space.walk.spans, 0, sizeof(Spans))
        memset(space.walk.arrivals, 0, sizeof(space.walk.arrivals))  # vectors read past those drawn
        space.walk.bootstrap_room = space.recorder.jumps = space.plan.store
        space.reducer.by_cause = space.reducer.waiting = space.plan.store
        space.walk.poll, space.walk.work, space.walk.kernels = NULL, 0, active()
        space.walk.splits, space.walk.log_range, space.walk.quick = NULL, LOG_RANGE, False
        space.walk.strata, space.walk.own_keep = NULL, NULL
    return space


cdef void free_workspace(Workspace* space) noexcept nogil:
    if space:
        free(space.walk.bootstrap_room.block)
        free(space.recorder.jumps.block)
        free_spans(&space.walk.spans)
        free_reducer(space.reducer)
        free_plan(&space.plan)
        free(space)


cdef Sampler sampler_of(int method) noexcept nogil:
    if method == AUTO:
        return Sampler(prepare_spans, begin_spans, advance_spans)
    if method == BOOTSTRAP:
        return Sampler(prepare_bootstrap, begin_bootstrap, advance_bootstrap)
    if method == GRID:
        return Sampler(prepare_grid, begin_grid, advance_grid)
    return Sampler(prepare_exact, begin_exact, advance_exact)


cdef int prepare_walk(
    Workspace* space, const Posterior* posterior, Options options, Demand demand,
    const GivenSampler* given,
) noexcept nogil:
    cdef int status
    if given:
        space.sampler, space.walk.sampler = given.functions, given.state
    elif options.method in (AUTO, EXACT, BOOTSTRAP, GRID):
        space.sampler = sampler_of(options.method)
    else:
        return BS_BAD_OPTION
    if options.population:
        if check_population(posterior, options.population):
            return BS_BAD_OPTION
        demand.survival_only, demand.sums_only, demand.by_cell = False, False, True
        demand.by_spans = False
    space.options, space.walk.demand = options, demand
    space.digest = given.digest if given else digest_of(&posterior.risk)
    space.block_size = given.block_size if given else LANES
    space.walk.posterior, space.walk.resolution = posterior, options.resolution
    status = space.sampler.prepare(space.walk, &space.steps)
    if status == BS_OK and not given and space.steps > MOST_STEPS + 4 * posterior.cells.size:
        return BS_TOO_COSTLY
    return status


cdef void begin_block(
    Workspace* space, const bs_key* key, uint64_t block, Sink* sink, int groups=1
) noexcept nogil:
    cdef Walk* walk = space.walk
    cdef bs_key own
    cdef int i
    for i in range(4):
        own.word[i] = key.word[i] ^ space.digest
    bs_streams_seed(&walk.rng, &own, block)
    if space.options.population:
        sink = begin_population(&space.population, walk, sink, space.options.population)
    walk.sink, walk.key, walk.block = sink, key, block // groups
    space.sampler.begin(walk)
    space.at, space.next_stop = Position(0, 0, -INFINITY), 0


cdef int prepare_terms(
    Workspace* space, const Posterior* posterior, Options options, const Term* terms, int count,
    const GivenSampler* given=NULL, const Array* pooled=NULL,
) noexcept nogil:
    """Get ready for `draw_terms`. The posterior and the terms must outlive those calls.

    If others read the jumps, `pooled` is for the demand. The sampler then reports all the rest.
    """
    cdef int status = make_plan(&space.plan, posterior, terms, count)
    cdef Demand* demand = &space.plan.demand
    demand.pooled = pooled[0] if pooled else Array(0, NULL)
    if pooled:
        demand.survival_only = demand.sums_only = demand.single = False
    return status or prepare_walk(space, posterior, options, demand[0], given)


cdef bint all_have_survivors(const Workspace* space) noexcept nogil:
    """Whether every draw still has someone alive, so that a term can be conditioned on survival.

    Only a distribution on finitely many points can run out: a finite population's, or the
    bootstrap's. The bootstrap's lasts while it has points ahead, even if their weight underflows.
    """
    cdef const double* left = space.plan.tracks.survival
    cdef int lane
    if not space.options.population:
        if space.options.method != BOOTSTRAP:
            return True
        left = space.walk.points_ahead
    for lane in range(space.walk.lanes):
        if left[lane] == 0:
            return False
    return True


cdef void advance_to(Workspace* space, Position stop) noexcept nogil:
    if space.at.time < stop.time:
        space.sampler.advance(space.walk, space.at, stop)
        space.at = stop


cdef int walk_until(Workspace* space, double time) noexcept nogil:
    """Walk a block on through the plan. A time of infinity finishes it."""
    cdef Walk* walk = space.walk
    cdef Plan* plan = &space.plan
    cdef Py_ssize_t i
    for i in range(space.next_stop, plan.stop_count):
        if plan.stops[i].position.time > time:
            break
        if not carry_on(walk, 2 * walk.lanes + plan.track_count):
            return walk.status
        advance_to(space, plan.stops[i].position)
        if walk.status == BS_OK and plan.stops[i].term < 0 and not all_have_survivors(space):
            return BS_NO_SURVIVORS
        visit_stop(space.reducer, <int>i)
        space.next_stop += 1
    if time < INFINITY:
        if walk.status == BS_OK:
            advance_to(space, position_at(walk.posterior, time))
        return walk.status
    if plan.open_ended and walk.status == BS_OK:
        advance_to(space, walk.demand.end)
        finish_reducer(space.reducer)
    if walk.status:
        return walk.status
    if walk.demand.survival_only and space.sampler.advance == advance_spans:
        return BS_OK  # products of Beta variates, which may be many
    for i in range(<Py_ssize_t>walk.lanes * plan.size):
        if isnan(space.reducer.out[i]):
            return BS_BAD_FUNCTIONAL
    return BS_OK


cdef int draw_terms(
    Workspace* space, const bs_key* key, uint64_t block, Py_ssize_t size, double* out
) noexcept nogil:
    """Fill `out`, size x terms, with the draws from the start of this block of LANES on."""
    cdef Py_ssize_t done = 0
    cdef Sink* sink
    cdef int status = BS_OK
    space.walk.status, block = BS_OK, block * (LANES // space.block_size)
    while done < size and status == BS_OK:
        space.walk.lanes = <int>min(size - done, <Py_ssize_t>space.block_size)
        sink = begin_reducer(space.reducer, &space.plan, space.walk, out + done * space.plan.size)
        begin_block(space, key, block, sink)
        status = walk_until(space, INFINITY)
        done, block = done + space.block_size, block + 1
    return status


cdef int prepare_atoms(
    Workspace* space, const Posterior* posterior, Options options, double horizon,
    const GivenSampler* given=NULL,
) noexcept nogil:
    """Get ready for `draw_atoms`, and set a block size that holds at most about ATOMS_IN_BLOCK."""
    cdef int status
    cdef double atoms
    cdef Demand demand
    if not horizon > -INFINITY:
        return BS_BAD_OPTION
    memset(&demand, 0, sizeof(Demand))
    demand.end, demand.stops, demand.origin = position_at(posterior, horizon), 1, -INFINITY
    status = prepare_walk(space, posterior, options, demand, given)
    if status == BS_OK:
        atoms = space.steps
        if given:  # its steps need not be atoms, of which it has about as many as the exact walk
            prepare_exact(space.walk, &atoms)
        space.block_size = <int>clamp(ATOMS_IN_BLOCK / (atoms + 1), 1, space.block_size)
    return status


cdef int draw_atoms(Workspace* space, const bs_key* key, uint64_t block, int size) noexcept nogil:
    """Draw one block of at most `block_size` into the recorder, ready for `write_atoms`."""
    cdef Walk* walk = space.walk
    walk.status, walk.lanes = BS_OK, size
    begin_block(space, key, block, begin_recorder(&space.recorder, walk))
    advance_to(space, walk.demand.end)
    finish_recorder(&space.recorder)
    return walk.status
