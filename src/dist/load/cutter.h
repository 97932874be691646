/* Cutting an open file into numbered chunks, and scanning them: the same on the master, on a worker and in a
 * check. A fault of the input is not a failure here, but the verdict of its chunk, so that it waits its turn.
 */
#pragma once

#include "dist/load/task.h"

/* A zeroed one is closed. For one thread at a time. */
typedef struct {
    phd_input *input;
    uint64_t sequence;
    uint64_t position;
} phd_cutter;

/* These two take a zeroed outcome. */
phd_status phd_cutter_open(phd_cutter *cutter, const char *path, const phd_input_options *options,
                           phd_chunk_outcome *outcome);
/* Appends the next chunk to `text`. Not to be called after one that ends the file, as a fault does. */
phd_status phd_cutter_next(phd_cutter *cutter, size_t size, phd_buf *text, phd_chunk_outcome *outcome);
void phd_cutter_close(phd_cutter *cutter);

/* The scanner's options for a chunk, whose skipped lines go to the outcome. */
phd_scan_options phd_chunk_scan_options(const phd_input_options *reading, phd_parser_choice parser,
                                        const phd_input_facts *facts, phd_chunk_outcome *outcome);
/* Enters what the scanner found, once it has given `scanned`, which is not PHD_OK. */
phd_status phd_chunk_scanned(const phd_scanner *scanner, phd_status scanned, const char *name,
                             phd_chunk_outcome *outcome);
