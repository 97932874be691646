/* The store behind the public handle, and the tasks that run on it.
 * I1. The handle and each task hold the store, which closes when the last of them lets go. */
#pragma once

#include "api/options.h"
#include "dist/adapt/adapter.h"
#include "dist/copy/annex.h"

/* One running call, or one open result. */
typedef struct phd_task {
    phd_store *store;
    phd_stop stop;
    phd_listener listener;
    phd_callbacks callbacks;
} phd_task;

struct phd_store {
    struct phd_endpoint *endpoint; /* if it was opened on a URL; then it has no master */
    phd_master *master;
    phd_adapter *adapter;
    phd_annex annex; /* holds the workers, in an MPI job with ranks to spare */
    atomic_size_t holders;
    atomic_bool load_failed;
};

/* Fails for a store that was opened on a URL. */
phd_status phd_store_require_folder(const phd_store *store);
/* Fails if there is no store, if it is a URL, or if the token has been used already. `options` may be NULL.
 */
phd_status phd_task_begin(phd_store *store, const phd_options *options, phd_task **task);
/* The same, for work that a URL can do too. */
phd_status phd_task_begin_anywhere(phd_store *store, const phd_options *options, phd_task **task);
void phd_task_end(phd_task *task);

/* Runs `work` as a task, on a session of its own. */
phd_status phd_store_read(phd_store *store, const phd_options *options,
                          phd_status (*work)(phd_store *store, phd_session *session, void *context),
                          void *context);
typedef phd_status phd_write_work(phd_store *store, phd_task *task, phd_write *write, void *context);
/* Runs `work` once the write lock is free, and commits what it did. */
phd_status phd_task_write(phd_task *task, phd_write_work *work, void *context);
/* The same, as a task of its own. */
phd_status phd_store_write(phd_store *store, const phd_options *options, phd_write_work *work, void *context);

/* Where a call sends its text. */
typedef struct {
    phd_output output;
    void *context;
} phd_sink;
