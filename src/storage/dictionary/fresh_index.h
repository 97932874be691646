/* The look-up table of the terms that a write has added since it last flushed one: a hash table with linear
 * probing. A slot is a hash key above the term's ordinal, from 1; an empty one is 0. Zeroed, it has no room.
 * I1. The slots that are not empty ascend, so that it is grown and written out in one pass with no sorting.
 * I2. Probes never wrap around: the last slot is empty. */
#pragma once

#include "storage/dictionary/block.h"

enum {
    PHD_FRESH_ORDINAL_BITS = 64 - PHD_TERM_HASH_BITS,
    PHD_FRESH_LIMIT = (1 << PHD_FRESH_ORDINAL_BITS) - 1
};

typedef struct {
    uint64_t *slots;
    size_t size;
    size_t homes; /* the slots where a probe may start */
    size_t count;
} phd_fresh_index;

/* The least slot value of a term with this phd_term_hash. */
static inline uint64_t phd_fresh_floor(uint64_t hash) {
    return hash & ~(uint64_t)PHD_FRESH_LIMIT;
}

static inline size_t phd_fresh_home_among(size_t homes, uint64_t hash) {
    return (hash >> 32) * homes >> 32;
}

static inline uint64_t *phd_fresh_home(const phd_fresh_index *index, uint64_t hash) {
    return index->slots + phd_fresh_home_among(index->homes, hash);
}

/* The first slot that is empty or not below the hash. */
static inline uint64_t *phd_fresh_seek(const phd_fresh_index *index, uint64_t hash) {
    uint64_t *slot = phd_fresh_home(index, hash);
    while (*slot && *slot < phd_fresh_floor(hash)) slot++;
    return slot;
}

phd_status phd_fresh_extend(phd_fresh_index *index);

/* Adds the next term at `slot`, which is past those of the same hash key. Its ordinal is the new count. */
static inline phd_status phd_fresh_insert(phd_fresh_index *index, uint64_t *slot, uint64_t hash) {
    for (uint64_t moving = phd_fresh_floor(hash) | ++index->count; moving; slot++) {
        const uint64_t next = *slot;
        *slot = moving;
        moving = next;
    }
    return slot == index->slots + index->size ? phd_fresh_extend(index) : PHD_OK;
}

/* Makes room for `extra` more terms, or gives PHD_DONE if that would take more than `budget` bytes on the
 * way. An empty index always makes room. */
phd_status phd_fresh_reserve(phd_fresh_index *index, size_t extra, size_t budget);
void phd_fresh_clear(phd_fresh_index *index);
void phd_fresh_free(phd_fresh_index *index);
