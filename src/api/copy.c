/* Backup, resize and compact. */
#include "dist/copy/copy.h"

#include "api/store.h"

/* With no path, it compacts. 0 workers are as many as the store has. */
static phd_status rebuild(phd_store *store, const char *path, uint32_t workers, const phd_options *options) {
    phd_task *task;
    PHD_TRY(phd_task_begin(store, options, &task));
    if (workers == 0) workers = store->master->workers;
    const phd_lock_options lock = {.wait = true, .stop = &task->stop, .listener = &task->listener};
    const phd_status status = path ? phd_copy_store(store->master, store->adapter, path, workers, &lock)
                                   : phd_compact_store(store->master, store->adapter, &lock);
    phd_task_end(task);
    return status;
}

phd_status phd_store_backup(phd_store *store, const char *path, const phd_options *options) {
    return rebuild(store, path ? path : "", 0, options);
}

phd_status phd_store_resize(phd_store *store, const char *path, const phd_options *options) {
    const uint32_t workers = phd_options_or_defaults(options)->workers;
    if (workers == 0) return phd_fail(PHD_ERR_USAGE, "resizing needs the option \"workers\"");
    return rebuild(store, path ? path : "", workers, options);
}

phd_status phd_store_compact(phd_store *store, const phd_options *options) {
    return rebuild(store, NULL, 0, options);
}
