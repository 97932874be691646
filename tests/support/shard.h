/* One worker's folder, written and read directly, beside a plain model of what it should hold. */
#pragma once

#include "storage/match.h"
#include "storage/writer.h"
#include "support/testing.h"

typedef struct {
    const char *folder;
    phd_identity identity;
    phd_env_options options;
    size_t budget;
    phd_env *env;
    uint64_t manifest; /* the one that counts as committed */
    uint64_t writes;
} test_shard;

/* Placement is `local`, so any triple may be put in it. */
test_shard shard_create(const char *name, uint32_t workers);
void shard_reopen(test_shard *shard);
phd_writer *shard_begin(const test_shard *shard);
/* Gives how many quads changed. */
uint64_t shard_apply(phd_writer *writer, uint32_t module, phd_change change, const phd_quad *quads,
                     size_t count);
/* Prepares the writer and closes it. */
void shard_commit(test_shard *shard, phd_writer *writer);
/* A whole write. */
uint64_t shard_change(test_shard *shard, uint32_t module, phd_change change, const phd_quad *quads,
                      size_t count);
phd_snapshot *shard_pin(const test_shard *shard);
/* phd_snapshot_check, as if every id had a term. */
phd_status shard_check(phd_snapshot *snapshot);

/* A set of quads, sorted by subject, predicate, object and graph. A zeroed one is empty; free() `quads`. */
typedef struct {
    phd_quad *quads;
    size_t count;
} quad_set;

uint64_t quad_set_change(quad_set *set, phd_change change, const phd_quad *quads, size_t count);
/* All of a module, through a matcher. */
phd_status quad_set_read(phd_snapshot *snapshot, uint32_t module, quad_set *set);
bool quad_set_equal(const quad_set *a, const quad_set *b);
void assert_module_holds(phd_snapshot *snapshot, uint32_t module, const quad_set *expected);
