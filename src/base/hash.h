/* Hash functions. Both are part of the storage format, so their values never change. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* XXH3, 64 bits. */
uint64_t phd_hash(const void *bytes, size_t size, uint64_t seed);

#if defined(__x86_64__) && !defined(__clang__)
#define PHD_HAS_WIDE_HASH
uint64_t phd_hash_with_avx2(const void *bytes, size_t size); /* with seed 0 */
#endif

/* A bijection that spreads every bit of `value` over the result. */
static inline uint64_t phd_mix(uint64_t value) {
    value = (value ^ (value >> 32)) * 0xd6e8feb86659fd93u;
    value = (value ^ (value >> 32)) * 0xd6e8feb86659fd93u;
    return value ^ (value >> 32);
}

/* Maps a hash to 0 .. bound - 1 by its high bits. */
static inline uint32_t phd_hash_below(uint64_t hash, uint32_t bound) {
    return (uint32_t)(((hash >> 32) * bound) >> 32);
}
