#include "dist/query/relay.h"

#include "base/memory.h"
#include "dist/calls.h"
#include "query/scramble.h"

/* Up to this many workers, a call for each pair is no more than twice what a relay takes. */
enum { FEW_WORKERS = 4 };

struct phd_relay {
    phd_rank_runtime *runtime;
    const phd_plan_node *exchange;
    uint32_t share_count;  /* 1 for a broadcast */
    pthread_mutex_t mutex; /* guards the rest, which does not change once it has asked */
    bool has_asked;
    phd_error failure;
    uint32_t keeper_count;
    phd_buf keepers;
    phd_buf shares[]; /* each receiver's pages */
};

bool phd_exchange_is_relayed(const phd_plan_node *exchange, uint32_t workers) {
    return exchange->site == PHD_SITE_ALL && exchange->children[0]->site == PHD_SITE_ALL &&
           phd_scrambled_choice(workers > FEW_WORKERS, exchange->index);
}

phd_relay *phd_relay_new(phd_rank_runtime *runtime, const phd_plan_node *exchange) {
    const uint32_t share_count = exchange->exchange.keys.count ? runtime->session->source.workers : 1;
    phd_relay *relay = phd_zalloc(1, sizeof *relay + share_count * sizeof relay->shares[0]);
    if (!relay) return NULL;
    relay->runtime = runtime;
    relay->exchange = exchange;
    relay->share_count = share_count;
    pthread_mutex_init(&relay->mutex, NULL);
    return relay;
}

void phd_relay_free(phd_relay *relay) {
    if (!relay) return;
    for (uint32_t i = 0; i < relay->share_count; i++) phd_buf_free(&relay->shares[i]);
    phd_buf_free(&relay->keepers);
    pthread_mutex_destroy(&relay->mutex);
    phd_free(relay);
}

static phd_status hear_offer(void *context, uint32_t sender, phd_wire *offer) {
    phd_relay *relay = context;
    if (phd_wire_bool(offer)) {
        relay->keeper_count++;
        phd_buf_varint(&relay->keepers, sender);
        return phd_buf_status(&relay->keepers);
    }
    if (offer->left) phd_scramble_note(PHD_SEEN_RELAYED_ROWS);
    if (sender != relay->runtime->session->source.worker)
        phd_runtime_count_moved(relay->runtime, relay->exchange, offer->left);
    while (offer->left) {
        phd_buf *share = &relay->shares[phd_wire_below(offer, relay->share_count)];
        size_t size;
        const char *pages = phd_wire_sized(offer, &size);
        phd_buf_put(share, pages, size);
        PHD_TRY(phd_buf_status(share));
    }
    return PHD_OK;
}

static phd_status ask_for_offers(phd_relay *relay) {
    const phd_session *session = relay->runtime->session;
    const bool in_turn = relay->runtime->plan->small && !phd_network_is_mpi(session->network);
    phd_buf request = {0};
    phd_buf_u64(&request, session->id);
    phd_buf_varint(&request, relay->exchange->index);
    const phd_status status =
        phd_round_run(&(phd_round){.network = session->network,
                                   .type = PHD_MSG_OFFER,
                                   .mode = in_turn ? PHD_CALL_DIRECT : PHD_CALL_THREADED,
                                   .request = &request,
                                   .hear = hear_offer,
                                   .context = relay});
    phd_buf_free(&request);
    return status;
}

phd_status phd_relay_serve(phd_relay *relay, uint32_t receiver, phd_buf *reply) {
    pthread_mutex_lock(&relay->mutex);
    if (!relay->has_asked && ask_for_offers(relay) != PHD_OK) phd_error_save(&relay->failure);
    relay->has_asked = true;
    pthread_mutex_unlock(&relay->mutex);
    if (relay->failure.status != PHD_OK) return phd_error_restore(&relay->failure);
    const phd_buf *share = &relay->shares[receiver % relay->share_count];
    phd_buf_varint(reply, relay->keeper_count);
    phd_buf_put(reply, relay->keepers.data, relay->keepers.size);
    phd_buf_put(reply, share->data, share->size);
    phd_buf_varint(reply, 0);
    phd_buf_varint(reply, true);
    return PHD_OK;
}
