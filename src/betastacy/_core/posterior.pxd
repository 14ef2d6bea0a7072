"""What other modules may cimport from posterior.pyx."""

include "numerics/sorting.pxd"
include "numerics/chebyshev.pxd"

include "posterior/risk_table.pxd"
include "posterior/families.pxd"
include "posterior/prior.pxd"
include "posterior/cells.pxd"
include "posterior/mean_and_precision.pxd"
include "posterior/moments.pxd"
include "posterior/tables.pxd"
