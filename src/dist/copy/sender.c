/* A worker's side of a transfer. Its map holds, for each term that is in use, first the old id and then the
 * new one. */
#include <inttypes.h>

#include "base/memory.h"
#include "dist/copy/transfer.h"
#include "dist/stage.h"
#include "query/match_page.h"
#include "storage/columns.h"
#include "storage/copy/id_map.h"
#include "storage/dictionary.h"

#define TERM_PAGE_BYTES (64 * PHD_KIB)

enum { SMALLEST_BATCH = 64, LARGEST_BATCH = 4096, BYTES_A_ROW = 256, BATCH_SHARE = 32, MAP_SHARE = 16 };
enum { STAGER_SHARE = 5, ALL_POSITIONS = (1 << PHD_POSITIONS) - 1, TERM_SLICE = 256 };

typedef struct {
    phd_session *session;
    phd_id_map map;
    phd_transfer_phase phase;
    bool exhausted; /* the phase */
    uint64_t next_number;
    phd_matcher *matcher;
    phd_keys no_keys;

    /* To the annex this worker is a stranger, with only what a stager needs. */
    phd_worker stranger;
    phd_worker_write write;
    phd_stager *stager;

    /* A batch of rows, and up to four ids for each of them, which go out grouped by their worker. */
    uint32_t batch;
    phd_matches rows;
    phd_quad *quads;
    phd_term *terms;
    phd_buf text;
    phd_id *ids;
    phd_id *group;
    uint32_t *owners;
    uint32_t *order;
    uint32_t starts[PHD_MAX_WORKERS + 2];
} sender;

static void free_sender(void *state) {
    sender *self = state;
    phd_stager_free(self->stager);
    phd_network_close(self->stranger.network);
    phd_matcher_close(self->matcher);
    phd_matches_free(&self->rows);
    phd_id_map_free(&self->map);
    phd_buf_free(&self->text);
    void *const arrays[] = {self->quads,  self->terms, self->ids, self->group,
                            self->owners, self->order, self};
    for (size_t i = 0; i < PHD_COUNT_OF(arrays); i++) phd_free(arrays[i]);
}

static phd_status start_sender(sender *self, uint32_t channel) {
    const phd_worker *worker = self->session->worker;
    phd_snapshot *snapshot = self->session->source.snapshot;
    const size_t affordable = worker->memory / BATCH_SHARE / BYTES_A_ROW;
    self->batch = (uint32_t)PHD_MAX(SMALLEST_BATCH, PHD_MIN(affordable, LARGEST_BATCH));
    const size_t ids = (size_t)self->batch * PHD_POSITIONS;
    self->quads = phd_alloc(self->batch, sizeof *self->quads);
    self->terms = phd_alloc(self->batch, sizeof *self->terms);
    self->ids = phd_alloc(ids, sizeof *self->ids);
    self->group = phd_alloc(ids, sizeof *self->group);
    self->owners = phd_alloc(ids, sizeof *self->owners);
    self->order = phd_alloc(ids, sizeof *self->order);
    if (!self->quads || !self->terms || !self->ids || !self->group || !self->owners || !self->order)
        return phd_fail_memory();
    PHD_TRY(phd_matches_reserve(&self->rows, ALL_POSITIONS, self->batch));
    self->rows.capacity = self->batch;
    PHD_TRY(phd_id_map_init(&self->map, phd_snapshot_totals(snapshot).terms, worker->memory / MAP_SHARE,
                            worker->folder));
    PHD_TRY(
        phd_network_overlay(worker->network, channel, self->stranger.workers + 1, &self->stranger.network));
    self->write.budget = worker->memory / STAGER_SHARE;
    PHD_TRY(phd_stager_new(&self->stranger, &self->write, &self->stager));
    const phd_access everything = {.wanted = ALL_POSITIONS, .graph_mode = PHD_GRAPHS_EVERY};
    return phd_matcher_open(snapshot, &everything, &self->matcher);
}

