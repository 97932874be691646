/* Giving a copy of a store the replicas and the query counts of the original. */
#include "dist/adapt/eviction.h"
#include "dist/adapt/replicate.h"
#include "dist/adapt/state.h"

static phd_status derive_modules(phd_write *write, phd_session *session, phd_index *index,
                                 const phd_listener *listener) {
    for (uint32_t n = 0; n < index->count; n++) {
        phd_index_node *node = &index->nodes[n];
        if (!node->copied) continue;
        if (listener && listener->progress)
            listener->progress(listener->context, "redistributing", n, index->count, session->totals.triples);
        phd_recipe recipe;
        PHD_TRY(phd_recipe_of(session, index, n, &recipe));
        PHD_TRY(phd_replicate_stage(write, session, &recipe, UINT64_MAX));
        PHD_TRY(phd_write_apply(write, node->module, PHD_CHANGE_ADD, &node->size));
    }
    return PHD_OK;
}

static phd_status rebuild(phd_write *write, phd_session *session, phd_index *index,
                          const phd_listener *listener) {
    PHD_TRY(derive_modules(write, session, index, listener));
    uint32_t evicted;
    const uint64_t limit = phd_eviction_limit(write->epoch.settings.max_replication, session->totals.triples);
    phd_eviction_make_room(index, limit, UINT64_MAX, &evicted);
    if (evicted)
        phd_notify(listener,
                   "on %u workers the replicas would pass max-replication, so the least used are left out",
                   write->master->workers);
    return phd_adapter_store_index(write, index);
}

phd_status phd_adapter_rebuild(phd_adapter *adapter, const phd_epoch *original, phd_write *write,
                               const phd_listener *listener) {
    phd_index index;
    phd_session *session = NULL;
    phd_status status = phd_adapter_read_index(adapter, original, &index);
    if (status == PHD_OK) status = phd_session_begin(write->master, write->stop, &session);
    if (status == PHD_OK) status = rebuild(write, session, &index, listener);
    phd_session_close(session);
    phd_index_free(&index);
    return status;
}

void phd_adapter_copy_counts(phd_adapter *adapter, const phd_epoch *epoch, const char *folder) {
    phd_index index;
    phd_counts saved = {0};
    if (phd_index_read(&epoch->query_index, adapter->master->placement, &index) == PHD_OK) {
        phd_counts_load(phd_env_folder(adapter->master->env), index.generation, &saved);
        pthread_mutex_lock(&adapter->mutex);
        phd_counts_save(folder, adapter->unsaved ? &adapter->counts : &saved);
        pthread_mutex_unlock(&adapter->mutex);
    }
    phd_counts_free(&saved);
    phd_index_free(&index);
}
