/* The master's side of reading: it cuts files into chunks, and keeps a few of them in flight.
 * Any worker may scan any chunk, whatever the placement. Of several faults in the input, the earliest is
 * reported, so a syntax error cancels nothing until all the chunks before it have been heard. */
#pragma once

#include "dist/commit.h"
#include "dist/load/ledger.h"

typedef struct phd_dealer phd_dealer;

/* The most chunks in flight at once. */
uint32_t phd_dealer_lanes(const phd_master *master);

phd_status phd_dealer_new(phd_write *write, size_t chunk_size, phd_ledger *ledger, phd_dealer **dealer);
/* Deals out all of `input`. `facts` is a copy of its facts that outlives the ledger. */
phd_status phd_dealer_deal(phd_dealer *dealer, phd_input *input, const phd_input_facts *facts, uint32_t file);
/* Waits for every call in flight and frees the dealer. `status` tells how dealing ended; gives the load's. */
phd_status phd_dealer_finish(phd_dealer *dealer, phd_status status);
