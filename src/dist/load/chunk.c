/* Loading one chunk on a worker. It goes in stretches, each of which fits the bench whatever the lines are
 * like: scan and make terms unique, intern them, and route the quads. */
#include "base/memory.h"
#include "dist/labels.h"
#include "dist/load/job.h"
#include "dist/load/load.h"
#include "dist/load/task.h"

enum {
    SCAN_BATCH = 64,
    ROUTE_BATCH = 512,
    FEWEST_TERMS = 8 * SCAN_BATCH,
    TEXT_A_TERM = 256, /* a term takes about 100 bytes of the bench, so that is smaller than the text */
    STATEMENTS_A_TERM = 4
};

typedef struct {
    phd_worker *worker;
    phd_worker_write *write;
    phd_load_bench *bench;
    bool removes;
    uint32_t file;
    phd_term default_graph;
    bool one_graph;
    char label_prefix[PHD_LABEL_PREFIX_SIZE];
    uint32_t term_capacity;
    size_t count; /* statements in this stretch */
    phd_chunk_outcome outcome;
} chunk_loader;

/* Subjects and objects are mostly new to the set, so their slots are asked for ahead of time. */
static void place_statements(chunk_loader *self, const phd_statement *batch, size_t count,
                             uint16_t default_graph) {
    phd_term_set *terms = &self->bench->terms;
    phd_placed_statement *placed = self->bench->statements + self->count;
    uint64_t subjects[SCAN_BATCH], objects[SCAN_BATCH];
    uint8_t repeats[SCAN_BATCH];
    for (size_t i = 0; i < count; i++) {
        repeats[i] = self->count + i ? batch[i].repeated : 0;
        subjects[i] = repeats[i] >> PHD_S & 1 ? 0 : phd_term_set_expect(terms, &batch[i].at[PHD_S]);
        objects[i] = phd_term_set_expect(terms, &batch[i].at[PHD_O]);
    }
    for (size_t i = 0; i < count; i++, placed++) {
        const phd_term *at = batch[i].at;
        placed->at[PHD_S] =
            repeats[i] >> PHD_S & 1 ? placed[-1].at[PHD_S] : phd_term_set_add(terms, &at[PHD_S], subjects[i]);
        placed->at[PHD_P] =
            repeats[i] >> PHD_P & 1 ? placed[-1].at[PHD_P] : phd_term_set_add_common(terms, &at[PHD_P]);
        placed->at[PHD_O] = phd_term_set_add(terms, &at[PHD_O], objects[i]);
        placed->at[PHD_G] = at[PHD_G].kind == PHD_TERM_NONE ? default_graph
                            : repeats[i] >> PHD_G & 1       ? placed[-1].at[PHD_G]
                                                            : phd_term_set_add_common(terms, &at[PHD_G]);
    }
    self->count += count;
}

static phd_status refuse_quads(const phd_statement *batch, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (batch[i].at[PHD_G].kind != PHD_TERM_NONE)
            return phd_fail(PHD_ERR_USAGE, "data that replaces one graph cannot name graphs itself");
    return PHD_OK;
}

/* PHD_DONE with the chunk's last statements. */
static phd_status scan_stretch(chunk_loader *self) {
    phd_load_bench *bench = self->bench;
    phd_term_set *terms = &bench->terms;
    PHD_TRY(phd_term_set_reset(terms, self->term_capacity));
    if (!PHD_RESERVE(bench->statements, bench->statement_capacity,
                     (size_t)terms->capacity * STATEMENTS_A_TERM))
        return phd_fail_memory();
    self->count = 0;
    uint16_t default_graph = 0;
    phd_statement batch[SCAN_BATCH];
    while (terms->count + SCAN_BATCH * PHD_POSITIONS < terms->capacity &&
           self->count + SCAN_BATCH <= bench->statement_capacity) {
        size_t count = 0;
        PHD_TRY(phd_scanner_next(bench->scanner, batch, SCAN_BATCH, &count));
        if (self->one_graph) PHD_TRY(refuse_quads(batch, count));
        if (!default_graph && self->default_graph.size)
            default_graph = phd_term_set_add_common(terms, &self->default_graph);
        place_statements(self, batch, count, default_graph);
    }
    return PHD_OK;
}

static phd_status route(chunk_loader *self, const phd_quad *quads, size_t count) {
    const phd_placement placement = self->worker->placement;
    if (placement == PHD_PLACE_LOCAL && self->removes)
        return phd_stager_add_to_all(self->bench->stager, quads, count);
    const uint32_t workers = self->worker->workers;
    uint32_t owners[ROUTE_BATCH];
    for (size_t i = 0; i < count; i++) owners[i] = phd_quad_home(&quads[i], placement, workers);
    if (placement == PHD_PLACE_LOCAL) return phd_claimer_add(&self->bench->claimer, quads, owners, count);
    return phd_stager_add(self->bench->stager, quads, owners, count);
}

