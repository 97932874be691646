#include "dist/adapt/derive.h"

#include "base/memory.h"

enum { BATCH_QUADS = 4096, BATCH_KEYS = 32768 };

static const phd_keys NO_KEYS = {.count = 1};

/* One probe of a module, whose matches go to a sink. */
typedef struct {
    phd_access access;
    phd_reach reach;
    bool to_owner; /* of the source; else the quads stay on this worker */
    uint8_t source_position;
    phd_snapshot *snapshot;        /* of these two: */
    const phd_recipe_edge *parent; /* its propagating values are the keys; NULL for no keys */
    /* May be NULL. Keys that it has as values are skipped; with no keys, sources that it lacks are. */
    const phd_recipe_edge *steady;
} errand;

typedef struct {
    phd_session *session;
    const phd_quad_sink *sink;
    errand errand;
    phd_probe *probe;
    phd_matcher *steady;

    uint32_t key_count;
    phd_id keys[BATCH_KEYS];
    bool is_steady[BATCH_KEYS];
    phd_id parent_values[BATCH_QUADS];
    uint32_t match_keys[BATCH_QUADS];
    phd_id columns[PHD_POSITIONS][BATCH_QUADS];
    phd_quad quads[BATCH_QUADS];
    uint32_t destinations[BATCH_QUADS];
} derivation;

static void fill_position(derivation *d, uint32_t position, uint32_t count) {
    const phd_id constant = d->errand.access.constant[position];
    if (constant)
        for (uint32_t i = 0; i < count; i++) d->quads[i].at[position] = constant;
    else if (d->errand.access.wanted & 1u << position)
        for (uint32_t i = 0; i < count; i++) d->quads[i].at[position] = d->columns[position][i];
    else
        for (uint32_t i = 0; i < count; i++) d->quads[i].at[position] = d->keys[d->match_keys[i]];
}

/* Fills `is_steady` for the first `count` keys. */
static phd_status find_steady(derivation *d, uint32_t count) {
    const phd_keys keys = {.count = count, .columns = {d->keys}};
    phd_matches matches = {.capacity = BATCH_QUADS, .key = d->match_keys};
    memset(d->is_steady, 0, count * sizeof *d->is_steady);
    phd_matcher_start(d->steady, &keys);
    for (phd_status status = PHD_OK; status != PHD_DONE;) {
        status = phd_matcher_next(d->steady, &matches);
        if (status != PHD_OK && status != PHD_DONE) return status;
        for (uint32_t i = 0; i < matches.count; i++) d->is_steady[d->match_keys[i]] = true;
    }
    return PHD_OK;
}

/* The quads of one batch come in order of their source. */
static phd_status keep_steady_sources(derivation *d, uint32_t *count) {
    const uint8_t at = d->errand.source_position;
    uint32_t distinct = 0, kept = 0;
    for (uint32_t i = 0; i < *count; i++)
        if (i == 0 || d->quads[i].at[at] != d->keys[distinct - 1]) d->keys[distinct++] = d->quads[i].at[at];
    PHD_TRY(find_steady(d, distinct));
    for (uint32_t i = 0, key = 0; i < *count; i++) {
        key += d->quads[i].at[at] != d->keys[key];
        d->quads[kept] = d->quads[i];
        kept += d->is_steady[key];
    }
    *count = kept;
    return PHD_OK;
}

