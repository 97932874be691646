/* Columns that an operator owns. They grow on demand, so that a small query allocates little. */
#pragma once

#include "query/exec/op.h"

/* Set `vars` in a zeroed one. */
typedef struct {
    phd_vars vars;
    phd_id *cells; /* column by column */
    uint32_t capacity;
    uint32_t count;
} phd_rows;

/* Keeps the first `count` rows. */
phd_status phd_rows_reserve(phd_rows *rows, uint32_t capacity);
void phd_rows_free(phd_rows *rows);

/* The column of vars.items[index]. */
static inline phd_id *phd_rows_column(const phd_rows *rows, uint32_t index) {
    return rows->cells + (size_t)index * rows->capacity;
}

/* Points the entries of its variables at its columns. */
void phd_rows_show(const phd_rows *rows, const phd_id **columns);
/* Copies `count` rows of `batch` in: those listed in `picks`, or with NULL the first ones. */
phd_status phd_rows_append(phd_rows *rows, const phd_batch *batch, const uint32_t *picks, uint32_t count);

/* to[i] = from[picks[i]]; a NULL `from` is all zeros, and NULL `picks` are 0, 1, 2 and so on. */
void phd_gather(phd_id *restrict to, const phd_id *restrict from, const uint32_t *restrict picks,
                uint32_t count);
/* Gives the child's columns, from row `first` on, as the operator's own. */
void phd_op_pass(phd_op *op, const phd_batch *batch, uint32_t first);
/* Gives the listed rows of `batch`, in ascending order, using `store` unless they are all of them. */
phd_status phd_op_keep(phd_op *op, const phd_batch *batch, const uint32_t *picks, uint32_t count,
                       phd_rows *store);

/* Joins a child's batches into larger ones, since a probe costs less a row the more rows it has. The first is
 * given at once, and each is larger than the last, so that a LIMIT stops early. Start zeroed. */
typedef struct {
    phd_rows rows;
    const phd_id **columns;
    phd_batch held; /* the child's last batch, if it did not fit */
    uint32_t target;
} phd_collector;

/* At least one row, or PHD_DONE. */
phd_status phd_collector_next(phd_collector *collector, phd_op *child, phd_batch *batch);
void phd_collector_free(phd_collector *collector);
