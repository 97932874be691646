/* The file that keeps what --lenient skipped. Files are read side by side, so the text waits in a temporary
 * file, and is written in the order of the input at the end. Until then an older file of that name is intact.
 */
#pragma once

#include "dist/load/files.h"

typedef struct phd_rejects phd_rejects;

/* Refuses one of `files`, and other data. Borrows `path`, and `folder`, which is as for phd_temporary_file.
 */
phd_status phd_rejects_open(const char *path, const phd_file_list *files, const char *folder,
                            phd_rejects **rejects);
/* The text of one file must come in order. */
phd_status phd_rejects_add(phd_rejects *rejects, uint32_t file, const phd_buf *text);
phd_status phd_rejects_write(phd_rejects *rejects);
/* Removes the file if it was made and never written. Accepts NULL. */
void phd_rejects_close(phd_rejects *rejects);
