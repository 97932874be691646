/* A worker: one folder, and the sessions and the write that are open on it. Its handlers run on any thread.
 */
#pragma once

#include <pthread.h>

#include "dist/transport/network.h"
#include "storage/writer.h"

typedef struct phd_session phd_session;

/* A worker's side of a write. */
typedef struct {
    uint64_t id;
    uint64_t epoch; /* the number of the one that it builds on */
    phd_writer *writer;
    phd_stop stop;
    size_t budget; /* heap for whoever drives the write, beside the writer's own */
    void *job;     /* that driver's state, released with the write */
    void (*release_job)(void *job);
    uint32_t users;
} phd_worker_write;

typedef struct phd_worker {
    phd_network *network;
    /* NULL while no store is open. A compaction replaces it, but never during a write: others hold it. */
    _Atomic(phd_env *) env;
    phd_env_options env_options;
    char *folder;
    bool has_own_folder; /* whatever the store's path */
    uint32_t number;
    uint32_t workers;
    phd_placement placement;
    size_t memory; /* its share of the process's heap */

    pthread_mutex_t mutex; /* guards the rest */
    pthread_cond_t released;
    phd_session *sessions;
    uint32_t live_sessions; /* with those that have ended but are still in use */
    phd_worker_write *write;
} phd_worker;

/* Attaches a worker with no store to its rank. */
phd_status phd_worker_new(phd_network *network, uint32_t number, phd_handler handler, phd_worker **worker);
/* After the network is closed. */
void phd_worker_free(phd_worker *worker);

/* The caller closes it. */
phd_env *phd_worker_hold_env(phd_worker *worker);
/* Moves to the data file that holds a committed manifest, if a compaction has made a new one. */
phd_status phd_worker_catch_up(phd_worker *worker, uint64_t manifest);
/* phd_snapshot_pin on a held environment, which it exchanges for a newer one if need be. */
phd_status phd_worker_pin(phd_worker *worker, uint64_t manifest, phd_env **env, phd_snapshot **snapshot);

/* Sets this process's heap limit. With 0, the job's processes on this host share a quarter of its memory. */
void phd_limit_memory(const phd_network *network, size_t bytes);

/* The three shapes of handler. For the last two, dist/service.c has read the id and holds its object. */
typedef phd_status phd_worker_handler(phd_worker *worker, phd_wire *request, phd_buf *reply);
typedef phd_status phd_session_handler(phd_session *session, phd_wire *request, phd_buf *reply);
typedef phd_status phd_write_handler(phd_worker *worker, phd_worker_write *write, phd_wire *request,
                                     phd_buf *reply);

/* Holds the open write by id until it is released. PHD_ERR_CANCELLED if it has ended. */
phd_status phd_worker_hold_write(phd_worker *worker, uint64_t id, phd_worker_write **write);
void phd_worker_release_write(phd_worker *worker, phd_worker_write *write);
/* Cancels the open write, if any, waits for its handlers, and drops it. */
void phd_worker_end_write(phd_worker *worker);

phd_worker_handler phd_on_open, phd_on_close, phd_on_write_begin, phd_on_write_end, phd_on_write_committed;
phd_write_handler phd_on_write_prepare, phd_on_write_cancel, phd_on_apply, phd_on_apply_progress,
    phd_on_drop_modules;
