/* Serving and counting patterns, and the queue of redistributions that are due. */
#include "base/memory.h"
#include "base/system.h"
#include "dist/adapt/canonical.h"
#include "dist/adapt/embedding.h"
#include "dist/adapt/state.h"

enum { MOST_WISHES = 64, LARGEST_PATTERN_TEXT = 16384, SAVE_NANOSECONDS = 250000000 };

phd_status phd_adapter_new(phd_master *master, phd_adapter **adapter) {
    *adapter = phd_zalloc(1, sizeof **adapter);
    if (!*adapter) return phd_fail_memory();
    (*adapter)->master = master;
    pthread_mutex_init(&(*adapter)->mutex, NULL);
    return PHD_OK;
}

static void free_wish(phd_wish *wish) {
    phd_arena_free(&wish->arena);
    phd_free(wish);
}

static phd_wish *take_wish(phd_adapter *adapter) {
    pthread_mutex_lock(&adapter->mutex);
    phd_wish *wish = adapter->wishes;
    if (wish) {
        adapter->wishes = wish->next;
        adapter->wish_count--;
    }
    pthread_mutex_unlock(&adapter->mutex);
    return wish;
}

static void save_counts(phd_adapter *adapter) {
    if (!adapter->master->read_only) phd_counts_save(phd_env_folder(adapter->master->env), &adapter->counts);
    adapter->unsaved = false;
    adapter->saved_at = phd_clock();
}

static void counts_changed(phd_adapter *adapter) {
    adapter->unsaved = true;
    if (phd_clock() - adapter->saved_at >= SAVE_NANOSECONDS) save_counts(adapter);
}

void phd_adapter_free(phd_adapter *adapter) {
    if (!adapter) return;
    if (adapter->unsaved) save_counts(adapter);
    for (phd_wish *wish = take_wish(adapter); wish; wish = take_wish(adapter)) free_wish(wish);
    phd_counts_free(&adapter->counts);
    phd_index_free(&adapter->index);
    pthread_mutex_destroy(&adapter->mutex);
    phd_free(adapter);
}

static phd_status cache_index(phd_adapter *adapter, const phd_epoch *epoch) {
    if (adapter->has_index && adapter->index_epoch == epoch->number) return PHD_OK;
    phd_index_free(&adapter->index);
    const phd_status status =
        phd_index_read(&epoch->query_index, adapter->master->placement, &adapter->index);
    adapter->has_index = status == PHD_OK;
    adapter->index_epoch = epoch->number;
    return status;
}

/* False if the counts have moved on to a later generation than this index's. */
static bool ready_counts(phd_adapter *adapter, const phd_epoch *epoch, const phd_index *index) {
    if (!adapter->has_counts || index->generation > adapter->counts.generation) {
        phd_counts_free(&adapter->counts);
        phd_counts_load(phd_env_folder(adapter->master->env), index->generation, &adapter->counts);
        adapter->has_counts = true;
        adapter->unsaved = false;
        adapter->saved_at = phd_clock();
        adapter->followed_epoch = 0;
    }
    if (epoch->number >= adapter->followed_epoch) {
        phd_counts_follow(&adapter->counts, index);
        adapter->followed_epoch = epoch->number + 1;
    }
    return index->generation == adapter->counts.generation;
}

void phd_adapter_annotate(phd_adapter *adapter, const phd_epoch *epoch, phd_index *index) {
    pthread_mutex_lock(&adapter->mutex);
    ready_counts(adapter, epoch, index);
    phd_counts_annotate(&adapter->counts, index);
    pthread_mutex_unlock(&adapter->mutex);
}

void phd_adapter_credit(phd_adapter *adapter, const phd_epoch *epoch, const phd_index *index,
                        const phd_wish *wish) {
    pthread_mutex_lock(&adapter->mutex);
    if (ready_counts(adapter, epoch, index))
        phd_counts_credit(&adapter->counts, index, wish->traffic / PHD_MAX(wish->runs, 1));
    pthread_mutex_unlock(&adapter->mutex);
}

phd_status phd_adapter_read_index(phd_adapter *adapter, const phd_epoch *epoch, phd_index *index) {
    PHD_TRY(phd_index_read(&epoch->query_index, adapter->master->placement, index));
    if (index->count) phd_adapter_annotate(adapter, epoch, index);
    return PHD_OK;
}

static phd_status find_cover(const phd_index *index, const phd_motif *motif, phd_cover *cover) {
    phd_embedding embedding;
    if (!phd_embedding_find(index, motif, &embedding)) return PHD_DONE;
    cover->core = motif->vertices[embedding.core];
    for (uint32_t e = 0; e < motif->edge_count; e++) {
        const uint32_t node = embedding.nodes[e];
        cover->modules[e] = node == PHD_NO_NODE ? PHD_MAIN_MODULE : index->nodes[node].module;
    }
    return PHD_OK;
}

phd_status phd_adapter_cover(phd_adapter *adapter, const phd_session *session,
                             const phd_triple_pattern *triples, uint32_t count, phd_cover *cover) {
    phd_motif motif;
    if (!phd_motif_of(triples, count, &motif)) return PHD_DONE;
    pthread_mutex_lock(&adapter->mutex);
    phd_status status = cache_index(adapter, &session->epoch);
    if (status == PHD_OK) status = find_cover(&adapter->index, &motif, cover);
    pthread_mutex_unlock(&adapter->mutex);
    return status;
}

