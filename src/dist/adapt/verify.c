/* Checking the replicas. Each module is derived afresh from its parent and the main index, and compared with
 * the stored one by a digest: the number of quads, and the sum of their hashes under a random salt. Parents
 * are checked first, so a sound parent vouches for its children's recipes.
 *
 * PHD_MSG_CHECK_REPLICAS, after the session's id: salt, recipe
 *   -> the module's size here, its digest here, and for each worker the digest of what it derived for it */
#include <inttypes.h>

#include "base/memory.h"
#include "base/system.h"
#include "dist/adapt/derive.h"
#include "dist/adapt/state.h"

typedef struct {
    uint64_t count;
    uint64_t sum;
} digest;

typedef struct {
    uint64_t salt;
    digest *by_worker;
} digester;

static phd_status digest_quads(void *context, const phd_quad *quads, const uint32_t *destinations,
                               size_t count) {
    const digester *d = context;
    for (size_t i = 0; i < count; i++) {
        d->by_worker[destinations[i]].count++;
        d->by_worker[destinations[i]].sum += phd_hash(&quads[i], sizeof quads[i], d->salt);
    }
    return PHD_OK;
}

static void put_digest(phd_buf *out, digest value) {
    phd_buf_varint(out, value.count);
    phd_buf_varint(out, value.sum);
}

static void add_digest(digest *total, phd_wire *wire) {
    total->count += phd_wire_varint(wire);
    total->sum += phd_wire_varint(wire);
}

static phd_status digest_module(phd_session *session, const phd_recipe *recipe, digester *d, phd_buf *reply) {
    const phd_source *source = &session->source;
    const phd_quad_sink sink = {digest_quads, d, source->stop};
    PHD_TRY(phd_read_module(session, recipe->edge.module, &sink));
    phd_buf_varint(reply, phd_snapshot_module_size(source->snapshot, recipe->edge.module));
    put_digest(reply, d->by_worker[source->worker]);
    d->by_worker[source->worker] = (digest){0, 0};
    PHD_TRY(phd_derive_module(session, source->snapshot, recipe, &sink));
    for (uint32_t w = 0; w < source->workers; w++) put_digest(reply, d->by_worker[w]);
    return PHD_OK;
}

phd_status phd_on_check_replicas(phd_session *session, phd_wire *request, phd_buf *reply) {
    digester d = {.salt = phd_wire_u64(request)};
    const phd_recipe recipe = phd_wire_recipe(request);
    PHD_TRY(phd_wire_end(request));
    d.by_worker = phd_zalloc(session->source.workers, sizeof *d.by_worker);
    if (!d.by_worker) return phd_fail_memory();
    const phd_status status = digest_module(session, &recipe, &d, reply);
    phd_free(d.by_worker);
    return status;
}

typedef struct {
    digest stored; /* these two are of the module in hand */
    digest derived;
    uint64_t triples; /* in all modules so far */
} worker_tally;

typedef struct {
    phd_session *session;
    worker_tally *tallies;
    uint64_t size; /* of the module in hand */
} verification;

#define fail_replicas(...)                                                                                   \
    (phd_error_set(PHD_ERR_DAMAGED, __VA_ARGS__),                                                            \
     phd_error_set_hint("Replicas are only copies: phd-admin evict drops them."), PHD_ERR_DAMAGED)

static phd_status hear_digests(void *context, uint32_t worker, phd_wire *reply) {
    verification *v = context;
    const uint64_t size = phd_wire_varint(reply);
    v->size += size;
    v->tallies[worker].triples += size;
    add_digest(&v->tallies[worker].stored, reply);
    for (uint32_t w = 0; w < v->session->source.workers; w++) add_digest(&v->tallies[w].derived, reply);
    return PHD_OK;
}

static phd_status gather_digests(verification *v, const phd_recipe *recipe) {
    phd_buf request = {0};
    phd_buf_u64(&request, v->session->id);
    phd_buf_u64(&request, phd_random_id());
    phd_buf_recipe(&request, recipe);
    const phd_round round = {.network = v->session->network,
                             .type = PHD_MSG_CHECK_REPLICAS,
                             .mode = PHD_CALL_THREADED,
                             .request = &request,
                             .hear = hear_digests,
                             .stop = v->session->source.stop,
                             .context = v};
    const phd_status status = phd_round_run(&round);
    phd_buf_free(&request);
    return status;
}

static phd_status verify_node(verification *v, const phd_index *index, uint32_t n) {
    const phd_index_node *node = &index->nodes[n];
    const char *path = v->session->master->path;
    phd_recipe recipe;
    PHD_TRY(phd_recipe_of(v->session, index, n, &recipe));
    v->size = 0;
    PHD_TRY(gather_digests(v, &recipe));
    for (uint32_t w = 0; w < v->session->source.workers; w++) {
        worker_tally *tally = &v->tallies[w];
        if (tally->stored.count != tally->derived.count || tally->stored.sum != tally->derived.sum)
            return fail_replicas("%s/worker-%" PRIu32 ": replica module %" PRIu32
                                 " differs from the main index: it holds %" PRIu64 " triples, and %" PRIu64
                                 " belong in it",
                                 path, w, node->module, tally->stored.count, tally->derived.count);
        tally->stored = tally->derived = (digest){0, 0};
    }
    if (v->size == node->size) return PHD_OK;
    return fail_replicas("%s/master: the query index gives replica module %" PRIu32 " %" PRIu64
                         " triples, but it has %" PRIu64,
                         path, node->module, node->size, v->size);
}

static phd_status verify_index(verification *v, const phd_index *index) {
    for (uint32_t n = 0; n < index->count; n++)
        if (index->nodes[n].copied) PHD_TRY(verify_node(v, index, n));
    /* A manifest names no empty module, so one that the index does not know shows in the total. */
    for (uint32_t w = 0; w < v->session->source.workers; w++)
        if (v->tallies[w].triples != v->session->facts[w].totals.replica_triples)
            return phd_fail(PHD_ERR_DAMAGED,
                            "%s/worker-%" PRIu32 ": it holds a replica module that is not in the query index",
                            v->session->master->path, w);
    return PHD_OK;
}

phd_status phd_adapter_check(phd_adapter *adapter, phd_session *session) {
    verification v = {.session = session, .tallies = phd_zalloc(session->source.workers, sizeof *v.tallies)};
    if (!v.tallies) return phd_fail_memory();
    phd_index index;
    phd_status status = phd_index_read(&session->epoch.query_index, adapter->master->placement, &index);
    if (status == PHD_OK) status = verify_index(&v, &index);
    phd_index_free(&index);
    phd_free(v.tallies);
    return status;
}