/* A statement with a term that the store does not know is not in it. */
static void drop_unknown(chunk_loader *self) {
    const phd_term_set *terms = &self->bench->terms;
    phd_placed_statement *statements = self->bench->statements;
    size_t kept = 0;
    for (size_t i = 0; i < self->count; i++) {
        bool known = true, strange_label = false;
        for (size_t position = 0; position < PHD_POSITIONS; position++) {
            const uint16_t place = statements[i].at[position];
            if (place == 0 || terms->ids[place]) continue;
            known = false;
            strange_label |= terms->terms[place].kind == PHD_TERM_BLANK;
        }
        self->outcome.strange_labels += strange_label;
        statements[kept] = statements[i];
        kept += known;
    }
    self->count = kept;
}

static phd_status store_stretch(chunk_loader *self) {
    phd_load_bench *bench = self->bench;
    PHD_TRY(phd_term_set_intern(&bench->terms, self->worker, self->write, self->label_prefix));
    if (self->removes) drop_unknown(self);
    const phd_id *ids = bench->terms.ids;
    phd_quad quads[ROUTE_BATCH];
    for (size_t first = 0; first < self->count; first += ROUTE_BATCH) {
        const size_t count = PHD_MIN(self->count - first, (size_t)ROUTE_BATCH);
        for (size_t i = 0; i < count; i++)
            for (size_t position = 0; position < PHD_POSITIONS; position++)
                quads[i].at[position] = ids[bench->statements[first + i].at[position]];
        PHD_TRY(route(self, quads, count));
    }
    return phd_claimer_send(&bench->claimer, self->worker, self->write, self->file);
}

static phd_status load_text(chunk_loader *self, char *text, size_t size, const phd_scan_options *options,
                            const char *name) {
    self->term_capacity =
        (uint32_t)PHD_MAX(PHD_MIN(size / TEXT_A_TERM, (size_t)PHD_TERM_SET_LIMIT), (size_t)FEWEST_TERMS);
    phd_status scanned = phd_scanner_start(self->bench->scanner, text, size, options);
    while (scanned == PHD_OK) {
        PHD_TRY(phd_stop_check(&self->write->stop));
        scanned = scan_stretch(self);
        if (scanned != PHD_OK && scanned != PHD_DONE) break;
        self->outcome.statements += self->count;
        if (self->count) PHD_TRY(store_stretch(self));
    }
    return phd_chunk_scanned(self->bench->scanner, scanned, name, &self->outcome);
}

/* Leaves the text of the request as it is, where that is the chunk. */
static phd_status fetch_text(chunk_loader *self, phd_load_job *job, phd_chunk_task *task, char **text,
                             size_t *size) {
    phd_load_bench *bench = self->bench;
    if (task->kind == PHD_CHUNK_FIRST || task->kind == PHD_CHUNK_NEXT) {
        PHD_TRY(phd_own_files_cut(&job->own_files, &job->reading, task, &bench->text, &bench->base,
                                  &self->outcome));
        *text = bench->text.data;
        *size = bench->text.size;
        return PHD_OK;
    }
    self->outcome.origin.rewritten = task->facts.rewritten;
    if (task->kind == PHD_CHUNK_TEXT) {
        if (++bench->texts_received == 2) phd_expect_chunk_text(2 * *size);
        return PHD_OK;
    }
    const phd_status status =
        phd_input_read_range(&task->facts, task->from, task->to, &bench->text, text, size);
    if (status == PHD_DONE) self->outcome.verdict = PHD_CHUNK_ABSENT;
    return status == PHD_DONE ? PHD_OK : status;
}

static phd_status load_task(chunk_loader *self, phd_load_job *job, phd_chunk_task *task, char *text,
                            size_t size) {
    PHD_TRY(fetch_text(self, job, task, &text, &size));
    if (self->outcome.verdict != PHD_CHUNK_LOADED) return PHD_OK;
    self->file = task->file;
    if (job->graph) self->default_graph = phd_term_of(PHD_TERM_IRI, job->graph);
    self->one_graph = job->one_graph;
    self->removes = job->removes;
    if (!self->removes)
        phd_label_prefix(job->epoch, job->first_scope + (job->shares_labels ? 0 : task->file),
                         self->label_prefix);
    const phd_scan_options options =
        phd_chunk_scan_options(&job->reading, job->parser, &task->facts, &self->outcome);
    return load_text(self, text, size, &options, task->facts.name);
}

/* Request: a phd_chunk_task, then any text. Reply: a phd_chunk_outcome. Quads that do not fill a page wait
 * in the bench. */
phd_status phd_on_load_chunk(phd_worker *worker, phd_worker_write *write, phd_wire *request, phd_buf *reply) {
    _Static_assert((int)PHD_REQUEST_PADDING >= (int)PHD_SCAN_PADDING, "text is scanned inside its request");
    phd_chunk_task task = phd_wire_chunk_task(request);
    const size_t size = request->left;
    char *text = (char *)phd_wire_take(request, size, 1);
    PHD_TRY(phd_wire_end(request));

    phd_load_job *job = NULL;
    chunk_loader self = {.worker = worker, .write = write};
    PHD_TRY(phd_load_job_of(write, &job));
    PHD_TRY(phd_load_bench_take(job, worker, write, &self.bench));
    const phd_status status = load_task(&self, job, &task, text, size);
    phd_load_bench_return(job, self.bench, status != PHD_OK || self.outcome.error);
    if (status == PHD_OK) phd_buf_chunk_outcome(reply, &self.outcome);
    phd_chunk_outcome_free(&self.outcome);
    return status == PHD_OK ? phd_buf_status(reply) : status;
}
