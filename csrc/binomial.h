/* Binomial variates with one probability and a number of trials for each element. The cost is
 * bounded in the number of trials. The two methods below need p <= 1/2. */

/* Inversion is the quicker method for means under this. */
#define SMALL_MEAN 32

static void binomial_by_inversion(bs_streams *rng, int n, double *trials, double p, double *out) {
    double log_q = bs_log1p(-p), odds = p / (1 - p);
    pad(n, trials, 0);
    EACH_VECTOR(i, n) {
        reals all = load(trials + i), left = all, count = splat(0), log_mass = times(all, log_q);
        reals u = next_uniform(rng, stream);
        if (flag_bits(less(plus(log_mass, 1), u))) { /* else all are 0, since exp(x) > 1 + x */
            reals mass = exp_of(exp_split(log_mass));
            /* The bound on k ends a search that rounding has left just above the total. */
            for (int k = 1; k < 4 * SMALL_MEAN; k++) {
                u = sub(u, mass);
                flags further = above(u, 0);
                if (!flag_bits(further))
                    break;
                count = choose(further, splat(k), count);
                mass = mul(mass, times(left, odds / k));
                left = plus(left, -1);
            }
        }
        store(out + i, smaller(count, all));
    }
}

/* Stirling's series for log j! - (j + 1/2) log(j + 1) + j + 1 - log(2 pi) / 2. */
BS_INLINE reals stirling(reals j) {
    static const double series[] = {-1.0 / 1680, 1.0 / 1260, -1.0 / 360, 1.0 / 12};
    reals inverse = divide(splat(1), plus(j, 1));
    return mul(inverse, polynomial(mul(inverse, inverse), series, COUNT(series)));
}

/* What that series misses for small j. */
static double stirling_error(double j) {
    static const double error[] = {3.0749854135900e-4, 1.1002212823e-6, 3.46840621e-8, 2.8290565e-9,
                                   3.961704e-10,       7.86775e-11,     1.99502e-11,   6.0592e-12,
                                   2.114e-12,          8.232e-13,       3.504e-13,     1.606e-13};
    return j < COUNT(error) ? error[(int)j] : 0;
}

/* log P(k) - log P(mode), in a form that loses no digits when the trials are many. */
BS_INLINE reals log_mass_ratio(reals trials, reals k, double p) {
    reals mode = round_down(times(plus(trials, 1), p)), gap = sub(k, mode);
    reals failures = sub(trials, k), mode_failures = sub(trials, mode);
    reals low = divide(splat(1), plus(k, 1)), high = plus(failures, 1);
    reals sum = mul(plus(mode, 0.5), log1p_finite(mul(from(0, gap), low)));
    sum = add(sum, mul(plus(mode_failures, 0.5), log1p_finite(divide(gap, high))));
    sum = add(sum, mul(gap, log_positive(times(mul(high, low), p / (1 - p)))));
    return add(sum, sub(add(stirling(mode), stirling(mode_failures)),
                        add(stirling(k), stirling(failures))));
}

/* One round of Hoermann's transformed rejection (BTRS). It gives each element a candidate k, and
 * a height that accepts k if it is at most P(k) / P(mode). A height of 0 accepts at once. */
static void propose_binomials(bs_streams *rng, int n, double *trials, double p, double *k,
                              double *height) {
    pad(n, trials, SMALL_MEAN / p);
    EACH_VECTOR(i, n) {
        reals mean = times(load(trials + i), p), sd = root(times(mean, 1 - p));
        reals b = plus(times(sd, 2.53), 1.15), a = plus(times(b, 0.0248), 0.01 * p - 0.0873);
        reals u = plus(next_uniform(rng, stream), -0.5), v = next_uniform(rng, stream);
        reals edge = from(0.5, larger(u, from(0, u))), steep = divide(a, edge);
        reals x = add(mul(add(add(steep, steep), b), u), plus(mean, 0.5));
        store(k + i, plus(round_down(at_least(plus(x, 1), 0)), -1));
        reals hat = divide(mul(mul(v, sd), mul(plus(times(b, 2.83), 5.1), edge)),
                           mul(b, add(steep, mul(b, edge))));
        flags inside = less(mul(v, b), plus(times(b, 0.92), -4.2));
        store(height + i, choose(above(edge, 0.07), choose(inside, splat(0), hat), hat));
    }
}

/* Draws for the elements listed in `pending`, and overwrites the list. */
static void binomial_by_rejection(bs_streams *rng, int n, int *pending, const double *all_trials,
                                  double p, double *out) {
    double trials[BS_LANES], k[BS_LANES], height[BS_LANES];
    while (n) {
        int undecided = 0, rejected = 0;
        for (int i = 0; i < n; i++)
            trials[i] = all_trials[pending[i]];
        propose_binomials(rng, n, trials, p, k, height);
        for (int i = 0; i < n; i++) {
            int possible = (k[i] >= 0) & (k[i] <= trials[i]);
            double h = possible ? height[i] : 1e300;
            out[pending[i]] = k[i];
            pending[undecided] = pending[i], trials[undecided] = trials[i];
            k[undecided] = possible ? k[i] : 0, height[undecided] = h;
            undecided += h > 0;
        }
        pad(undecided, trials, 1), pad(undecided, k, 0), pad(undecided, height, 1);
        for (int i = 0; i < undecided; i += WIDTH)
            store(height + i, sub(log_positive(load(height + i)),
                                  log_mass_ratio(load(trials + i), load(k + i), p)));
        for (int i = 0; i < undecided; i++) {
            pending[rejected] = pending[i];
            rejected += height[i] + stirling_error(k[i]) + stirling_error(trials[i] - k[i]) > 0;
        }
        n = rejected;
    }
}

static void binomial(bs_streams *rng, int n, double *trials, double p, double q, double *out) {
    double rare = p < q ? p : q, few[BS_LANES];
    int pending[BS_LANES], large = 0;
    uint32_t any_large = 0;
    pad(n, trials, 0);
    for (int i = 0; i < BS_PADDED(n); i += WIDTH) {
        reals all = load(trials + i);
        flags is_large = above(times(all, rare), SMALL_MEAN);
        store(few + i, choose(is_large, splat(0), all));
        any_large |= flag_bits(is_large);
    }
    for (int i = 0; any_large && i < n; i++) {
        pending[large] = i;
        large += few[i] != trials[i];
    }
    if (large < n)
        binomial_by_inversion(rng, n, few, rare, out);
    binomial_by_rejection(rng, large, pending, trials, rare, out);
    if (p >= q)
        for (int i = 0; i < n; i++)
            out[i] = trials[i] - out[i];
}
