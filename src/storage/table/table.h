/* A table: a sorted set of tuples, kept as a short list of immutable levels, oldest first.
 * I1. A level adds only tuples that the older levels together lack, and removes only ones that they hold.
 *     So a tuple is in the table when it was added more often than removed, and counts simply add up.
 * I2. No two runs of an environment's live manifests share a number, and later runs have higher ones. */
#pragma once

#include "storage/disk/databases.h"
#include "storage/table/tuples.h"

enum { PHD_MAX_LEVELS = 18 };

typedef struct {
    uint64_t number;
    uint64_t count; /* 0 for no run */
} phd_run;

typedef struct {
    phd_run added;
    phd_run removed;
} phd_level;

/* The tuples that reading or merging it must pass. */
static inline uint64_t phd_level_weight(const phd_level *level) {
    return level->added.count + level->removed.count;
}

typedef struct {
    phd_db db;
    uint32_t level_count;
    phd_level levels[PHD_MAX_LEVELS];
} phd_table;

static inline uint64_t phd_table_size(const phd_table *table) {
    uint64_t size = 0;
    for (uint32_t i = 0; i < table->level_count; i++)
        size += table->levels[i].added.count - table->levels[i].removed.count;
    return size;
}
