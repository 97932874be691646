#include "query/exec/spool.h"

#include <unistd.h>

#include "base/memory.h"
#include "base/system.h"
#include "query/scramble.h"

static const char spill_name[] = "a query's temporary file";

typedef struct held_page {
    struct held_page *newer;
    size_t size;
    char bytes[];
} held_page;

/* Every page in memory is older than every page in the file, where each follows its 64-bit size. */
struct phd_spool {
    size_t budget;
    const char *folder;
    held_page *oldest, *newest;
    size_t held;
    int descriptor;
    uint64_t read_at, write_at;
    uint64_t size;
};

phd_status phd_spool_new(size_t budget, const char *folder, phd_spool **spool) {
    *spool = phd_alloc(1, sizeof **spool);
    if (!*spool) return phd_fail_memory();
    **spool = (phd_spool){.budget = budget, .folder = folder, .descriptor = -1};
    return PHD_OK;
}

static void drop_oldest(phd_spool *spool) {
    held_page *page = spool->oldest;
    spool->oldest = page->newer;
    spool->held -= sizeof *page + page->size;
    phd_free(page);
}

void phd_spool_free(phd_spool *spool) {
    if (!spool) return;
    while (spool->oldest) drop_oldest(spool);
    if (spool->descriptor >= 0) close(spool->descriptor);
    phd_free(spool);
}

static phd_status hold(phd_spool *spool, const void *bytes, size_t size) {
    held_page *page = phd_alloc(1, sizeof *page + size);
    if (!page) return phd_fail_memory();
    page->newer = NULL;
    page->size = size;
    if (size) memcpy(page->bytes, bytes, size);
    *(spool->oldest ? &spool->newest->newer : &spool->oldest) = page;
    spool->newest = page;
    spool->held += sizeof *page + size;
    return PHD_OK;
}

static phd_status write_page(phd_spool *spool, const void *bytes, uint64_t size) {
    phd_scramble_note(PHD_SEEN_QUEUE_SPILL);
    if (spool->descriptor < 0) PHD_TRY(phd_temporary_file(spool->folder, &spool->descriptor));
    PHD_TRY(phd_write_at(spool->descriptor, &size, sizeof size, spool->write_at, spill_name));
    PHD_TRY(phd_write_at(spool->descriptor, bytes, size, spool->write_at + sizeof size, spill_name));
    spool->write_at += sizeof size + size;
    return PHD_OK;
}

phd_status phd_spool_push(phd_spool *spool, const void *bytes, size_t size) {
    const bool fits = spool->write_at == 0 && sizeof(held_page) + size <= spool->budget - spool->held;
    PHD_TRY(fits ? hold(spool, bytes, size) : write_page(spool, bytes, size));
    spool->size += size;
    return PHD_OK;
}

phd_status phd_spool_pop(phd_spool *spool, phd_buf *page) {
    if (!spool->oldest && spool->write_at == 0) return PHD_DONE;
    uint64_t size = spool->oldest ? spool->oldest->size : 0;
    if (!spool->oldest)
        PHD_TRY(phd_read_at(spool->descriptor, &size, sizeof size, spool->read_at, spill_name));
    char *room = phd_buf_room(page, size);
    if (!room) return phd_fail_memory();
    if (spool->oldest) {
        memcpy(room, spool->oldest->bytes, size);
        drop_oldest(spool);
    } else {
        PHD_TRY(phd_read_at(spool->descriptor, room, size, spool->read_at + sizeof size, spill_name));
        spool->read_at += sizeof size + size;
        if (spool->read_at == spool->write_at) spool->read_at = spool->write_at = 0;
    }
    page->size += size;
    spool->size -= size;
    return PHD_OK;
}

uint64_t phd_spool_size(const phd_spool *spool) {
    return spool->size;
}
