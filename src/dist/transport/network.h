/* Calls between ranks: a request, and exactly one reply or error. Rank 0 is the master, and rank w + 1 is
 * worker w. All flow control rests on this: a stream is pulled page by page, so nothing arrives unasked.
 * A handler may make calls of its own; it never waits for a thread to become free. Safe for any thread. */
#pragma once

#include "base/control.h"
#include "base/wire.h"

typedef struct phd_network phd_network;
typedef struct phd_call phd_call;

/* Runs on any thread, beside other calls of it. The request's bytes are the handler's to overwrite, and have
 * PHD_REQUEST_PADDING writable bytes after them. A failure, with its thread's error, goes to the caller. */
typedef phd_status (*phd_handler)(void *context, uint32_t type, phd_wire *request, phd_buf *reply);

enum { PHD_REQUEST_PADDING = 128 };

/* All ranks in this process. It starts no thread until a call needs one. */
phd_status phd_network_local(uint32_t ranks, phd_network **network);

/* Another count of ranks on those of `base`: with P workers there, worker w lies on worker w mod P. A call
 * reaches that rank's handler with an address as its type, made of a channel (from 1), the worker and the
 * caller's type. Attaching does nothing. It borrows `base`, or if that is an overlay, its base. */
phd_status phd_network_overlay(phd_network *base, uint32_t channel, uint32_t ranks, phd_network **overlay);
/* The network itself, unless it is an overlay. */
phd_network *phd_network_base(phd_network *network);

enum { PHD_OVERLAY_TYPES = 1 << 8, PHD_OVERLAY_WORKERS = 1 << 12, PHD_OVERLAY_CHANNELS = 1 << 12 };

typedef struct {
    uint32_t channel; /* 0 for a call that came through no overlay */
    uint32_t worker;
    uint32_t type;
} phd_overlay_address;

static inline phd_overlay_address phd_overlay_address_of(uint32_t type) {
    return (phd_overlay_address){type / PHD_OVERLAY_TYPES / PHD_OVERLAY_WORKERS,
                                 type / PHD_OVERLAY_TYPES % PHD_OVERLAY_WORKERS, type % PHD_OVERLAY_TYPES};
}

/* Whether mpirun started this process. Does not start MPI. */
bool phd_network_under_mpirun(void);
/* This process's rank of the MPI job; once in a process. Calls wait until their rank is attached. */
phd_status phd_network_mpi(phd_network **network);
/* On a rank other than 0 of an MPI job: returns once rank 0 closes its network. */
void phd_network_serve(phd_network *network);
/* Waits for running handlers, abandoned calls' included. */
void phd_network_close(phd_network *network);

uint32_t phd_network_ranks(const phd_network *network);
bool phd_network_is_mpi(const phd_network *network);
/* Whether to plan and share out work as for separate hosts: under MPI, or with a meter. */
bool phd_network_is_cluster(const phd_network *network);
/* 0 in a local network. */
uint32_t phd_network_rank(const phd_network *network);
/* The job's processes on this host; 1 in a local network. */
uint32_t phd_network_host_processes(const phd_network *network);
/* The most of its workers that share one process. */
uint32_t phd_network_workers_a_process(const phd_network *network);
void phd_network_attach(phd_network *network, uint32_t rank, phd_handler handler, void *context);

typedef enum {
    PHD_CALL_DIRECT,  /* to a rank in this process, it runs at once on the caller's thread */
    PHD_CALL_THREADED /* it runs beside the caller */
} phd_call_mode;

/* Takes the request's memory and leaves it empty, even on failure. A request that ran out of memory fails. */
phd_status phd_call_start(phd_network *network, uint32_t rank, uint32_t type, phd_buf *request,
                          phd_call_mode mode, phd_call **call);
/* Waits for the outcome and frees the call. Replaces `reply`, which may be NULL. If `stop` (may be NULL)
 * fires first, the call is abandoned. */
phd_status phd_call_finish(phd_call *call, const phd_stop *stop, phd_buf *reply);
/* Waits until one of the calls has its outcome, and names it. Skips NULL entries; PHD_DONE if all are NULL.
 */
phd_status phd_call_wait_any(phd_call *const *calls, size_t count, const phd_stop *stop, size_t *ready);
bool phd_call_is_ready(const phd_call *call);
/* Lets the call run on, and drops its outcome. Accepts NULL. */
void phd_call_abandon(phd_call *call);

/* For tests: the nth call from now fails to be sent, once; 0 disarms. Gives whether one was still armed. */
bool phd_network_fail_nth(phd_network *network, uint64_t nth);
