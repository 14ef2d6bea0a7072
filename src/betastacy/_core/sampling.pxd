"""What other modules may cimport from sampling.pyx."""

include "spans/spans.pxd"
include "samplers/walk.pxd"

include "sinks/plan.pxd"
include "sinks/functionals.pxd"
include "sinks/atoms.pxd"
include "sinks/finite_population.pxd"

include "engine/blocks.pxd"
include "engine/jobs.pxd"
