/* Finding the data files below a folder. */
#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "base/memory.h"
#include "rdf/input/detect.h"

/* The folders above this one, so that a link back to one of them is not followed. */
typedef struct ancestor {
    const struct ancestor *parent;
    dev_t device;
    ino_t inode;
} ancestor;

typedef struct {
    phd_status (*visit)(void *context, const char *file);
    void *context;
    phd_buf path;
    size_t found;
} walk;

static int is_visible(const struct dirent *entry) {
    return entry->d_name[0] != '.';
}

static int by_name(const struct dirent **a, const struct dirent **b) {
    return strcmp((*a)->d_name, (*b)->d_name);
}

static phd_status walk_entry(walk *self, const ancestor *parent);

static phd_status walk_folder(walk *self, const ancestor *folder) {
    struct dirent **entries;
    const int count = scandir(self->path.data, &entries, is_visible, by_name);
    if (count < 0) return phd_fail_errno(errno, "could not list \"%s\"", self->path.data);
    if (self->path.data[self->path.size - 1] != '/') phd_buf_char(&self->path, '/');
    const size_t size = self->path.size;
    phd_status status = PHD_OK;
    for (int i = 0; i < count; i++) {
        self->path.size = size;
        phd_buf_text(&self->path, entries[i]->d_name);
        if (status == PHD_OK) status = walk_entry(self, folder);
        free(entries[i]);
    }
    free(entries);
    return status;
}

static phd_status walk_entry(walk *self, const ancestor *parent) {
    const char *path = phd_buf_terminated(&self->path);
    if (!path) return phd_fail_memory();
    struct stat file;
    if (stat(path, &file) != 0 || !S_ISDIR(file.st_mode)) {
        if (parent && phd_syntax_of_name(path) == PHD_SYNTAX_DETECT) return PHD_OK;
        self->found++;
        return self->visit(self->context, path);
    }
    for (const ancestor *above = parent; above; above = above->parent)
        if (above->device == file.st_dev && above->inode == file.st_ino) return PHD_OK;
    return walk_folder(self, &(ancestor){parent, file.st_dev, file.st_ino});
}

phd_status phd_input_walk(const char *path, bool may_be_empty,
                          phd_status (*visit)(void *context, const char *file), void *context) {
    if (strcmp(path, "-") == 0) return visit(context, path);
    walk self = {.visit = visit, .context = context};
    phd_buf_text(&self.path, path);
    const phd_status status = walk_entry(&self, NULL);
    phd_buf_free(&self.path);
    if (status != PHD_OK || self.found || may_be_empty) return status;
    phd_error_set(PHD_ERR_IO, "the folder \"%s\" holds no data files", path);
    phd_error_set_hint("Only names that end in .nt, .nq, .ttl, .trig, .rdf and the like, compressed or not, "
                       "are taken from a folder.");
    return PHD_ERR_IO;
}
