/* Changing the main index, and every replica module with it (paper, section 6). Modules follow top-down and
 * the most recently used first. One is visited only if a changed triple matches its edge or its parent has
 * changed. */
#include "base/memory.h"
#include "dist/adapt/eviction.h"
#include "dist/adapt/follow.h"
#include "dist/adapt/state.h"
#include "dist/statistics.h"

/* The limit binds only at the end of a write, whose later changes may undo this one. Until then, one change
 * may copy as many triples as the limit allows in all, and this many more. */
enum { SPARE_TRIPLES = 1 << 16, SURVEY_BATCH = 64, EDGE_TERMS = 3 };

typedef struct {
    uint64_t matches; /* changed triples that match the edge */
    bool changed;
} node_state;

typedef struct {
    phd_write *write;
    phd_change change;
    phd_index *index;
    phd_session *session;
    node_state *states;
    uint64_t changed; /* in the main index */
    uint64_t room;    /* for copies */
} maintenance;

static phd_status count_matches(maintenance *m, const uint32_t *nodes, uint32_t count) {
    phd_term terms[SURVEY_BATCH][EDGE_TERMS];
    phd_id ids[SURVEY_BATCH][EDGE_TERMS];
    phd_access accesses[SURVEY_BATCH];
    phd_estimate estimates[SURVEY_BATCH];
    if (count == 0) return PHD_OK;
    for (uint32_t i = 0; i < count; i++) {
        const phd_index_node *node = &m->index->nodes[nodes[i]];
        terms[i][0] = m->index->nodes[node->parent].label;
        terms[i][1] = node->predicate;
        terms[i][2] = node->label;
    }
    const phd_term_source *dictionary = &m->session->source.terms;
    PHD_TRY(dictionary->intern(dictionary->context, (const phd_term *)terms, (size_t)count * EDGE_TERMS,
                               (phd_id *)ids));
    for (uint32_t i = 0; i < count; i++)
        accesses[i] =
            phd_recipe_changes(&(phd_recipe){.edge = {.source = ids[i][0],
                                                      .predicate = ids[i][1],
                                                      .target = ids[i][2],
                                                      .outward = m->index->nodes[nodes[i]].outward}});
    PHD_TRY(phd_session_estimate(m->session, accesses, count, estimates));
    for (uint32_t i = 0; i < count; i++) m->states[nodes[i]].matches = (uint64_t)estimates[i].matches;
    return PHD_OK;
}

static bool is_among(const phd_term *term, const phd_term *terms, uint32_t count) {
    for (uint32_t i = 0; i < count; i++)
        if (phd_term_equal(term, &terms[i])) return true;
    return false;
}

/* The index holds terms, which may have had no ids before this write. Looking up the few changed predicates
 * spares a small change from looking up all of the index. */
static phd_status survey(maintenance *m, const phd_trace *trace) {
    phd_term predicates[PHD_TRACED_PREDICATES];
    phd_arena arena = {0};
    const phd_term_source *dictionary = &m->session->source.terms;
    const bool listed = trace->predicate_count <= PHD_TRACED_PREDICATES;
    phd_status status = listed ? dictionary->resolve(dictionary->context, trace->predicates,
                                                     trace->predicate_count, &arena, predicates)
                               : PHD_OK;
    for (uint32_t n = 0; status == PHD_OK && n < m->index->count;) {
        uint32_t nodes[SURVEY_BATCH];
        uint32_t count = 0;
        for (; n < m->index->count && count < SURVEY_BATCH; n++) {
            const phd_index_node *node = &m->index->nodes[n];
            if (node->depth && (!listed || is_among(&node->predicate, predicates, trace->predicate_count)))
                nodes[count++] = n;
        }
        status = count_matches(m, nodes, count);
    }
    phd_arena_free(&arena);
    return status;
}

static phd_status visit(maintenance *m, uint32_t n) {
    phd_index_node *node = &m->index->nodes[n];
    node_state *state = &m->states[n];
    if (node->depth == 0) return PHD_OK;
    node->removed = m->index->nodes[node->parent].removed;
    if (!node->copied) state->changed = state->matches != 0;
    if (node->removed || !node->copied || (!state->matches && !m->states[node->parent].changed))
        return PHD_OK;

    const bool adds = m->change == PHD_CHANGE_ADD;
    phd_follow_step step = {.change = m->change,
                            .has_own_changes = state->matches != 0,
                            .has_children = phd_index_has_children(m->index, node),
                            .cap = adds ? m->room : UINT64_MAX};
    uint64_t changed = 0;
    bool fits = node->depth > 1 || PHD_MIN(state->matches, m->changed) <= step.cap;
    PHD_TRY(phd_recipe_of(m->session, m->index, n, &step.recipe));
    if (fits) PHD_TRY(phd_follow_module(m->write, m->session, &step, &changed, &fits));
    node->removed = !fits;
    node->size = adds ? node->size + changed : node->size - changed;
    state->changed = changed != 0;
    if (adds && fits) m->room -= PHD_MIN(changed, m->room);
    return PHD_OK;
}

static phd_status visit_all(phd_adapter *adapter, maintenance *m) {
    bool touched = false;
    for (uint32_t n = 0; n < m->index->count; n++) touched |= m->states[n].matches != 0;
    if (!touched) return PHD_OK;
    uint32_t *order = NULL;
    phd_adapter_annotate(adapter, &m->write->epoch, m->index);
    phd_status status = phd_eviction_rank(m->index, &order);
    bool dropped = false;
    for (uint32_t i = 0; status == PHD_OK && i < m->index->count; i++) {
        status = visit(m, order[i]);
        dropped |= m->index->nodes[order[i]].removed;
    }
    phd_free(order);
    PHD_TRY(status);
    if (dropped) phd_index_prune(m->index);
    return phd_adapter_store_index(m->write, m->index);
}

static phd_status maintain(phd_adapter *adapter, maintenance *m, uint64_t *changed) {
    phd_trace trace;
    PHD_TRY(phd_follow_main(m->write, m->change, &trace));
    *changed = m->changed = trace.changed;
    if (trace.changed == 0) return PHD_OK;
    const uint64_t limit = phd_eviction_limit(m->write->epoch.settings.max_replication, trace.size);
    m->room = limit + SPARE_TRIPLES;
    m->states = phd_zalloc(m->index->count, sizeof *m->states);
    if (!m->states) return phd_fail_memory();
    PHD_TRY(phd_write_session(m->write, &m->session));
    PHD_TRY(survey(m, &trace));
    PHD_TRY(visit_all(adapter, m));
    PHD_TRY(phd_session_finish(m->session, NULL, NULL));
    m->write->replicas.limit = limit;
    m->write->replicas.triples = phd_index_size(m->index);
    m->write->replicas.fetched_bytes += m->session->traffic.join_bytes;
    return PHD_OK;
}

phd_status phd_adapter_apply(phd_adapter *adapter, phd_write *write, phd_change change, uint64_t *changed) {
    phd_index index;
    maintenance m = {.write = write, .change = change, .index = &index};
    *changed = 0;
    phd_status status = phd_index_read(&write->epoch.query_index, write->master->placement, &index);
    if (status == PHD_OK)
        status = index.count ? maintain(adapter, &m, changed)
                             : phd_write_apply(write, PHD_MAIN_MODULE, change, changed);
    phd_session_close(m.session);
    phd_free(m.states);
    phd_index_free(&index);
    return status;
}
