/* The vectorised steps in drawing a survival curve. kernels.h says what each does. */

static void arrivals(bs_streams *rng, int n, double *out) {
    double total = 0;
    exponential(rng, n, out);
    for (double *x = out; x < out + n; x += 4) { /* by fours, to shorten the chain of additions */
        double one = x[0], two = one + x[1], three = two + x[2], four = three + x[3];
        x[0] = total + one, x[1] = total + two, x[2] = total + three, x[3] = total += four;
    }
}

static int stretch(int n, const double *points, double origin, double spacing, double start,
                   double limit, double *out) {
    for (int i = 0; i < n; i += WIDTH) {
        reals x = plus(times(plus(load(points + i), -origin), spacing), start);
        uint32_t past = ALL_FLAGS ^ flag_bits(below(x, limit));
        store(out + i, x);
        if (past)
            return i + lowest_bit(past) < n ? i + lowest_bit(past) : n;
    }
    return n;
}

static void invert_panels(int count, const bs_run *runs, double *offset, double *weight,
                          double *z) {
    int start = 0;
    store(offset + runs[count - 1].stop, splat(0));
    for (const bs_run *run = runs; run < runs + count; start = run++->stop)
        for (int i = start; i < run->stop; i += WIDTH) {
            reals x = at_most(plus(times(load(offset + i), run->ratio), -1), 1);
            store(z + i, plus(at_least(polynomial(x, run->panel, BS_NODES), 0), run->z));
            store(weight + i, polynomial(x, run->panel + BS_NODES, BS_NODES));
        }
}

/* In a gap, b decays as exp(-offset). Only its term c * (the prior's continuous mass) varies. */
static void invert_far(int n, const double *offset, double *ratio, double *weight, double *z) {
    for (int i = 0; i < n; i += WIDTH) {
        reals h = load(offset + i), r = load(ratio + i);
        exp_parts factor = exp_split_negative(from(0, h));
        store(weight + i, mul(load(weight + i), exp_of(factor)));
        /* With a ratio of 1, z moves by the offset itself, which may be too large for exp. */
        flags closed = above(r, 1);
        store(z + i, add(load(z + i), choose(closed, splat(0), h)));
        store(ratio + i, choose(closed, at_least(mul(r, expm1_of(factor)), -1), splat(0)));
    }
    for (int i = 0; i < n; i += WIDTH)
        store(z + i, sub(load(z + i), log1p_finite(load(ratio + i))));
}

/* The same where offset < 1/64 and offset * ratio < 1/4, so that neither range needs reducing. */
static void invert_near(int n, const double *offset, double *ratio, double *weight, double *z) {
    static const double series[] = {0.0013796222642795941, 0.008333170636352829,
                                    0.04166666534925155,   0.16666666666184354,
                                    0.49999999999999356,   1.0}; /* expm1(x) / x */
    for (int i = 0; i < n; i += WIDTH) {
        reals x = from(0, load(offset + i)), change = mul(x, polynomial(x, series, COUNT(series)));
        store(weight + i, mul(load(weight + i), plus(change, 1)));
        change = mul(change, load(ratio + i));
        store(ratio + i, divide(change, plus(change, 2)));
    }
    for (int i = 0; i < n; i += WIDTH)
        store(z + i, sub(load(z + i), log_of((log_parts){splat(0), load(ratio + i)})));
}

static void invert(int count, const bs_run *runs, double *offset, double *weight, double *z) {
    BS_ALIGNED double ratio[BS_ROOM];
    int n = 0;
    uint32_t far = 0;
    if (runs->panel) {
        invert_panels(count, runs, offset, weight, z);
        return;
    }
    for (const bs_run *run = runs; run < runs + count; n = run++->stop)
        for (int i = n; i < run->stop; i += WIDTH) {
            store(ratio + i, splat(run->ratio));
            store(weight + i, splat(run->weight));
            store(z + i, splat(run->z));
        }
    pad(n, ratio, 1), pad(n, weight, 1), pad(n, z, 0), pad(n, offset, 0);
    for (int i = 0; i < n; i += WIDTH)
        far |= flag_bits(above(mul(load(offset + i), at_least(load(ratio + i), 16)), 0.25));
    (far ? invert_far : invert_near)(n, offset, ratio, weight, z);
}

