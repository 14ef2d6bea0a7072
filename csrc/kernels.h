/* The vector kernels, and the choice among their builds.
 *
 * Every build gives the same bits. Kernels work in whole rounds of BS_STREAMS elements, so every
 * array, input or output, needs room for BS_PADDED(n) elements. A kernel may overwrite the
 * padding of its inputs. An output may be the same array as an input, unless noted. */
#ifndef BS_KERNELS_H
#define BS_KERNELS_H

#include "rng.h"

#define BS_PADDED(n) (((n) + BS_STREAMS - 1) / BS_STREAMS * BS_STREAMS)

/* The most draws in a block, and the most elements for any kernel from `exponential` on. */
#define BS_LANES 512
/* The size of the arrays that `invert` and `jumps` take. */
#define BS_ROOM (BS_LANES + BS_STREAMS)
/* The draws in a block of subjects' random weights. */
#define BS_STRIP 64
/* The populations that `tilt` can aim at, besides one of the groups. */
#define BS_EVERYONE (-1)
#define BS_OVERLAP (-2)
/* The number of terms in a panel's polynomials. */
#define BS_NODES 12

/* The share of the hazard that the exact sampler replaces by its mean, and -log of twice that. */
#define BS_TOLERANCE 1e-9
#define BS_LOG_RANGE 20.030118656386467

/* A run of elements that are points in one cell's gap. It starts at the previous run's `stop`. */
typedef struct {
    int stop;
    /* NULL if the precision is constant. Otherwise two polynomials on [-1, 1], highest power first:
     * for z, less its value at the cell's start, and for b. */
    const double *panel;
    double ratio;     /* b over its part that decays; for a panel, 2 over its hazard */
    double weight, z; /* b and the prior's cumulative hazard at the cell's start */
    double rate;      /* of candidates for jumps: 1 + (1 + range) b gives them all */
} bs_run;

/* y = value + slope (x - origin) + noise z, kept between low and high. */
typedef struct {
    double value, origin, slope, noise, low, high;
} bs_line;

/* A stretch in which a hazard is constant. The value of an event grows from `first` at its start,
 * with a slope of `weight` that is discounted at `rate`, by `growth` in all. */
typedef struct {
    double width, background;
    double first, growth, weight, rate, discounted; /* the last is 1 - exp(-rate width) */
} bs_steady;

typedef void (*bs_elementwise)(int n, double *x, double *out);

typedef struct {
    const char *name;

    bs_elementwise log, log1p, exp, expm1;

    /* Uniform on the open interval (0, 1). */
    void (*uniform)(bs_streams *rng, int n, double *out);
    /* x *= factor, with no need of padding */
    void (*scale)(int n, double *x, double factor);

    void (*exponential)(bs_streams *rng, int n, double *out);
    void (*normal)(bs_streams *rng, int n, double *out);
    /* For a shape of at least 1. */
    void (*gamma)(bs_streams *rng, int n, double shape, double *out);
    /* Beta(a, b) for shapes that are not negative and not both zero. */
    void (*beta)(bs_streams *rng, int n, double a, double b, double *out);
    void (*beta_each)(bs_streams *rng, int n, double *a, double *b, double *out);
    /* `beta`, with a distribution function good to 2e-5. `out` needs room for whole strips. */
    void (*quick_beta)(bs_streams *rng, int n, double a, double b, double *out);
    /* `q` is 1 - p, given separately because either can be tiny. `out` must not be `trials`. */
    void (*binomial)(bs_streams *rng, int n, double *trials, double p, double q, double *out);

    /* The first n points of a Poisson process of rate 1. */
    void (*arrivals)(bs_streams *rng, int n, double *out);
    /* out = start + (points - origin) * spacing, for at most n ascending points and while that is
     * under `limit`. Returns how many. Both arrays need BS_STREAMS elements of room past n. */
    int (*stretch)(int n, const double *points, double origin, double spacing, double start,
                   double limit, double *out);
    /* Inverts the posterior hazard: from each `offset`, the hazard since its cell's start, to b and
     * z there. The runs, at least one, are all panels or all not. The arrays must differ. */
    void (*invert)(int count, const bs_run *runs, double *offset, double *weight, double *z);
    /* Turns candidates into jumps of the exact sampler: the share of survival that each keeps, and
     * which of `lanes` lanes it goes to. `range` is BS_LOG_RANGE, or less for fewer small jumps. */
    void (*jumps)(bs_streams *rng, int count, const bs_run *runs, double *weight, int lanes,
                  double range, double *keep, uint64_t *lane);

    /* Multiplies `survival` by `keep`, flushing what is under `least` to 0. The jump goes to
     * `mass`, and `value` times it is added to `total`. Either may be NULL. */
    void (*decay)(int n, double *survival, const double *keep, double least, double *mass,
                  double *total, double value);
    /* Lists and counts the lanes in which survival * keep is not over the level. */
    int (*reached)(int n, const double *survival, const double *keep, const double *level,
                   int *lanes);
    /* total += value * mass */
    void (*accumulate)(int n, double *total, double value, const double *mass);
    /* total += (value - shift) * mass */
    void (*accumulate_each)(int n, double *total, const double *value, double shift,
                            const double *mass);
    /* Replaces each z by the line's y. */
    void (*regress)(int n, const bs_line *line, const double *x, double *z);
    /* Finds what a hazard of excess + background keeps, and adds the value of its events to
     * `total`, which may be NULL. */
    void (*steady)(int n, const bs_steady *stretch, const double *excess, const double *survival,
                   double *total, double *keep);
    /* Whether any x, the padding included, is under `bound`. */
    int (*any_below)(int n, const double *x, double bound);

    /* From here on, every `double *` but `a` and `size` holds rows of BS_STRIP draws. */

    /* Standard exponentials whose distribution function is good to 1e-6, at two to a word. */
    void (*multipliers)(bs_streams *rng, int rows, double *out);
    /* out[r] += the sum over k < inner of a[r * row_step + k * inner_step] b[k] */
    void (*product)(int rows, int inner, const double *a, int row_step, int inner_step,
                    const double *b, double *out);
    /* For subjects of group `own`, `log_odds` has `rows` rows for each of the groups from 1 to
     * `others`, against group 0. They become size * weight * (membership - propensity). */
    void (*residuals)(int rows, int others, int own, const double *size, const double *weight,
                      double *log_odds);
    /* Multiplies the weights so that the group stands for `target`. Overwrites `log_odds`. */
    void (*tilt)(int rows, int others, int own, int target, double *log_odds, double *weight);
    /* Takes factor * weight out of `at_risk`, and finds the share of at_risk + prior that stays. */
    void (*fail)(double *at_risk, const double *prior, double factor, const double *weight,
                 double *keep);
    /* Replaces each row's log risk by size * weight * risk. */
    void (*risks)(int rows, const double *size, const double *weight, double *log_risk);
    /* sum += sign * x, to twice a double's digits: `error` holds what `sum` cannot. */
    void (*tally)(double *sum, double *error, double sign, const double *x);
    /* hazard += factor * weight / (at_risk + prior + staying * risk) */
    void (*breslow)(const double *at_risk, const double *prior, double staying, const double *risk,
                    double factor, const double *weight, double *hazard);
} bs_kernels;

/* The build of that name, or NULL if this CPU has none. The first call must not race another. */
const bs_kernels *bs_kernels_find(const char *name);

#endif
