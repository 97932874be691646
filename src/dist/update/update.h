/* Running a SPARQL Update request within one write. */
#pragma once

#include "dist/query/run.h"

/* Zeroed but for the first four fields, it is ready. Free it after its last run. */
typedef struct {
    const phd_parsed_query *request;
    phd_run_options reading; /* for each WHERE */
    bool may_read_files;
    phd_buf *plans; /* gets each operation's plan; may be NULL */

    uint64_t added;
    uint64_t removed;
    phd_run_stats stats; /* of all WHERE clauses together */
    /* A LOAD SILENT has failed halfway. The write must be abandoned, and a new run will leave that out. */
    bool must_restart;
    bool *left_out; /* by operation; or NULL */
} phd_update;

phd_status phd_update_run(phd_update *update, phd_adapter *adapter, phd_write *write);
/* Fills in `plans`, each as the store is now, and changes nothing. */
phd_status phd_update_explain(phd_update *update, phd_adapter *adapter, phd_master *master);
void phd_update_free(phd_update *update);

phd_write_handler phd_on_stage_graphs;