/* If it cannot be queued, the template stays due, and its next run tries again. */
static void queue_wish(phd_adapter *adapter, const phd_template *entry, const phd_settings *settings,
                       const phd_motif *form) {
    phd_wish **end = &adapter->wishes;
    for (; *end; end = &(*end)->next)
        if ((*end)->key == entry->key) return;
    phd_wish *wish = adapter->wish_count < MOST_WISHES ? phd_alloc(1, sizeof *wish) : NULL;
    if (!wish) return;
    *wish = (phd_wish){.key = entry->key,
                       .generation = adapter->counts.generation,
                       .window_start = entry->window_start,
                       .traffic = entry->traffic,
                       .runs = entry->runs,
                       .worth = (double)entry->traffic /
                                ((double)(adapter->counts.clock - entry->window_start) + 1),
                       .motif = *form};
    phd_template_choose(entry, settings, &adapter->index, &wish->motif);
    if (!phd_motif_keep(&wish->motif, &wish->arena)) {
        free_wish(wish);
        return;
    }
    *end = wish;
    adapter->wish_count++;
}

static void count_hit(phd_adapter *adapter, const phd_epoch *epoch, const phd_embedding *embedding,
                      uint32_t edges) {
    bool reads_replicas = false;
    for (uint32_t e = 0; e < edges; e++) reads_replicas |= embedding->nodes[e] != PHD_NO_NODE;
    if (!reads_replicas || !ready_counts(adapter, epoch, &adapter->index)) return;
    phd_counts_add_hit(&adapter->counts, &adapter->index, embedding->nodes, edges);
    counts_changed(adapter);
}

static void count_miss(phd_adapter *adapter, const phd_epoch *epoch, const phd_motif *motif,
                       uint64_t traffic) {
    const phd_settings *settings = &epoch->settings;
    phd_motif split, form;
    if (phd_motif_has_variable_predicate(motif) || phd_motif_text_size(motif) > LARGEST_PATTERN_TEXT ||
        !phd_motif_split_constants(motif, &split) || !ready_counts(adapter, epoch, &adapter->index))
        return;
    const uint64_t key = phd_motif_canonical(&split, settings->adapt == PHD_ADAPT_REACTIVE, &form);
    const phd_template *entry = phd_counts_add_run(&adapter->counts, settings, &form, key, traffic);
    if (entry && phd_template_is_due(entry, settings, &adapter->index))
        queue_wish(adapter, entry, settings, &form);
    counts_changed(adapter);
}

void phd_adapter_observe(phd_adapter *adapter, const phd_session *session, const phd_triple_pattern *triples,
                         uint32_t count, uint64_t traffic) {
    const phd_epoch *epoch = &session->epoch;
    phd_motif motif;
    if (count < 2 || adapter->master->workers == 1 || epoch->settings.adapt == PHD_ADAPT_OFF ||
        !phd_motif_of(triples, count, &motif))
        return;
    pthread_mutex_lock(&adapter->mutex);
    phd_embedding embedding;
    if (cache_index(adapter, epoch) == PHD_OK) {
        if (phd_embedding_find(&adapter->index, &motif, &embedding))
            count_hit(adapter, epoch, &embedding, count);
        else
            count_miss(adapter, epoch, &motif, traffic);
    }
    pthread_mutex_unlock(&adapter->mutex);
}

static void settle_wish(phd_adapter *adapter, const phd_wish *wish, const phd_wish_outcome *outcome) {
    pthread_mutex_lock(&adapter->mutex);
    phd_template *entry = phd_counts_find(&adapter->counts, wish->key);
    if (entry && wish->generation == adapter->counts.generation && outcome->verdict != PHD_WISH_SKIPPED) {
        if (outcome->verdict == PHD_WISH_WAITS) {
            entry->cost = outcome->cost;
            entry->cost_module = outcome->cost_module;
        } else {
            phd_template_end_window(entry, outcome->verdict == PHD_WISH_EVICTED ||
                                               outcome->verdict == PHD_WISH_FAILED);
        }
        counts_changed(adapter);
    }
    pthread_mutex_unlock(&adapter->mutex);
}

/* Queries that ran during an attempt have queued their template again, for the window that it then ended. */
static bool is_outdated(phd_adapter *adapter, const phd_wish *wish) {
    pthread_mutex_lock(&adapter->mutex);
    const phd_template *entry = phd_counts_find(&adapter->counts, wish->key);
    const bool outdated = entry && (entry->runs == 0 || entry->window_start != wish->window_start);
    pthread_mutex_unlock(&adapter->mutex);
    return outdated;
}

phd_status phd_adapter_run(phd_adapter *adapter, const phd_stop *stop, const phd_listener *listener,
                           bool *redistributed) {
    phd_status status = PHD_OK;
    *redistributed = false;
    for (uint32_t i = 0; i < MOST_WISHES && status == PHD_OK; i++) {
        phd_wish *wish = take_wish(adapter);
        if (!wish) break;
        phd_wish_outcome outcome = {.verdict = PHD_WISH_SKIPPED};
        if (!is_outdated(adapter, wish)) status = phd_redistribute(adapter, wish, stop, listener, &outcome);
        *redistributed |= outcome.verdict == PHD_WISH_GRANTED || outcome.verdict == PHD_WISH_EVICTED;
        settle_wish(adapter, wish, &outcome);
        free_wish(wish);
    }
    pthread_mutex_lock(&adapter->mutex);
    if (adapter->unsaved) counts_changed(adapter);
    pthread_mutex_unlock(&adapter->mutex);
    return status;
}
