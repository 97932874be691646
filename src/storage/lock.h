/* The write lock of a folder: a lock on the folder itself, so it dies with its process and leaves no file.
 * It excludes threads of one process too, and any thread may release it. */
#pragma once

#include "base/control.h"

typedef struct {
    bool wait; /* else PHD_ERR_BUSY at once */
    const phd_stop *stop;
    const phd_listener *listener; /* told once which process it waits for */
} phd_lock_options;

phd_status phd_lock_take(const char *folder, const phd_lock_options *options, int *lock);
/* Accepts -1. */
void phd_lock_release(int lock);
/* Whether another writer waits for the lock, so that work that can be put off may yield. */
bool phd_lock_is_wanted(const char *folder);
/* The id of the process that holds it, or 0. */
uint32_t phd_lock_holder(const char *folder);
