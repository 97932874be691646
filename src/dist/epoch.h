/* The master's one record. Writing the next epoch is the commit point of every write. */
#pragma once

#include "storage/env.h"

typedef enum { PHD_ADAPT_PROACTIVE, PHD_ADAPT_REACTIVE, PHD_ADAPT_OFF, PHD_ADAPT_MODES } phd_adapt_mode;

typedef struct {
    phd_adapt_mode adapt;
    uint32_t frequency_threshold;
    uint32_t proactivity_threshold;
    double max_replication;
    double patience;
    bool union_default_graph;
} phd_settings;

typedef struct {
    uint64_t number; /* 0 in a new store */
    phd_settings settings;
    uint64_t *manifests; /* one for each worker */
    phd_buf query_index; /* the bytes of dist/adapt; empty at first */
} phd_epoch;

phd_status phd_epoch_first(uint32_t workers, phd_epoch *epoch);
/* Free it even after a failure. */
phd_status phd_epoch_read(phd_env *env, phd_epoch *epoch);
/* The same, from the bytes of the record. */
phd_status phd_epoch_decode(phd_env *env, const phd_buf *record, phd_epoch *epoch);
/* phd_epoch_read, but it fails if the epoch is behind the mark of its folder, or behind `marked`. */
phd_status phd_epoch_read_verified(phd_env *env, uint64_t marked, phd_epoch *epoch);
/* Fails if the master's epoch is behind a mark. `folder` is any of the store's. */
phd_status phd_epoch_verify(uint64_t number, uint64_t marked, const char *folder);
phd_status phd_epoch_write(phd_env *env, const phd_epoch *epoch);
void phd_epoch_free(phd_epoch *epoch);
