#include "dist/check.h"

#include "base/memory.h"
#include "dist/calls.h"
#include "query/match_page.h"

enum { BATCH = 16384, TRIPLE = 1 << PHD_S | 1 << PHD_P | 1 << PHD_O };

typedef struct {
    phd_matcher *own;
    phd_probe *anywhere;
    phd_matches triples;
    phd_matches holders;
} holder_count;

static phd_status count_holders(phd_session *session, holder_count *count) {
    phd_source *source = &session->source;
    const phd_access scan = {.wanted = TRIPLE, .graph_mode = PHD_GRAPHS_MERGED};
    const phd_access probe = {
        .key_count = 3, .key_position = {PHD_P, PHD_S, PHD_O}, .graph_mode = PHD_GRAPHS_MERGED};
    PHD_TRY(phd_matcher_open(source->snapshot, &scan, &count->own));
    PHD_TRY(source->open_probe(source, &probe, PHD_REACH_CLUSTER, &count->anywhere));
    PHD_TRY(phd_matches_reserve(&count->triples, TRIPLE, BATCH));
    PHD_TRY(phd_matches_reserve(&count->holders, 0, BATCH));
    const phd_keys no_keys = {.count = 1};
    phd_matcher_start(count->own, &no_keys);
    for (phd_status scanned = PHD_OK; scanned == PHD_OK;) {
        PHD_TRY(phd_stop_check(source->stop));
        scanned = phd_matcher_next(count->own, &count->triples);
        if (scanned != PHD_DONE) PHD_TRY(scanned);
        phd_id *const *at = count->triples.at;
        const phd_keys keys = {count->triples.count, {at[PHD_P], at[PHD_S], at[PHD_O]}};
        PHD_TRY(count->anywhere->start(count->anywhere, &keys));
        uint64_t found = 0;
        for (phd_status probed = PHD_OK; probed == PHD_OK; found += count->holders.count) {
            probed = count->anywhere->next(count->anywhere, &count->holders);
            if (probed != PHD_DONE) PHD_TRY(probed);
        }
        if (found != keys.count)
            return phd_fail(PHD_ERR_DAMAGED, "%s is damaged: another worker holds one of its triples too",
                            session->worker->folder);
    }
    return PHD_OK;
}

/* Under `local` placement no rule says where a triple belongs, so only asking the others can tell. */
static phd_status check_sole_holder(phd_session *session) {
    holder_count count = {0};
    const phd_status status = count_holders(session, &count);
    phd_matcher_close(count.own);
    phd_probe_close(count.anywhere);
    phd_matches_free(&count.triples);
    phd_matches_free(&count.holders);
    return status;
}

/* Request: the number of terms in each shard. */
phd_status phd_on_check(phd_session *session, phd_wire *request, phd_buf *reply) {
    (void)reply;
    uint64_t shard_terms[PHD_MAX_WORKERS];
    phd_wire_get(request, shard_terms, session->source.workers * sizeof *shard_terms);
    PHD_TRY(phd_wire_end(request));
    PHD_TRY(phd_snapshot_check(session->source.snapshot, shard_terms, &session->stop));
    const bool may_overlap = session->source.placement == PHD_PLACE_LOCAL && session->source.workers > 1;
    return may_overlap ? check_sole_holder(session) : PHD_OK;
}

static void cancel_check(void *context) {
    const phd_session *session = context;
    phd_tell_all(session->network, PHD_MSG_SESSION_END, session->id);
}

phd_status phd_session_check(phd_session *session) {
    phd_buf request = {0};
    phd_buf_u64(&request, session->id);
    for (uint32_t worker = 0; worker < session->source.workers; worker++)
        phd_buf_u64(&request, session->facts[worker].totals.terms);
    const phd_status status = phd_round_run(&(phd_round){.network = session->network,
                                                         .type = PHD_MSG_CHECK,
                                                         .mode = PHD_CALL_THREADED,
                                                         .request = &request,
                                                         .cancel = cancel_check,
                                                         .stop = session->source.stop,
                                                         .context = session});
    phd_buf_free(&request);
    return status;
}
