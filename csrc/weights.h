/* Subjects' random weights: the sums and propensities behind them, and the jumps that they give.
 *
 * Every array here is made of rows of BS_STRIP draws. kernels.h says what each function does. */

/* As `to_uniform`, from the low 52 bits. */
BS_INLINE reals low_uniform(words bits) {
    words fraction = bit_and(bits, splat_word(FRACTION_MASK));
    return plus(as_reals(bit_or(fraction, as_words(splat(1)))), -(1 - 0x1p-53));
}

/* Two exponentials are a Gamma(2) variate, -log(U V), split at a third uniform. So a pair takes one
 * log. All three uniforms come from one random word: each has 21 of its bits as leading bits. */
static void multipliers(bs_streams *rng, int rows, double *out) {
    /* 2 atanh(s) / s in powers of s^2, for |s| < 0.172 */
    static const double series[] = {0.41294909180749867, 0.6665226672588123, 2.0000002357975144};
    const double *end = out + (ptrdiff_t)rows * BS_STRIP;
    for (int stream = 0; stream < BS_STREAMS; stream += WIDTH) {
        states s = load_states(rng, stream);
        for (double *pair = out; pair < end; pair += 2 * BS_STREAMS) {
            words bits = step(&s);
            store(pair + stream, mul(to_uniform(bits), low_uniform(left_9(bits))));
            store(pair + stream + BS_STREAMS, low_uniform(left_30(bits)));
        }
        store_states(rng, stream, &s);
    }
    for (double *pair = out; pair < end; pair += 2 * BS_STREAMS)
        for (double *x = pair; x < pair + BS_STREAMS; x += WIDTH) {
            reals exponent, m = split_exponent(load(x), &exponent);
            reals s = divide(from(1, m), plus(m, 1));
            reals sum = mul(s, polynomial(mul(s, s), series, COUNT(series)));
            sum = sub(sum, times(exponent, LN2));
            reals first = mul(sum, load(x + BS_STREAMS));
            store(x, first), store(x + BS_STREAMS, sub(sum, first));
        }
}

BS_INLINE void product_of_two(int inner, const double *first, const double *second, int step,
                              const double *b, double *out, double *next) {
    for (int i = 0; i < BS_STRIP; i += WIDTH) {
        reals one = load(out + i), two = load(next + i);
        for (ptrdiff_t k = 0; k < inner; k++) {
            reals row = load(b + k * BS_STRIP + i);
            one = add(one, times(row, first[k * step]));
            two = add(two, times(row, second[k * step]));
        }
        store(out + i, one), store(next + i, two);
    }
}

/* Two rows at a time share the loads of b, and have enough sums to keep the CPU's ports busy. */
static void product(int rows, int inner, const double *a, int row_step, int inner_step,
                    const double *b, double *out) {
    ptrdiff_t r = 0;
    for (; r + 1 < rows; r += 2)
        product_of_two(inner, a + r * row_step, a + (r + 1) * row_step, inner_step, b,
                       out + r * BS_STRIP, out + (r + 1) * BS_STRIP);
    for (int i = 0; r < rows && i < BS_STRIP; i += WIDTH) {
        reals sum = load(out + r * BS_STRIP + i);
        for (ptrdiff_t k = 0; k < inner; k++)
            sum = add(sum, times(load(b + k * BS_STRIP + i), a[r * row_step + k * inner_step]));
        store(out + r * BS_STRIP + i, sum);
    }
}

/* exp(x) to seven digits, which is far finer than any fitted propensity. */
BS_INLINE reals odds_of(reals x) {
    static const double series[] = {0.001339086336353527, 0.009676031918255982,
                                    0.05550357114222094,  0.2402210748530968,
                                    0.6931471880262273,   1.0000000754548972}; /* 2^x */
    x = at_most(at_least(times(x, 1 / LN2), -150), 150);
    reals rounded = plus(x, ROUNDER), rest = sub(x, plus(rounded, -ROUNDER));
    return mul(as_reals(left_52(as_words(rounded))), polynomial(rest, series, COUNT(series)));
}

