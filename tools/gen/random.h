/* Seeded random numbers (SplitMix64), the same on every machine. */
#pragma once

#include <stdint.h>

typedef struct {
    uint64_t state;
} gen_random;

/* Both ends count. */
typedef struct {
    uint32_t least, most;
} gen_range;

static inline uint64_t gen_random_next(gen_random *random) {
    uint64_t value = random->state += UINT64_C(0x9e3779b97f4a7c15);
    value = (value ^ value >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    value = (value ^ value >> 27) * UINT64_C(0x94d049bb133111eb);
    return value ^ value >> 31;
}

/* One of a seed's independent streams. */
static inline gen_random gen_random_stream(uint64_t seed, uint64_t stream) {
    gen_random of_seed = {seed};
    gen_random of_stream = {gen_random_next(&of_seed) ^ stream};
    return (gen_random){gen_random_next(&of_stream)};
}

static inline uint32_t gen_random_below(gen_random *random, uint32_t bound) {
    return (uint32_t)((gen_random_next(random) >> 32) * bound >> 32);
}

static inline uint32_t gen_random_in(gen_random *random, gen_range range) {
    return range.least + gen_random_below(random, range.most - range.least + 1);
}

/* A permutation of the numbers below `count`. Each step permutes those of as many bits as the count has, and
 * goes on until the number is in range again. */
static inline uint64_t gen_random_place(uint64_t seed, uint64_t number, uint64_t count) {
    enum { ROUNDS = 3 };
    const int bits = 64 - __builtin_clzll(count);
    do {
        gen_random keys = {seed};
        for (int round = 0; round < ROUNDS; round++) {
            const uint64_t key = gen_random_next(&keys);
            number = (number * (key | 1) + (key >> 32)) & (((uint64_t)1 << bits) - 1);
            number ^= number >> bits / 2;
        }
    } while (number >= count);
    return number;
}

/* A power law: the share of draws below x is the `power`th root of x / bound. */
static inline uint32_t gen_random_skewed(gen_random *random, uint32_t bound, int power) {
    const uint64_t fraction = gen_random_next(random) >> 32;
    uint64_t product = fraction;
    for (int i = 1; i < power; i++) product = product * fraction >> 32;
    return (uint32_t)(product * bound >> 32);
}

/* Close to Zipf's law: each doubling of the rank gets the same share of draws. */
static inline uint32_t gen_random_zipf(gen_random *random, uint32_t bound) {
    for (;;) {
        const uint32_t least = 1U << gen_random_below(random, (uint32_t)(32 - __builtin_clz(bound)));
        const uint32_t rank = least + gen_random_below(random, least);
        if (rank <= bound) return rank - 1;
    }
}
