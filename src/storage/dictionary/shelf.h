/* Decoded blocks that a write keeps at hand, to confirm the terms that it meets again. The hot cache cannot
 * serve, as it takes only what is committed.
 * The shelf starts small, and grows only while it often misses blocks that it had. If that goes on at its
 * limit, as it does for data in no order, it moves blocks to a mapped temporary file, which is far faster
 * than decoding them again. */
#pragma once

#include "storage/dictionary/block_file.h"

typedef struct phd_shelved phd_shelved;

/* Set the first two fields, and zero the rest. */
typedef struct {
    size_t limit; /* bytes of heap; the file takes its share off this */
    const phd_env *env;

    size_t earned;
    size_t bytes;
    size_t count;
    phd_shelved **chains; /* by page */
    size_t chain_count;   /* a power of two, or 0 */
    size_t hand;          /* the next chain to be thinned */
    uint64_t had[1024];   /* a bit for each page that was ever put, modulo their number */

    bool tried_file;
    phd_block_file file;
} phd_shelf;

void phd_shelf_free(phd_shelf *shelf);
/* The block with this term, borrowed until the next put; or NULL. */
const phd_term_block *phd_shelf_get(phd_shelf *shelf, uint64_t number);
enum { PHD_SHELF_PREFETCH = 64 };
/* Reading a term follows a chain of cache misses. This overlaps them for up to PHD_SHELF_PREFETCH terms. */
void phd_shelf_prefetch(phd_shelf *shelf, const uint64_t *numbers, uint32_t count);
/* Takes a reference of its own, unless the block is too large. `missed` says that it had to be decoded. */
phd_status phd_shelf_put(phd_shelf *shelf, phd_cached *block, bool missed);
