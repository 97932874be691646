/* A first-in, first-out queue of pages of bytes, which moves to a temporary file what passes its budget.
 * Pushing and popping may alternate. For one thread at a time. */
#pragma once

#include "base/buf.h"

typedef struct phd_spool phd_spool;

/* Borrows `folder`. Makes no file until it needs one. */
phd_status phd_spool_new(size_t budget, const char *folder, phd_spool **spool);
void phd_spool_free(phd_spool *spool);
phd_status phd_spool_push(phd_spool *spool, const void *bytes, size_t size);
/* Appends the oldest page to `page`, or gives PHD_DONE. */
phd_status phd_spool_pop(phd_spool *spool, phd_buf *page);
/* The bytes in the queue. */
uint64_t phd_spool_size(const phd_spool *spool);
