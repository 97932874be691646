/* Speed only: the matches of one triple pattern, in this rank's memory, as a list for each value of one end.
 * A probe sorts its keys, and decodes blocks or makes a round trip for every batch. So an operator that has
 * probed for long reads the whole pattern once. A copy that outgrows its budget is dropped. */
#pragma once

#include "query/exec/copy/id_ranks.h"

typedef struct {
    phd_access
        access; /* its first key is the end to look up; it wants the other, or has it as a key, or not */
    phd_reach reach;
    bool sorts;        /* each list must ascend */
    uint64_t expected; /* about so many matches; 0 if that is not known */
} phd_copy_request;

/* A zeroed one is ready. */
typedef struct {
    bool complete;
    bool dropped;
    uint64_t bytes; /* that it has moved between ranks */

    /* Once it is complete. */
    phd_id_ranks keys;
    uint32_t *starts; /* by key number, with an empty list for keys.count */
    phd_id *ends;     /* NULL if the other end was not asked for */
    uint32_t count;

    /* While it is read. A run is some ascending ends of one key. */
    phd_probe *scan;
    phd_matches page;
    size_t end_capacity;
    phd_id *run_keys;
    uint32_t *run_starts;
    uint32_t run_count;
    size_t run_key_capacity, run_start_capacity;
} phd_pattern_copy;

/* Reads about `matches` more. Afterwards it may be complete, or dropped. */
phd_status phd_pattern_copy_read(phd_pattern_copy *copy, const phd_exec *exec,
                                 const phd_copy_request *request, uint64_t matches);
/* Leaves it dropped. */
void phd_pattern_copy_free(phd_pattern_copy *copy);
