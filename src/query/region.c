#include "query/region.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system.h"
#include "query/scramble.h"

/* The disk space is taken first, since a store to a mapping has no way to report that it is full. */
static phd_status map_file(int descriptor, size_t size, void **data) {
    int code;
    do code = posix_fallocate(descriptor, 0, (off_t)size);
    while (code == EINTR);
    if (code != 0) return phd_fail_errno(code, "cannot write a query's temporary file");
    *data = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
    return *data == MAP_FAILED ? phd_fail_errno(errno, "cannot map a query's temporary file") : PHD_OK;
}

static phd_status move_to_file(phd_region *region, size_t size, const char *folder) {
    phd_region moved = {.size = size, .mapped = true};
    PHD_TRY(phd_temporary_file(folder, &moved.descriptor));
    const phd_status status = map_file(moved.descriptor, size, &moved.data);
    if (status != PHD_OK) {
        close(moved.descriptor);
        return status;
    }
    if (region->size) memcpy(moved.data, region->data, region->size);
    phd_free(region->data);
    *region = moved;
    phd_scramble_note(PHD_SEEN_MAPPED_REGION);
    return PHD_OK;
}

phd_status phd_region_reserve(phd_region *region, size_t size, const phd_region_rules *rules) {
    if (size <= region->size) return PHD_OK;
    size = PHD_MAX(size, region->size + region->size / 2);
    void *data;
    if (region->mapped) {
        PHD_TRY(map_file(region->descriptor, size, &data));
        munmap(region->data, region->size);
    } else if (size > rules->budget) {
        return move_to_file(region, size, rules->folder);
    } else {
        data = phd_realloc(region->data, size, 1);
        if (!data) return phd_fail_memory();
        memset((char *)data + region->size, 0, size - region->size);
    }
    region->data = data;
    region->size = size;
    return PHD_OK;
}

void phd_region_free(phd_region *region) {
    if (region->mapped) {
        munmap(region->data, region->size);
        close(region->descriptor);
    } else {
        phd_free(region->data);
    }
    *region = (phd_region){0};
}
