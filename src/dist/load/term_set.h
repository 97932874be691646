/* The distinct terms of a stretch of input, so that each goes to its dictionary shard once.
 * A zeroed set is ready for phd_term_set_reset. For one thread at a time. */
#pragma once

#include "dist/worker.h"

/* Terms are named by their place, from 1; place 0 stands for no term, and its id is 0. */
typedef struct {
    uint32_t count; /* with place 0 */
    uint32_t capacity;
    uint32_t slot_mask;
    uint32_t *slots; /* the place in the low half, and bits of the hash in the high one */
    phd_term *terms;
    uint64_t *hashes;
    phd_id *ids;

    /* For interning: the terms that are not inline, grouped by shard. */
    uint32_t *order;
    phd_term *grouped_terms;
    uint64_t *grouped_hashes;
    phd_id *grouped_ids;
    phd_arena labels;
} phd_term_set;

enum { PHD_TERM_SET_LIMIT = 1 << 15 };

/* Empties it, and makes room for at least `capacity` places, at most PHD_TERM_SET_LIMIT. */
phd_status phd_term_set_reset(phd_term_set *set, uint32_t capacity);
void phd_term_set_free(phd_term_set *set);

/* The place of a term, whose text it borrows. There must be room for one more. */
static inline uint32_t phd_term_set_add(phd_term_set *set, const phd_term *term) {
    const uint64_t hash = phd_term_hash(term);
    const uint32_t mark = (uint32_t)(hash >> 48) << 16;
    uint32_t at = (uint32_t)(hash >> 24) & set->slot_mask;
    for (; set->slots[at]; at = (at + 1) & set->slot_mask) {
        const uint32_t place = set->slots[at] ^ mark;
        if (place <= UINT16_MAX && phd_term_equal(&set->terms[place], term)) return place;
    }
    set->slots[at] = mark | set->count;
    set->terms[set->count] = *term;
    set->hashes[set->count] = hash;
    return set->count++;
}

/* Fills in `ids`, putting `label_prefix` before each blank node label. Reset the set before adding more.
 * With `known`, this worker's dictionary, no shard gains a term, and one that is not there gets id 0. */
phd_status phd_term_set_intern(phd_term_set *set, phd_worker *worker, phd_worker_write *write,
                               phd_snapshot *known, const char *label_prefix);
