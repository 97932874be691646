/* Lets each distinct row through once. While its table has room, a row passes as it is first seen. After
 * that, rows that the table does not know are spilled, and pass when the sieve is drained. */
#pragma once

#include "query/exec/blocking/feed.h"
#include "query/exec/blocking/key_table.h"
#include "query/exec/blocking/scatter.h"

typedef struct {
    size_t budget;
    bool forgetful; /* a full table is emptied, so nothing spills and repeats may pass */
    phd_key_table seen;
    phd_scatter scatter;
    phd_feed spilled;
    phd_row_list rows;
    phd_block_store fresh;
} phd_sieve;

phd_status phd_sieve_init(phd_sieve *sieve, uint32_t width, size_t budget, phd_spill *spill);
/* Takes a zeroed sieve too. */
void phd_sieve_free(phd_sieve *sieve);
/* `fresh` is valid while `block` is, and until the next call. */
phd_status phd_sieve_put(phd_sieve *sieve, phd_block block, phd_block *fresh);
/* After the last put: more rows, perhaps none. After PHD_DONE the sieve is as new. */
phd_status phd_sieve_drain(phd_sieve *sieve, phd_block *fresh);
