/* The master's side of a write: lock, let workers append, have them prepare manifests, write the epoch.
 * A failure at any point before that last step leaves only runs that nothing names. */
#pragma once

#include "dist/calls.h"
#include "dist/master.h"
#include "dist/worker.h"
#include "storage/lock.h"

/* What dist/adapt notes as a write changes the data. */
typedef struct {
    uint64_t triples; /* these two as the last change left them */
    uint64_t limit;
    uint64_t fetched_bytes; /* that workers asked of each other */
} phd_write_replicas;

typedef struct {
    phd_master *master;
    uint64_t id;
    phd_epoch epoch; /* the newest; change its settings or query index, and the commit stores them */
    const phd_stop *stop;
    phd_lock_options waiting; /* for the workers' locks too */
    uint64_t label_scopes;    /* the files and templates so far, each of which has blank nodes of its own */
    phd_write_replicas replicas;
    int lock;
    bool is_brief; /* set while rounds have so little to do that waking threads for them would cost more */
    bool enlisted;
    bool committed;
    const phd_listener *listener; /* if set, it hears how far the indexing of `triples` is */
    uint64_t triples;
} phd_write;

/* Takes the store's write lock. A session begun from now on reads the epoch that the write builds on. */
phd_status phd_write_begin(phd_master *master, const phd_lock_options *options, phd_write **write);
/* Opens a writer on every worker. Not needed for a change to the epoch alone. */
phd_status phd_write_enlist(phd_write *write);
/* Ends those writers, which must have changed nothing, and keeps the store's lock. */
void phd_write_dismiss(phd_write *write);
/* Sends each worker the write's id and `body` (may be NULL), side by side. If one fails or the write's stop
 * fires, the others are cancelled. `hear` is as in phd_round. */
phd_status phd_write_round(phd_write *write, phd_message type, const phd_buf *body,
                           phd_status (*hear)(void *context, uint32_t worker, phd_wire *reply),
                           void *context);
/* Makes the write's handlers on all workers give up soon. */
void phd_write_cancel(phd_write *write);
/* phd_writer_apply on every worker; `changed` is their sum. */
phd_status phd_write_apply(phd_write *write, uint32_t module, phd_change change, uint64_t *changed);
phd_status phd_write_drop_modules(phd_write *write, const uint32_t *modules, size_t count);
phd_status phd_write_commit(phd_write *write);
/* Abandons it unless it was committed, and keeps the thread's error as it is. */
void phd_write_close(phd_write *write);
