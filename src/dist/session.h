/* A session reads one epoch on all workers. Each rank has its own object for it, which is that rank's triple
 * source and is safe for any number of threads. */
#pragma once

#include "dist/commit.h"
#include "dist/worker.h"
#include "query/source.h"

typedef struct phd_session_terms phd_session_terms;
typedef struct phd_parked_probe phd_parked_probe;

typedef struct {
    phd_totals totals;
    uint64_t disk_bytes; /* only after phd_session_measure_disks */
} phd_worker_facts;

typedef struct {
    _Atomic uint64_t join_bytes; /* keys, triples and rows that joins moved between workers */
    _Atomic uint64_t join_calls;
    _Atomic uint64_t term_bytes;
    _Atomic uint64_t row_bytes; /* rows moved for grouping, DISTINCT and results */
} phd_traffic;

struct phd_session {
    phd_source source;
    uint64_t id;
    phd_network *network;
    phd_traffic traffic; /* this rank's; on the master, after phd_session_finish, everyone's */

    /* On the master only. */
    phd_master *master;
    phd_epoch epoch;
    phd_worker_facts *facts; /* one for each worker */
    phd_totals totals;       /* their sum */
    bool finished;

    /* On workers only. */
    phd_worker *worker;
    phd_env *env;            /* held */
    phd_worker_write *write; /* held, if the session reads its changes */
    phd_stop stop;
    uint32_t users;        /* guarded by the worker's mutex */
    phd_session *next;     /* likewise */
    pthread_mutex_t mutex; /* guards the rest */
    phd_session_terms *terms;
    phd_parked_probe *parked;
    _Atomic uint64_t last_ticket;
    void *plan; /* the running query's state */
    void (*release_plan)(void *plan);
    void (*report_plan)(void *plan, phd_buf *reply);
};

/* Pins the newest epoch on every worker. Borrows `stop`, which may be NULL. */
phd_status phd_session_begin(phd_master *master, const phd_stop *stop, phd_session **session);
/* Saves a round: it reads the epoch, and leaves the pinning to its first use, which must be to intern terms.
 * By then it may have moved on to a newer epoch. Until then its id is 0. */
phd_status phd_session_begin_unpinned(phd_master *master, const phd_stop *stop, phd_session **session);

/* Writes each worker's terms, if it has any, and reads their ids. */
typedef struct {
    void (*ask)(void *context, uint32_t worker, phd_buf *request);
    void (*hear)(void *context, uint32_t worker, phd_wire *reply);
    void *context;
} phd_first_terms;

/* `terms` may be NULL. */
phd_status phd_session_pin(phd_session *session, const phd_first_terms *terms);

/* Reads what an enlisted write has applied so far, and not what it applies later. Its epoch has no query
 * index. Begin it while no other call of the write runs, and close it before the write. */
phd_status phd_write_session(phd_write *write, phd_session **session);
/* Asking the file system would take a twentieth of a small query, so a session does not begin with it. */
phd_status phd_session_measure_disks(phd_session *session);
/* Stops the session's work on all workers and adds up their traffic. `hear`, which may be NULL, reads what
 * each worker's report_plan wrote. */
phd_status phd_session_finish(phd_session *session,
                              phd_status (*hear)(void *context, uint32_t worker, phd_wire *report),
                              void *context);
/* Stops its work, unless it has finished. Both keep the thread's error as it is. */
void phd_session_abandon(phd_session *session);
void phd_session_close(phd_session *session);

/* On a worker: holds a session by id until it is released. PHD_ERR_CANCELLED if it has ended. */
phd_status phd_session_hold(phd_worker *worker, uint64_t id, phd_session **session);
void phd_session_release(phd_session *session);
/* Ends those that read this write. */
void phd_session_end_of_write(phd_worker *worker, const phd_worker_write *write);
/* Ends the worker's sessions, and waits until nothing uses them. */
void phd_session_end_all(phd_worker *worker);

phd_worker_handler phd_on_session_begin, phd_on_session_end;
phd_session_handler phd_on_disk_bytes;
