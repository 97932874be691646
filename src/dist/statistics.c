#include "dist/statistics.h"

#include <math.h>

#include "base/memory.h"
#include "dist/calls.h"
#include "query/access_codec.h"

static phd_status put_estimate(phd_snapshot *snapshot, const phd_access *access, phd_buf *reply) {
    const phd_totals totals = phd_snapshot_totals(snapshot);
    phd_predicate_stats stats = {
        .triples = totals.triples, .subjects = totals.subjects, .objects = totals.objects};
    if (access->constant[PHD_P])
        PHD_TRY(phd_snapshot_predicate(snapshot, access->module, access->constant[PHD_P], &stats));
    uint64_t matches = 0;
    if (stats.triples || access->module != PHD_MAIN_MODULE) /* a write's changes have no statistics */
        PHD_TRY(phd_snapshot_estimate(snapshot, access, &matches));
    phd_buf_varint(reply, matches);
    phd_buf_varint(reply, stats.triples);
    phd_buf_varint(reply, stats.subjects);
    phd_buf_varint(reply, stats.objects);
    return PHD_OK;
}

/* Request: accesses. Reply: for each, its matches, and its predicate's triples, subjects and objects. */
phd_status phd_on_estimate(phd_session *session, phd_wire *request, phd_buf *reply) {
    phd_arena arena = {0};
    phd_status status = PHD_OK;
    while (status == PHD_OK && request->left) {
        phd_access access;
        status = phd_wire_access(request, &arena, &access);
        if (status == PHD_OK && !request->failed)
            status = put_estimate(session->source.snapshot, &access, reply);
    }
    phd_arena_free(&arena);
    return status == PHD_OK ? phd_wire_end(request) : status;
}

typedef struct {
    phd_estimate *estimates;
    size_t count;
} estimate_sums;

static phd_status hear_estimates(void *context, uint32_t worker, phd_wire *reply) {
    (void)worker;
    const estimate_sums *sums = context;
    for (phd_estimate *sum = sums->estimates; sum < sums->estimates + sums->count; sum++) {
        sum->matches += (double)phd_wire_varint(reply);
        sum->predicate_triples += (double)phd_wire_varint(reply);
        sum->distinct[PHD_S] += (double)phd_wire_varint(reply);
        sum->distinct[PHD_O] += (double)phd_wire_varint(reply);
    }
    return PHD_OK;
}

/* Workers count a value once each. With a value's triples spread at random, D values of `triples` / D
 * triples each would be counted D * N * (1 - (1 - 1/N) ^ (triples / D)) times; this solves for D. */
static double distinct_overall(double counted, double triples, uint32_t workers) {
    if (workers == 1 || counted >= triples) return counted;
    const double log_miss = log1p(-1.0 / workers);
    double low = counted / workers, high = counted;
    for (int32_t step = 0; step < 10; step++) {
        const double middle = sqrt(low * high);
        *(middle * workers * -expm1(log_miss * triples / middle) < counted ? &low : &high) = middle;
    }
    return low;
}

static void settle(const phd_session *session, const phd_access *access, phd_estimate *estimate) {
    const uint32_t workers = session->source.workers;
    double *distinct = estimate->distinct;
    /* Each worker joins its replicas alone, so their counts add up. */
    if (access->module == PHD_MAIN_MODULE) {
        if (session->source.placement != PHD_PLACE_SUBJECT)
            distinct[PHD_S] = distinct_overall(distinct[PHD_S], estimate->predicate_triples, workers);
        distinct[PHD_O] = distinct_overall(distinct[PHD_O], estimate->predicate_triples, workers);
    }
    distinct[PHD_P] = (double)session->totals.predicates / workers;
    distinct[PHD_G] = sqrt(estimate->matches); /* there are no statistics of graphs */
    if (access->constant[PHD_S]) distinct[PHD_O] = estimate->matches;
    if (access->constant[PHD_O]) distinct[PHD_S] = estimate->matches;
    for (uint32_t position = 0; position < PHD_POSITIONS; position++)
        distinct[position] =
            access->constant[position] ? 1 : fmax(1, fmin(distinct[position], estimate->matches));
}

