#include "query/exec/blocking/spill.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system.h"

static const char spill_name[] = "a query's temporary file";

void phd_spill_close(phd_spill *spill) {
    if (spill->opened) close(spill->descriptor);
    *spill = (phd_spill){.exec = spill->exec, .op = spill->op};
}

phd_status phd_spill_write(phd_spill *spill, phd_spill_run *run, const void *bytes, size_t size,
                           uint32_t rows) {
    PHD_TRY(phd_stop_check(spill->exec->expr.stop));
    if (!spill->opened) PHD_TRY(phd_temporary_file(spill->exec->spill_folder, &spill->descriptor));
    spill->opened = true;
    if (!PHD_RESERVE(run->pages, run->page_capacity, run->page_count + 1)) return phd_fail_memory();
    PHD_TRY(phd_write_at(spill->descriptor, bytes, size, spill->size, spill_name));
    run->pages[run->page_count++] = (phd_spill_page){spill->size, size, rows};
    run->rows += rows;
    spill->size += size;
    if (spill->op && spill->op->stats) spill->op->stats->spilled += size;
    return PHD_OK;
}

phd_status phd_spill_read(const phd_spill *spill, const phd_spill_page *page, phd_buf *bytes) {
    PHD_TRY(phd_stop_check(spill->exec->expr.stop));
    phd_buf_clear(bytes);
    if (!phd_buf_room(bytes, page->size)) return phd_fail_memory();
    bytes->size = page->size;
    return phd_read_at(spill->descriptor, bytes->data, page->size, page->offset, spill_name);
}

void phd_spill_drop(const phd_spill *spill, phd_spill_run *run) {
    /* Where this fails, the space comes back when the file closes. */
    for (size_t i = 0; spill->opened && i < run->page_count; i++)
        if (run->pages[i].size >= 16 * PHD_KIB)
            (void)fallocate(spill->descriptor, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                            (off_t)run->pages[i].offset, (off_t)run->pages[i].size);
    phd_free(run->pages);
    *run = (phd_spill_run){0};
}

size_t phd_spill_page_size(const phd_spill *spill) {
    return PHD_MIN(PHD_MAX(spill->exec->operator_budget / 128, 256), 256 * PHD_KIB);
}
