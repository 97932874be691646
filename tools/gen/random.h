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