static phd_status deliver(derivation *d, uint32_t count) {
    const phd_source *source = &d->session->source;
    for (uint32_t position = 0; position < PHD_POSITIONS; position++) fill_position(d, position, count);
    if (d->steady && !d->errand.parent) PHD_TRY(keep_steady_sources(d, &count));
    for (uint32_t i = 0; i < count; i++)
        d->destinations[i] = d->errand.to_owner
                                 ? phd_id_owner(d->quads[i].at[d->errand.source_position], source->workers)
                                 : source->worker;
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

static phd_status drop_steady_keys(derivation *d) {
    PHD_TRY(find_steady(d, d->key_count));
    uint32_t kept = 0;
    for (uint32_t i = 0; i < d->key_count; i++) {
        d->keys[kept] = d->keys[i];
        kept += !d->is_steady[i];
    }
    d->key_count = kept;
    return PHD_OK;
}

static phd_status fetch_keys(derivation *d) {
    if (d->steady && d->key_count) PHD_TRY(drop_steady_keys(d));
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

static phd_status open_steady(const errand *job, phd_matcher **matcher) {
    phd_access access = phd_recipe_access(job->steady);
    access.module = job->steady->module;
    access.key_count = 1;
    access.key_position[0] = phd_target_position(job->steady->outward);
    access.constant[access.key_position[0]] = 0; /* a constant target is the only key that comes */
    access.wanted = 0;
    access.first_only = true;
    return phd_matcher_open(job->snapshot, &access, matcher);
}

static phd_status run_errand(phd_session *session, const errand *job, const phd_quad_sink *sink) {
    derivation *d = phd_alloc(1, sizeof *d);
    if (!d) return phd_fail_memory();
    d->session = session;
    d->sink = sink;
    d->errand = *job;
    d->probe = NULL;
    d->steady = NULL;
    d->key_count = 0;
    phd_status status = job->steady ? open_steady(job, &d->steady) : PHD_OK;
    if (status == PHD_OK)
        status = session->source.open_probe(&session->source, &job->access, job->reach, &d->probe);
    if (status == PHD_OK)
        status = job->parent ? propagate(d, job->snapshot, job->parent) : run_probe(d, &NO_KEYS);
    phd_probe_close(d->probe);
    phd_matcher_close(d->steady);
    phd_free(d);
    return status;
}

static errand errand_of(phd_snapshot *snapshot, const phd_recipe *recipe) {
    errand job = {.access = phd_recipe_access(&recipe->edge),
                  .reach = PHD_REACH_LOCAL,
                  .to_owner = true,
                  .source_position = phd_source_position(recipe->edge.outward)};
    if (!recipe->parent.predicate) return job;
    job.reach = PHD_REACH_CLUSTER;
    job.to_owner = false;
    job.snapshot = snapshot;
    job.parent = &recipe->parent;
    job.access.key_count = 1;
    job.access.key_position[0] = job.source_position;
    job.access.wanted &= (uint8_t) ~(1u << job.source_position);
    return job;
}

phd_status phd_derive_module(phd_session *session, phd_snapshot *snapshot, const phd_recipe *recipe,
                             const phd_quad_sink *sink) {
    const errand job = errand_of(snapshot, recipe);
    return run_errand(session, &job, sink);
}

/* The version of the parent whose values are there both before and after the change. */
static phd_recipe_edge steady_parent(const phd_snapshot *snapshot, const phd_recipe *recipe,
                                     phd_change change) {
    phd_recipe_edge steady = recipe->parent;
    if (change == PHD_CHANGE_ADD && phd_snapshot_module_size(snapshot, phd_module_changes(steady.module)))
        steady.module = phd_module_before(steady.module);
    return steady;
}

phd_status phd_derive_changes(phd_session *session, phd_snapshot *snapshot, const phd_recipe *recipe,
                              phd_change change, const phd_quad_sink *sink) {
    errand job = errand_of(snapshot, recipe);
    phd_recipe_edge steady;
    if (job.parent) {
        steady = steady_parent(snapshot, recipe, change);
        job.steady = &steady;
        job.parent = NULL;
    }
    job.access = phd_recipe_changes(recipe);
    return run_errand(session, &job, sink);
}

phd_status phd_derive_cascade(phd_session *session, phd_snapshot *snapshot, const phd_recipe *recipe,
                              phd_change change, const phd_quad_sink *sink) {
    const phd_recipe_edge steady = steady_parent(snapshot, recipe, change);
    phd_recipe_edge changes = recipe->parent;
    changes.module = phd_module_changes(changes.module);
    if (phd_snapshot_module_size(snapshot, changes.module) == 0) return PHD_OK;
    errand job = errand_of(snapshot, recipe);
    job.parent = &changes;
    job.steady = &steady;
    if (change == PHD_CHANGE_REMOVE) {
        job.access.module = recipe->edge.module;
        job.reach = PHD_REACH_LOCAL;
    }
    return run_errand(session, &job, sink);
}

phd_status phd_read_module(phd_session *session, uint32_t module, const phd_quad_sink *sink) {
    errand job = {.access = phd_recipe_access(&(phd_recipe_edge){0}), .reach = PHD_REACH_LOCAL};
    job.access.module = module;
    return run_errand(session, &job, sink);
}
