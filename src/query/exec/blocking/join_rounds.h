/* Cutting a join into rounds that fit in memory. A round is a table of right rows, and the left rows to pass
 * by it. A right side that is too large is partitioned, with the left, again and again. A partition that will
 * not split, having one key or none, is taken a table at a time, and its left rows are read once for each. */
#pragma once

#include "query/exec/blocking/feed.h"
#include "query/exec/blocking/join_table.h"
#include "query/exec/blocking/scatter.h"

typedef struct {
    phd_feed left;
    phd_join_table table;
    bool first, last; /* of the rounds that these left rows take part in */

    phd_spill spill;
    phd_feed right;
    phd_scatter left_parts, right_parts;
    bool started;
    bool inner;
    uint32_t unsplit_level; /* of the partitions that wait, if the latest scattering split nothing; else 0 */
} phd_join_rounds;

/* The first `key_count` variables of each side are the keys; the table is keyed on `table_width`. */
typedef struct {
    phd_op *left, *right;
    phd_vars left_vars, right_vars;
    uint32_t key_count, table_width;
    bool inner; /* left rows that can meet nothing may be dropped */
} phd_join_sides;

/* Borrows what `sides` points to. */
phd_status phd_join_rounds_init(phd_join_rounds *rounds, const phd_exec *exec, const phd_join_sides *sides);
/* Takes a zeroed one too. */
void phd_join_rounds_free(phd_join_rounds *rounds);
/* Begins the next round, or gives PHD_DONE. */
phd_status phd_join_rounds_next(phd_join_rounds *rounds);
