/* The one source of every build of the kernels. Each file in isa/ defines the native operations,
 * KERNELS and KERNELS_NAME, and then includes this. */

#include <stddef.h>

#define PARTS 4
#include "scalar.h"
#include "ziggurat.h"
#include "vector.h"
#include "maths.h"
#include "uniform.h"
#include "beta.h"
#include "binomial.h"
#include "path.h"
#include "weights.h"
#include "quick.h"

#define ELEMENTWISE(name, function)                                                                \
    static void name(int n, double *x, double *out) {                                              \
        pad(n, x, 1);                                                                              \
        for (int i = 0; i < n; i += WIDTH)                                                         \
            store(out + i, function(load(x + i)));                                                 \
    }

ELEMENTWISE(log_each, log_any)
ELEMENTWISE(log1p_each, log1p_any)
ELEMENTWISE(exp_each, exp_any)
ELEMENTWISE(expm1_each, expm1_any)

const bs_kernels KERNELS = {
    .name = KERNELS_NAME,
    .log = log_each,
    .log1p = log1p_each,
    .exp = exp_each,
    .expm1 = expm1_each,
    .uniform = uniform,
    .exponential = exponential,
    .normal = normal,
    .gamma = gammas,
    .beta = beta,
    .beta_each = beta_each,
    .quick_beta = quick_beta,
    .binomial = binomial,
    .arrivals = arrivals,
    .stretch = stretch,
    .invert = invert,
    .jumps = jumps,
    .scale = scale,
    .decay = decay,
    .reached = reached,
    .accumulate = accumulate,
    .accumulate_each = accumulate_each,
    .regress = regress,
    .steady = steady,
    .any_below = any_below,
    .multipliers = multipliers,
    .product = product,
    .residuals = residuals,
    .tilt = tilt,
    .fail = fail,
    .risks = risks,
    .tally = tally,
    .breslow = breslow,
};
