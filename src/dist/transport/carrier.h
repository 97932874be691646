/* What the shared call logic and the carriers know of each other. Private to the transport.
 * I1. A call that was started is completed exactly once.
 * I2. Whoever is last, of completing it and of finishing or abandoning it, frees it. */
#pragma once

#include "dist/transport/network.h"
#include "dist/transport/pool.h"

/* Takes calls to ranks in other processes. */
typedef struct phd_carrier {
    /* On success the carrier owns the call's request, and will complete the call. */
    phd_status (*send)(struct phd_carrier *carrier, phd_call *call);
    void (*serve)(struct phd_carrier *carrier);
    /* Returns once no rank has a call open; frees the carrier. */
    void (*close)(struct phd_carrier *carrier);
} phd_carrier;

typedef struct {
    _Atomic(phd_handler) handler;
    void *context;
} phd_endpoint;

struct phd_network {
    uint32_t ranks, rank, host_processes;
    phd_carrier *carrier; /* NULL if all ranks are in this process */
    phd_network *base;    /* of an overlay, which carries its calls */
    uint32_t channel;
    struct phd_rank_meter *meters; /* NULL unless its calls are counted */
    _Atomic uint64_t fault_countdown;
    phd_pool pool;
    pthread_mutex_t mutex; /* guards `closing`, and each call's `waiter` and `abandoned` */
    pthread_cond_t attached;
    bool closing;
    phd_endpoint endpoints[]; /* one for each rank in this process */
};

typedef struct {
    phd_status status;
    phd_buf reply;    /* empty after a failure */
    phd_error *error; /* after a failure; NULL stands for "out of memory" */
} phd_outcome;

struct phd_call {
    phd_task task;
    phd_network *network;
    uint32_t rank, type;
    uint32_t caller; /* only where calls are counted */
    phd_buf request;
    phd_outcome outcome;
    atomic_bool done;
    bool abandoned;
    pthread_cond_t *waiter;
    uint64_t id; /* this and `next` are the carrier's */
    phd_call *next;
};

static inline bool phd_status_is_failure(phd_status status) {
    return status != PHD_OK && status != PHD_DONE;
}

phd_status phd_network_new(uint32_t endpoints, phd_network **network);
/* Runs the handler of a rank in this process, and frees the request. */
phd_outcome phd_network_handle(phd_network *network, uint32_t rank, uint32_t type, phd_buf *request);
/* meter.c: the rank that this thread works for, and phd_network_handle with counting. */
uint32_t phd_meter_caller(void);
phd_outcome phd_meter_handle(phd_call *call);
/* The thread's error, which a failure with `status` just set. */
phd_outcome phd_outcome_of_failure(phd_status status);
void phd_call_complete(phd_call *call, phd_outcome outcome);
