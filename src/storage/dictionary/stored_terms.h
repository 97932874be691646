/* A write's way to the terms in the look-up table on disk: older ones, and those it has flushed. Probing that
 * table is slow, so a write that probes often gets a Bloom filter, which turns away most new terms.
 * Zeroed but for `budget`, it is ready. */
#pragma once

#include "storage/dictionary/reader.h"

typedef struct {
    size_t budget;
    uint64_t probes;
    uint64_t *filter;
    size_t filter_words;
} phd_stored_terms;

void phd_stored_terms_free(phd_stored_terms *stored);
/* The numbers of up to PHD_TERM_LOOKUP_BATCH terms in the table of the reader's snapshot; 0 for the others.
 */
phd_status phd_stored_terms_find(phd_stored_terms *stored, phd_term_reader *reader, const phd_term *terms,
                                 const uint64_t *hashes, uint32_t count, uint64_t *numbers);
/* Tells it of hash keys that are being added to the table. */
void phd_stored_terms_note(phd_stored_terms *stored, const uint64_t *keys, size_t count);
