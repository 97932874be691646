/* One packed column of a block. Row i holds a code of `bits` bits, which is either an offset or the place of
 * one in a short list. The value is base + offset * stride, rotated right by `rotation`.
 * I1. At least PHD_COLUMN_SLACK readable bytes follow the packed ones, so loads need no bounds. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum {
    PHD_BLOCK_TUPLES = 256,
    PHD_COLUMN_SLACK = 16,
    PHD_LIST_SIZE = 64,
    PHD_WIDEST_UNALIGNED = 56, /* one load reads a code of this many bits at any bit; wider ones take 64 */
    PHD_TAG_ROTATION = 4
};

typedef struct {
    const uint8_t *codes;
    const uint8_t *list;
    uint64_t base;
    uint32_t stride;
    uint8_t bits;
    uint8_t rotation;
    uint8_t list_size; /* 0 if the codes are offsets */
    uint8_t list_bits;
} phd_packed_column;

typedef struct {
    uint32_t from;
    uint32_t to;
} phd_span;

static inline uint64_t phd_rotate_right(uint64_t value, unsigned bits) {
    return value >> (bits & 63) | value << (-bits & 63);
}

static inline uint64_t phd_low_bits(unsigned bits) {
    return bits < 64 ? ((uint64_t)1 << bits) - 1 : UINT64_MAX;
}

static inline uint64_t phd_unpack_one(const uint8_t *packed, uint32_t bits, uint32_t index) {
    const uint32_t bit = index * bits;
    uint64_t word;
    memcpy(&word, packed + bit / 8, sizeof word);
    return word >> (bit % 8) & phd_low_bits(bits);
}

static inline uint64_t phd_column_get(const phd_packed_column *column, uint32_t row) {
    uint64_t offset = phd_unpack_one(column->codes, column->bits, row);
    if (column->list_size)
        offset = phd_unpack_one(column->list, column->list_bits,
                                offset < column->list_size ? (uint32_t)offset : 0);
    return phd_rotate_right(column->base + offset * column->stride, column->rotation);
}

void phd_column_decode(const phd_packed_column *column, uint32_t from, uint32_t count, uint64_t *out);
/* The same without vector instructions. */
void phd_column_decode_portably(const phd_packed_column *column, uint32_t from, uint32_t count,
                                uint64_t *out);

/* Within a span where the column ascends: the first row that is `value` or above, or the span's end. */
uint32_t phd_column_lower_bound(const phd_packed_column *column, phd_span span, uint64_t value);
/* Likewise, the rows that equal `value`; if there are none, the empty span where they would be. */
phd_span phd_column_narrow(const phd_packed_column *column, phd_span span, uint64_t value);
