"""Simulated trials: their subjects, their calendar, and the decision at each look."""

include "trials/lifetimes.pxi"
include "trials/subjects.pxi"
include "trials/tail_bounds.pxi"
include "trials/quantile_bounds.pxi"
include "trials/analysis.pxi"
include "trials/benefit.pxi"
include "trials/conduct.pxi"
