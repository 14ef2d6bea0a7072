"""Cox's regression under the random weights of each draw, and its risk sets."""

from .refits cimport Search
from .sampling cimport Walk
from .weights cimport Reweighting, Tile, Weights


# The events so far at a time.
cdef struct Tie:
    const double* risk
    const double* weight
    double factor  # of the weight
    int rows


# The risk sets during a pass over the rows. Each subject counts by its weight and relative risk.
cdef struct RiskSets:
    double* at_risk  # a strip for each stratum
    double* errors  # of rounding in those. Risks may differ by more than a double's digits
    double* risks  # of a tile's rows, which are negative for a late entry
    double* sums  # two strips for the tie
    Tie tie


cdef class CoxRefit(Reweighting):
    cdef int width, rows
    cdef const double* covariates  # width x rows
    cdef const double* residuals  # the same, at the fit to the data
    cdef const double* factors  # each row's weight, which is negative for a late entry
    cdef const double* ties  # for an event, the number at its time; negative unless it is the last
    cdef Search* search
    cdef RiskSets sets
    cdef double* totals  # `at_risk` and then `errors`, at the start
    cdef double* kept  # the risks of all the rows, or NULL if each pass finds them again
    cdef bint has_totals  # for the coefficients that the search has now
    cdef double* hazards  # minus the cumulative baseline hazard in each stratum
    cdef double* parts  # each row's part in the score, for a tile
    cdef double* tied_sums  # of each covariate over a tie's risks, and then a strip to spare

    cdef void begin_sets(self, RiskSets* sets, Walk* walk) noexcept nogil
    # Takes row i of a tile out of its risk set. True if it is the last event at its time.
    cdef bint leave(self, RiskSets* sets, const Tile* tile, int i) noexcept nogil
    # Then adds `sign` times the baseline's jump to `out`, with `prior` more at risk. With `own`, it
    # is the part of the jump at which a tied event is at risk.
    cdef void add_jump(
        self, const RiskSets* sets, Py_ssize_t row, const double* prior, double sign, bint own,
        double* out,
    ) noexcept nogil


cdef RiskSets new_sets(list owners, int strata) except *
cdef CoxRefit refit_of(const Weights* weights)
