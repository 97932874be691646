/* The master's account of a load. Each file's chunks are entered in their order, whenever they finished, so
 * that a line in a chunk becomes a line in its file. What it tells does not depend on their timing. */
#pragma once

#include "dist/load/rejects.h"
#include "dist/load/task.h"

#define PHD_NO_FILE UINT32_MAX

/* Something that was found, how often, and where first. Lines count from 0 within the file. */
typedef struct {
    uint64_t count;
    uint32_t file;
    phd_place place;
} phd_finding;

typedef struct {
    const phd_file_list *files;
    const phd_listener *listener;
    phd_rejects *rejects; /* may be NULL */
    uint64_t bytes;
    uint64_t statements;
    uint64_t strange_labels;
    phd_finding liberties[PHD_LIBERTIES];
    phd_finding skipped;
    char skip_reason[PHD_REASON_SIZE];
    uint32_t faulty_file; /* the first that is known to have a fault; PHD_NO_FILE at the start */
    phd_error fault;
} phd_ledger;

typedef struct phd_waiting_chunk phd_waiting_chunk;

/* One file's part. Zeroed but for `file`, it is ready. */
typedef struct {
    uint32_t file;
    uint64_t entered;
    uint64_t lines;
    phd_waiting_chunk *waiting; /* for earlier ones */
    size_t waiting_count;
} phd_account;

/* Takes the outcome, even on failure, and reports progress. A fault of the input is kept, and is no failure.
 */
phd_status phd_ledger_enter(phd_ledger *ledger, phd_account *account, phd_chunk_outcome *outcome);
void phd_account_free(phd_account *account);
void phd_ledger_report(const phd_ledger *ledger, const char *phase);
/* Once all is entered: fails with the first fault; or writes the rejects, and gives one warning of each kind.
 */
phd_status phd_ledger_close(phd_ledger *ledger);
