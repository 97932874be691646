/* A hash table that numbers tuples of ids from 0, in the order that they first come.
 * A zeroed one with its width set is empty and ready, and it grows from almost nothing. */
#pragma once

#include "query/exec/blocking/block.h"
#include "query/exec/blocking/key_window.h"

#define PHD_NO_KEY UINT32_MAX

typedef struct phd_key_slot phd_key_slot;

typedef struct {
    uint32_t width;
    uint32_t count;
    uint32_t bits;        /* of a slot's index */
    uint32_t hashed;      /* keys */
    uint32_t reviewed_at; /* the count when the window was last chosen */
    phd_key_slot *slots;
    phd_key_window window;
    phd_id *keys; /* tuple after tuple, by number */
    size_t key_capacity;
} phd_key_table;

/* The key is the first `width` columns. Both give each row's number. */
phd_status phd_key_table_add(phd_key_table *table, phd_block block, uint32_t *numbers);
/* PHD_NO_KEY for a key that is absent. */
void phd_key_table_find(const phd_key_table *table, phd_block block, uint32_t *numbers);
/* Both leave it empty and ready; the first keeps most of its memory. */
void phd_key_table_clear(phd_key_table *table);
void phd_key_table_free(phd_key_table *table);

/* About what a table of this many keys takes. */
static inline size_t phd_key_table_size(uint32_t width, size_t count) {
    return count * (36 + width * sizeof(phd_id));
}

/* Whether a table has reached a budget, or the most keys that it should number. */
static inline bool phd_key_table_fills(const phd_key_table *table, size_t budget) {
    const size_t window = table->window.size * sizeof(uint32_t);
    const size_t hashed = phd_key_table_size(0, table->hashed);
    return (size_t)table->count * table->width * sizeof(phd_id) + hashed + window > budget ||
           table->count > UINT32_MAX / 4;
}

/* Hashes rows [first, first + count). Different seeds give unrelated hashes. */
void phd_hash_rows(const phd_id *const *columns, uint32_t width, uint32_t first, uint32_t count,
                   uint64_t seed, uint64_t *hashes);
