/* The keys of blocks: a run's number, then the block's last tuple. Each number is one byte, with its tag
 * above its payload's length, and then that payload big-endian. So keys are short, and sort as numbers do. */
#pragma once

#include "rdf/id.h"
#include "storage/table/tuples.h"

enum { PHD_NUMBER_SIZE = 9, PHD_KEY_SIZE = PHD_NUMBER_SIZE * (1 + PHD_MAX_WIDTH) };

/* Gives its size, but may write all PHD_NUMBER_SIZE bytes. */
static inline size_t phd_key_put_number(uint64_t number, uint8_t *out) {
    const uint64_t payload = number & PHD_PAYLOAD_MASK;
    const unsigned length = payload ? 8 - (unsigned)__builtin_clzll(payload) / 8 : 0;
    const uint64_t big_endian = length ? __builtin_bswap64(payload << (64 - 8 * length)) : 0;
    out[0] = (uint8_t)(number >> PHD_TAG_SHIFT << 4 | length);
    memcpy(out + 1, &big_endian, sizeof big_endian);
    return 1 + length;
}

/* Gives its size, or 0 if it is malformed. */
static inline size_t phd_key_get_number(const uint8_t *bytes, size_t size, uint64_t *number) {
    const size_t length = size ? bytes[0] & 15 : 0;
    if (length >= size || length > 8) return 0;
    uint64_t payload = 0;
    for (size_t i = 1; i <= length; i++) payload = payload << 8 | bytes[i];
    *number = (uint64_t)(bytes[0] >> 4) << PHD_TAG_SHIFT | payload;
    return 1 + length;
}

static inline size_t phd_key_encode(uint64_t run, const uint64_t *tuple, uint32_t width,
                                    uint8_t key[PHD_KEY_SIZE]) {
    size_t size = phd_key_put_number(run, key);
    for (uint32_t i = 0; i < width; i++) size += phd_key_put_number(tuple[i], key + size);
    return size;
}

/* False unless it is a whole key of this run. */
static inline bool phd_key_decode(const uint8_t *key, size_t size, uint64_t run, uint32_t width,
                                  uint64_t *tuple) {
    uint64_t number = 0;
    size_t at = phd_key_get_number(key, size, &number);
    if (at == 0 || number != run) return false;
    for (uint32_t i = 0; i < width; i++) {
        const size_t length = phd_key_get_number(key + at, size - at, &tuple[i]);
        if (length == 0) return false;
        at += length;
    }
    return at == size;
}
