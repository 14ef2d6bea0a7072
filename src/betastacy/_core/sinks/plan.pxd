from .arrays cimport Buffer
from .kernels cimport LANES

# Every functional is made of these. T is a survival time, and is taken given T > origin.
cpdef enum TermKind:
    SURVIVAL  # P(T > time)
    POWER  # E (min(T, time) - origin)^argument; with a cause, over T <= time of that cause only
    VARIANCE
    QUANTILE  # at the probability `argument`
    INTEGRAL  # E h(T)
    DISCOUNTED  # the area under S from origin to time, weighted by exp(-argument (u - origin))


# Fills `out` with h at n times. Returns 0, or else fails the draw.
ctypedef int (*Integrand)(size_t n, const double* time, double* out, void* data) noexcept nogil


cdef struct Term:
    int kind
    int cause  # counted from 1; 0 for all
    double time  # infinity for the whole line
    double origin  # -infinity for none, which then counts as 0 in POWER
    double argument
    Integrand h
    void* data


# The survival function from one origin on.
cdef struct Track:
    double survival[LANES]
    double origin
    double last  # the latest time that is read
    double level  # past the last stop, a lane is needed while its survival is over this
    bint running
    int sums  # the first of its sums, or -1
    int quantiles  # where its `Quantiles` are, or -1
    double padding[3]  # makes the size a whole number of cache lines


# A running integral against a track's jumps: of h, of (T - shift)^order, or of the time from
# `shift` to T discounted at `rate`.
cdef struct Sum:
    double total[LANES]
    double shift, order, rate
    Integrand h
    void* data
    double* at_knots  # h at each atom
    int cause
    int next  # the track's next sum, or -1
    double padding[1]  # makes the size a whole number of cache lines


# The quantile of a track that each lane will pass next.
cdef struct Quantiles:
    double next_level[LANES]  # -1 once all are passed
    int next_term[LANES]
    int first_term


# Where a term finds its value.
cdef struct Source:
    int track, sum, squares
    int next_term  # the track's next quantile, or -1
    double level  # the survival at which a quantile is passed


# How one walk computes a list of terms. A zeroed struct is an empty plan. Track 0 has no origin.
cdef struct Plan:
    const Term* terms
    int size, track_count, sum_count, stop_count, quantile_count  # of the arrays below
    Track* tracks
    Sum* sums
    Source* sources
    Stop* stops
    Level* levels
    Quantiles* quantiles
    bint open_ended, has_causes, has_integrands
    Demand demand
    Buffer track_store, sum_store, quantile_store, knot_store, store
