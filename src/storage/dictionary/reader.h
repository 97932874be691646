/* Reading terms by number, and finding their numbers, in one snapshot. For one thread at a time. */
#pragma once

#include "storage/dictionary/run_index.h"
#include "storage/dictionary/shelf.h"
#include "storage/view.h"

/* Set the first four fields, and zero the rest. */
typedef struct {
    phd_snapshot *snapshot;
    phd_shelf *shelf;         /* a write's, or NULL */
    phd_run_indices *indices; /* likewise */
    bool uncached;            /* reads every block from the disk */
    phd_cached *current;
    phd_term_codec codec;
} phd_term_reader;

/* Of the block that ends with that term. Those that end their pages, which after a bulk load is nearly all,
 * get consecutive keys. */
static inline uint64_t phd_term_cache_key(uint64_t last) {
    const uint64_t short_by = (phd_term_page(last) + 1) * PHD_TERM_PAGE - last;
    return phd_term_page(last) + phd_mix(short_by);
}

void phd_term_reader_free(phd_term_reader *reader);
/* The block with this term, borrowed until the next call. PHD_ERR_DAMAGED if there is no such term. */
phd_status phd_term_reader_seek(phd_term_reader *reader, uint64_t number, const phd_term_block **block);
/* The term, borrowed likewise. */
phd_status phd_term_reader_get(phd_term_reader *reader, uint64_t number, phd_term *term);

enum { PHD_TERM_LOOKUP_BATCH = 4096 };

/* For each of up to PHD_TERM_LOOKUP_BATCH places in `picks`: if the snapshot's look-up table has
 * terms[place], it sets numbers[place], which must be 0 at first. */
phd_status phd_term_reader_look_up(phd_term_reader *reader, const phd_term *terms, const uint64_t *hashes,
                                   const uint32_t *picks, uint32_t count, uint64_t *numbers);
