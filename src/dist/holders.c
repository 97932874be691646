#include "dist/holders.h"

#include "storage/columns.h"
#include "storage/match.h"

enum { PREDICATE, SUBJECT, OBJECT, WIDTH };

void phd_buf_holds_any(phd_buf *out, const phd_session *session) {
    for (uint32_t worker = 0; worker < session->master->workers; worker++)
        phd_buf_char(out, (char)(session->facts[worker].totals.triples != 0));
}

/* For triples [first, end), which share a predicate. */
static phd_status list_held(phd_snapshot *held, phd_id triples[WIDTH][PHD_HOLDERS_BATCH], uint32_t first,
                            uint32_t end, phd_buf *reply) {
    const phd_access access = {.module = PHD_MAIN_MODULE,
                               .constant = {[PHD_P] = triples[PREDICATE][first]},
                               .key_count = 2,
                               .key_position = {PHD_S, PHD_O},
                               .first_only = true,
                               .graph_mode = PHD_GRAPHS_MERGED};
    const phd_keys keys = {end - first, {triples[SUBJECT] + first, triples[OBJECT] + first}};
    phd_matcher *matcher = NULL;
    PHD_TRY(phd_matcher_open(held, &access, &matcher));
    phd_matcher_start(matcher, &keys);
    uint32_t found[PHD_HOLDERS_BATCH];
    phd_status status = PHD_OK;
    while (status == PHD_OK) {
        phd_matches matches = {.capacity = PHD_HOLDERS_BATCH, .key = found};
        status = phd_matcher_next(matcher, &matches);
        for (uint32_t i = 0; i < matches.count; i++) phd_buf_varint(reply, first + found[i]);
    }
    phd_matcher_close(matcher);
    return status == PHD_DONE ? phd_buf_status(reply) : status;
}

/* Request: a count, and the columns p, s and o of ascending triples. Reply: the places of those held here. */
phd_status phd_on_holds(phd_session *session, phd_wire *request, phd_buf *reply) {
    phd_id triples[WIDTH][PHD_HOLDERS_BATCH];
    const uint32_t count = phd_wire_below(request, PHD_HOLDERS_BATCH + 1);
    for (size_t c = 0; c < WIDTH; c++) phd_wire_column(request, triples[c], count);
    PHD_TRY(phd_wire_end(request));
    for (uint32_t first = 0, end = 0; first < count; first = end) {
        while (end < count && triples[PREDICATE][end] == triples[PREDICATE][first]) end++;
        PHD_TRY(list_held(session->source.snapshot, triples, first, end, reply));
    }
    return PHD_OK;
}

typedef struct {
    const phd_holders *holders;
    const phd_tuples *triples;
    uint32_t *workers;
} search;

static bool ask_holder(void *context, uint32_t worker, phd_buf *request) {
    const search *self = context;
    if (!self->holders->holds_any[worker]) return false;
    phd_buf_u64(request, self->holders->session);
    phd_buf_varint(request, self->triples->count);
    for (size_t c = 0; c < WIDTH; c++) phd_buf_column(request, self->triples->at[c], self->triples->count);
    return true;
}

static phd_status hear_holder(void *context, uint32_t worker, phd_wire *reply) {
    const search *self = context;
    while (reply->left) self->workers[phd_wire_below(reply, self->triples->count)] = worker;
    return phd_wire_end(reply);
}

phd_status phd_holders_find(const phd_holders *holders, const phd_tuples *triples, uint32_t *workers) {
    return phd_round_run(&(phd_round){.network = holders->network,
                                      .type = PHD_MSG_HOLDS,
                                      .mode = PHD_CALL_DIRECT,
                                      .ask = ask_holder,
                                      .hear = hear_holder,
                                      .context = &(search){holders, triples, workers}});
}
