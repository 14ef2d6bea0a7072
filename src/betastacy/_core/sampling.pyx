"""From a posterior to draws: the samplers, the sinks, and the engine that joins them."""

include "samplers/exact.pxi"
include "samplers/bootstrap.pxi"
include "samplers/grid.pxi"

include "spans/fitting.pxi"
include "spans/errors.pxi"
include "spans/layout.pxi"
include "spans/crossings.pxi"
include "spans/single_share.pxi"
include "spans/single_quantile.pxi"
include "spans/drawing.pxi"

include "sinks/plan.pxi"
include "sinks/functionals.pxi"
include "sinks/competing_risks.pxi"
include "sinks/atoms.pxi"
include "sinks/finite_population.pxi"

include "engine/blocks.pxi"
include "engine/jobs.pxi"
