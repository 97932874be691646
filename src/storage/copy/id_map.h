/* An id for each term number of a shard, all 0 at first. A large map lies in a nameless file, not the heap.
 */
#pragma once

#include "rdf/id.h"

typedef struct {
    phd_id *ids; /* by number, from 1 to `terms` */
    uint64_t terms;
    size_t mapped_size; /* 0 in the heap */
} phd_id_map;

/* The file goes in `folder`, or if that is full or read-only in the system's temporary folder. */
phd_status phd_id_map_init(phd_id_map *map, uint64_t terms, size_t heap_budget, const char *folder);
/* Accepts a zeroed one. */
void phd_id_map_free(phd_id_map *map);
