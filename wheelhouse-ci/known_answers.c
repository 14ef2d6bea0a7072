/* Checks csrc/ against published answers, and prints a digest of each kernel's output.
 *
 * Every build of the kernels that this CPU has must give the same digests, and check-kernels
 * compares them between targets. To add a kernel, add a line to DIGESTS. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kernels.h"
#include "scalar.h"

#define COUNT(array) (int)(sizeof(array) / sizeof *(array))
#define REQUIRE(condition)                                                                         \
    if (!(condition))                                                                              \
    fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)

static void check_generators(void) {
    /* The first outputs of the authors' reference code: xoshiro256++ from the state 1, 2, 3, 4,
     * and SplitMix64 from 1234567. Then numpy.random.PCG64(seed).random_raw(2). */
    const uint64_t xoshiro[] = {41943041, 58720359, 3588806011781223, 3591011842654386,
                                9228616714210784205u};
    const uint64_t splitmix[] = {6457827717110365317, 3203168211198807973, 9817491932198370423u,
                                 4593380528125082431, 16408922859458223821u};
    const uint64_t numpy[][3] = {{0, 0xa30febcfd9c2825f, 0x4510bdf882d9d721},
                                 {2024, 0xad0348563dd4cae8, 0x36dde2a417a3d0d9},
                                 {UINT64_MAX, 0xae163a7a8c47568f, 0xd86659f5f3382359}};
    bs_streams streams;
    bs_pcg pcg;
    bs_streams_seed(&streams, &(bs_key){{1234567, 1234567, 1234567, 1234567}}, 0);
    for (int i = 0; i < COUNT(splitmix); i++)
        REQUIRE(streams.word[i % 4][i / 4] == splitmix[i]);
    for (int w = 0; w < 4; w++)
        streams.word[w][0] = w + 1;
    for (int i = 0; i < COUNT(xoshiro); i++)
        REQUIRE(bs_streams_next(&streams, 0) == xoshiro[i]);
    for (int i = 0; i < COUNT(numpy); i++) {
        bs_pcg_seed(&pcg, numpy[i][0]);
        REQUIRE(bs_pcg_next(&pcg) == numpy[i][1] && bs_pcg_next(&pcg) == numpy[i][2]);
    }
}

static void check_function(bs_elementwise vector, double (*scalar)(double), double x, double y) {
    double array[BS_STREAMS] = {x};
    vector(1, array, array);
    REQUIRE(array[0] == scalar(x));
    REQUIRE(array[0] == y || fabs(array[0] / y - 1) < 1e-15);
}

/* The values are mpmath's, at 200 bits. */
static void check_maths(const bs_kernels *k) {
    check_function(k->log, bs_log, 0, -INFINITY);
    check_function(k->log, bs_log, 1e-300, -690.7755278982137);
    check_function(k->log, bs_log, 0.75, -0.2876820724517809);
    check_function(k->log, bs_log, 10, 2.302585092994046);
    check_function(k->log1p, bs_log1p, -0.999, -6.907755278982136);
    check_function(k->log1p, bs_log1p, 1e-10, 9.999999999500001e-11);
    check_function(k->log1p, bs_log1p, 3, 1.3862943611198906);
    check_function(k->exp, bs_exp, -INFINITY, 0);
    check_function(k->exp, bs_exp, -700, 9.85967654375977e-305);
    check_function(k->exp, bs_exp, 1, 2.718281828459045);
    check_function(k->exp, bs_exp, 50.5, 8.548134287298057e+21);
    check_function(k->expm1, bs_expm1, -20, -0.9999999979388464);
    check_function(k->expm1, bs_expm1, 1e-10, 1.00000000005e-10);
    check_function(k->expm1, bs_expm1, 0.3, 0.3498588075760031);
}

