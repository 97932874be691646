/* Pairs the rows of a batch, in their order, with their matches in a pattern's copy. */
#pragma once

#include "query/exec/copy/pattern_copy.h"

/* Speed only: where the next join closes a cycle, a row's list is intersected with its list in that join's
 * copy, so that few of the open paths are ever made. Some may be, so the next join still checks them. */
typedef struct {
    const phd_pattern_copy *copy; /* sorted */
    const phd_id *keys;           /* of each row, in that copy */
} phd_closing;

/* Start zeroed; it keeps its memory between batches. */
typedef struct {
    const phd_pattern_copy *copy;
    uint32_t count;
    uint32_t next_row;
    uint32_t *cells;
    size_t cell_capacity;
    uint32_t *from, *to; /* each row's places in the copy that are not yet paired */

    bool *had; /* by key number */

    const phd_pattern_copy *closer; /* or NULL */
    uint32_t *closer_keys;          /* each row's number there */
    uint64_t *marks;                /* a bit, by hash, for each end of one of its lists */
    uint32_t marked;                /* the number of that list, plus 1 */
    uint32_t run_end;               /* the rows before this have had their choice of list to mark */

    uint32_t *rows, *places; /* the last pairs */
    size_t row_capacity, place_capacity;
} phd_lookup;

typedef struct {
    uint32_t count;
    const phd_id *keys;
    const phd_id *ends; /* if set, a match must have the row's value as its other end; the copy is sorted */
    bool first_only;
    bool once_a_key;     /* leaves out a row whose key it has had, in any batch */
    phd_closing closing; /* may be zeroed; if not, the copy is sorted */
} phd_lookup_rows;

phd_status phd_lookup_start(phd_lookup *lookup, const phd_pattern_copy *copy, const phd_lookup_rows *rows);
/* The next pairs, perhaps none. Without `lists` it may only count them. */
phd_status phd_lookup_next(phd_lookup *lookup, uint32_t most, bool lists, uint32_t *count);
void phd_lookup_free(phd_lookup *lookup);

static inline bool phd_lookup_ended(const phd_lookup *lookup) {
    return lookup->next_row == lookup->count;
}