/* Per unit of posterior hazard, jumps that take a share v of the survival arrive with the density
 * b (1 - v)^(b - 1) / v. With w = 1 / (b + 1), that is the sum of three densities:
 *
 *   first   b (1 - v)^(b - 1), which is Beta(1, b) at a rate of 1;
 *   large   (b / v) ((1 - v)^b - max(1 - v / w, 0)), thinned from Beta(1, b + 1) at a rate of b;
 *   small   (b / v) max(1 - v / w, 0), which is w U exp(-s), with s > 0 at a rate of b.
 *
 * A candidate picks a point in [0, rate). The first 1 + b are for the first two kinds, and the next
 * b * BS_LOG_RANGE give s. The jumps of a larger s hold less than a share BS_TOLERANCE of the
 * hazard. Their mean is spread over the other small jumps. With a shorter range, those past
 * range - 1 are all drawn at that s, which keeps their mean and doubles their variance.
 *
 * This function finishes the first two kinds, which are rare unless b is small. */
static void large_jumps(bs_streams *rng, int n, const int *index, const double *all_points,
                        const double *all_weights, double *all_keeps) {
    BS_ALIGNED double point[BS_LANES], weight[BS_LANES], keep[BS_LANES];
    for (int i = 0; i < n; i++)
        point[i] = all_points[index[i]], weight[i] = all_weights[index[i]];
    pad(n, point, 0), pad(n, weight, 1);
    exponential(rng, n, keep);
    for (int i = 0; i < n; i += WIDTH) {
        reals p = load(point + i), b = load(weight + i), e = load(keep + i);
        flags first = below(p, 1);
        reals u = divide(e, choose(first, b, plus(b, 1)));
        exp_parts factor = exp_split_negative(from(0, u));
        reals kept = choose(above(u, 600), splat(0), exp_of(factor));
        /* (1 - v)^b is exp(u - e), and (p - 1) / b is a fresh uniform. */
        reals power = exp_negative(smaller(sub(u, e), splat(0)));
        reals share = mul(expm1_of(factor), from(-1, b)); /* v / w */
        flags accepted = less(mul(mul(plus(p, -1), share), power),
                              mul(b, sub(power, at_least(from(1, share), 0))));
        store(keep + i, choose(first, kept, choose(accepted, kept, splat(1))));
    }
    for (int i = 0; i < n; i++)
        all_keeps[index[i]] = keep[i];
}

static void jumps(bs_streams *rng, int count, const bs_run *runs, double *weight, int lanes,
                  double range, double *keep, uint64_t *lane) {
    BS_ALIGNED double point[BS_ROOM], unit[BS_LANES];
    int large[BS_LANES], found = 0, n = 0, cut = range < BS_LOG_RANGE;
    double spread = cut ? 0 : BS_TOLERANCE / BS_LOG_RANGE;
    for (const bs_run *run = runs; run < runs + count; n = run++->stop)
        for (int i = n; i < run->stop; i += WIDTH)
            store(point + i, splat(run->rate));
    pad(n, point, 1e9), pad(n, weight, 1);
    EACH_VECTOR(i, n) {
        reals b = at_least(load(weight + i), 1e-250);
        store(weight + i, b);
        store(unit + i, divide(splat(1), mul(b, plus(b, 1))));
        words bits = next_words(rng, stream);
        reals u = to_uniform(bits);
        if (lanes & (lanes - 1)) { /* not a power of 2: floor(u lanes), and the rest is a new u */
            reals place = times(u, lanes);
            reals whole = at_most(plus(plus(place, -0.5), TO_WHOLE), TO_WHOLE + (lanes - 1));
            store_words(lane + i, bit_and(as_words(whole), splat_word(UINT16_MAX)));
            u = sub(place, plus(whole, -TO_WHOLE));
        } else { /* the low bits, which the uniform does not use, pick the lane */
            store_words(lane + i, bit_and(bits, splat_word((uint64_t)lanes - 1)));
        }
        store(point + i, mul(u, load(point + i)));
    }
    EACH_VECTOR(i, n) {
        reals b = load(weight + i), total = plus(b, 1), one = load(unit + i);
        reals minus_s = mul(sub(total, load(point + i)), mul(one, total));
        uint32_t pending = flag_bits(above(minus_s, 0));
        reals size = power_of_two(times(at_least(at_most(minus_s, 0), cut - range), 1 / LN2));
        size = plus(mul(size, next_uniform(rng, stream)), spread);
        store(keep + i, choose(above(minus_s, -range), from(1, mul(size, mul(one, b))), splat(1)));
        for (; pending; pending &= pending - 1)
            large[found++] = i + lowest_bit(pending);
    }
    large_jumps(rng, found, large, point, weight, keep);
}

