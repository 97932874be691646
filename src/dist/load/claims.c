#include "dist/load/claims.h"

#include "base/memory.h"
#include "dist/calls.h"
#include "dist/load/job.h"
#include "dist/load/load.h"
#include "storage/columns.h"

enum { PAGE = 256 };

void phd_claimer_free(phd_claimer *claimer) {
    phd_free(claimer->quads);
    phd_free(claimer->arbiters);
    *claimer = (phd_claimer){0};
}

phd_status phd_claimer_add(phd_claimer *claimer, const phd_quad *quads, const uint32_t *arbiters,
                           size_t count) {
    if (!PHD_RESERVE(claimer->quads, claimer->quad_capacity, claimer->count + count) ||
        !PHD_RESERVE(claimer->arbiters, claimer->arbiter_capacity, claimer->count + count))
        return phd_fail_memory();
    memcpy(claimer->quads + claimer->count, quads, count * sizeof *quads);
    memcpy(claimer->arbiters + claimer->count, arbiters, count * sizeof *arbiters);
    claimer->count += count;
    return PHD_OK;
}

/* The claims of each arbiter form a chain. Links count from 1, and 0 ends it. */
typedef struct {
    const phd_claimer *claimer;
    uint64_t write;
    uint32_t file;
    uint32_t *first; /* by arbiter */
    uint32_t *next;  /* by claim */
} chains;

static bool write_claims(void *context, uint32_t arbiter, phd_buf *request) {
    const chains *self = context;
    uint32_t link = self->first[arbiter];
    if (!link) return false;
    phd_buf_u64(request, self->write);
    phd_buf_varint(request, self->file);
    while (link) {
        phd_id columns[PHD_POSITIONS][PAGE];
        size_t count = 0;
        for (; link && count < PAGE; link = self->next[link - 1], count++)
            for (size_t c = 0; c < PHD_POSITIONS; c++)
                columns[c][count] = self->claimer->quads[link - 1].at[c];
        phd_buf_varint(request, count);
        for (size_t c = 0; c < PHD_POSITIONS; c++) phd_buf_column(request, columns[c], count);
    }
    return true;
}

phd_status phd_claimer_send(phd_claimer *claimer, phd_worker *worker, const phd_worker_write *write,
                            uint32_t file) {
    if (claimer->count == 0) return PHD_OK;
    uint32_t *links = phd_zalloc(worker->workers + claimer->count, sizeof *links);
    if (!links) return phd_fail_memory();
    chains self = {claimer, write->id, file, links, links + worker->workers};
    for (uint32_t link = (uint32_t)claimer->count; link; link--) {
        uint32_t *first = &self.first[claimer->arbiters[link - 1]];
        self.next[link - 1] = *first;
        *first = link;
    }
    const phd_status status = phd_round_run(&(phd_round){.network = worker->network,
                                                         .type = PHD_MSG_LOAD_CLAIMS,
                                                         .mode = PHD_CALL_DIRECT,
                                                         .ask = write_claims,
                                                         .context = &self});
    phd_free(links);
    claimer->count = 0;
    return status;
}

/* Request: the file, then pages, each a count and the quads' four columns. The reply is empty. */
phd_status phd_on_load_claims(phd_worker *worker, phd_worker_write *write, phd_wire *request,
                              phd_buf *reply) {
    (void)worker;
    (void)reply;
    phd_load_job *job = NULL;
    PHD_TRY(phd_load_job_of(write, &job));
    phd_id columns[PHD_CLAIM_WIDTH][PAGE];
    const uint64_t file = phd_wire_varint(request);
    for (size_t i = 0; i < PAGE; i++) columns[PHD_CLAIM_FILE][i] = file;
    if (!job->claims) phd_wire_reject(request);
    while (request->left) {
        const uint32_t count = phd_wire_below(request, PAGE + 1);
        static const uint8_t order[] = {PHD_CLAIM_S, PHD_CLAIM_P, PHD_CLAIM_O, PHD_CLAIM_G};
        for (size_t c = 0; c < PHD_POSITIONS; c++) phd_wire_column(request, columns[order[c]], count);
        const uint64_t *const claims[] = {columns[0], columns[1], columns[2], columns[3], columns[4]};
        if (!request->failed) PHD_TRY(phd_sorter_add(job->claims, claims, 1, count));
    }
    return phd_wire_end(request);
}
