/* The files of a load, in order. All are found before any is read. */
#pragma once

#include "base/arena.h"
#include "dist/commit.h"

#define PHD_NO_HOLDER UINT32_MAX

typedef struct {
    const char *name; /* its path as it was given, or "-" */
    uint64_t size;    /* 0 where it is not known */
    uint64_t stamp;   /* where the master has it, and it is a regular file */
    uint32_t holder;  /* the worker that has it, if the master does not */
    bool is_empty;
} phd_load_file;

/* A zeroed one is empty and ready. */
typedef struct {
    phd_arena names;
    phd_load_file *items;
    size_t count, capacity;
    uint64_t bytes;
    uint64_t passed_over; /* files in folders, for their names */
    const char *first_passed_over;
    bool has_stream; /* so `bytes` is not all */
} phd_file_list;

/* Adds a file, or the data files below a folder. Under MPI, the workers of `write` (may be NULL) are asked
 * for a path that the master's host does not have. */
phd_status phd_files_add(phd_file_list *list, const char *path, phd_write *write);
phd_status phd_files_add_stream(phd_file_list *list, const char *name);
void phd_files_free(phd_file_list *list);