static void scale(int n, double *x, double factor) {
    int i = 0;
    for (; i + WIDTH <= n; i += WIDTH)
        store(x + i, times(load(x + i), factor));
    for (; i < n; i++)
        x[i] *= factor;
}

static void decay(int n, double *survival, const double *keep, double least, double *mass,
                  double *total, double value) {
    for (int i = 0; i < BS_PADDED(n); i += WIDTH) {
        reals before = load(survival + i), after = mul(before, load(keep + i));
        after = choose(below(after, least), splat(0), after);
        reals jump = sub(before, after);
        store(survival + i, after);
        if (mass)
            store(mass + i, jump);
        if (total)
            store(total + i, add(load(total + i), times(jump, value)));
    }
}

static int reached(int n, const double *survival, const double *keep, const double *level,
                   int *lanes) {
    int found = 0;
    for (int i = 0; i < n; i += WIDTH) {
        reals after = mul(load(survival + i), load(keep + i));
        uint32_t pending = ALL_FLAGS ^ flag_bits(less(load(level + i), after));
        for (; pending && i + lowest_bit(pending) < n; pending &= pending - 1)
            lanes[found++] = i + lowest_bit(pending);
    }
    return found;
}

static void accumulate(int n, double *total, double value, const double *mass) {
    for (int i = 0; i < n; i += WIDTH)
        store(total + i, add(load(total + i), times(load(mass + i), value)));
}

static void accumulate_each(int n, double *total, const double *value, double shift,
                            const double *mass) {
    for (int i = 0; i < n; i += WIDTH)
        store(total + i, add(load(total + i), mul(load(mass + i), plus(load(value + i), -shift))));
}

/* By parts: the first value for those who fail, and the area that they live after the start. */
static void steady(int n, const bs_steady *given, const double *excess, const double *survival,
                   double *total, double *keep) {
    bs_steady s = *given;
    for (int i = 0; i < n; i += WIDTH) {
        reals hazard = plus(load(excess + i), s.background);
        reals lost = from(0, expm1_of(exp_split_negative(times(hazard, -s.width))));
        reals kept = from(1, lost), gone = add(lost, times(kept, s.discounted));
        store(keep + i, kept);
        if (!total)
            continue;
        reals area =
            sub(divide(times(gone, s.weight), plus(hazard, s.rate)), times(kept, s.growth));
        reals value = add(times(lost, s.first), area);
        store(total + i, add(load(total + i), mul(load(survival + i), value)));
    }
}

static void regress(int n, const bs_line *given, const double *x, double *z) {
    bs_line line = *given;
    for (int i = 0; i < n; i += WIDTH) {
        reals y = times(plus(load(x + i), -line.origin), line.slope);
        y = plus(add(y, times(load(z + i), line.noise)), line.value);
        store(z + i, at_most(at_least(y, line.low), line.high));
    }
}
