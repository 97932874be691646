/* The hot cache's slots for decoded term blocks. An environment's snapshots share them, so a slot may hold
 * what an older or a newer manifest put there. Safe for any number of threads at once. */
#pragma once

#include <stdatomic.h>

#include "storage/snapshot.h"

/* Shared and counted. Once it is in the cache, nobody changes it. */
typedef struct {
    atomic_size_t references;
    size_t size;
    _Alignas(16) char bytes[];
} phd_cached;

/* With one reference, or NULL when memory is short. */
phd_cached *phd_cached_new(size_t size);
void phd_cached_release(phd_cached *cached);

/* A new reference, or NULL. Consecutive keys never push each other out. */
phd_cached *phd_cache_get(phd_snapshot *snapshot, uint64_t key);
/* The same for many keys, whose waits for memory overlap. */
void phd_cache_get_many(phd_snapshot *snapshot, const uint64_t *keys, size_t count, phd_cached **found);
/* Offers a block that ends with term `last`, in place of what the key had; the caller keeps its own
 * reference. A write may yet be abandoned, so the terms that it added are ignored. */
void phd_cache_put(phd_snapshot *snapshot, uint64_t key, uint64_t last, phd_cached *cached);
