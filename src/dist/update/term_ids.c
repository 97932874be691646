#include "dist/update/term_ids.h"

#include "base/memory.h"
#include "dist/abridge.h"
#include "dist/source/terms.h"

phd_status phd_ids_find(phd_session *session, const phd_term *terms, size_t count, phd_id *ids) {
    PHD_TRY(phd_session_intern(session, terms, count, ids));
    for (size_t i = 0; i < count; i++)
        if (!phd_session_stores(session, ids[i])) ids[i] = 0;
    return PHD_OK;
}

/* The terms of each shard form a chain. Links count from 1, and 0 ends it. */
typedef struct {
    const phd_write *write;
    const phd_term *terms;
    phd_id *ids;
    size_t *first; /* by shard */
    size_t *next;  /* by term */
} chains;

static bool ask_shard(void *context, uint32_t shard, phd_buf *request) {
    const chains *self = context;
    size_t count = 0;
    for (size_t link = self->first[shard]; link; link = self->next[link - 1]) count++;
    if (count == 0) return false;
    phd_buf_u64(request, self->write->id);
    phd_buf_varint(request, count);
    const size_t first_term = request->size;
    for (size_t link = self->first[shard]; link; link = self->next[link - 1])
        phd_buf_term(request, &self->terms[link - 1]);
    if (phd_network_is_mpi(self->write->master->network)) phd_abridge_terms(request, first_term);
    return true;
}

static phd_status hear_shard(void *context, uint32_t shard, phd_wire *reply) {
    const chains *self = context;
    for (size_t link = self->first[shard]; link; link = self->next[link - 1])
        self->ids[link - 1] = phd_wire_u64(reply);
    return PHD_OK;
}

phd_status phd_ids_make(phd_write *write, const phd_term *terms, size_t count, phd_id *ids) {
    const uint32_t workers = write->master->workers;
    size_t *links = phd_zalloc(workers + count, sizeof *links);
    if (!links) return phd_fail_memory();
    chains self = {write, terms, ids, links, links + workers};
    for (size_t link = count; link; link--) {
        const phd_term *term = &terms[link - 1];
        ids[link - 1] = term->kind == PHD_TERM_TYPED ? phd_id_inline(term) : 0;
        if (ids[link - 1] || term->kind == PHD_TERM_NONE) continue;
        size_t *first = &self.first[phd_shard_of_hash(phd_term_hash(term), workers)];
        self.next[link - 1] = *first;
        *first = link;
    }
    const phd_status status = phd_round_run(&(phd_round){.network = write->master->network,
                                                         .type = PHD_MSG_LOAD_TERMS,
                                                         .mode = PHD_CALL_DIRECT,
                                                         .ask = ask_shard,
                                                         .hear = hear_shard,
                                                         .context = &self});
    phd_free(links);
    return status;
}
