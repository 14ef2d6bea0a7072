/* Uniform, exponential and normal variates.
 *
 * `stream` is the stream of a vector's first element. What an element takes from its stream never
 * depends on its neighbours in the vector, so the width of a vector cannot change a result. */

/* Loops over n elements, padded to a multiple of BS_STREAMS. It defines `stream` for the body. */
#define EACH_VECTOR(i, n)                                                                          \
    for (int i = 0, stream = 0; i < BS_PADDED(n);                                                  \
         i += WIDTH, stream = (stream + WIDTH) % BS_STREAMS)

/* Fills the array from n up to BS_PADDED(n). */
static void pad(int n, double *array, double value) {
    static const double places[BS_STREAMS] = {0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10,
                                              11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21,
                                              22, 23, 24, 25, 26, 27, 28, 29, 30, 31};
    int start = n / BS_STREAMS * BS_STREAMS;
    for (int i = n / WIDTH * WIDTH; i < BS_PADDED(n); i += WIDTH)
        store(array + i,
              choose(below(load(places + (i - start)), n - start), load(array + i), splat(value)));
}

/* A vector of xoshiro256++ states. */
typedef struct {
    words a, b, c, d;
} states;

BS_INLINE states load_states(const bs_streams *rng, int stream) {
    return (states){load_words(rng->word[0] + stream), load_words(rng->word[1] + stream),
                    load_words(rng->word[2] + stream), load_words(rng->word[3] + stream)};
}

BS_INLINE void store_states(bs_streams *rng, int stream, const states *s) {
    store_words(rng->word[0] + stream, s->a), store_words(rng->word[1] + stream, s->b);
    store_words(rng->word[2] + stream, s->c), store_words(rng->word[3] + stream, s->d);
}

BS_INLINE words step(states *s) {
    words result = add_words(rotate_23(add_words(s->a, s->d)), s->a);
    words c = bit_xor(s->c, s->a), d = bit_xor(s->b, s->d);
    *s = (states){bit_xor(s->a, d), bit_xor(s->b, c), bit_xor(c, left_17(s->b)), rotate_45(d)};
    return result;
}

BS_INLINE words next_words(bs_streams *rng, int stream) {
    states s = load_states(rng, stream);
    words result = step(&s);
    store_states(rng, stream, &s);
    return result;
}

/* The top 52 bits as the fraction of a number in [1, 2), less 1 - 2^-53: so never 0 or 1. */
BS_INLINE reals to_uniform(words bits) {
    return plus(as_reals(bit_or(right_12(bits), as_words(splat(1)))), -(1 - 0x1p-53));
}

BS_INLINE reals next_uniform(bs_streams *rng, int stream) {
    return to_uniform(next_words(rng, stream));
}

/* Minus a standard exponential: between -37 and 0. */
BS_INLINE reals next_log_uniform(bs_streams *rng, int stream) {
    return log_positive(next_uniform(rng, stream));
}

static void uniform(bs_streams *rng, int n, double *out) {
    EACH_VECTOR(i, n) { store(out + i, next_uniform(rng, stream)); }
}

/* Standard exponentials E or, given a `series` for expm1(x) / x, exp(factor * E). The series need
 * hold only up to the widest rectangle. */
BS_INLINE void from_ziggurat(bs_streams *rng, int n, double factor, const double *series, int terms,
                             double *out) {
    BS_ALIGNED uint64_t slot[BS_LANES];
    int rest[BS_LANES], found = 0;
    for (int stream = 0; stream < BS_STREAMS; stream += WIDTH) { /* with its states in registers */
        states s = load_states(rng, stream);
        for (int i = stream; i < BS_PADDED(n); i += BS_STREAMS) {
            words bits = step(&s);
            store_words(slot + i, bit_and(bits, splat_word(BS_SLOTS - 1)));
            store(out + i, terms ? times(to_uniform(bits), factor) : to_uniform(bits));
        }
        store_states(rng, stream, &s);
    }
    for (int i = 0; i < BS_PADDED(n); i += WIDTH) {
        reals width = look_up(bs_ziggurat_width, slot + i), x = mul(load(out + i), width);
        uint32_t pending = flag_bits(below(width, 1e-9));
        store(out + i, terms ? plus(mul(x, polynomial(x, series, terms)), 1) : x);
        /* List the first pending element without a branch. The extra bit guards against none. */
        rest[found] = i + lowest_bit(pending | 1u << (WIDTH - 1));
        found += pending != 0;
        for (pending &= pending - 1; pending; pending &= pending - 1)
            rest[found++] = i + lowest_bit(pending);
    }
    for (int i = 0; i < found; i++) {
        double e = bs_ziggurat_rest(rng, rest[i] % BS_STREAMS);
        out[rest[i]] = terms ? bs_exp(factor * e) : e;
    }
}

static void exponential(bs_streams *rng, int n, double *out) {
    from_ziggurat(rng, n, 0, NULL, 0, out);
}

/* Box and Muller's pairs: an angle on half the circle, and a radius of either sign. */
static void normals(bs_streams *rng, int n, double *first, double *second) {
    /* sin(t pi / 2) / t and cos(t pi / 2) in powers of t^2, for |t| < 1/2 */
    static const double sines[] = {
        5.633933781537854e-08, -3.59864335298231e-06, 0.0001604411507421909, -0.004681754132340976,
        0.07969262624604301,   -0.6459640975062443,   1.5707963267948966};
    static const double cosines[] = {4.6552961874867623e-07,
                                     -2.520013526428479e-05,
                                     0.000919259950041661,
                                     -0.02086348073494657,
                                     0.25366950789986475,
                                     -1.2337005501361513,
                                     1.0};
    exponential(rng, n, first);
    EACH_VECTOR(i, n) {
        reals diameter = root(times(load(first + i), 8));
        words bits = next_words(rng, stream);
        reals t = plus(to_uniform(bits), -0.5), square = mul(t, t);
        reals sine = mul(t, polynomial(square, sines, COUNT(sines))); /* of half the angle */
        reals cosine = polynomial(square, cosines, COUNT(cosines));
        diameter = as_reals(bit_xor(as_words(diameter), left_63(bits))); /* a random sign */
        store(first + i, mul(diameter, mul(sine, cosine)));
        store(second + i, mul(diameter, from(0.5, mul(sine, sine))));
    }
}

static void normal(bs_streams *rng, int n, double *out) {
    BS_ALIGNED double spare[BS_LANES];
    int half = BS_PADDED(n) / (2 * BS_STREAMS) * BS_STREAMS;
    if (half)
        normals(rng, half, out, out + half);
    if (2 * half < n)
        normals(rng, BS_STREAMS, out + 2 * half, spare);
}

/* Marsaglia's polar method. */
static double one_normal(bs_streams *rng, int stream) {
    for (;;) {
        double x = 2 * bs_streams_uniform(rng, stream) - 1;
        double y = 2 * bs_streams_uniform(rng, stream) - 1;
        double square = x * x + y * y;
        if (square < 1)
            return x * sqrt(-2 * bs_log(square) / square);
    }
}
