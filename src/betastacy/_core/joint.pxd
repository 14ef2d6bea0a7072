"""What an estimator is, and what it is given. joint.pyi has Python's side of it."""

from libc.stdint cimport uint64_t

from .kernels cimport LANES, bs_key
from .sampling cimport Walk


# The jumps of one group's drawn curves within a window of time.
cdef struct Path:
    double survival[LANES]  # at the start of the window
    Py_ssize_t starts[LANES + 1]  # of each lane's jumps, which are in order of time
    double* time
    double* mass  # by how much S drops
    const double* left  # in a pooled window: S at its end, in place of the jumps. Otherwise NULL


# A jump of the hazard of one cause, in one stratum of one group, in some lanes. In a pooled window
# it may stand for many, and then has no cause.
cdef struct HazardJump:
    int group, stratum  # which is -1 if all the strata have this jump
    int cause  # counted from 1; 0 if no functional names a cause
    int first, lanes
    double time
    const double* size  # for each of those lanes, the share of those at risk who fail


# The draws that are made at once, one to a lane. With random weights, or an estimator that listens,
# there are at most STRIP.
cdef struct Block:
    int lanes
    Walk* walk  # for `carry_on`
    const bs_key* key
    uint64_t first  # the number of its first draw
    int groups
    Path* paths  # for each group
    int failed_group  # whose job explains a status other than BS_OK; the first, unless it is set


# For each block, every estimator begins, then every one consumes, and then every one finishes. The
# groups' curves go first. An int that is returned is a status, and any but BS_OK ends the draws.
cdef class Estimator:
    cdef readonly tuple columns, horizons
    cdef readonly double steps
    cdef readonly bint listens
    cdef list owners  # of its memory

    cdef int begin(self, Block* block) noexcept nogil
    # If it `listens`, it gets each jump up to its last horizon here, and not in `block.paths`.
    cdef void hear(self, const HazardJump* jump) noexcept nogil
    # Takes in the block up to a time. That is infinity, in the only call, unless the estimator has
    # `horizons`. Then there is an earlier call for each window of `block.paths`, in order of time,
    # and a window ends at each horizon.
    cdef int consume(self, Block* block, double until) noexcept nogil
    # Writes each lane's value of each column to out[lane * stride + column].
    cdef void finish(self, const Block* block, double* out, Py_ssize_t stride) noexcept nogil


# So many bytes of aligned zeros, which last as long as `owners`.
cdef void* room(list owners, Py_ssize_t size) except NULL
