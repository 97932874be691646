/* Keeping the replicas true, and within their limit, when the data or the settings change. */
#include "base/memory.h"
#include "dist/adapt/eviction.h"
#include "dist/adapt/replicate.h"
#include "dist/adapt/state.h"

#define ANY_TIME UINT64_MAX

phd_status phd_adapter_store_index(phd_write *write, const phd_index *index) {
    uint32_t *modules = phd_alloc(index->count, sizeof *modules);
    if (!modules) return phd_fail_memory();
    size_t count = 0;
    for (uint32_t n = 0; n < index->count; n++)
        if (index->nodes[n].removed && index->nodes[n].copied) modules[count++] = index->nodes[n].module;
    const phd_status status = phd_write_drop_modules(write, modules, count);
    phd_free(modules);
    return status == PHD_OK ? phd_index_write(index, &write->epoch.query_index) : status;
}

static phd_status name_predicates(phd_session *session, const phd_index *index,
                                  phd_predicate_change *changes) {
    phd_term *terms = phd_alloc(index->count, sizeof *terms);
    phd_id *ids = phd_alloc(index->count, sizeof *ids);
    phd_status status = terms && ids ? PHD_OK : phd_fail_memory();
    for (uint32_t n = 0; status == PHD_OK && n < index->count; n++) terms[n] = index->nodes[n].predicate;
    if (status == PHD_OK)
        status = session->source.terms.intern(session->source.terms.context, terms, index->count, ids);
    for (uint32_t n = 0; status == PHD_OK && n < index->count; n++) changes[n].predicate = ids[n];
    phd_free(terms);
    phd_free(ids);
    return status;
}

/* A predicate that had no triples may have had no lasting id, so its change cannot be seen: its nodes, which
 * are empty, go too. */
static phd_status remove_outdated(phd_write *write, phd_session *session, phd_index *index,
                                  uint64_t *main_triples) {
    phd_predicate_change *changes = phd_zalloc(index->count, sizeof *changes);
    if (!changes) return phd_fail_memory();
    phd_status status = name_predicates(session, index, changes);
    if (status == PHD_OK) status = phd_replicate_survey(write, session, changes, index->count, main_triples);
    for (uint32_t n = 0; status == PHD_OK && n < index->count; n++)
        index->nodes[n].removed = index->nodes[n].depth && (changes[n].changed || !changes[n].triples_before);
    phd_free(changes);
    return status;
}

static phd_status tidy_index(phd_write *write, phd_index *index, bool data_changed) {
    phd_session *session = NULL;
    PHD_TRY(phd_session_begin(write->master, write->stop, &session));
    uint64_t main_triples = session->totals.triples;
    const phd_status status = data_changed ? remove_outdated(write, session, index, &main_triples) : PHD_OK;
    phd_session_close(session);
    PHD_TRY(status);

    uint32_t evicted;
    const uint64_t limit = phd_eviction_limit(write->epoch.settings.max_replication, main_triples);
    for (uint32_t n = 0; limit == 0 && n < index->count; n++) index->nodes[n].removed = true;
    phd_eviction_make_room(index, limit, ANY_TIME, &evicted);
    return phd_adapter_store_index(write, index);
}

static phd_status tidy(phd_adapter *adapter, phd_write *write, bool data_changed) {
    phd_index index;
    phd_status status = phd_adapter_read_index(adapter, &write->epoch, &index);
    if (status == PHD_OK && index.count) status = tidy_index(write, &index, data_changed);
    phd_index_free(&index);
    return status;
}

phd_status phd_adapter_apply(phd_adapter *adapter, phd_write *write, phd_change change, uint64_t *changed) {
    PHD_TRY(phd_write_apply(write, PHD_MAIN_MODULE, change, changed));
    return *changed ? tidy(adapter, write, true) : PHD_OK;
}

phd_status phd_adapter_after_settings(phd_adapter *adapter, phd_write *write) {
    return tidy(adapter, write, false);
}

static phd_status remove_all(phd_write *write, phd_index *index) {
    PHD_TRY(phd_index_read(&write->epoch.query_index, write->master->placement, index));
    for (uint32_t n = 0; n < index->count; n++) index->nodes[n].removed = true;
    phd_index_prune(index);
    index->generation++; /* voids the query counts, in every process */
    PHD_TRY(phd_adapter_store_index(write, index));
    return phd_write_commit(write);
}

phd_status phd_adapter_evict(phd_adapter *adapter, const phd_lock_options *options) {
    phd_write *write = NULL;
    PHD_TRY(phd_write_begin(adapter->master, options, &write));
    phd_index index;
    const phd_status status = remove_all(write, &index);
    /* The old file holds constants of users' queries, so it does not stay on the disk either. */
    if (status == PHD_OK)
        phd_counts_save(phd_env_folder(adapter->master->env), &(phd_counts){.generation = index.generation});
    phd_index_free(&index);
    phd_write_close(write);
    return status;
}
