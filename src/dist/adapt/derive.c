#include "dist/adapt/derive.h"

#include "base/memory.h"

enum { BATCH_QUADS = 4096, BATCH_KEYS = 32768 };

static const phd_keys NO_KEYS = {.count = 1};

typedef struct {
    phd_session *session;
    const phd_quad_sink *sink;
    phd_access access;
    bool to_owner; /* of the source; else the quads stay on this worker */
    uint8_t source_position;
    phd_probe *probe;

    uint32_t key_count;
    phd_id keys[BATCH_KEYS];
    phd_id parent_values[BATCH_QUADS];
    uint32_t match_keys[BATCH_QUADS];
    phd_id columns[PHD_POSITIONS][BATCH_QUADS];
    phd_quad quads[BATCH_QUADS];
    uint32_t destinations[BATCH_QUADS];
} derivation;

static void fill_position(derivation *d, uint32_t position, uint32_t count) {
    const phd_id constant = d->access.constant[position];
    if (constant)
        for (uint32_t i = 0; i < count; i++) d->quads[i].at[position] = constant;
    else if (d->access.wanted & 1u << position)
        for (uint32_t i = 0; i < count; i++) d->quads[i].at[position] = d->columns[position][i];
    else
        for (uint32_t i = 0; i < count; i++) d->quads[i].at[position] = d->keys[d->match_keys[i]];
}

static phd_status deliver(derivation *d, uint32_t count) {
    const phd_source *source = &d->session->source;
    for (uint32_t position = 0; position < PHD_POSITIONS; position++) fill_position(d, position, count);
    for (uint32_t i = 0; i < count; i++)
        d->destinations[i] =
            d->to_owner ? phd_id_owner(d->quads[i].at[d->source_position], source->workers) : source->worker;
    return d->sink->take(d->sink->context, d->quads, d->destinations, count);
}

static phd_status run_probe(derivation *d, const phd_keys *keys) {
    phd_matches matches = {.capacity = BATCH_QUADS, .key = d->match_keys};
    for (uint32_t position = 0; position < PHD_POSITIONS; position++)
        matches.at[position] = d->columns[position];
    PHD_TRY(d->probe->start(d->probe, keys));
    for (;;) {
        PHD_TRY(phd_stop_check(d->sink->stop));
        const phd_status status = d->probe->next(d->probe, &matches);
        if (status != PHD_OK && status != PHD_DONE) return status;
        if (matches.count) PHD_TRY(deliver(d, matches.count));
        if (status == PHD_DONE) return PHD_OK;
    }
}

static phd_status fetch_keys(derivation *d) {
    const phd_keys keys = {.count = d->key_count, .columns = {d->keys}};
    const phd_status status = keys.count ? run_probe(d, &keys) : PHD_OK;
    d->key_count = 0;
    return status;
}

/* The parent's triples come in order of their propagating value, so repeats are neighbours. */
static phd_status fetch_for_parent(derivation *d, phd_matcher *parent, const phd_recipe_edge *edge) {
    phd_matches matches = {.capacity = BATCH_QUADS};
    matches.at[phd_target_position(edge->outward)] = d->parent_values;
    phd_matcher_start(parent, &NO_KEYS);
    phd_id previous = 0;
    for (phd_status status = PHD_OK; status != PHD_DONE && !(edge->target && previous);) {
        PHD_TRY(phd_stop_check(d->sink->stop));
        status = phd_matcher_next(parent, &matches);
        if (status != PHD_OK && status != PHD_DONE) return status;
        for (uint32_t i = 0; i < matches.count; i++) {
            const phd_id value = edge->target ? edge->target : d->parent_values[i];
            if (value == previous) continue;
            if (d->key_count == BATCH_KEYS) PHD_TRY(fetch_keys(d));
            d->keys[d->key_count++] = previous = value;
        }
    }
    return fetch_keys(d);
}

static phd_status propagate(derivation *d, phd_snapshot *snapshot, const phd_recipe_edge *parent) {
    phd_access access = phd_recipe_access(parent);
    access.module = parent->module;
    access.wanted &= (uint8_t)(1u << phd_target_position(parent->outward));
    access.by_object = parent->outward && !parent->source && !parent->target;
    phd_matcher *matcher = NULL;
    PHD_TRY(phd_matcher_open(snapshot, &access, &matcher));
    const phd_status status = fetch_for_parent(d, matcher, parent);
    phd_matcher_close(matcher);
    return status;
}

/* With no parent, it reads this worker's own matches of `access`. */
static phd_status derive(phd_session *session, phd_snapshot *snapshot, const phd_access *access,
                         const phd_recipe *recipe, const phd_quad_sink *sink) {
    derivation *d = phd_alloc(1, sizeof *d);
    if (!d) return phd_fail_memory();
    const bool deep = recipe && recipe->parent.predicate;
    d->session = session;
    d->sink = sink;
    d->access = *access;
    d->to_owner = recipe && !deep;
    d->source_position = phd_source_position(recipe && recipe->edge.outward);
    d->probe = NULL;
    d->key_count = 0;
    phd_status status = session->source.open_probe(&session->source, access,
                                                   deep ? PHD_REACH_CLUSTER : PHD_REACH_LOCAL, &d->probe);
    if (status == PHD_OK) {
        status = deep ? propagate(d, snapshot, &recipe->parent) : run_probe(d, &NO_KEYS);
        phd_probe_close(d->probe);
    }
    phd_free(d);
    return status;
}

phd_status phd_derive_module(phd_session *session, phd_snapshot *snapshot, const phd_recipe *recipe,
                             const phd_quad_sink *sink) {
    phd_access access = phd_recipe_access(&recipe->edge);
    if (recipe->parent.predicate) {
        access.key_count = 1;
        access.key_position[0] = phd_source_position(recipe->edge.outward);
        access.wanted &= (uint8_t) ~(1u << access.key_position[0]);
    }
    return derive(session, snapshot, &access, recipe, sink);
}

phd_status phd_read_module(phd_session *session, uint32_t module, const phd_quad_sink *sink) {
    phd_access access = phd_recipe_access(&(phd_recipe_edge){0});
    access.module = module;
    return derive(session, NULL, &access, NULL, sink);
}
