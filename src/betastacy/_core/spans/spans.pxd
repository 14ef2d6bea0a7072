# A span is a stretch of time whose jumps are drawn as one. They keep a share V of the survival at
# its start and take M = 1 - V, at their centre of mass in time. A is the area under S / S(start).

from .arrays cimport Buffer
from .kernels cimport LANES, bs_line
from .posterior cimport Position


# The law of the centre of a fall of size M. As a share of the span's width, it lies
# lead + slope (M - E M) + sd Z before the span's end. Z is standard normal; but where that could
# leave the span, lead + sd Z is Beta(early, late).
cdef struct Centre:
    double lead, slope, sd
    double early, late  # 0 for a normal


# How far a span's draws are from the posterior. Each is the error in a cumulant of the standardised
# M, and of the standardised D, which is what M leaves unexplained of the area.
cdef struct Misfit:
    double d, variance  # of the mean of D, and of any variance
    double mmm, mmd, mdd, ddd, dddd
    double law  # a bound on the error in the distribution function of M itself


# A span's fall from all causes, or from one.
cdef struct Part:
    double mean, variance  # of M
    double lead, residual  # the area lost is lead M + D, and this is the variance of D
    double gamma_variance  # the sum of mass times scale, over the increments
    double skew, kurtosis  # of M, and of D
    double unevenness  # the relative sd of the increments' scales
    Centre centre
    Misfit misfit


cdef struct Span:
    Position start, stop
    double kept, area  # E V and E A
    double shape_kept, shape_lost  # V is Beta with these
    double jumps  # the total shape of the exact falls, which counts events and the prior's weight
    double cost  # of an exact walk, in nanoseconds a draw
    Py_ssize_t parts  # the first: for all causes, and then for each if they are asked for
    Py_ssize_t marks  # the first, or -1 if survival is not expected to cross a level here
    int mark_count
    bint areas  # whether the centre is drawn
    bint fitted  # whether it could be fitted at all
    bint walked  # it is left to the exact sampler
    bint may_cross, too_coarse  # S may cross a quantile's level here; it must be refined


# A boundary between the increments of a span in which levels are crossed.
cdef struct Mark:
    double mass, variance  # of the increments before it
    Py_ssize_t site  # of the increment after it
    int before, after  # the nearest marks that follow an atom


# A lane's search for the time at which its fall in a span reaches a given depth.
cdef struct Crossing:
    double depth, size  # as shares of the survival at the span's start: from `low`, and in all
    double start, width  # within one gap, the shares of its mean mass that are still in question
    double* out
    int low, high, lane  # it lies between these marks


# The normal score of the chance that a single quantile is reached by the end of a piece of a cell.
cdef struct Score:
    double value
    double start, stop  # offsets in the gap, or -1 for the knot
    Py_ssize_t cell


cdef enum:
    GUIDES = 1024


# The law of a summary that is asked for alone, where one variate can give it.
cdef struct SingleVariate:
    bint fitted
    Position start
    double small, large  # a probability or an area is `line` of a Beta with these shapes
    bs_line line
    Py_ssize_t count  # a quantile has so many scores
    double highest
    int guide[GUIDES + 1]  # where the search for a score starts, in each of equal ranges
    int window  # and the most that it has to look through


cdef struct Spans:
    SingleVariate single
    Py_ssize_t count, part_count, mark_count
    Py_ssize_t next  # to be drawn in this block
    Position likely_end  # past which hardly a lane is needed
    int causes  # 0 unless they are asked for
    int crossing_count
    int pool_used, pool_size
    Buffer spans, parts, crossings, rows, sums
    Buffer marks  # or the links or scores of a single summary
    double pool_keep[LANES]  # with few lanes, one vector holds the variates of several spans
    double pool_noise[LANES]


# A span's fall in every lane. Rows are LANES apart.
cdef struct SpanJump:
    const Span* span
    double* keep
    double* splits  # as `draw_splits` gives them; NULL unless causes are asked for
    double* time  # the centre, or a row of them for each cause; NULL if no area is asked for
