/* Sorting a batch of tuples that is small enough to stay in the processor's caches. */
#pragma once

#include <stddef.h>

#include "storage/table/tuples.h"

enum { PHD_SORT_MAX_WIDTH = 5, PHD_SORT_INDEX_BITS = 16, PHD_SORT_MAX_BATCH = 1 << PHD_SORT_INDEX_BITS };

/* Sorts the room's tuples in place and drops repeats. `scratch` has two words for each tuple. */
void phd_radix_sort(phd_tuple_room *batch, uint32_t width, uint64_t *scratch);

/* The bits in which any two of the values differ. `count` is at least 1. */
static inline uint64_t phd_varying_bits(const uint64_t *values, size_t count) {
    uint64_t varying = 0;
    for (size_t i = 0; i < count; i++) varying |= values[i] ^ values[0];
    return varying;
}

static inline uint32_t phd_bit_length(uint64_t value) {
    return value ? 64 - (uint32_t)__builtin_clzll(value) : 0;
}
