/* The master's side of reading: it keeps a few chunks in flight, from one file or from several.
 * Any worker may scan any chunk, whatever the placement. Of several faults in the input, the earliest is
 * reported, so a fault cancels nothing until all that comes before it has been heard. */
#pragma once

#include "dist/commit.h"
#include "dist/load/ledger.h"

/* The most chunks in flight at once. */
uint32_t phd_dealer_lanes(const phd_master *master);

/* Deals out the ledger's files. Afterwards no call is in flight. A fault of the input is left in the ledger.
 */
phd_status phd_dealer_run(phd_write *write, const phd_input_options *reading, size_t chunk_size,
                          phd_ledger *ledger);
