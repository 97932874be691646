/* Decoded blocks that a write keeps at hand, to confirm the terms that it meets again. The hot cache cannot
 * serve, as it takes only what is committed. Zeroed but for `limit`, a shelf is ready. */
#pragma once

#include "storage/dictionary/block.h"

typedef struct phd_shelved phd_shelved;

typedef struct {
    size_t limit;  /* bytes */
    size_t earned; /* it starts small, and grows towards the limit only as it misses blocks that it had */
    size_t bytes;
    size_t count;
    phd_shelved **chains; /* by page */
    size_t chain_count;   /* a power of two, or 0 */
    size_t hand;          /* the next chain to be thinned */
    uint64_t had[1024]; /* a bit for each page that was ever put, modulo their number */
} phd_shelf;

void phd_shelf_free(phd_shelf *shelf);
/* The block with this term, borrowed until the next put; or NULL. */
phd_cached *phd_shelf_get(phd_shelf *shelf, uint64_t number);
/* Takes a reference of its own, unless the block is too large. `missed` says that it had to be read back. */
phd_status phd_shelf_put(phd_shelf *shelf, phd_cached *block, bool missed);
