/* Calls to workers, by worker number. */
#pragma once

#include "dist/messages.h"
#include "dist/transport/network.h"

static inline uint32_t phd_rank_of_worker(uint32_t worker) {
    return worker + 1;
}

/* One direct call. Takes the request; `reply` may be NULL. */
phd_status phd_ask(phd_network *network, uint32_t worker, phd_message type, phd_buf *request, phd_buf *reply);

/* One call to each worker, all in flight at once. It waits for every outcome, so afterwards no handler of it
 * is running; of several failures it gives the first that is not a mere cancellation. */
typedef struct {
    phd_network *network;
    phd_message type;
    phd_call_mode mode;
    const phd_buf *request; /* copied for each worker; or NULL, and `ask` writes them */
    /* Writes one worker's request, or gives false to leave that worker out. */
    bool (*ask)(void *context, uint32_t worker, phd_buf *request);
    /* May be NULL. Runs on the caller's thread, in worker order, and must read the whole reply. */
    phd_status (*hear)(void *context, uint32_t worker, phd_wire *reply);
    /* May be NULL. Called once, if `stop` fires or a call fails while others still run, to hurry them. */
    void (*cancel)(void *context);
    /* May be NULL. Called ten times a second while it waits, on the caller's thread. */
    void (*tick)(void *context);
    const phd_stop *stop;
    void *context;
} phd_round;

phd_status phd_round_run(const phd_round *round);

/* Tells every worker to let go of something, with a short request. It works with a full heap, goes on
 * after a failure, tries each worker twice, and keeps the thread's error as it is. */
void phd_tell_all(phd_network *network, phd_message type, uint64_t argument);
