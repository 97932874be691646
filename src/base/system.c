#include "base/system.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/hash.h"

uint64_t phd_clock(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000u + (uint64_t)now.tv_nsec;
}

uint64_t phd_random_id(void) {
    uint64_t id;
    if (getrandom(&id, sizeof id, 0) != sizeof id) id = phd_mix(phd_clock() ^ (uint64_t)getpid() << 40);
    return id ? id : 1;
}

uint32_t phd_core_count(void) {
    cpu_set_t allowed;
    const long count =
        sched_getaffinity(0, sizeof allowed, &allowed) ? sysconf(_SC_NPROCESSORS_ONLN) : CPU_COUNT(&allowed);
    return count > 0 ? (uint32_t)count : 1;
}

static int open_nameless(const char *folder) {
    int descriptor = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (descriptor >= 0) return descriptor;
    char path[PATH_MAX]; /* not every file system has O_TMPFILE */
    snprintf(path, sizeof path, "%s/spill-XXXXXX", folder);
    descriptor = mkostemp(path, O_CLOEXEC);
    if (descriptor >= 0) unlink(path);
    return descriptor;
}

phd_status phd_temporary_file(const char *folder, int *descriptor) {
    *descriptor = folder ? open_nameless(folder) : -1;
    if (*descriptor >= 0) return PHD_OK;
    folder = getenv("TMPDIR");
    if (!folder || !*folder) folder = "/tmp";
    *descriptor = open_nameless(folder);
    return *descriptor >= 0 ? PHD_OK : phd_fail_errno(errno, "cannot make a temporary file in %s", folder);
}

phd_status phd_write_at(int descriptor, const void *bytes, size_t size, uint64_t offset, const char *what) {
    for (size_t done = 0; done < size;) {
        const ssize_t moved =
            pwrite(descriptor, (const char *)bytes + done, size - done, (off_t)(offset + done));
        if (moved < 0 && errno == EINTR) continue;
        if (moved <= 0) return phd_fail_errno(moved ? errno : ENOSPC, "cannot write %s", what);
        done += (size_t)moved;
    }
    return PHD_OK;
}

phd_status phd_read_at(int descriptor, void *bytes, size_t size, uint64_t offset, const char *what) {
    for (size_t done = 0; done < size;) {
        const ssize_t moved = pread(descriptor, (char *)bytes + done, size - done, (off_t)(offset + done));
        if (moved < 0 && errno == EINTR) continue;
        if (moved < 0) return phd_fail_errno(errno, "cannot read %s", what);
        if (moved == 0) return phd_fail(PHD_ERR_IO, "cannot read %s: it ends too early", what);
        done += (size_t)moved;
    }
    return PHD_OK;
}

phd_status phd_sync_folder(const char *folder) {
    const int descriptor = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    const int code = descriptor < 0 || (fsync(descriptor) && errno != EINVAL) ? errno : 0;
    if (descriptor >= 0) close(descriptor);
    return code ? phd_fail_errno(code, "cannot sync %s", folder) : PHD_OK;
}

phd_status phd_make_folders(const char *path, bool *made) {
    char above[PATH_MAX];
    snprintf(above, sizeof above, "%s", path);
    for (char *slash = strchr(above, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = 0;
        (void)mkdir(above, 0777); /* the last step reports whatever matters */
        *slash = '/';
    }
    const bool is_new = mkdir(path, 0777) == 0;
    if (made) *made = is_new;
    return is_new || errno == EEXIST ? PHD_OK : phd_fail_errno(errno, "cannot make the folder %s", path);
}

static int remove_entry(const char *path, const struct stat *about, int kind, struct FTW *place) {
    (void)about, (void)kind, (void)place;
    (void)remove(path);
    return 0;
}

void phd_remove_folder(const char *path) {
    if (rmdir(path) != 0 && errno != ENOENT)
        (void)nftw(path, remove_entry, 4, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}

phd_host phd_host_name(void) {
    phd_host host = {0};
    return gethostname(host.text, sizeof host.text - 1) == 0 ? host : (phd_host){"?"};
}
