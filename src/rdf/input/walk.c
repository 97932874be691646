/* Finding the data files below a folder. */
#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <search.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "base/arena.h"
#include "base/memory.h"
#include "rdf/input/detect.h"

typedef struct {
    phd_on_file *visit;
    void *context;
    phd_buf path;
    size_t found;
    void *seen; /* a tree of the real paths of folders and data files */
    phd_arena real_paths;
} walk;

static int is_visible(const struct dirent *entry) {
    return entry->d_name[0] != '.';
}

static int by_name(const struct dirent **a, const struct dirent **b) {
    return strcmp((*a)->d_name, (*b)->d_name);
}

static phd_status walk_entry(walk *self, bool is_named);

static phd_status walk_folder(walk *self) {
    struct dirent **entries;
    const int count = scandir(self->path.data, &entries, is_visible, by_name);
    if (count < 0) return phd_fail_errno(errno, "could not list \"%s\"", self->path.data);
    if (self->path.data[self->path.size - 1] != '/') phd_buf_char(&self->path, '/');
    const size_t size = self->path.size;
    phd_status status = PHD_OK;
    for (int i = 0; i < count; i++) {
        self->path.size = size;
        phd_buf_text(&self->path, entries[i]->d_name);
        if (status == PHD_OK) status = walk_entry(self, false);
        free(entries[i]);
    }
    free(entries);
    return status;
}

static int by_text(const void *a, const void *b) {
    return strcmp(a, b);
}

static void leave_alone(void *key) {
    (void)key;
}

/* PHD_DONE if another name has led here. Going on would never end, or would double a file's blank nodes. */
static phd_status note_first_visit(walk *self) {
    char real[PATH_MAX];
    if (!realpath(self->path.data, real)) return PHD_OK; /* whoever opens it says why */
    const char *key = phd_arena_copy(&self->real_paths, real, strlen(real));
    const char *const *entry = key ? tsearch(key, &self->seen, by_text) : NULL;
    if (!entry) return phd_fail_memory();
    return *entry == key ? PHD_OK : PHD_DONE;
}

static phd_status walk_entry(walk *self, bool is_named) {
    const char *path = phd_buf_terminated(&self->path);
    if (!path) return phd_fail_memory();
    struct stat file;
    const bool is_folder = stat(path, &file) == 0 && S_ISDIR(file.st_mode);
    if (!is_folder && !is_named && phd_syntax_of_name(path) == PHD_SYNTAX_DETECT)
        return self->visit(self->context, path, false);
    const phd_status status = note_first_visit(self);
    if (status != PHD_OK) return status == PHD_DONE ? PHD_OK : status;
    if (is_folder) return walk_folder(self);
    self->found++;
    return self->visit(self->context, path, true);
}

phd_status phd_input_walk(const char *path, bool may_be_empty, phd_on_file *visit, void *context) {
    if (strcmp(path, "-") == 0) return visit(context, path, true);
    walk self = {.visit = visit, .context = context};
    phd_buf_text(&self.path, path);
    const phd_status status = walk_entry(&self, true);
    tdestroy(self.seen, leave_alone);
    phd_arena_free(&self.real_paths);
    phd_buf_free(&self.path);
    if (status != PHD_OK || self.found || may_be_empty) return status;
    phd_error_set(PHD_ERR_IO, "the folder \"%s\" holds no data files", path);
    phd_error_set_hint("Only names that end in .nt, .nq, .ttl, .trig, .rdf and the like, compressed or not, "
                       "are taken from a folder.");
    return PHD_ERR_IO;
}

void phd_input_warn_of_others(const phd_listener *listener, const char *first, uint64_t count) {
    if (count)
        phd_notify(listener,
                   "\"%s\" was not read, as its name is not that of a data file (%" PRIu64 " in all)", first,
                   count);
}
