/* Pairing a block of left rows with the compatible rows of a join table. On both sides a row begins with the
 * keys, then the loose variables. With no keys the table is keyed on the first loose variable, so that only
 * the rows where it is unbound meet every row of the other side. */
#pragma once

#include "query/exec/blocking/join_table.h"

/* A zeroed one with the first four fields set is ready. */
typedef struct {
    const phd_join_table *table;
    uint32_t key_count, loose_count;
    bool keys_are_given; /* as in phd_join_spec */
    bool minus;          /* a pair must share a bound variable, and one pair is enough for a left row */

    phd_block left;
    phd_row_list numbers;
    uint32_t next_row;
    phd_row_range range, unbound_range; /* what the row before `next_row` has yet to meet */
    phd_row_range wild;                 /* the table's rows whose loose key is unbound */
    phd_row_list left_rows, right_rows;
} phd_join_pairs;

phd_status phd_join_pairs_start(phd_join_pairs *pairs, phd_block left);
/* Lists up to `most` pairs. It does a bounded amount of work, so it may list none before the end. */
phd_status phd_join_pairs_next(phd_join_pairs *pairs, uint32_t most, uint32_t *count);
void phd_join_pairs_free(phd_join_pairs *pairs);

static inline bool phd_join_pairs_ended(const phd_join_pairs *pairs) {
    return pairs->next_row == pairs->left.count && pairs->range.from == pairs->range.to &&
           pairs->unbound_range.from == pairs->unbound_range.to;
}
