/* Speed only: a copy, on this rank, of one predicate's triples. Along a chain each step of a path is a round
 * trip for a single node. So a long walk also reads the whole predicate, at about the cost of the trips that
 * it has made, and needs no more of them once it has all. A copy that outgrows its budget is dropped. */
#pragma once

#include "query/exec/op.h"

/* A zeroed one is ready. */
typedef struct {
    uint64_t trips;
    phd_probe *scan;
    phd_matches page;
    phd_id *starts; /* sorted, once it is complete */
    phd_id *ends;
    size_t count;
    size_t start_capacity, end_capacity;
    uint64_t bytes; /* that it has moved between ranks */
    bool complete;
    bool dropped;
} phd_link_copy;

/* Counts a round trip of `link`, an access with one key and one wanted end, and may read on. */
phd_status phd_link_copy_note_trip(phd_link_copy *copy, const phd_exec *exec, const phd_access *link);
void phd_link_copy_free(phd_link_copy *copy);
