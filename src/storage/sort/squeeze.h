/* Squeezing the leading bits that vary among some tuples into the top of one word, which orders as they do.
 */
#pragma once

#include <stddef.h>

#include "rdf/id.h"

enum { PHD_SORT_MAX_WIDTH = 5 };

typedef struct {
    uint64_t mask;
    uint32_t column;
    uint32_t rotation;
} phd_key_field;

typedef struct {
    phd_key_field fields[2 * PHD_SORT_MAX_WIDTH];
    uint32_t count;
    uint32_t bits;
    bool partial; /* not all fit, so tuples that differ may get the same key */
} phd_squeeze;

static inline uint32_t phd_bit_length(uint64_t value) {
    return value ? 64 - (uint32_t)__builtin_clzll(value) : 0;
}

/* The bits in which any two of the values differ. `count` is at least 1. */
static inline uint64_t phd_varying_bits(const uint64_t *values, size_t count) {
    uint64_t varying = 0;
    for (size_t i = 0; i < count; i++) varying |= values[i] ^ values[0];
    return varying;
}

/* Takes at most `limit` bits, which is below 64. */
phd_squeeze phd_squeeze_plan(const uint64_t *varying, uint32_t columns, uint32_t limit);

/* A key is the union of its fields. */
static inline uint64_t phd_key_field_of(phd_key_field field, uint64_t value) {
    return (value << field.rotation | value >> (-field.rotation & 63)) & field.mask;
}

/* The bits of the value that a field took, from a key. */
static inline uint64_t phd_key_field_back(phd_key_field field, uint64_t key) {
    key &= field.mask;
    return key >> field.rotation | key << (-field.rotation & 63);
}
