#include "dist/load/rejects.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system.h"
#include "rdf/input.h"

#define SPOOL_NAME "the temporary file of rejects"

typedef struct {
    uint32_t file;
    uint64_t offset, size;
} extent;

struct phd_rejects {
    const char *path;
    const char *folder;
    int target;
    bool is_regular;
    bool to_remove;
    int spool; /* -1 until it is needed */
    uint64_t spooled;
    extent *extents;
    size_t count, capacity;
};

static bool is_among(const struct stat *target, const phd_file_list *files) {
    for (size_t i = 0; i < files->count; i++) {
        const char *name = files->items[i].name;
        struct stat file;
        if ((strcmp(name, "-") == 0 ? fstat(STDIN_FILENO, &file) : stat(name, &file)) == 0 &&
            file.st_dev == target->st_dev && file.st_ino == target->st_ino)
            return true;
    }
    return false;
}

static bool is_database(const char *path) {
    char real[PATH_MAX];
    const char *extension = realpath(path, real) ? strrchr(real, '.') : NULL;
    return extension && strcmp(extension, ".mdb") == 0;
}

static phd_status open_target(phd_rejects *self, const phd_file_list *files) {
    self->target = open(self->path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    self->to_remove = self->target >= 0;
    if (self->target < 0 && errno == EEXIST)
        self->target = open(self->path, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    struct stat target;
    if (self->target < 0 || fstat(self->target, &target) != 0)
        return phd_fail_errno(errno, "could not write \"%s\"", self->path);
    self->is_regular = S_ISREG(target.st_mode);
    if (self->to_remove || !self->is_regular) return PHD_OK;
    /* Old rejects begin with a fault. Mended ones do not, nor does the first file of "--rejects *.nt". */
    const char *reason = is_among(&target, files)               ? "is among the files to read"
                         : phd_input_begins_soundly(self->path) ? "holds data"
                         : is_database(self->path)              ? "is a database"
                                                                : NULL;
    if (!reason) return PHD_OK;
    phd_error_set(PHD_ERR_USAGE, "\"%s\" %s, so it cannot take the rejects", self->path, reason);
    phd_error_set_hint("Name another file after --rejects.");
    return PHD_ERR_USAGE;
}

phd_status phd_rejects_open(const char *path, const phd_file_list *files, const char *folder,
                            phd_rejects **rejects) {
    phd_rejects *self = phd_alloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    *self = (phd_rejects){.path = path, .folder = folder, .spool = -1};
    const phd_status status = open_target(self, files);
    if (status == PHD_OK)
        *rejects = self;
    else
        phd_rejects_close(self);
    return status;
}

phd_status phd_rejects_add(phd_rejects *rejects, uint32_t file, const phd_buf *text) {
    if (rejects->spool < 0) PHD_TRY(phd_temporary_file(rejects->folder, &rejects->spool));
    PHD_TRY(phd_write_at(rejects->spool, text->data, text->size, rejects->spooled, SPOOL_NAME));
    if (rejects->count == 0 || rejects->extents[rejects->count - 1].file != file) {
        if (!PHD_RESERVE(rejects->extents, rejects->capacity, rejects->count + 1)) return phd_fail_memory();
        rejects->extents[rejects->count++] = (extent){file, rejects->spooled, 0};
    }
    rejects->extents[rejects->count - 1].size += text->size;
    rejects->spooled += text->size;
    return PHD_OK;
}

static int in_order_of_input(const void *left, const void *right) {
    const extent *a = left, *b = right;
    if (a->file != b->file) return a->file < b->file ? -1 : 1;
    return (a->offset > b->offset) - (a->offset < b->offset);
}

/* The target may be a pipe, so it is written with no offsets. */
static phd_status copy_extent(const phd_rejects *self, extent part) {
    for (char bytes[16 * PHD_KIB]; part.size;) {
        const size_t size = PHD_MIN(part.size, sizeof bytes);
        PHD_TRY(phd_read_at(self->spool, bytes, size, part.offset, SPOOL_NAME));
        const ssize_t written = write(self->target, bytes, size);
        if (written < 0) return phd_fail_errno(errno, "could not write \"%s\"", self->path);
        part.offset += (uint64_t)written;
        part.size -= (uint64_t)written;
    }
    return PHD_OK;
}

phd_status phd_rejects_write(phd_rejects *rejects) {
    if (rejects->is_regular && ftruncate(rejects->target, 0) != 0)
        return phd_fail_errno(errno, "could not write \"%s\"", rejects->path);
    if (rejects->count) qsort(rejects->extents, rejects->count, sizeof *rejects->extents, in_order_of_input);
    for (size_t i = 0; i < rejects->count; i++) PHD_TRY(copy_extent(rejects, rejects->extents[i]));
    /* A network file system may tell of a full disk only now. */
    if (rejects->is_regular && rejects->count && fsync(rejects->target) != 0)
        return phd_fail_errno(errno, "could not write \"%s\"", rejects->path);
    rejects->to_remove = false;
    return PHD_OK;
}

void phd_rejects_close(phd_rejects *rejects) {
    if (!rejects) return;
    if (rejects->to_remove) unlink(rejects->path);
    if (rejects->target >= 0) close(rejects->target);
    if (rejects->spool >= 0) close(rejects->spool);
    phd_free(rejects->extents);
    phd_free(rejects);
}
