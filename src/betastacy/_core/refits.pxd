"""The search that fits a regression again in each draw of a block."""

from .kernels cimport bs_kernels
from .sampling cimport Walk

# Adds the score at `coefficients` to `score`. At the start those are the fit to the data, so that
# the fit's own residuals may serve.
ctypedef void (*AddScores)(void* owner, Walk* walk, bint at_start) noexcept nogil


cdef struct Search:
    const bs_kernels* kernels
    void* owner
    AddScores add_scores
    int count  # of the coefficients
    double tolerance  # the search ends with a step that is this small in every coordinate
    const double* fitted
    const double* root  # of the inverse Hessian, which is symmetric
    # NULL for no prior. Or else each coefficient has a normal prior of sd 1, whose centres are
    # drawn afresh in each draw: this matrix times standard normals.
    const double* noise
    # A strip for each coefficient.
    double* coefficients
    double* score
    double* centres  # of the prior
    double* position
    double* gradient
    double* step
    double* moves  # the last few steps, and the changes of the gradient that they brought
    double* changes
    double* inverse  # a strip for each of those: 1 / (move . change), or 0


# `start` is from _posterior/_newton.py.
cdef Search* new_search(list owners, void* owner, AddScores add, start) except NULL
cdef void refit(Search* self, Walk* walk) noexcept nogil
