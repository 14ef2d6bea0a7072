/* Gamma variates, and Beta variates for shapes from 0 to 1e300. */

/* Marsaglia and Tsang's gamma is d (1 + t)^3, with d = shape - 1/3 and t normal with variance
 * 1 / (9 d). It is accepted if log U < 3 d (log(1 + t) - t + t^2/2 - t^3/3). */
static int gamma_accepts(double d, double t, double u) {
    if (t <= -1)
        return 0;
    /* The terms cancel for large shapes, where t is small: take the series from t^4 on. */
    double rest = fabs(t) < 1e-3 ? -t * t * t * t * (0.25 - t * (0.2 - t * (1.0 / 6 - t / 7)))
                                 : bs_log1p(t) - t * (1 - t * (0.5 - t / 3));
    return bs_log(u) < 3 * d * rest;
}

/* Finishes, one at a time, the elements that the squeeze could not accept. */
static void settle_gammas(bs_streams *rng, int stream, uint32_t pending, const double *d, double *t,
                          double *u) {
    for (; pending; pending &= pending - 1) {
        int i = lowest_bit(pending);
        while (!gamma_accepts(d[i], t[i], u[i])) {
            t[i] = one_normal(rng, stream + i) / sqrt(9 * d[i]);
            u[i] = bs_streams_uniform(rng, stream + i);
        }
    }
}

BS_INLINE reals next_gamma(bs_streams *rng, int stream, reals d, reals t) {
    /* The log of the acceptance probability is over -3 d t^4 / (4 min(1, 1 + t)). This squeeze
     * leaves about 1 / (36 d) of them undecided, so the vector path needs no log. */
    reals u = next_uniform(rng, stream), square = mul(t, t);
    reals slack = mul(from(1, u), at_most(plus(t, 1), 1));
    uint32_t pending = ALL_FLAGS ^ flag_bits(less(mul(mul(times(d, 0.75), square), square), slack));
    if (pending) {
        double ds[WIDTH], ts[WIDTH], us[WIDTH];
        store(ds, d), store(ts, t), store(us, u);
        settle_gammas(rng, stream, pending, ds, ts, us);
        t = load(ts);
    }
    t = plus(t, 1);
    return mul(mul(d, t), mul(t, t));
}

/* A shape under 1 is drawn as Gamma(shape + 1) U^(1 / shape). */
typedef struct {
    reals d, spread, power;
} gamma_shape;

BS_INLINE gamma_shape prepare_gamma(reals shape, int any_small) {
    gamma_shape prepared;
    flags small = below(shape, 1);
    prepared.d = add(shape, choose(small, splat(2.0 / 3), splat(-1.0 / 3)));
    prepared.spread = divide(splat(1.0 / 3), root(prepared.d));
    prepared.power = splat(0);
    if (any_small) /* the bound keeps power * log U finite */
        prepared.power = choose(small, divide(splat(1), at_least(shape, 1e-306)), splat(0));
    return prepared;
}

/* Takes two normals. The two powers of U can each underflow, so only their ratio is formed. */
BS_INLINE reals next_beta(bs_streams *rng, int stream, reals x, reals y, const gamma_shape *a,
                          int small_a, const gamma_shape *b, int small_b) {
    x = next_gamma(rng, stream, a->d, mul(x, a->spread));
    y = next_gamma(rng, stream, b->d, mul(y, b->spread));
    if (small_a || small_b) {
        reals lead = splat(0);
        if (small_a)
            lead = mul(next_log_uniform(rng, stream), a->power);
        if (small_b)
            lead = sub(lead, mul(next_log_uniform(rng, stream), b->power));
        flags behind = below(lead, 0);
        reals ratio = exp_negative(smaller(lead, from(0, lead)));
        x = mul(x, choose(behind, ratio, splat(1)));
        y = mul(y, choose(behind, splat(1), ratio));
    }
    return divide(x, add(x, y));
}

/* Beta(a, 1) is exp(-E / a). It is the jump at an untied event, and most of a draw's cost. A
 * large shape needs no range reduction and few terms. */
