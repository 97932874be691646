/* Which worker's main index holds a triple. Part of the storage format. */
#pragma once

#include "rdf/id.h"

typedef enum { PHD_PLACE_SUBJECT, PHD_PLACE_RANDOM, PHD_PLACE_LOCAL, PHD_PLACEMENTS } phd_placement;

enum { PHD_MAX_WORKERS = 1024 };

static inline const char *phd_placement_name(phd_placement placement) {
    return placement == PHD_PLACE_SUBJECT ? "subject" : placement == PHD_PLACE_RANDOM ? "random" : "local";
}

/* The holder under `random`, and the arbiter under `local`. The graph plays no part. */
static inline uint32_t phd_triple_owner(phd_id s, phd_id p, phd_id o, uint32_t workers) {
    return phd_hash_below(phd_mix(phd_mix(s + p * 0x9e3779b97f4a7c15u) ^ o), workers);
}