/* The arguments of one round, all made without the kernels. */
enum { ROUNDS = 363, ROOM = BS_ROOM };
static bs_streams rng;
static int n;
static double a, b, p; /* two shapes, and a probability */
static double unit[ROOM], other[ROOM], shape[ROOM], second[ROOM], wide[ROOM], either[ROOM];
static double trials[ROOM], series[2 * BS_NODES];
static bs_run runs[3];
static double out[ROOM], more[ROOM]; /* these and `whole` are digested */
static uint64_t whole[ROOM];

static double uniform(bs_pcg *pcg) { return (double)(bs_pcg_next(pcg) >> 11 | 1) * 0x1p-53; }

static double between_powers(bs_pcg *pcg, int low, int high) {
    int power = low + (int)(bs_pcg_next(pcg) % (uint64_t)(high - low));
    return ldexp(1 + uniform(pcg), power);
}

static void begin_round(int round) {
    static const double shapes[] = {1e-300, 1e-9, 0.02, 0.5, 1, 2, 3, 4.5, 40, 1e4, 1e9};
    bs_pcg pcg;
    bs_key key;
    bs_pcg_seed(&pcg, round);
    bs_key_draw(&key, bs_pcg_next, &pcg);
    bs_streams_seed(&rng, &key, round);
    n = round % 2 ? BS_LANES : 3 + round * 7 % (BS_LANES - 3);
    a = shapes[round % COUNT(shapes)], b = shapes[round / COUNT(shapes) % COUNT(shapes)];
    p = round % 3 ? uniform(&pcg) : between_powers(&pcg, -40, -1);
    for (int i = 0; i < ROOM; i++) {
        unit[i] = uniform(&pcg), other[i] = uniform(&pcg);
        shape[i] = between_powers(&pcg, -20, 20), second[i] = between_powers(&pcg, -3, 8);
        wide[i] = between_powers(&pcg, -1022, 1023);
        either[i] = (i % 2 ? -1 : 1) * between_powers(&pcg, -30, 10);
        trials[i] = floor(between_powers(&pcg, -1, 1 + round % 38));
        out[i] = more[i] = uniform(&pcg), whole[i] = 0;
    }
    for (int i = 0; i < COUNT(series); i++)
        series[i] = uniform(&pcg);
    for (int i = 0; i < COUNT(runs); i++)
        runs[i] = (bs_run){.stop = (n * (i + 1) + 2) / 3,
                           .panel = round % 3 ? NULL : series,
                           .ratio = i ? 1 + uniform(&pcg) : 1,
                           .weight = second[i],
                           .z = unit[i],
                           .rate = 1 + (1 + BS_LOG_RANGE) * 512};
}

/* What lies past the points that it counts depends on the width of a vector. */
static int stretched(const bs_kernels *k) {
    k->arrivals(&rng, n, unit);
    int found = k->stretch(n, unit, 0.5 * unit[0], 1.0 / n, p, 1, other);
    memcpy(out, other, (size_t)found * sizeof *out);
    return found;
}

static void list_reached(const bs_kernels *k) {
    int lanes[ROOM], found = k->reached(n, unit, other, more, lanes);
    for (int i = 0; i < found; i++)
        whole[i] = (uint64_t)lanes[i] + 1;
}