phd_status phd_session_estimate(phd_session *session, const phd_access *accesses, size_t count,
                                phd_estimate *estimates) {
    if (count == 0) return PHD_OK;
    memset(estimates, 0, count * sizeof *estimates);
    phd_buf request = {0};
    phd_buf_u64(&request, session->id);
    for (size_t i = 0; i < count; i++) phd_buf_access(&request, &accesses[i]);
    const phd_status status = phd_round_run(&(phd_round){.network = session->network,
                                                         .type = PHD_MSG_ESTIMATE,
                                                         .mode = PHD_CALL_DIRECT,
                                                         .request = &request,
                                                         .hear = hear_estimates,
                                                         .context = &(estimate_sums){estimates, count}});
    phd_buf_free(&request);
    for (size_t i = 0; status == PHD_OK && i < count; i++) settle(session, &accesses[i], &estimates[i]);
    return status;
}

static phd_status put_predicate(void *context, const phd_predicate_stats *stats) {
    phd_buf_varint(context, stats->predicate);
    phd_buf_varint(context, stats->triples);
    phd_buf_double(context, (double)stats->subject_degrees / (double)PHD_MAX(stats->subjects, 1));
    phd_buf_double(context, (double)stats->object_degrees / (double)PHD_MAX(stats->objects, 1));
    return PHD_OK;
}

/* Reply: for each predicate in id order, its id, its triples and its two scores. */
phd_status phd_on_predicates(phd_session *session, phd_wire *request, phd_buf *reply) {
    PHD_TRY(phd_wire_end(request));
    return phd_snapshot_predicates(session->source.snapshot, PHD_MAIN_MODULE, put_predicate, reply);
}

typedef struct {
    phd_predicate_summary summary; /* with the scores summed */
    uint32_t holders;
} predicate_sum;

typedef struct {
    predicate_sum *items;
    size_t count;
} predicate_sums;

/* Merges one worker's sorted list into the sorted sums. */
static phd_status hear_predicates(void *context, uint32_t worker, phd_wire *reply) {
    (void)worker;
    predicate_sums *sums = context;
    predicate_sum *merged = phd_alloc(sums->count + reply->left / (2 * sizeof(double)) + 1, sizeof *merged);
    if (!merged) return phd_fail_memory();
    size_t old = 0, count = 0;
    while (reply->left) {
        const phd_id predicate = phd_wire_varint(reply);
        while (old < sums->count && sums->items[old].summary.predicate < predicate)
            merged[count++] = sums->items[old++];
        const bool known = old < sums->count && sums->items[old].summary.predicate == predicate;
        predicate_sum *sum = &merged[count++];
        *sum = known ? sums->items[old++] : (predicate_sum){.summary.predicate = predicate};
        sum->summary.triples += phd_wire_varint(reply);
        sum->summary.subject_score += phd_wire_double(reply);
        sum->summary.object_score += phd_wire_double(reply);
        sum->holders++;
    }
    while (old < sums->count) merged[count++] = sums->items[old++];
    phd_free(sums->items);
    *sums = (predicate_sums){merged, count};
    return PHD_OK;
}

phd_status phd_session_predicates(phd_session *session, phd_predicate_summary **predicates, size_t *count) {
    predicate_sums sums = {0};
    const phd_buf request = {.data = (char *)&session->id, .size = sizeof session->id};
    phd_status status = phd_round_run(&(phd_round){.network = session->network,
                                                   .type = PHD_MSG_PREDICATES,
                                                   .mode = PHD_CALL_DIRECT,
                                                   .request = &request,
                                                   .hear = hear_predicates,
                                                   .context = &sums});
    phd_predicate_summary *means = status == PHD_OK ? phd_alloc(sums.count, sizeof *means) : NULL;
    if (status == PHD_OK && !means) status = phd_fail_memory();
    for (size_t i = 0; means && i < sums.count; i++) {
        means[i] = sums.items[i].summary;
        means[i].subject_score /= sums.items[i].holders;
        means[i].object_score /= sums.items[i].holders;
    }
    *predicates = means;
    *count = means ? sums.count : 0;
    phd_free(sums.items);
    return status;
}
