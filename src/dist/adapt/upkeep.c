/* Dropping replicas: all of them, or those that a change of data or settings has put past the limit. */
#include "base/memory.h"
#include "dist/adapt/eviction.h"
#include "dist/adapt/state.h"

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

static phd_status fit(phd_write *write, phd_index *index, uint64_t limit) {
    PHD_TRY(phd_eviction_fit(index, limit));
    return phd_adapter_store_index(write, index);
}

phd_status phd_adapter_settle(phd_adapter *adapter, phd_write *write) {
    if (write->replicas.triples <= write->replicas.limit) return PHD_OK;
    phd_index index;
    phd_status status = phd_adapter_read_index(adapter, &write->epoch, &index);
    if (status == PHD_OK) status = fit(write, &index, write->replicas.limit);
    phd_index_free(&index);
    return status;
}

static phd_status fit_settings(phd_write *write, phd_index *index) {
    phd_session *session = NULL;
    PHD_TRY(phd_session_begin(write->master, write->stop, &session));
    const uint64_t limit = phd_eviction_limit(write->epoch.settings.max_replication, session->totals.triples);
    phd_session_close(session);
    for (uint32_t n = 0; limit == 0 && n < index->count; n++) index->nodes[n].removed = true;
    return fit(write, index, limit);
}

phd_status phd_adapter_after_settings(phd_adapter *adapter, phd_write *write) {
    phd_index index;
    phd_status status = phd_adapter_read_index(adapter, &write->epoch, &index);
    if (status == PHD_OK && index.count) status = fit_settings(write, &index);
    phd_index_free(&index);
    return status;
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