static void to_odds(ptrdiff_t n, double *x) {
    for (ptrdiff_t i = 0; i < n; i += WIDTH)
        store(x + i, odds_of(load(x + i)));
}

BS_INLINE reals total_odds(const double *odds, int others, ptrdiff_t step) {
    reals total = plus(load(odds), 1);
    for (int k = 1; k < others; k++)
        total = add(total, load(odds + k * step));
    return total;
}

static void residuals(int rows, int others, int own, const double *size, const double *weight,
                      double *log_odds) {
    ptrdiff_t step = (ptrdiff_t)rows * BS_STRIP;
    to_odds(others * step, log_odds);
    for (ptrdiff_t i = 0; i < step; i += WIDTH) {
        reals w = times(load(weight + i), size[i / BS_STRIP]);
        reals unit = divide(w, total_odds(log_odds + i, others, step));
        for (int k = 0; k < others; k++) {
            double *odds = log_odds + k * step + i;
            store(odds, sub(k + 1 == own ? w : splat(0), mul(load(odds), unit)));
        }
    }
}

static void tilt(int rows, int others, int own, int target, double *log_odds, double *weight) {
    ptrdiff_t step = (ptrdiff_t)rows * BS_STRIP;
    if (target == own)
        return;
    to_odds(others * step, log_odds);
    for (ptrdiff_t i = 0; i < step; i += WIDTH) {
        const double *odds = log_odds + i;
        reals w = load(weight + i), under = own ? load(odds + (own - 1) * step) : splat(1);
        if (target == BS_EVERYONE) {
            w = mul(w, total_odds(odds, others, step));
        } else if (target == BS_OVERLAP) {
            reals inverse = splat(1);
            for (int k = 0; k < others; k++)
                inverse = add(inverse, divide(splat(1), load(odds + k * step)));
            under = mul(under, inverse);
        } else if (target) {
            w = mul(w, load(odds + (target - 1) * step));
        }
        store(weight + i, divide(w, under));
    }
}

static void fail(double *at_risk, const double *prior, double factor, const double *weight,
                 double *keep) {
    for (int i = 0; i < BS_STRIP; i += WIDTH) {
        reals failed = times(load(weight + i), factor), left = sub(load(at_risk + i), failed);
        store(at_risk + i, left);
        left = add(at_least(left, 0), load(prior + i));
        store(keep + i, divide(left, add(left, failed)));
    }
}

static void risks(int rows, const double *size, const double *weight, double *log_risk) {
    for (ptrdiff_t i = 0; i < (ptrdiff_t)rows * BS_STRIP; i += WIDTH) {
        reals w = times(load(weight + i), size[i / BS_STRIP]);
        store(log_risk + i, mul(w, odds_of(load(log_risk + i))));
    }
}

/* Knuth's two-sum finds what an addition rounds away. */
static void tally(double *sum, double *error, double sign, const double *x) {
    for (int i = 0; i < BS_STRIP; i += WIDTH) {
        reals a = load(sum + i), b = times(load(x + i), sign), s = add(a, b), taken = sub(s, a);
        reals lost = add(load(error + i), add(sub(a, sub(s, taken)), sub(b, taken)));
        a = add(s, lost);
        store(sum + i, a), store(error + i, sub(lost, sub(a, s)));
    }
}

static void breslow(const double *at_risk, const double *prior, double staying, const double *risk,
                    double factor, const double *weight, double *hazard) {
    for (int i = 0; i < BS_STRIP; i += WIDTH) {
        reals others = add(at_least(load(at_risk + i), 1e-300), load(prior + i));
        reals jump = divide(load(weight + i), add(others, times(load(risk + i), staying)));
        store(hazard + i, add(load(hazard + i), times(jump, factor)));
    }
}
