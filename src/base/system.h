/* Small services of the operating system. */
#pragma once

#include "base/error.h"

/* Nanoseconds on a clock that never goes back. */
uint64_t phd_clock(void);
/* An unpredictable number other than 0. */
uint64_t phd_random_id(void);
/* The cores that this process may run on. */
uint32_t phd_core_count(void);

/* Opens a file with no name, which vanishes with its descriptor: in `folder`, or if that is NULL or not
 * writable, in the system's temporary folder. */
phd_status phd_temporary_file(const char *folder, int *descriptor);
/* Both move all the bytes or fail. `what` names the file in errors. */
phd_status phd_write_at(int descriptor, const void *bytes, size_t size, uint64_t offset, const char *what);
phd_status phd_read_at(int descriptor, void *bytes, size_t size, uint64_t offset, const char *what);
/* Makes the creation or removal of the folder's entries durable. */
phd_status phd_sync_folder(const char *folder);
/* Makes a folder and the folders above it. `made` says whether it was missing, and may be NULL. */
phd_status phd_make_folders(const char *path, bool *made);
/* Removes a folder with all that is in it, as far as it can. It follows no link. */
void phd_remove_folder(const char *path);

typedef struct {
    char text[65];
} phd_host;

phd_host phd_host_name(void);
