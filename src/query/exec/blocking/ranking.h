/* Sorting records within a budget, keeping only the first so many. Under a limit it holds about twice that
 * number, and prunes them from time to time; the last one kept is then a bar that newcomers must pass. */
#pragma once

#include "query/exec/blocking/merge.h"

typedef struct {
    size_t budget;
    uint64_t limit;
    bool distinct;      /* of the records that end in the same row, only the first counts */
    uint32_t row_width; /* the ids that end each record */
} phd_ranking_rules;

/* A zeroed one with `rules` and `merge.spill` set is empty and ready. */
typedef struct {
    phd_ranking_rules rules;
    phd_merge merge;
    phd_records held;
    phd_buf bar; /* empty until it is known */
    uint64_t given;
} phd_ranking;

/* Whether any record that begins with these bytes is sure to be dropped. */
static inline bool phd_ranking_rejects(const phd_ranking *ranking, phd_record start) {
    return ranking->bar.size &&
           phd_record_compare(start, (phd_record){ranking->bar.data, ranking->bar.size}) > 0;
}

phd_status phd_ranking_add(phd_ranking *ranking, phd_record record);
/* After the last add. */
phd_status phd_ranking_finish(phd_ranking *ranking);
/* The next record, valid until the next call; or PHD_DONE. */
phd_status phd_ranking_next(phd_ranking *ranking, phd_record *record);
void phd_ranking_free(phd_ranking *ranking);
