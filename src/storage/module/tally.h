/* Rows of predicate statistics, or changes to them, being added up. Sums wrap, so a decrease is a large
 * increase. A zeroed tally is empty and ready. */
#pragma once

#include "base/hash.h"
#include "storage/draft.h"
#include "storage/module/layout.h"

typedef struct {
    uint64_t at[PHD_STATS_WIDTH];
} phd_tally_row;

typedef struct {
    phd_tally_row *rows; /* a hash table, in which predicate 0 marks a free row */
    size_t capacity;
    size_t count;
} phd_tally;

uint64_t *phd_tally_find(phd_tally *tally, phd_id predicate);

static inline size_t phd_tally_home(const phd_tally *tally, phd_id predicate) {
    return (predicate * 0x9e3779b97f4a7c15u >> 32) & (tally->capacity - 1);
}

/* The predicate's row, valid until the next call; NULL when memory is short. */
static inline uint64_t *phd_tally_at(phd_tally *tally, phd_id predicate) {
    uint64_t *row = tally->capacity ? tally->rows[phd_tally_home(tally, predicate)].at : NULL;
    return row && row[PHD_STATS_PREDICATE] == predicate ? row : phd_tally_find(tally, predicate);
}

/* Puts the rows first, in order of predicate. Only reading and freeing may follow. */
void phd_tally_sort(phd_tally *tally);
/* Sorts it, and adds it to a module's table of predicates, which `before` can read. */
phd_status phd_tally_apply(phd_tally *tally, phd_draft *draft, phd_snapshot *before, phd_table *predicates);
void phd_tally_free(phd_tally *tally);
