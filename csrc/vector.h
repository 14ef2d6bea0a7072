/* The vector types that the kernels are written in.
 *
 * A vector is PARTS (1 or 4) native vectors. Log and exp are long chains of dependent steps, and
 * several chains side by side keep the CPU's ports busy. There is no fused multiply-add here, since
 * not every CPU has one and it rounds differently. */

#define WIDTH (PARTS * NATIVE_WIDTH)

typedef struct {
    native_real part[PARTS];
} reals;
typedef struct {
    native_word part[PARTS];
} words;
typedef struct {
    native_mask part[PARTS];
} flags;

/* Written out, because GCC takes ten times as long to compile the same thing as loops. */
#define PART(index, statement)                                                                     \
    {                                                                                              \
        enum { p = index };                                                                        \
        statement;                                                                                 \
    }
#if PARTS == 1
#define EACH_PART(s) PART(0, s)
#else
#define EACH_PART(s) PART(0, s) PART(1, s) PART(2, s) PART(3, s)
#endif

#define DEFINE(type, signature, value)                                                             \
    BS_INLINE type signature {                                                                     \
        type out;                                                                                  \
        EACH_PART(out.part[p] = value);                                                            \
        return out;                                                                                \
    }
#define A a.part[p]
#define B b.part[p]

#ifndef native_rotate
#define native_rotate(x, by) native_or(native_left(x, by), native_right(x, 64 - by))
#endif

DEFINE(reals, splat(double x), native_splat(x))
DEFINE(reals, load(const double *source), native_load(source + p * NATIVE_WIDTH))
/* By scalar loads, since gather instructions are slower than that on many CPUs. */
DEFINE(reals, look_up(const double *table, const uint64_t *index),
       native_look_up(table, (index + p * NATIVE_WIDTH)))
DEFINE(reals, add(reals a, reals b), native_add(A, B))
DEFINE(reals, sub(reals a, reals b), native_sub(A, B))
DEFINE(reals, mul(reals a, reals b), native_mul(A, B))
DEFINE(reals, divide(reals a, reals b), native_div(A, B))
DEFINE(reals, root(reals a), native_sqrt(A))
DEFINE(reals, smaller(reals a, reals b), native_min(A, B))
DEFINE(reals, larger(reals a, reals b), native_max(A, B))
DEFINE(flags, less(reals a, reals b), native_less(A, B))
DEFINE(reals, choose(flags where, reals a, reals b), native_choose(where.part[p], A, B))
DEFINE(reals, as_reals(words a), native_as_real(A))

DEFINE(words, as_words(reals a), native_as_word(A))
DEFINE(words, splat_word(uint64_t x), native_splat_word(x))
DEFINE(words, load_words(const uint64_t *source), native_load_word(source + p * NATIVE_WIDTH))
DEFINE(words, add_words(words a, words b), native_add_word(A, B))
DEFINE(words, bit_and(words a, words b), native_and(A, B))
DEFINE(words, bit_or(words a, words b), native_or(A, B))
DEFINE(words, bit_xor(words a, words b), native_xor(A, B))
/* Some instruction sets need the distance as a literal. */
DEFINE(words, left_9(words a), native_left(A, 9))
DEFINE(words, left_17(words a), native_left(A, 17))
DEFINE(words, left_30(words a), native_left(A, 30))
DEFINE(words, left_52(words a), native_left(A, 52))
DEFINE(words, left_63(words a), native_left(A, 63))
DEFINE(words, right_12(words a), native_right(A, 12))
DEFINE(words, right_52(words a), native_right(A, 52))
DEFINE(words, rotate_23(words a), native_rotate(A, 23))
DEFINE(words, rotate_45(words a), native_rotate(A, 45))

BS_INLINE void store(double *to, reals a) { EACH_PART(native_store(to + p * NATIVE_WIDTH, A)); }

BS_INLINE void store_words(uint64_t *to, words a) {
    EACH_PART(native_store_word(to + p * NATIVE_WIDTH, A));
}

/* Bit i is the flag of element i. */
BS_INLINE uint32_t flag_bits(flags a) {
    uint32_t bits = 0;
    EACH_PART(bits |= (uint32_t)native_mask_bits(A) << p * NATIVE_WIDTH);
    return bits;
}

#define ALL_FLAGS (UINT32_MAX >> (32 - WIDTH))

#undef A
#undef B
#undef DEFINE

BS_INLINE reals plus(reals a, double b) { return add(a, splat(b)); }
BS_INLINE reals times(reals a, double b) { return mul(a, splat(b)); }
BS_INLINE reals from(double a, reals b) { return sub(splat(a), b); }
BS_INLINE flags below(reals a, double b) { return less(a, splat(b)); }
BS_INLINE flags above(reals a, double b) { return less(splat(b), a); }
BS_INLINE reals at_least(reals a, double b) { return larger(a, splat(b)); }
BS_INLINE reals at_most(reals a, double b) { return smaller(a, splat(b)); }
