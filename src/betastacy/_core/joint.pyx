"""Groups that are drawn together: they share random weights, or are compared pair by pair."""

include "joint/weights.pxi"
include "joint/propensities.pxi"
include "joint/prior_falls.pxi"
include "joint/weighted_curve.pxi"
include "joint/side_by_side.pxi"