#define DIGESTS(X)                                                                                 \
    X(log, k->log(n, wide, out))                                                                   \
    X(log1p, k->log1p(n, either, out))                                                             \
    X(exp, k->exp(n, either, out))                                                                 \
    X(expm1, k->expm1(n, either, out))                                                             \
    X(uniform, k->uniform(&rng, n, out))                                                           \
    X(exponential, k->exponential(&rng, n, out))                                                   \
    X(normal, k->normal(&rng, n, out))                                                             \
    X(scale, k->scale(n, out, p))                                                                  \
    X(gamma, k->gamma(&rng, n, 1 + a, out))                                                        \
    X(beta, k->beta(&rng, n, a, b, out))                                                           \
    X(beta_each, k->beta_each(&rng, n, shape, second, out))                                        \
    X(quick_beta, k->quick_beta(&rng, n, a, b, out))                                               \
    X(binomial, k->binomial(&rng, n, trials, p, 1 - p, out))                                       \
    X(arrivals, k->arrivals(&rng, n, out))                                                         \
    X(stretch, whole[0] = stretched(k))                                                            \
    X(invert, k->invert(COUNT(runs), runs, unit, more, out))                                       \
    X(jumps, k->jumps(&rng, COUNT(runs), runs, second, n, n % 3 ? BS_LOG_RANGE : 4, out, whole))   \
    X(decay, k->decay(n, unit, other, 0.01, more, out, b))                                         \
    X(reached, list_reached(k))                                                                    \
    X(accumulate, k->accumulate(n, out, p, unit))                                                  \
    X(accumulate_each, k->accumulate_each(n, out, other, p, unit))                                 \
    X(regress, k->regress(n, &(bs_line){p, 0.5, 2, 0.3, 0, 1}, unit, out))                         \
    X(steady, k->steady(n, &(bs_steady){2, p, 3, 1.8, 1, 0.1, 0.2}, shape, unit, out, more))       \
    X(multipliers, k->multipliers(&rng, 8, out))                                                   \
    X(product, k->product(3, 5, series, 1, 3, either, out))                                        \
    X(residuals, k->residuals(2, 2, n % 3, series, unit, out))                                     \
    X(tilt, k->tilt(2, 2, n % 3, n % 5 - 2, either, out))                                          \
    X(fail, k->fail(more, other, p, unit, out))                                                    \
    X(risks, (k->risks(1, series, unit, either), memcpy(out, either, BS_STRIP * sizeof *out)))     \
    X(tally, k->tally(more, out, -1, unit))                                                        \
    X(breslow, k->breslow(more, other, p, unit, 0.5, either, out))                                 \
    X(any_below, whole[0] = k->any_below(n, unit, p / n) != 0)

#define NAME(name, call) #name,
static const char *const names[] = {DIGESTS(NAME)};
_Static_assert(sizeof(bs_kernels) == sizeof names + sizeof(char *), "a kernel lacks a digest");

static uint64_t mixed(uint64_t digest, uint64_t word) {
    digest = (digest ^ word) * 0x9e3779b97f4a7c15;
    return digest ^ digest >> 32;
}

/* CPUs differ in the sign that they give to NaN. */
static uint64_t bits(double x) {
    uint64_t word = 1;
    if (!isnan(x))
        memcpy(&word, &x, sizeof word);
    return word;
}

static uint64_t digest_of(const bs_kernels *k, const char *wanted) {
    uint64_t digest = 0;
    for (int round = 0; round < ROUNDS; round++) {
        begin_round(round);
#define CALL(name, call)                                                                           \
    if (!strcmp(wanted, #name))                                                                    \
        call;
        DIGESTS(CALL)
        for (int i = 0; i < n; i++)
            digest = mixed(mixed(mixed(digest, bits(out[i])), bits(more[i])), whole[i]);
        for (int stream = 0; stream < BS_STREAMS; stream++)
            digest = mixed(digest, bs_streams_next(&rng, stream));
    }
    return digest;
}

int main(void) {
    const char *const builds[] = {"portable", "avx2", "avx512", "neon"};
    uint64_t digests[COUNT(names)];
    check_generators();
    for (int i = 0; i < COUNT(names); i++) {
        digests[i] = digest_of(bs_kernels_find(builds[0]), names[i]);
        printf("digest %s %016" PRIx64 "\n", names[i], digests[i]);
    }
    for (int build = 0; build < COUNT(builds); build++) {
        const bs_kernels *k = bs_kernels_find(builds[build]);
        if (!k)
            continue;
        check_maths(k);
        for (int i = 0; build && i < COUNT(names); i++)
            if (digest_of(k, names[i]) != digests[i])
                return fprintf(stderr, "%s differs on %s\n", names[i], k->name), 1;
        printf("kernels %s\n", k->name);
    }
    return 0;
}
