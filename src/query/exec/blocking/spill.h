/* An operator's temporary file. It holds any number of runs, each a list of pages that can be read again and
 * again, so that an operator needs one descriptor however much it spills. */
#pragma once

#include "query/exec/op.h"

/* A zeroed one with `exec` set is ready. It makes no file until it needs one. */
typedef struct {
    const phd_exec *exec;
    const phd_op *op; /* whose statistics count the bytes; may be NULL */
    bool opened;
    int descriptor;
    uint64_t size;
} phd_spill;

typedef struct {
    uint64_t offset;
    size_t size;
    uint32_t rows;
} phd_spill_page;

/* A zeroed run is empty. */
typedef struct {
    phd_spill_page *pages;
    size_t page_count, page_capacity;
    uint64_t rows;
} phd_spill_run;

void phd_spill_close(phd_spill *spill);
/* Both check for a stop. Reading replaces the contents of `bytes`. */
phd_status phd_spill_write(phd_spill *spill, phd_spill_run *run, const void *bytes, size_t size,
                           uint32_t rows);
phd_status phd_spill_read(const phd_spill *spill, const phd_spill_page *page, phd_buf *bytes);
/* Empties the run, and gives its disk space back. */
void phd_spill_drop(const phd_spill *spill, phd_spill_run *run);
/* The size of a page, such that a few dozen of them take little of the budget. */
size_t phd_spill_page_size(const phd_spill *spill);
