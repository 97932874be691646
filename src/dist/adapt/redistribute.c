/* One redistribution, from the master: plan it, copy it edge by edge, evict what must go, and commit. */
#include "dist/adapt/embedding.h"
#include "dist/adapt/eviction.h"
#include "dist/adapt/proposal.h"
#include "dist/adapt/replicate.h"
#include "dist/adapt/state.h"

#define PATIENCE_FREE_TRIPLES 1e6

typedef struct {
    const phd_wish *wish;
    const phd_listener *listener;
    phd_write *write;
    phd_session *session;
    phd_index index;
    uint32_t first_new; /* the first of the nodes that the pattern adds */
    uint32_t last_built;
    uint64_t limit;
    uint64_t room; /* for more triples, if all that may go were evicted */
} redistribution;

static phd_status yield_if_wanted(const phd_master *master) {
    return phd_lock_is_wanted(phd_env_folder(master->env))
               ? phd_fail(PHD_ERR_BUSY, "another writer is waiting for the store")
               : PHD_OK;
}

static phd_status copy_node(redistribution *r, uint32_t n) {
    phd_index_node *node = &r->index.nodes[n];
    phd_recipe recipe;
    PHD_TRY(phd_recipe_of(r->session, &r->index, n, &recipe));
    PHD_TRY(phd_replicate_stage(r->write, r->session, &recipe, r->room));
    PHD_TRY(yield_if_wanted(r->write->master));
    PHD_TRY(phd_write_apply(r->write, node->module, PHD_CHANGE_ADD, &node->size));
    if (node->size > r->room) return phd_fail_replication_limit();
    r->room -= node->size;
    return PHD_OK;
}

static phd_status copy_new_nodes(redistribution *r) {
    const uint32_t count = r->index.count - r->first_new;
    uint64_t triples = 0;
    PHD_TRY(phd_write_enlist(r->write));
    for (uint32_t done = 0; done < count; done++) {
        const uint32_t n = r->first_new + done;
        if (!r->index.nodes[n].copied) continue;
        PHD_TRY(yield_if_wanted(r->write->master));
        PHD_TRY(copy_node(r, n));
        triples += r->index.nodes[n].size;
        if (r->listener && r->listener->progress)
            r->listener->progress(r->listener->context, "redistributing", done + 1, count, triples);
    }
    return PHD_OK;
}

static phd_status plan(redistribution *r, phd_forecast *forecast) {
    phd_branch branches[PHD_MOTIF_EDGES];
    phd_tree tree = {.branches = branches};
    r->limit = phd_eviction_limit(r->write->epoch.settings.max_replication, r->session->totals.triples);
    if (r->limit == 0) return phd_fail_replication_limit();
    r->first_new = r->index.count;
    r->last_built = r->index.last_module;
    PHD_TRY(phd_propose_tree(r->session, &r->wish->motif, &r->index, &tree));
    PHD_TRY(phd_forecast_tree(r->session, &r->index, r->last_built, &tree, forecast));
    PHD_TRY(phd_eviction_outbid(&r->index, r->wish->window_start, r->wish->worth));
    const uint64_t kept = phd_eviction_floor(&r->index, r->wish->window_start);
    if (kept + forecast->certain > r->limit) return phd_fail_replication_limit();
    r->room = r->limit - kept;
    return PHD_OK;
}

static phd_status grant(phd_adapter *adapter, redistribution *r, phd_wish_outcome *outcome) {
    const phd_settings *settings = &r->write->epoch.settings;
    /* Another process may have done the work, evicted everything or changed the settings meanwhile. */
    PHD_TRY(phd_adapter_read_index(adapter, &r->write->epoch, &r->index));
    if (r->index.generation != r->wish->generation || settings->adapt == PHD_ADAPT_OFF) return PHD_OK;
    if (phd_embedding_exists(&r->index, &r->wish->motif)) {
        outcome->verdict = PHD_WISH_SERVED;
        return PHD_OK;
    }

    phd_forecast forecast;
    PHD_TRY(phd_session_begin(adapter->master, r->write->stop, &r->session));
    PHD_TRY(plan(r, &forecast));
    if (forecast.likely > PATIENCE_FREE_TRIPLES &&
        (double)r->wish->traffic < settings->patience * (double)forecast.bytes) {
        *outcome = (phd_wish_outcome){PHD_WISH_WAITS, forecast.bytes, r->last_built};
        return PHD_OK;
    }

    uint32_t evicted;
    PHD_TRY(copy_new_nodes(r));
    PHD_TRY(phd_session_finish(r->session, NULL, NULL));
    if (!phd_eviction_make_room(&r->index, r->limit, r->wish->window_start, &evicted))
        return phd_fail_replication_limit();
    PHD_TRY(phd_adapter_store_index(r->write, &r->index));
    PHD_TRY(phd_write_commit(r->write));
    phd_adapter_credit(adapter, &r->write->epoch, &r->index, r->wish);
    outcome->verdict = evicted ? PHD_WISH_EVICTED : PHD_WISH_GRANTED;
    return PHD_OK;
}

phd_status phd_redistribute(phd_adapter *adapter, const phd_wish *wish, const phd_stop *stop,
                            const phd_listener *listener, phd_wish_outcome *outcome) {
    *outcome = (phd_wish_outcome){.verdict = PHD_WISH_SKIPPED};
    if (adapter->master->read_only) return PHD_OK;
    redistribution r = {.wish = wish, .listener = listener};
    const phd_lock_options options = {.wait = false, .stop = stop};
    phd_status status = yield_if_wanted(adapter->master);
    if (status == PHD_OK) status = phd_write_begin(adapter->master, &options, &r.write);
    if (status == PHD_OK) status = grant(adapter, &r, outcome);
    phd_session_close(r.session);
    phd_write_close(r.write);
    phd_index_free(&r.index);

    if (status == PHD_OK || status == PHD_ERR_BUSY) return PHD_OK;
    if (status != PHD_ERR_CANCELLED) outcome->verdict = PHD_WISH_FAILED;
    return status == PHD_ERR_LIMIT ? PHD_OK : status;
}
