/* Decoded term blocks in a mapped temporary file. The blocks of a page are chained inside the file, so the
 * heap that it takes does not grow with them. For speed only: what cannot be made or written is done without.
 */
#pragma once

#include "storage/dictionary/block.h"

/* Zeroed, it is closed and holds nothing. A link is the offset of a block, or 0 for none. Before each block
 * stands the link to the next in its chain. */
typedef struct {
    char *map;
    size_t map_size;
    size_t size;
    int descriptor;
    uint64_t *chains;   /* links, by page */
    size_t chain_count; /* a power of two, or 0 */
} phd_block_file;

/* Gives the bytes of heap that it took, at most `budget`. */
size_t phd_block_file_open(phd_block_file *file, const phd_env *env, size_t budget);
void phd_block_file_close(phd_block_file *file);
void phd_block_file_put(phd_block_file *file, const phd_cached *block);
/* The block with this term, or NULL. */
const phd_term_block *phd_block_file_get(const phd_block_file *file, uint64_t number);
/* The first block that a search for it would look at, or NULL. Does not touch the file. */
const phd_term_block *phd_block_file_guess(const phd_block_file *file, uint64_t number);
