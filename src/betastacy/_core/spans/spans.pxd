# A span is a stretch of time whose jumps are drawn as one. They keep a share V of the survival at
# its start and take M = 1 - V, at their centre of mass in time. A is the area under S / S(start).

from .arrays cimport Buffer
from .kernels cimport LANES, bs_line
from .posterior cimport Position


# The law of the centre of mass, given M. As a share of the span's width, it lies
# lead + slope (M - E M) + sd Z before the span's end. Z is standard normal; but where that could
# leave the span, lead + sd Z is Beta(early, late).
cdef struct Centre:
    double lead, slope, sd
    double early, late  # 0 for a normal


# Errors in the standardised cumulants of M and D, the residual of the area lost regressed on M.
# A field's letters name its joint cumulant: `mmd` is that of M, M and D.
cdef struct Misfit:
    double d, variance  # of the mean of D, and of any variance
    double mmm, mmd, mdd, ddd, dddd
    double law  # a bound on the error in the distribution function of M itself


# The law of a span's jump, from all causes or from one.
cdef struct JumpLaw:
    double mean, variance  # of M
    double lead, residual  # the area lost is lead M + D, and this is the variance of D
    double gamma_variance  # Σ mass × scale: the variance of M if its increments were independent
    double skew, kurtosis  # the skewness of M, and the excess kurtosis of D
    double unevenness  # the relative sd of the increments' scales
    Centre centre
    Misfit misfit
    # Moments of the jumps' times about their mean, in shares of the width. The third is a bound.
    double second, third, fourth, tilt  # `tilt`: the change in the second if weighted by variance


cdef struct Span:
    Position start, stop
    double kept, area  # E V and E A
    double time, spread  # the mean and the variance of the time of F*'s mass in it
    double shape_kept, shape_lost  # V is Beta with these
    double jumps  # the total Beta shape of the exact jumps: the events, plus the prior's weight
    double cost  # of an exact walk, in nanoseconds a draw
    double least_bridge  # see `place_lone_crossings`
    double slope  # of the function of time that is being checked
    double bends[3]  # the sizes of its next Taylor terms, over the span's width
    Py_ssize_t parts  # the index of its `JumpLaw` for all causes. Any for each cause follow
    Py_ssize_t marks  # the index of its first `Mark`, or -1 if no level should be crossed here
    int mark_count
    bint areas  # whether areas are wanted, so that the centre is drawn
    bint fitted  # whether it could be fitted at all
    bint walked  # it is left to the exact sampler
    bint may_cross, too_coarse  # S may cross a quantile's level here; it must be refined
    # A span of pooled rows has only its `stop`, `time` and `spread`, and these: the times of its
    # events, and the share of its mean jump that has come by each. Others have no `events`.
    Py_ssize_t events
    const double* times
    const double* lost


# A boundary between the increments of a span in which levels are crossed.
cdef struct Mark:
    double mass, variance  # of the increments before it
    Py_ssize_t site  # the gap or knot of the increment after it
    int before, after  # the nearest marks that follow an atom


# A lane's search for the time at which it has lost a given mass, the depth, within a span.
cdef struct Crossing:
    double depth, size  # the mass from `low` to the crossing and to `high`, over S(start)
    double start, width  # within one gap, the range still to search, in shares of its mean mass
    double* out
    int low, high, lane  # the crossing lies between the marks `low` and `high`


# Φ⁻¹ of a quantile's distribution function, at a knot or at the end of a step through a gap.
cdef struct Score:
    double value
    double start, stop  # offsets in the gap, or -1 for the knot
    Py_ssize_t cell


cdef enum:
    GUIDES = 1024  # equal ranges of scores, in the guide table that speeds up their search


# The law of a summary that is asked for alone, where one variate can give it.
cdef struct SingleVariate:
    bint fitted
    Position start
    double small, large  # a probability or an area is `line` applied to a Beta with these shapes
    bs_line line
    Py_ssize_t count  # of a quantile's scores
    double highest  # of the scores so far
    int guide[GUIDES + 1]  # the first score in each range
    int window  # the most scores that a search has to look through


cdef struct Spans:
    SingleVariate single
    Py_ssize_t count, part_count, mark_count
    Py_ssize_t next  # the next span to draw in this block
    Position likely_end  # past this, nearly every lane has passed all its levels
    int causes  # 0 unless they are asked for
    int crossing_count
    int pool_used, pool_size
    Buffer spans, parts, crossings, rows, sums
    Buffer marks  # or the factors or scores of a `SingleVariate`
    double pool_keep[LANES]  # with few lanes, one vector holds the variates of several spans
    double pool_noise[LANES]


# A span's jump in every lane. Rows are LANES apart.
cdef struct SpanJump:
    const Span* span
    double* keep
    double* splits  # as `draw_splits` gives them; NULL unless causes are asked for
    double* time  # the centre, or a row of them for each cause; NULL if no area is asked for
