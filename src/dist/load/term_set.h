/* The distinct terms of a stretch of input, so that each goes to its dictionary shard once.
 * A zeroed set is ready for phd_term_set_reset. For one thread at a time. */
#pragma once

#include "dist/worker.h"

enum { PHD_COMMON_TERM_BITS = 10 };

/* Terms are named by their place, from 1; place 0 stands for no term, and its id is 0. */
typedef struct {
    uint32_t count; /* with place 0 */
    uint32_t capacity;
    uint32_t slot_mask;
    uint32_t *slots; /* the place in the low half, and bits of the hash in the high one */
    phd_term *terms;
    uint64_t *hashes;
    phd_id *ids;
    uint16_t common[1 << PHD_COMMON_TERM_BITS]; /* places, by the last bytes of their terms */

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

static inline uint32_t phd_term_set_home(const phd_term_set *set, uint64_t hash) {
    return (uint32_t)(hash >> 24) & set->slot_mask;
}

/* The hash of a term that will soon be added. */
static inline uint64_t phd_term_set_expect(const phd_term_set *set, const phd_term *term) {
    const uint64_t hash = phd_term_hash(term);
    __builtin_prefetch(&set->slots[phd_term_set_home(set, hash)]);
    return hash;
}

/* The place of a term, whose text it borrows. There must be room for one more. */
static inline uint16_t phd_term_set_add(phd_term_set *set, const phd_term *term, uint64_t hash) {
    const uint32_t mark = (uint32_t)(hash >> 48) << 16;
    uint32_t at = phd_term_set_home(set, hash);
    for (; set->slots[at]; at = (at + 1) & set->slot_mask) {
        const uint32_t place = set->slots[at] ^ mark;
        if (place <= UINT16_MAX && phd_term_equal(&set->terms[place], term)) return (uint16_t)place;
    }
    set->slots[at] = mark | set->count;
    set->terms[set->count] = *term;
    set->hashes[set->count] = hash;
    return (uint16_t)set->count++;
}

/* The same for a term that is likely one of a few, as a predicate is. Those need no hash. */
static inline uint16_t phd_term_set_add_common(phd_term_set *set, const phd_term *term) {
    uint64_t ending = 0;
    if (term->size >= sizeof ending) memcpy(&ending, term->text + term->size - sizeof ending, sizeof ending);
    uint16_t *guess =
        &set->common[(ending + term->size) * 0x9e3779b97f4a7c15u >> (64 - PHD_COMMON_TERM_BITS)];
    if (!*guess || !phd_term_equal(&set->terms[*guess], term))
        *guess = phd_term_set_add(set, term, phd_term_hash(term));
    return *guess;
}

/* Fills in `ids`, putting `label_prefix` before each blank node label. Reset the set before adding more.
 * In a load that removes, no shard gains a term, and one that is not there gets id 0. */
phd_status phd_term_set_intern(phd_term_set *set, phd_worker *worker, phd_worker_write *write,
                               const char *label_prefix);
