"""Draws of the smooth hazard of _posterior/_smooth_hazard.py, one to a lane."""

from libc.stdint cimport uint64_t

from .arrays cimport Array
from .kernels cimport LANES, bs_streams
from .sampling cimport Walk


# The log hazard in one bin after another. The arrays come first, to share the whole's alignment.
cdef struct SmoothHazard:
    bs_streams rng
    double log[LANES]  # it never goes against `direction`
    double noise[LANES]  # the sd of the slope's next change
    double scatter[LANES]
    const double* law[LANES]  # each lane's, among `laws`
    double* fitted  # a row for each bin from `first` to `last`, then the trend and its two slopes
    int bin, first, last, rows
    Array chances  # of the components, cumulative
    const double* laws  # for each: its noise and scatter, the mode of `fitted`, and a root
    double persistence, direction, low, high
    uint64_t stream  # if not 0, every group that has this hazard gets the same draws of it


# From a `HazardLaw`.
cdef SmoothHazard* new_hazard(list owners, given) except NULL
# Draws the rows of `fitted` for a block.
cdef void begin_hazard(SmoothHazard* self, Walk* walk) noexcept nogil
# Sets `log` to a bin's, which must not be before the last one reached. `variates` is scratch.
cdef void reach_bin(SmoothHazard* self, Walk* walk, int bin, double* variates) noexcept nogil
