/* Random bits: a source of seeds, and the vector generator that the kernels draw from. */
#ifndef BS_RNG_H
#define BS_RNG_H

#include <stdint.h>

/* The number of streams, on every CPU. Element i of an array draws from stream i % 32. */
#define BS_STREAMS 32

/* Independent xoshiro256++ generators (Blackman and Vigna), stored word by word. */
typedef struct {
    uint64_t word[4][BS_STREAMS];
} bs_streams;

/* What one call takes from the caller's generator. It fixes every block of that call's draws. */
typedef struct {
    uint64_t word[4];
} bs_key;

/* PCG64 (O'Neill), seeded as numpy.random.default_rng seeds it. */
typedef struct {
    uint64_t state_high, state_low, step_high, step_low;
} bs_pcg;

typedef uint64_t (*bs_next_word)(void *state);

void bs_pcg_seed(bs_pcg *pcg, uint64_t seed);
uint64_t bs_pcg_next(void *pcg);

void bs_key_draw(bs_key *key, bs_next_word next, void *state);
void bs_streams_seed(bs_streams *streams, const bs_key *key, uint64_t block);

/* One step of one stream. */
uint64_t bs_streams_next(bs_streams *streams, int stream);
/* The same step, as the midpoint of one of 2^52 equal cells of (0, 1). */
double bs_streams_uniform(bs_streams *streams, int stream);

#endif
