/* Writing runs, and adding them to tables. A sub-database takes one run at a time. */
#pragma once

#include "storage/draft.h"

typedef struct phd_run_writer phd_run_writer;

phd_status phd_run_writer_new(phd_draft *draft, phd_db db, phd_run_writer **writer);
void phd_run_writer_free(phd_run_writer *writer);
/* Tuples come in ascending order, with no repeats. */
phd_status phd_run_writer_add(phd_run_writer *writer, const phd_tuples *tuples);
phd_status phd_run_writer_add_one(phd_run_writer *writer, const uint64_t *tuple);
/* The writer is then ready for another run. */
phd_status phd_run_writer_finish(phd_run_writer *writer, phd_run *run);

/* Adds a level, which may be empty, and merges levels of like size. The level keeps I1 of table.h. */
phd_status phd_table_push(phd_draft *draft, phd_table *table, const phd_level *level);
