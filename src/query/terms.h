/* How the query layer turns ids into terms and back, wherever the dictionary lives. */
#pragma once

#include "base/control.h"
#include "rdf/id.h"

typedef struct {
    /* Takes any ids, in any order, with repeats, inline ones and 0. The text lives in `arena`. */
    phd_status (*resolve)(void *context, const phd_id *ids, size_t count, phd_arena *arena, phd_term *terms);
    /* Gives 0 for PHD_TERM_NONE. A term that is not in the store gets an id that lasts for this query and is
     * the same on every rank, so equal terms always have equal ids. */
    phd_status (*intern)(void *context, const phd_term *terms, size_t count, phd_id *ids);
    void *context;
} phd_term_source;
