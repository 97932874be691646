/* The master's account of a load. Chunks are entered in the order of the input, whenever they finished, so
 * that a line in a chunk becomes a line in its file. */
#pragma once

#include "dist/load/task.h"

typedef struct {
    const phd_input_facts *file; /* NULL for no place */
    phd_place place;             /* lines count from 0 within the file */
} phd_file_place;

/* Zeroed but for the first two fields, it is ready. */
typedef struct {
    const phd_listener *listener;
    uint64_t total_bytes; /* 0 where it is not known */
    uint64_t bytes;
    uint64_t statements;
    phd_file_place next; /* where the next chunk begins, if it is of the same file */
    uint64_t liberties[PHD_LIBERTIES];
    phd_file_place first_liberty[PHD_LIBERTIES];
} phd_ledger;

/* Enters a loaded chunk that took `bytes` of its file, and reports progress. Borrows `file`. */
void phd_ledger_enter(phd_ledger *ledger, const phd_input_facts *file, uint64_t bytes,
                      const phd_chunk_outcome *outcome);
/* Fails with `error`, found at `place` in the chunk that would have been entered next. */
phd_status phd_ledger_fail(const phd_ledger *ledger, const phd_input_facts *file, phd_place place,
                           const phd_error *error);
void phd_ledger_report(const phd_ledger *ledger, const char *phase);
/* One warning for each kind of liberty that was taken. */
void phd_ledger_warn(const phd_ledger *ledger);
