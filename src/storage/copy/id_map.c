#include "storage/copy/id_map.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system.h"

static phd_status map_file(phd_id_map *map, size_t size, const char *folder) {
    int file;
    PHD_TRY(phd_temporary_file(folder, &file));
    /* Through a map, a full disk would be a fault and not an error. */
    int code = posix_fallocate(file, 0, (off_t)size);
    void *memory = code ? MAP_FAILED : mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (!code && memory == MAP_FAILED) code = errno;
    close(file);
    if (code) return phd_fail_errno(code, "cannot make a temporary file of %zu bytes", size);
    map->ids = memory;
    map->mapped_size = size;
    return PHD_OK;
}

phd_status phd_id_map_init(phd_id_map *map, uint64_t terms, size_t heap_budget, const char *folder) {
    *map = (phd_id_map){.terms = terms};
    const size_t size = (terms + 1) * sizeof *map->ids;
    if (size <= heap_budget) {
        map->ids = phd_zalloc(1, size);
        return map->ids ? PHD_OK : phd_fail_memory();
    }
    const phd_status status = map_file(map, size, folder);
    return status == PHD_ERR_FULL ? map_file(map, size, NULL) : status;
}

void phd_id_map_free(phd_id_map *map) {
    if (map->mapped_size)
        munmap(map->ids, map->mapped_size);
    else
        phd_free(map->ids);
    *map = (phd_id_map){0};
}
