/* One aggregate's state for every group, and the functions that feed and finish it.
 * COUNT, MIN, MAX and SAMPLE pass over an unbound or failed value. It makes SUM, AVG and GROUP_CONCAT an
 * error. Between the two halves of a grouping, `result` holds the aggregate so far; but for SUM and AVG it
 * holds the state of the sum. For AVG and GROUP_CONCAT, `extra` holds the number of values. */
#pragma once

#include "query/exec/blocking.h"
#include "query/exec/blocking/block.h"
#include "query/region.h"

/* Room for turning a batch of ids into terms, which the aggregates of one operator share. */
typedef struct {
    const phd_term_source *source;
    phd_region_rules rules;
    phd_arena text;
    phd_id *ids;
    phd_term *terms;
    size_t id_capacity, term_capacity;
    phd_row_list rows;
    phd_buf keys;
    size_t *key_starts;
    size_t key_start_capacity;
} phd_aggregate_scratch;

typedef struct {
    const phd_group_aggregate *spec;
    phd_group_phase phase;
    phd_aggregate_scratch *scratch;
    void *states; /* by group; each begins as zeros */
    size_t state_count, state_capacity;
    phd_arena digits;
    phd_region pieces; /* of GROUP_CONCAT, for all groups */
    size_t pieces_size;
} phd_aggregator;

typedef struct {
    uint32_t count;
    const uint32_t *groups; /* NULL if all rows are of group 0 */
    const phd_id *values;   /* NULL for COUNT(*) */
    const phd_id *extras;   /* in the final phase, where the aggregate has them */
} phd_aggregate_rows;

static inline uint32_t phd_group_of(const phd_aggregate_rows *rows, uint32_t row) {
    return rows->groups ? rows->groups[row] : 0;
}

static inline bool phd_aggregate_has_extra(phd_aggregate_kind kind) {
    return kind == PHD_AGGREGATE_AVG || kind == PHD_AGGREGATE_GROUP_CONCAT;
}

/* Makes sure that there are states for so many groups. */
phd_status phd_aggregator_extend(phd_aggregator *aggregator, size_t groups);
phd_status phd_aggregator_add(phd_aggregator *aggregator, const phd_aggregate_rows *rows);
/* Gives the values of groups [first, first + count). */
phd_status phd_aggregator_finish(phd_aggregator *aggregator, uint32_t first, uint32_t count, phd_id *results,
                                 phd_id *extras);
size_t phd_aggregator_size(const phd_aggregator *aggregator);
/* Forgets all groups, and releases their memory. */
void phd_aggregator_clear(phd_aggregator *aggregator);

/* Forgets the last batch's text, and makes room for `count` ids, terms and rows. */
phd_status phd_aggregate_scratch_reserve(phd_aggregate_scratch *scratch, size_t count);
void phd_aggregate_scratch_free(phd_aggregate_scratch *scratch);

/* extremes.c: MIN and MAX. */
typedef struct {
    phd_id best;
    uint32_t place; /* while a batch is compared: where `best` is among its terms, plus 1 */
} phd_extreme;

phd_status phd_extremes_add(phd_aggregator *aggregator, const phd_aggregate_rows *rows);
