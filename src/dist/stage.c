#include "dist/stage.h"

#include "base/memory.h"
#include "dist/calls.h"
#include "storage/columns.h"

enum { SMALLEST_PAGE = 64, LARGEST_PAGE = 8192, SLICE = 1024, BUDGET_SHARE = 16, MASTER_SHARE = 4 };

/* The quads that wait for one worker, and the page that is on its way there. */
typedef struct {
    phd_quad *quads;
    size_t count;
    size_t capacity;
    phd_call *call;
} outbox;

struct phd_stager {
    phd_network *network;
    uint32_t workers;
    uint32_t own; /* the worker that it runs on, or PHD_MASTER */
    phd_writer *own_writer;
    uint64_t write;
    const phd_stop *stop;
    size_t page;
    outbox boxes[];
};

static phd_status make(const phd_stager *like, size_t budget, phd_stager **stager) {
    phd_stager *made = phd_zalloc(1, sizeof *made + like->workers * sizeof made->boxes[0]);
    *stager = made;
    if (!made) return phd_fail_memory();
    *made = *like;
    const size_t affordable = budget / BUDGET_SHARE / like->workers / sizeof(phd_quad);
    made->page = PHD_MAX(SMALLEST_PAGE, PHD_MIN(affordable, LARGEST_PAGE));
    return PHD_OK;
}

phd_status phd_stager_new(phd_worker *worker, phd_worker_write *write, phd_stager **stager) {
    const phd_stager like = {
        worker->network, worker->workers, worker->number, write->writer, write->id, &write->stop, 0};
    return make(&like, write->budget, stager);
}

phd_status phd_stager_of_master(const phd_write *write, phd_stager **stager) {
    const phd_master *master = write->master;
    const phd_stager like = {master->network, master->workers, PHD_MASTER, NULL, write->id, write->stop, 0};
    return make(&like, phd_memory_limit() / MASTER_SHARE, stager);
}

static phd_status await(outbox *box) {
    phd_call *call = box->call;
    box->call = NULL;
    return call ? phd_call_finish(call, NULL, NULL) : PHD_OK;
}

void phd_stager_free(phd_stager *stager) {
    if (!stager) return;
    phd_error kept;
    phd_error_save(&kept);
    for (uint32_t worker = 0; worker < stager->workers; worker++) {
        (void)await(&stager->boxes[worker]);
        phd_free(stager->boxes[worker].quads);
    }
    phd_free(stager);
    phd_error_restore(&kept);
}

static void put_quads(phd_buf *out, const phd_quad *quads, size_t count) {
    phd_id column[SLICE];
    phd_buf_varint(out, count);
    for (size_t from = 0; from < count; from += SLICE) {
        const size_t size = PHD_MIN(count - from, SLICE);
        for (uint32_t position = 0; position < PHD_POSITIONS; position++) {
            for (size_t i = 0; i < size; i++) column[i] = quads[from + i].at[position];
            phd_buf_column(out, column, size);
        }
    }
}

static phd_status send_page(phd_stager *stager, uint32_t worker) {
    outbox *box = &stager->boxes[worker];
    const size_t count = box->count;
    box->count = 0;
    if (count == 0) return PHD_OK;
    PHD_TRY(phd_stop_check(stager->stop));
    if (worker == stager->own) return phd_writer_stage(stager->own_writer, box->quads, count);
    PHD_TRY(await(box));
    phd_buf request = {0};
    phd_buf_u64(&request, stager->write);
    put_quads(&request, box->quads, count);
    phd_call *call;
    PHD_TRY(phd_call_start(stager->network, phd_rank_of_worker(worker), PHD_MSG_STAGE, &request,
                           PHD_CALL_DIRECT, &call));
    box->call = call;
    return PHD_OK;
}

phd_status phd_stager_add(phd_stager *stager, const phd_quad *quads, const uint32_t *destinations,
                          size_t count) {
    for (size_t i = 0; i < count; i++) {
        outbox *box = &stager->boxes[destinations[i]];
        if (!PHD_RESERVE(box->quads, box->capacity, box->count + 1)) return phd_fail_memory();
        box->quads[box->count++] = quads[i];
        if (box->count == stager->page) PHD_TRY(send_page(stager, destinations[i]));
    }
    return PHD_OK;
}

phd_status phd_stager_add_to_all(phd_stager *stager, const phd_quad *quads, size_t count) {
    for (uint32_t worker = 0; worker < stager->workers; worker++)
        for (size_t i = 0; i < count; i++) PHD_TRY(phd_stager_add(stager, &quads[i], &worker, 1));
    return PHD_OK;
}

phd_status phd_stager_flush(phd_stager *stager) {
    for (uint32_t worker = 0; worker < stager->workers; worker++) PHD_TRY(send_page(stager, worker));
    for (uint32_t worker = 0; worker < stager->workers; worker++) PHD_TRY(await(&stager->boxes[worker]));
    return PHD_OK;
}

/* Request: a count, then slices of quads, each as four columns. */
phd_status phd_on_stage(phd_worker *worker, phd_worker_write *write, phd_wire *request, phd_buf *reply) {
    (void)worker, (void)reply;
    const size_t count = phd_wire_below(request, LARGEST_PAGE + 1);
    phd_quad quads[SLICE];
    phd_id column[SLICE];
    for (size_t from = 0; from < count && !request->failed; from += SLICE) {
        const size_t size = PHD_MIN(count - from, SLICE);
        for (uint32_t position = 0; position < PHD_POSITIONS; position++) {
            phd_wire_column(request, column, size);
            for (size_t i = 0; i < size; i++) quads[i].at[position] = column[i];
        }
        if (!request->failed) PHD_TRY(phd_writer_stage(write->writer, quads, size));
    }
    return phd_wire_end(request);
}
