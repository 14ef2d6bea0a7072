/* Log and exp on vectors, good to about 2 units in the last place.
 *
 * The polynomials are Chebyshev interpolants on the stated ranges, highest power first. Functions
 * named `_any` take every input; the others skip the special cases. */

#define LN2 0.6931471805599453
/* A double has 12 bits of sign and biased exponent, and then 52 of fraction. */
#define EXPONENT_BIAS 1023
#define FRACTION_MASK (UINT64_MAX >> 12)
#define TWO_52 4503599627370496.0
/* Adding this to x rounds it to a whole number, which is left in the low bits of the sum. */
#define TO_WHOLE (1.5 * TWO_52)
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

/* Horner's rule on the odd and the even powers side by side. Needs at least two coefficients. */
BS_INLINE reals polynomial(reals x, const double *coefficient, int n) {
    reals square = mul(x, x), first = splat(coefficient[0]), second = splat(coefficient[1]);
    BS_UNROLL for (int i = 2; i < n; i += 2) {
        first = plus(mul(first, square), coefficient[i]);
        if (i + 1 < n)
            second = plus(mul(second, square), coefficient[i + 1]);
    }
    return n % 2 ? add(mul(second, x), first) : add(mul(first, x), second);
}

/* For x that is not negative. */
BS_INLINE reals round_down(reals x) {
    reals nearest = plus(plus(x, TWO_52), -TWO_52);
    return choose(less(x, nearest), plus(nearest, -1), nearest);
}

/* Splits a normal x > 0 into 2^exponent * m, with m between 1/sqrt(2) and sqrt(2). */
BS_INLINE reals split_exponent(reals x, reals *exponent) {
    const uint64_t one = 0x3ff0000000000000, root_half = 0x3fe6a09e667f3bcd;
    words shifted = add_words(as_words(x), splat_word(one - root_half));
    words biased = bit_or(right_52(shifted), as_words(splat(TWO_52)));
    *exponent = plus(as_reals(biased), -(TWO_52 + EXPONENT_BIAS));
    return as_reals(add_words(bit_and(shifted, splat_word(FRACTION_MASK)), splat_word(root_half)));
}

/* The number 2^exponent * (1 + s) / (1 - s), with |s| < 0.172. */
typedef struct {
    reals exponent, s;
} log_parts;

BS_INLINE reals log_of(log_parts parts) {
    static const double series[] = {
        0.14616449685043406, 0.15331721600556042, 0.18182889125261723, 0.2222221113479508,
        0.28571428625975487, 0.39999999999899505, 0.666666666666667,   2.0};
    reals s = parts.s;
    return add(times(parts.exponent, LN2), mul(s, polynomial(mul(s, s), series, COUNT(series))));
}

BS_INLINE reals log_positive(reals x) { /* for finite x that is not subnormal */
    log_parts parts;
    reals m = split_exponent(x, &parts.exponent);
    parts.s = divide(plus(m, -1), plus(m, 1));
    return log_of(parts);
}

/* For finite x >= -1. At -1 it gives about -709. */
BS_INLINE reals log1p_finite(reals x) {
    log_parts parts;
    reals m = split_exponent(plus(x, 1), &parts.exponent);
    reals excess = choose(below(mul(parts.exponent, parts.exponent), 0.5), x, plus(m, -1));
    parts.s = divide(excess, plus(excess, 2));
    return log_of(parts);
}

/* Corrects the log of an `argument` that is zero, negative, infinite or NaN. */
BS_INLINE reals log_edges(reals argument, reals result) {
    reals edge = choose(below(argument, 0), splat(NAN), splat(-INFINITY));
    result = choose(above(argument, 0), result, edge);
    return choose(below(argument, INFINITY), result, argument);
}

BS_INLINE reals log_any(reals x) {
    flags tiny = below(x, 1e-300);
    reals result = log_positive(mul(x, choose(tiny, splat(0x1p64), splat(1))));
    return log_edges(x, sub(result, choose(tiny, splat(64 * LN2), splat(0))));
}

BS_INLINE reals log1p_any(reals x) { return log_edges(plus(x, 1), log1p_finite(x)); }

/* As TO_WHOLE, with the bias added: shifting the sum left by 52 bits gives 2^round(x). */
#define ROUNDER (TO_WHOLE + EXPONENT_BIAS)

/* 2^x, for x between -1000 and 1000. */
BS_INLINE reals power_of_two(reals x) {
    static const double series[] = {
        4.4558179083360645e-10, 7.074194297288521e-09,  1.0178057087733941e-07,
        1.3215432535912375e-06, 1.5252733841556773e-05, 0.00015403530463724353,
        0.001333355814640647,   0.009618129107587256,   0.055504108664821625,
        0.24022650695910158,    0.6931471805599453,     1.0}; /* for |x| < 1/2 */
    reals rounded = plus(x, ROUNDER), rest = sub(x, plus(rounded, -ROUNDER));
    return mul(as_reals(left_52(as_words(rounded))), polynomial(rest, series, COUNT(series)));
}

/* exp(x) = scale + excess, where scale is a power of 2. */
typedef struct {
    reals scale, excess;
} exp_parts;

/* For x between -708 and 709. */
BS_INLINE exp_parts exp_split(reals x) {
    /* (exp(r) - 1 - r) / r^2 for |r| < log(2) / 2 */
    static const double series[] = {2.5100375832561234e-08, 2.7620075879983367e-07,
                                    2.7557268480310024e-06, 2.4801521322368692e-05,
                                    0.00019841269863040545, 0.0013888888917196719,
                                    0.008333333333330065,   0.041666666666624164,
                                    0.16666666666666669,    0.5000000000000001};
    reals rounded = plus(times(x, 1 / LN2), ROUNDER), k = plus(rounded, -ROUNDER);
    const double ln2_high = 0.6931471803691238, ln2_low = 1.9082149292705877e-10;
    reals r = sub(sub(x, times(k, ln2_high)), times(k, ln2_low));
    exp_parts parts;
    parts.scale = as_reals(left_52(as_words(rounded)));
    parts.excess = mul(parts.scale, add(r, mul(mul(r, r), polynomial(r, series, COUNT(series)))));
    return parts;
}

BS_INLINE reals exp_of(exp_parts parts) { return add(parts.scale, parts.excess); }
BS_INLINE reals expm1_of(exp_parts parts) { return add(plus(parts.scale, -1), parts.excess); }

/* Clamping at -600 keeps `excess` clear of the subnormal numbers, on which some CPUs are slow. */
BS_INLINE exp_parts exp_split_negative(reals x) { return exp_split(at_least(x, -600)); }

/* For x <= 0. Results under exp(-600), about 1e-261, are flushed to 0. */
BS_INLINE reals exp_negative(reals x) {
    return choose(below(x, -600), splat(0), exp_of(exp_split_negative(x)));
}

/* The bound comes first in `larger` and `smaller`, so that NaN passes through. */
BS_INLINE exp_parts exp_split_any(reals x) {
    exp_parts parts = exp_split(smaller(splat(709), larger(splat(-708), x)));
    parts.scale = choose(above(x, 709), splat(INFINITY), parts.scale);
    return parts;
}

/* Results under exp(-708) are 0, and results over exp(709) are infinite. */
BS_INLINE reals exp_any(reals x) {
    return choose(below(x, -708), splat(0), exp_of(exp_split_any(x)));
}

BS_INLINE reals expm1_any(reals x) { return expm1_of(exp_split_any(x)); }
