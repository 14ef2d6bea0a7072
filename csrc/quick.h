/* Beta variates that need be no more accurate than a span. */

static void quick_atom(bs_streams *rng, int n, double a, double *out) {
    double x = -1 / a, square = x * x;
    const double series[] = {square * square / 24, square * x / 6, square / 2, x, 1};
    multipliers(rng, (n + BS_STRIP - 1) / BS_STRIP, out);
    for (int i = 0; i < BS_PADDED(n); i += WIDTH)
        store(out + i, polynomial(load(out + i), series, COUNT(series)));
}

/* With b well under a, -log V is nearly a gamma variate. Its cube root is a quartic in one normal:
 * Wilson and Hilferty's line, with further terms that are fitted by least squares. */
static void quick_span(bs_streams *rng, int n, double a, double b, double *out) {
    double odds = b / (a - 0.5), mean = bs_log1p(odds), kept = 1 / (1 + odds);
    double u = odds / mean / (mean * (a - 0.5 + b)), s = sqrt(u); /* u is 1 over the shape */
    const double root[] = {u * u * (8.381e-4 + 2.141e-4 * u), -s * u * (1.0 / 324 + 2.973e-3 * u),
                           u * u * (3.235e-3 + 2.498e-3 * u),
                           s * (1.0 / 3 + u * (1.0 / 108 - 5.246e-4 * u)),
                           1 - u * (1.0 / 9 + u * (5.752e-3 + 1.498e-3 * u))};
    const double series[] = {kept / 24, kept / 6, kept / 2, kept, kept};
    normal(rng, n, out);
    for (int i = 0; i < BS_PADDED(n); i += WIDTH) {
        reals y = polynomial(load(out + i), root, COUNT(root));
        y = times(from(1, mul(y, mul(y, y))), mean);
        store(out + i, at_most(polynomial(y, series, COUNT(series)), 1));
    }
}

static void quick_beta(bs_streams *rng, int n, double a, double b, double *out) {
    if (b == 1 && a >= 32)
        quick_atom(rng, n, a, out);
    else if (b >= 8 && b < a && b / a * (b / a) < 4.5e-4 * sqrt(b)) /* which bounds the skew lost */
        quick_span(rng, n, a, b, out);
    else
        beta(rng, n, a, b, out);
}
