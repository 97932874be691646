/* An exchange from all workers to all would take a call for each pair, however few its rows. So one worker,
 * the relay, first asks every sender for an offer. A sender with few rows hands them all over, and one with
 * more keeps them. Each receiver then asks the relay for its rows, and learns which senders to fetch from.
 * That takes two calls a worker, and rests on no estimate.
 *
 * OFFER    the exchange's node
 * reply    whether the sender keeps its rows; if not, pairs of a receiver and its pages, sized. The pages of
 * a broadcast come once COLLECT  the exchange's node, and the receiver's number reply    a count, and the
 * senders that kept their rows; then the last reply of a FETCH */
#pragma once

#include "dist/query/runtime.h"

typedef struct phd_relay phd_relay;

/* The same on every rank. */
bool phd_exchange_is_relayed(const phd_plan_node *exchange, uint32_t workers);

static inline uint32_t phd_relay_worker(const phd_session *session, const phd_plan_node *exchange) {
    return (uint32_t)((session->id + exchange->index) % session->source.workers);
}

/* NULL when memory is short. */
phd_relay *phd_relay_new(phd_rank_runtime *runtime, const phd_plan_node *exchange);
void phd_relay_free(phd_relay *relay);
/* Concurrent. Writes the reply to a COLLECT; the first one asks for the offers. */
phd_status phd_relay_serve(phd_relay *relay, uint32_t receiver, phd_buf *reply);
