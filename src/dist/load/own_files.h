/* The files that a worker reads by itself. Its threads take turns to cut a chunk from one, and each then
 * scans its own, so decompression overlaps parsing, and the text is still in that core's cache. */
#pragma once

#include <pthread.h>

#include "dist/load/cutter.h"

typedef struct phd_own_file phd_own_file;

typedef struct {
    pthread_mutex_t mutex; /* guards the list, and each file's `users` */
    phd_own_file *first;
} phd_own_files;

void phd_own_files_init(phd_own_files *files);
void phd_own_files_free(phd_own_files *files);

/* Cuts the chunk for a task of kind FIRST or NEXT into `text`, unless the verdict says why there is none.
 * Fills in the task's facts, whose base lies in `base`. */
phd_status phd_own_files_cut(phd_own_files *files, const phd_input_options *reading, phd_chunk_task *task,
                             phd_buf *text, phd_buf *base, phd_chunk_outcome *outcome);