/* Request: the annex's channel, its number of workers, and the write. */
phd_status phd_on_copy_begin(phd_session *session, phd_wire *request, phd_buf *reply) {
    (void)reply;
    const uint32_t channel = phd_wire_below(request, PHD_OVERLAY_CHANNELS);
    const uint32_t workers = phd_wire_below(request, PHD_MAX_WORKERS + 1);
    const uint64_t write = phd_wire_varint(request);
    if (channel == 0 || workers == 0 || session->plan) phd_wire_reject(request);
    PHD_TRY(phd_wire_end(request));
    sender *self = phd_zalloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    self->session = session;
    self->phase = PHD_TRANSFER_PHASES;
    self->no_keys.count = 1;
    self->stranger.number = PHD_MASTER;
    self->stranger.workers = workers;
    self->write.id = write;
    const phd_status status = start_sender(self, channel);
    if (status != PHD_OK) {
        free_sender(self);
        return status;
    }
    session->plan = self;
    session->release_plan = free_sender;
    return PHD_OK;
}

static sender *sender_of(const phd_session *session, phd_wire *request) {
    if (session->release_plan != free_sender) phd_wire_reject(request);
    return session->plan;
}

/* Afterwards worker w has the places order[starts[w]] up to order[starts[w + 1]]. */
static void group_by_owner(sender *self, uint32_t count, uint32_t workers) {
    uint32_t *starts = self->starts;
    memset(starts, 0, (workers + 2) * sizeof *starts);
    for (uint32_t i = 0; i < count; i++) starts[self->owners[i] + 2]++;
    for (uint32_t worker = 2; worker <= workers; worker++) starts[worker] += starts[worker - 1];
    for (uint32_t i = 0; i < count; i++) self->order[starts[self->owners[i] + 1]++] = i;
}

static phd_status hear_ids(void *context, uint32_t worker, phd_wire *reply) {
    sender *self = context;
    const uint32_t *places = self->order + self->starts[worker];
    const uint32_t count = self->starts[worker + 1] - self->starts[worker];
    phd_wire_column(reply, self->group, count);
    for (uint32_t i = 0; i < count; i++) self->ids[places[i]] = self->group[i];
    return PHD_OK;
}

static bool ask_about_ids(void *context, uint32_t worker, phd_buf *request) {
    sender *self = context;
    const uint32_t *places = self->order + self->starts[worker];
    const uint32_t count = self->starts[worker + 1] - self->starts[worker];
    if (count == 0) return false;
    for (uint32_t i = 0; i < count; i++) self->group[i] = self->ids[places[i]];
    phd_buf_u64(request, self->session->id);
    phd_buf_varint(request, self->phase == PHD_TRANSFER_MARK);
    phd_buf_varint(request, count);
    phd_buf_column(request, self->group, count);
    return true;
}

static phd_status look_up(sender *self, bool marking, phd_id *ids, uint32_t count) {
    const phd_source *source = &self->session->source;
    for (uint32_t i = 0; i < count; i++) {
        const uint64_t number = phd_id_number(ids[i], source->workers);
        phd_id *slot = self->map.ids + (number <= self->map.terms ? number : 0);
        phd_id known = __atomic_load_n(slot, __ATOMIC_RELAXED);
        if (marking && number && number <= self->map.terms && !known)
            __atomic_store_n(slot, known = ids[i], __ATOMIC_RELAXED);
        if (!known || phd_id_tag(known) != phd_id_tag(ids[i]))
            return phd_fail(PHD_ERR_DAMAGED, "\"%s\" is damaged: the id %" PRIx64 " names no term",
                            self->session->worker->folder, ids[i]);
        ids[i] = known;
    }
    return PHD_OK;
}

