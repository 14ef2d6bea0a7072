#include "rng.h"

static uint64_t rotate_left(uint64_t x, unsigned by) { return x << by | x >> (-by & 63); }

/* The high half of a 128-bit product. MSVC has no 128-bit integer. */
static uint64_t multiply_high(uint64_t a, uint64_t b) {
    uint64_t a0 = (uint32_t)a, a1 = a >> 32, b0 = (uint32_t)b, b1 = b >> 32;
    uint64_t middle = a1 * b0 + (a0 * b0 >> 32);
    return a1 * b1 + (middle >> 32) + ((a0 * b1 + (uint32_t)middle) >> 32);
}

static void pcg_add(bs_pcg *pcg, uint64_t high, uint64_t low) {
    pcg->state_low += low;
    pcg->state_high += high + (pcg->state_low < low);
}

/* A 128-bit congruential step. The output is its halves' xor, rotated right by its top 6 bits. */
uint64_t bs_pcg_next(void *state) {
    const uint64_t high = 0x2360ed051fc65da4, low = 0x4385df649fccf645;
    bs_pcg *pcg = state;
    pcg->state_high =
        pcg->state_high * low + pcg->state_low * high + multiply_high(pcg->state_low, low);
    pcg->state_low *= low;
    pcg_add(pcg, pcg->step_high, pcg->step_low);
    return rotate_left(pcg->state_high ^ pcg->state_low, -(unsigned)(pcg->state_high >> 58) & 63);
}

static uint32_t hash(uint32_t value, uint32_t *constant, uint32_t multiplier) {
    value ^= *constant;
    *constant *= multiplier;
    value *= *constant;
    return value ^ value >> 16;
}

/* The hashing and its constants are numpy.random.SeedSequence's, so that C and Python agree. */
void bs_pcg_seed(bs_pcg *pcg, uint64_t seed) {
    uint32_t pool[4] = {(uint32_t)seed, (uint32_t)(seed >> 32), 0, 0}, constant = 0x43b0d7e5;
    uint64_t words[4] = {0};
    for (int i = 0; i < 4; i++)
        pool[i] = hash(pool[i], &constant, 0x931e8875);
    for (int from = 0; from < 4; from++)
        for (int to = 0; to < 4; to++)
            if (from != to) {
                uint32_t mixed =
                    0xca01f9dd * pool[to] - 0x4973f715u * hash(pool[from], &constant, 0x931e8875);
                pool[to] = mixed ^ mixed >> 16;
            }
    constant = 0x8b51f9dd;
    for (int i = 0; i < 8; i++)
        words[i / 2] |= (uint64_t)hash(pool[i % 4], &constant, 0x58f38ded) << (i % 2 * 32);

    pcg->state_high = pcg->step_high = words[2] << 1 | words[3] >> 63;
    pcg->state_low = pcg->step_low = words[3] << 1 | 1;
    pcg_add(pcg, words[0], words[1]);
    bs_pcg_next(pcg);
}

void bs_key_draw(bs_key *key, bs_next_word next, void *state) {
    for (int w = 0; w < 4; w++)
        key->word[w] = next(state);
}

/* Each word of the key starts a SplitMix64 sequence, and each stream of each block takes one
 * place in all four. The offset by word keeps a key of equal words from giving equal states. */
void bs_streams_seed(bs_streams *streams, const bs_key *key, uint64_t block) {
    for (uint64_t w = 0; w < 4; w++)
        for (uint64_t s = 0; s < BS_STREAMS; s++) {
            uint64_t z = key->word[w] + 0x9e3779b97f4a7c15 * ((block * BS_STREAMS + s) * 4 + w + 1);
            z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
            z = (z ^ z >> 27) * 0x94d049bb133111eb;
            streams->word[w][s] = z ^ z >> 31;
        }
}

uint64_t bs_streams_next(bs_streams *streams, int stream) {
    uint64_t a = streams->word[0][stream], b = streams->word[1][stream];
    uint64_t c = streams->word[2][stream] ^ a, d = streams->word[3][stream];
    streams->word[0][stream] = a ^ b ^ d;
    streams->word[1][stream] = b ^ c;
    streams->word[2][stream] = c ^ b << 17;
    streams->word[3][stream] = rotate_left(b ^ d, 45);
    return rotate_left(a + d, 23) + a;
}

double bs_streams_uniform(bs_streams *streams, int stream) {
    return ((double)(int64_t)(bs_streams_next(streams, stream) >> 12) + 0.5) * 0x1p-52;
}