static void beta_one(bs_streams *rng, int n, double a, double *out) {
    /* expm1(x) / x for x from -9.25 / a to 0, where a is at least the number in the name */
    static const double from_16[] = {2.1228641517260276e-07, 2.6815111659914345e-06,
                                     2.4752251194163658e-05, 0.00019839268966538226,
                                     0.001388883842093103,   0.008333332556177702,
                                     0.041666666597801036,   0.16666666666356356,
                                     0.4999999999999457,     0.9999999999999999};
    static const double from_64[] = {
        2.3261817963310304e-05, 0.0001980551266622544, 0.0013888453985704925, 0.00833333039606357,
        0.04166666655880835,    0.16666666666472024,   0.4999999999999866,    1.0};
    static const double from_256[] = {0.0013675623028023118, 0.008332468793542517,
                                      0.041666650489853164,  0.16666666652976334,
                                      0.4999999999995761,    0.9999999999999998};
    static const double from_1024[] = {0.008302033717660216, 0.041666419438156854,
                                       0.16666666586931086, 0.4999999999990998, 0.9999999999999999};
    double factor = -1 / (a > 1e-306 ? a : 1e-306);
    if (a >= 1024) {
        from_ziggurat(rng, n, factor, from_1024, COUNT(from_1024), out);
    } else if (a >= 256) {
        from_ziggurat(rng, n, factor, from_256, COUNT(from_256), out);
    } else if (a >= 64) {
        from_ziggurat(rng, n, factor, from_64, COUNT(from_64), out);
    } else if (a >= 16) {
        from_ziggurat(rng, n, factor, from_16, COUNT(from_16), out);
    } else {
        exponential(rng, n, out);
        for (int i = 0; i < BS_PADDED(n); i += WIDTH)
            store(out + i, exp_negative(times(load(out + i), factor)));
    }
}

static void gammas(bs_streams *rng, int n, double shape, double *out) {
    BS_ALIGNED double unused[BS_LANES];
    if (shape == 1) {
        exponential(rng, n, out);
        return;
    }
    gamma_shape g = prepare_gamma(splat(shape), 0);
    normals(rng, n, out, unused);
    EACH_VECTOR(i, n) {
        store(out + i, next_gamma(rng, stream, g.d, mul(load(out + i), g.spread)));
    }
}

static void beta(bs_streams *rng, int n, double a, double b, double *out) {
    BS_ALIGNED double other[BS_LANES];
    if (a == 0 || b == 0) {
        for (int i = 0; i < BS_PADDED(n); i++)
            out[i] = b == 0;
    } else if (b == 1) {
        beta_one(rng, n, a, out);
    } else if (b == 2 || b == 3) { /* the product of Beta(a + j, 1) over j < b */
        beta_one(rng, n, a, out);
        for (int j = 1; j < b; j++) {
            beta_one(rng, n, a + j, other);
            for (int i = 0; i < BS_PADDED(n); i += WIDTH)
                store(out + i, mul(load(out + i), load(other + i)));
        }
    } else {
        gamma_shape first = prepare_gamma(splat(a), a < 1), second = prepare_gamma(splat(b), b < 1);
        normals(rng, n, out, other);
        EACH_VECTOR(i, n) {
            store(out + i, next_beta(rng, stream, load(out + i), load(other + i), &first, a < 1,
                                     &second, b < 1));
        }
    }
}

static int any_below(int n, const double *x, double bound) {
    uint32_t found = 0;
    for (int i = 0; i < BS_PADDED(n); i += WIDTH)
        found |= flag_bits(below(load(x + i), bound));
    return found != 0;
}

static void beta_each(bs_streams *rng, int n, double *a, double *b, double *out) {
    BS_ALIGNED double xs[BS_LANES], ys[BS_LANES];
    pad(n, a, 1e6), pad(n, b, 1e6);
    normals(rng, n, xs, ys);
    int small_a = any_below(n, a, 1), small_b = any_below(n, b, 1);
    EACH_VECTOR(i, n) {
        reals as = load(a + i), bs = load(b + i);
        gamma_shape first = prepare_gamma(as, small_a), second = prepare_gamma(bs, small_b);
        reals x =
            next_beta(rng, stream, load(xs + i), load(ys + i), &first, small_a, &second, small_b);
        store(out + i, choose(above(bs, 0), choose(above(as, 0), x, splat(0)), splat(1)));
    }
}