/* Request: whether to mark, a count, a column of this shard's ids. Reply, unless marking: their new ids. */
phd_status phd_on_copy_ids(phd_session *session, phd_wire *request, phd_buf *reply) {
    sender *self = sender_of(session, request);
    const bool marking = phd_wire_bool(request);
    const uint32_t count = phd_wire_below(request, LARGEST_BATCH * PHD_POSITIONS + 1);
    phd_id *ids = phd_alloc(count, sizeof *ids);
    if (!ids) return phd_fail_memory();
    phd_wire_column(request, ids, count);
    phd_status status = phd_wire_end(request);
    if (status == PHD_OK) status = look_up(self, marking, ids, count);
    if (status == PHD_OK && !marking) phd_buf_column(reply, ids, count);
    phd_free(ids);
    return status;
}

static bool is_in_dictionary(phd_id id) {
    return id && !phd_id_is_inline(id);
}

/* Rows are sorted, so an id often repeats the one above it, and is then asked for only once. */
static phd_status ask_shards(sender *self) {
    const uint32_t workers = self->session->source.workers;
    uint32_t count = 0;
    for (uint32_t position = 0; position < PHD_POSITIONS; position++) {
        const phd_id *column = self->rows.at[position];
        for (uint32_t row = 0; row < self->rows.count; row++) {
            if (!is_in_dictionary(column[row]) || (row && column[row] == column[row - 1])) continue;
            self->ids[count] = column[row];
            self->owners[count++] = phd_id_owner(column[row], workers);
        }
    }
    group_by_owner(self, count, workers);
    return phd_round_run(&(phd_round){.network = self->session->network,
                                      .type = PHD_MSG_COPY_IDS,
                                      .mode = PHD_CALL_DIRECT,
                                      .ask = ask_about_ids,
                                      .hear = self->phase == PHD_TRANSFER_MARK ? NULL : hear_ids,
                                      .context = self});
}

static uint32_t holder_of(const sender *self, const phd_quad *quad) {
    const phd_source *source = &self->session->source;
    const uint32_t workers = self->stranger.workers;
    if (source->placement == PHD_PLACE_LOCAL) return source->worker % workers;
    if (source->placement == PHD_PLACE_SUBJECT) return phd_id_owner(quad->at[PHD_S], workers);
    return phd_triple_owner(quad->at[PHD_S], quad->at[PHD_P], quad->at[PHD_O], workers);
}

static phd_status stage_rows(sender *self) {
    const phd_id *next = self->ids;
    for (uint32_t position = 0; position < PHD_POSITIONS; position++) {
        const phd_id *column = self->rows.at[position];
        phd_id id = 0;
        for (uint32_t row = 0; row < self->rows.count; row++) {
            if (!is_in_dictionary(column[row]))
                id = column[row];
            else if (row == 0 || column[row] != column[row - 1])
                id = *next++;
            self->quads[row].at[position] = id;
        }
    }
    for (uint32_t row = 0; row < self->rows.count; row++)
        self->owners[row] = holder_of(self, &self->quads[row]);
    return phd_stager_add(self->stager, self->quads, self->owners, self->rows.count);
}

static phd_status take_rows(sender *self, uint64_t *done) {
    const phd_status status = phd_matcher_next(self->matcher, &self->rows);
    self->exhausted = status == PHD_DONE;
    if (!self->exhausted) PHD_TRY(status);
    *done += self->rows.count;
    PHD_TRY(ask_shards(self));
    if (self->phase == PHD_TRANSFER_MARK) return PHD_OK;
    PHD_TRY(stage_rows(self));
    return self->exhausted ? phd_stager_flush(self->stager) : PHD_OK;
}

static bool ask_to_intern(void *context, uint32_t worker, phd_buf *request) {
    const sender *self = context;
    if (self->starts[worker] == self->starts[worker + 1]) return false;
    phd_buf_u64(request, self->write.id);
    phd_buf_varint(request, self->starts[worker + 1] - self->starts[worker]);
    for (uint32_t i = self->starts[worker]; i < self->starts[worker + 1]; i++)
        phd_buf_term(request, &self->terms[self->order[i]]);
    return true;
}

