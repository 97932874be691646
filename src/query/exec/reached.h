/* Which walks have reached which nodes, as a set that keeps the order found. */
#pragma once

#include "query/region.h"
#include "rdf/id.h"

/* A zeroed one with `rules` set is empty. */
typedef struct {
    const phd_region_rules *rules;
    phd_region node_room, walk_room, slot_room;
    phd_id *nodes;
    uint32_t *walks;
    uint32_t count;
    uint32_t capacity;
    uint32_t *slots; /* an entry's index + 1 */
    size_t slot_count;
} phd_reached;

/* Adds a pair unless it is there. */
phd_status phd_reached_add(phd_reached *reached, uint32_t walk, phd_id node);
void phd_reached_clear(phd_reached *reached);
void phd_reached_free(phd_reached *reached);
