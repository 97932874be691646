/* What the writer and the check ask of the dictionary. */
#pragma once

#include "storage/draft.h"

typedef struct phd_dictionary_writer phd_dictionary_writer;

/* Made for a write's first term, and again for the first after each finish. */
phd_status phd_dictionary_writer_new(phd_draft *draft, size_t budget, phd_dictionary_writer **writer);
void phd_dictionary_writer_free(phd_dictionary_writer *writer);
/* Concurrent. As phd_writer_intern. */
phd_status phd_dictionary_writer_intern(phd_dictionary_writer *writer, const phd_term *terms,
                                        const uint64_t *hashes, size_t count, phd_id *ids);
/* Concurrent. As phd_writer_find. */
phd_status phd_dictionary_writer_find(phd_dictionary_writer *writer, const phd_term *terms,
                                      const uint64_t *hashes, size_t count, phd_id *ids);
/* Appends what is left, and sets `terms` and `term_hashes` in the draft's manifest. Only freeing follows. */
phd_status phd_dictionary_writer_finish(phd_dictionary_writer *writer);

/* Verifies the text, and that the hash table leads to every term and to nothing else. */
phd_status phd_dictionary_check(phd_snapshot *snapshot, const phd_stop *stop);
