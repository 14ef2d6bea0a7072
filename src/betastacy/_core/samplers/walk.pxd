# What passes between a sampler and whatever consumes its draws.
#
# A block of draws, one to a lane, walks along the time axis together. The sampler reports every
# jump of the survival function as the share of S that it keeps; each lane gets its jumps in order
# of time.

from libc.stdint cimport uint64_t

from betastacy cimport BS_OK

from .arrays cimport Array, Buffer, count_up_to
from .kernels cimport LANES, ROOM, bs_kernels, bs_key, bs_streams
from .posterior cimport Position, Posterior

cdef enum:
    WORK_BETWEEN_POLLS = 1 << 19  # variates, which take a few milliseconds


# Jumps between the knots, each at its own time and in one lane.
cdef struct Jumps:
    double time[ROOM]
    double keep[LANES]
    uint64_t lane[LANES]


cdef struct Sink:
    # A jump in every lane at the knot of `cell`. A cell of -1 is all the jumps in a gap, as one.
    void (*atom)(Sink* sink, Py_ssize_t cell, double time, double* keep) noexcept nogil
    # Jumps that lie before the knot of `cell`, and in its own gap if the demand is `by_cell`.
    void (*jumps)(Sink* sink, Py_ssize_t cell, Jumps* jumps, int start, int stop) noexcept nogil
    # Counts the lanes that still matter. Unless that is all of them, it lists them too.
    int (*alive)(Sink* sink, int* lanes) noexcept nogil
    # If the demand is `sums_only`, jumps may all come as weights, for the sink to normalise.
    void (*weights)(Sink* sink, Py_ssize_t cell, double time, double* weight) noexcept nogil
    # If the demand is `by_spans`, a stretch with no stop inside it may come as one jump.
    void (*span)(Sink* sink, const SpanJump* jump) noexcept nogil
    # Or as a hazard that is constant: each lane's excess plus the background, which is over 0.
    void (*steady)(
        Sink* sink, double start, double stop, const double* excess, double background
    ) noexcept nogil


# Called every few milliseconds. A status other than BS_OK ends the walk.
ctypedef int (*Poll)(void* context) noexcept nogil


cdef struct Stop:
    Position position
    int term  # the plan's term to read here; or, if negative, minus the track to start


# For a quantile: the time is wanted at which S(t) / S(origin) comes down to `survival`.
cdef struct Level:
    double origin, survival


# What is known of a request before it is drawn.
cdef struct Demand:
    Position end
    Py_ssize_t stops
    bint survival_only  # only the survival at the stops is wanted, not the path between them
    bint sums_only  # only integrals over the whole line are wanted
    bint by_cell  # every knot must be reported, even once G has ended; the grid cannot serve this
    double origin  # the latest time on whose survival a term is conditioned, or -infinity

    # Whether the span sampler can serve it: all that is wanted is quantiles, and at the stops the
    # survival, the areas, low powers and shares by cause. The fields below are set only if so.
    bint by_spans
    bint single  # only one number is wanted
    double areas_until  # -infinity if none is wanted
    double discount, order  # the highest rate of any area, and the highest power of time
    uint64_t causes  # bit (k - 1) % 64 is set if cause k is wanted
    const Stop* stop_list
    const Level* levels
    int level_count
    # If others read the jumps: the times from which they allow spans, and do not, in turn.
    Array pooled
    const Sum* sums
    int sum_count


# How the exact sampler gets through the gaps.
cdef enum Route:
    BY_JUMPS
    BY_GAPS
    BY_WEIGHTS


# The arrays come first, so that they share the alignment of the whole.
cdef struct Walk:
    bs_streams rng
    Jumps jumps
    double offset[ROOM]  # of each of the jumps in its cell
    double weight[ROOM]  # b at each of the jumps
    double keep[LANES]  # for an atom
    double shape_kept[ROOM]  # the shapes of a batch of Beta variates
    double shape_lost[ROOM]
    double share[ROOM]  # and the variates

    # What each sampler carries through a block.
    double arrivals[ROOM]  # exact: points of a Poisson process of rate 1
    double points_ahead[ROOM]  # bootstrap: how many of each lane's m points are still to come
    int arrivals_used, arrivals_drawn
    double clock  # exact: how far along its arrivals the walk has come
    int next_interval  # grid
    Buffer bootstrap_room
    Spans spans
    double log_range  # exact: LOG_RANGE, or less to draw fewer of the smallest jumps
    bint quick  # exact: it walks between spans, and need be no more accurate than they are
    void* sampler  # the state of a `GivenSampler`
    const double* splits  # the causes' shares of an atom, if the sampler knows them; else NULL
    # If the curve is a mixture of strata: for each of the jumps, or each lane of an atom, its
    # stratum and the share that the stratum's own curve keeps. Otherwise NULL.
    int* strata
    double* own_keep

    # All the groups in a joint draw have the same of these, to seed any stream that they share.
    const bs_key* key
    uint64_t block

    const Posterior* posterior
    const bs_kernels* kernels
    Sink* sink
    Demand demand
    int lanes
    double resolution  # m, the size of the grid, or the number of spans
    Route route
    int status
    Poll poll
    void* poll_context
    Py_ssize_t work


cdef struct Sampler:
    # Checks and completes the walk's resolution, and estimates the steps in one draw.
    int (*prepare)(Walk* walk, double* steps) noexcept nogil
    void (*begin)(Walk* walk) noexcept nogil
    # Reports the jumps after `start`, up to and at `stop`.
    void (*advance)(Walk* walk, Position start, Position stop) noexcept nogil


cdef inline bint carry_on(Walk* walk, Py_ssize_t work) noexcept nogil:
    """Count work done, in variates, and say whether the walk may go on."""
    walk.work += work
    if walk.work > WORK_BETWEEN_POLLS:
        walk.work = 0
        if walk.poll and walk.status == BS_OK:
            walk.status = walk.poll(walk.poll_context)
    return walk.status == BS_OK


cdef inline bint may_pool(const Demand* demand, double time) noexcept nogil:
    """Whether the jumps just before and at this time may be reported as one."""
    cdef Array turns = demand.pooled
    return not turns.size or count_up_to(turns.data, turns.size, time, 1) % 2


cdef inline double least_survival(bint endless) noexcept nogil:
    """A jump that would leave less than this takes S to 0, so that a walk to infinity ends."""
    return 1e-18 if endless else 1e-290


cdef inline double after_jump(double survival, double keep, double least) noexcept nogil:
    survival *= keep
    return 0 if survival < least else survival


cdef inline double gap_end(const Walk* walk, Py_ssize_t cell, Position stop) noexcept nogil:
    """The offset at which a walk to `stop` leaves the cell's gap."""
    return walk.posterior.cells.hazard[cell] if cell < stop.cell else stop.offset


cdef inline void draw_atom(Walk* walk, Py_ssize_t cell) noexcept nogil:
    """Report the posterior's own Beta jump at a knot."""
    (walk.kernels.quick_beta if walk.quick else walk.kernels.beta)(
        &walk.rng, walk.lanes, walk.posterior.cells.beta[cell], walk.posterior.cells.alpha[cell],
        walk.keep,
    )
    walk.sink.atom(walk.sink, cell, walk.posterior.cells.time[cell], walk.keep)