/* To a worker of the annex. Request: a count, and that many terms of its shard. Reply: their ids. */
phd_status phd_on_copy_terms(phd_worker *worker, phd_worker_write *write, phd_wire *request, phd_buf *reply) {
    const uint32_t count = phd_wire_count(request, 1);
    phd_id *ids = phd_alloc(count, sizeof *ids);
    phd_status status = ids ? PHD_OK : phd_fail_memory();
    for (uint32_t first = 0; status == PHD_OK && first < count; first += TERM_SLICE) {
        const uint32_t size = PHD_MIN(count - first, TERM_SLICE);
        phd_term terms[TERM_SLICE];
        uint64_t hashes[TERM_SLICE];
        for (uint32_t i = 0; i < size && !request->failed; i++) {
            terms[i] = phd_wire_term(request);
            if (terms[i].kind == PHD_TERM_NONE) phd_wire_reject(request);
            hashes[i] = request->failed ? 0 : phd_term_hash(&terms[i]);
            if (phd_shard_of_hash(hashes[i], worker->workers) != worker->number) phd_wire_reject(request);
        }
        if (request->failed) break;
        status = phd_writer_intern(write->writer, terms, hashes, size, ids + first);
    }
    if (status == PHD_OK) status = phd_wire_end(request);
    if (status == PHD_OK) phd_buf_column(reply, ids, count);
    phd_free(ids);
    return status;
}

/* Sends the terms that self->text holds, and leaves their new ids in self->ids. */
static phd_status send_terms(sender *self, uint32_t count) {
    phd_wire text = phd_wire_over(&self->text);
    for (uint32_t i = 0; i < count; i++) {
        self->terms[i] = phd_wire_term(&text);
        self->owners[i] = phd_shard_of_hash(phd_term_hash(&self->terms[i]), self->stranger.workers);
    }
    group_by_owner(self, count, self->stranger.workers);
    return phd_round_run(&(phd_round){.network = self->stranger.network,
                                      .type = PHD_MSG_COPY_TERMS,
                                      .mode = PHD_CALL_DIRECT,
                                      .ask = ask_to_intern,
                                      .hear = hear_ids,
                                      .context = self});
}

/* Moves past at most `most` numbers. */
static phd_status take_terms(sender *self, uint64_t most, uint64_t *done) {
    const uint64_t first = self->next_number, end = PHD_MIN(first + most, self->map.terms + 1);
    uint32_t count = 0;
    uint64_t number = first;
    for (; number < end && count < self->batch; number++)
        if (self->map.ids[number]) self->ids[count++] = self->map.ids[number];
    size_t resolved = 0;
    phd_buf_clear(&self->text);
    PHD_TRY(phd_dictionary_resolve(self->session->source.snapshot, self->ids, count, TERM_PAGE_BYTES,
                                   &self->text, &resolved));
    if (resolved < count) number = phd_id_number(self->ids[resolved], self->session->source.workers);
    PHD_TRY(send_terms(self, (uint32_t)resolved));
    for (const phd_id *id = self->ids; self->next_number < number; self->next_number++)
        if (self->map.ids[self->next_number]) self->map.ids[self->next_number] = *id++;
    *done += number - first;
    self->exhausted = number > self->map.terms;
    return PHD_OK;
}

/* Request: the phase, and the triples or term numbers to take. Reply: those taken, and whether more are left.
 */
phd_status phd_on_copy_step(phd_session *session, phd_wire *request, phd_buf *reply) {
    sender *self = sender_of(session, request);
    const phd_transfer_phase phase = (phd_transfer_phase)phd_wire_below(request, PHD_TRANSFER_PHASES);
    const uint32_t step = phd_wire_below(request, UINT32_MAX);
    PHD_TRY(phd_wire_end(request));
    if (phase != self->phase) {
        self->phase = phase;
        self->exhausted = false;
        self->next_number = 1;
        phd_matcher_start(self->matcher, &self->no_keys);
    }
    uint64_t done = 0;
    while (done < step && !self->exhausted)
        PHD_TRY(phase == PHD_TRANSFER_TERMS ? take_terms(self, step - done, &done) : take_rows(self, &done));
    phd_buf_varint(reply, done);
    phd_buf_varint(reply, !self->exhausted);
    return PHD_OK;
}
