#include "dist/load/dealer.h"

#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system.h"
#include "dist/load/cutter.h"

/* How far dealing may run ahead of a file's oldest chunk that has not been heard. */
enum { WAITING_A_LANE = 8 };
/* The decoder of one xz or Zstandard file may take half of this. */
#define MEMORY_A_FILE (256 * PHD_MIB)

/* A file that is being read. */
typedef struct {
    const phd_load_file *file; /* NULL where the place is free */
    phd_chunk_kind kind;       /* of its next chunk */
    phd_account account;
    phd_cutter cutter; /* open for text and ranges */
    uint64_t offset;   /* of the next range */
    uint32_t worker;   /* that reads it, once that is settled */
    uint32_t in_flight;
    bool all_dealt;
} source;

/* Room for one call in flight. On a cluster it always goes to the same worker. */
typedef struct {
    source *source;
    phd_chunk_task task;
    phd_chunk_outcome cut;       /* what the master knows of a chunk that it has cut */
    const phd_load_file *lacked; /* the last file that the worker turned out not to have */
} lane;

typedef struct {
    phd_write *write;
    const phd_input_options *reading;
    size_t chunk_size;
    phd_ledger *ledger;
    uint32_t workers;
    bool is_cluster;
    uint32_t lane_count;
    lane *lanes;
    phd_call **calls;      /* one for each lane; NULL where it is free */
    source *sources;       /* as many as lanes */
    uint32_t sources_used; /* those past it have always been free */
    uint32_t open_count, most_open;
    uint32_t next_file;
    char folder[PATH_MAX]; /* the current one; "" if that is not known */
} dealer;

uint32_t phd_dealer_lanes(const phd_master *master) {
    /* The spare one keeps the cores busy while a chunk waits for a lock, a reply or the disk. */
    return phd_network_is_cluster(master->network) ? 2 * master->workers : phd_core_count() + 1;
}

static bool is_read_by_worker(phd_chunk_kind kind) {
    return kind == PHD_CHUNK_FIRST || kind == PHD_CHUNK_NEXT;
}

static phd_status enter(dealer *self, source *from, phd_chunk_outcome *outcome) {
    from->all_dealt |= outcome->origin.ends_file || outcome->error;
    return phd_ledger_enter(self->ledger, &from->account, outcome);
}

/* Leaves it to be dealt as ranges or as text, or enters why it cannot be read. */
static phd_status open_on_master(dealer *self, source *opening) {
    phd_chunk_outcome outcome = {0};
    opening->kind = PHD_CHUNK_TEXT;
    PHD_TRY(phd_cutter_open(&opening->cutter, opening->file->name, self->reading, &outcome));
    if (outcome.error) return enter(self, opening, &outcome);
    if (phd_input_describe(opening->cutter.input)->path) opening->kind = PHD_CHUNK_RANGE;
    return PHD_OK;
}

/* A worker reads a file by itself, unless the file can be read in ranges, or only by the master. On a cluster
 * the master also reads one that is most of the load, so that all workers scan it. It would be slower at
 * several than a worker for each. */
static phd_status open_source(dealer *self, source *opening, const lane *first) {
    const phd_file_list *files = self->ledger->files;
    const phd_load_file *file = &files->items[self->next_file];
    *opening = (source){file, PHD_CHUNK_FIRST, .account.file = self->next_file++, .worker = file->holder};
    self->open_count++;
    self->sources_used += opening == self->sources + self->sources_used;
    if (file->holder != PHD_NO_HOLDER) return PHD_OK;
    if (file->size == 0 || first->lacked) return open_on_master(self, opening);
    if (file->size <= self->chunk_size) return PHD_OK;
    PHD_TRY(open_on_master(self, opening));
    if (opening->kind == PHD_CHUNK_RANGE || opening->all_dealt) return PHD_OK;
    if (self->is_cluster && self->workers > 1 && file->size > files->bytes / 3 * 2) return PHD_OK;
    phd_cutter_close(&opening->cutter);
    opening->kind = PHD_CHUNK_FIRST;
    return PHD_OK;
}

static void close_source(dealer *self, source *closing) {
    phd_cutter_close(&closing->cutter);
    phd_account_free(&closing->account);
    closing->file = NULL;
    self->open_count--;
}

static bool has_more(const dealer *self, const source *open) {
    return open->file && !open->all_dealt && open->account.file < self->ledger->faulty_file;
}

static void close_if_done(dealer *self, source *open) {
    if (open->file && !open->in_flight && !has_more(self, open)) close_source(self, open);
}

static void begin_request(const dealer *self, const phd_chunk_task *task, phd_buf *request) {
    phd_buf_u64(request, self->write->id);
    phd_buf_chunk_task(request, task);
}

static phd_status send_request(dealer *self, size_t at, phd_buf *request) {
    const lane *own = &self->lanes[at];
    const uint32_t worker =
        is_read_by_worker(own->task.kind) ? own->source->worker : (uint32_t)(at % self->workers);
    PHD_TRY(phd_call_start(self->write->master->network, phd_rank_of_worker(worker), PHD_MSG_LOAD_CHUNK,
                           request, PHD_CALL_THREADED, &self->calls[at]));
    own->source->in_flight++;
    return PHD_OK;
}

static phd_status append_range(const phd_chunk_task *task, phd_buf *request) {
    phd_buf storage = {0};
    char *text;
    size_t size;
    phd_status status = phd_input_read_range(&task->facts, task->from, task->to, &storage, &text, &size);
    if (status == PHD_OK) phd_buf_put(request, text, size);
    if (status == PHD_DONE)
        status = phd_fail(PHD_ERR_IO, "\"%s\" changed while it was being loaded", task->facts.name);
    phd_buf_free(&storage);
    return status;
}

/* Sends the lane's range: as such, or as text if the worker cannot read it. */
static phd_status send_range(dealer *self, size_t at, phd_buf *request) {
    lane *own = &self->lanes[at];
    if (own->lacked == own->source->file) own->task.kind = PHD_CHUNK_TEXT;
    begin_request(self, &own->task, request);
    if (own->task.kind == PHD_CHUNK_TEXT) PHD_TRY(append_range(&own->task, request));
    return send_request(self, at, request);
}

static phd_status deal_range(dealer *self, size_t at, phd_buf *request) {
    lane *own = &self->lanes[at];
    source *from = own->source;
    phd_chunk_task *task = &own->task;
    task->from = from->offset;
    task->to = from->offset += PHD_MIN(task->facts.size - task->from, self->chunk_size);
    from->all_dealt = task->to == task->facts.size;
    own->cut.origin = (phd_chunk_origin){from->cutter.sequence++, task->to - task->from, from->all_dealt,
                                         .misnamed = task->facts.misnamed};
    return send_range(self, at, request);
}

static phd_status deal_text(dealer *self, size_t at, phd_buf *request) {
    lane *own = &self->lanes[at];
    source *from = own->source;
    if (from->cutter.sequence == self->lane_count) phd_expect_chunk_text(self->chunk_size * self->lane_count);
    begin_request(self, &own->task, request);
    PHD_TRY(phd_buf_status(request));
    PHD_TRY(phd_cutter_next(&from->cutter, self->chunk_size, request, &own->cut));
    if (own->cut.error) return enter(self, from, &own->cut);
    from->all_dealt = own->cut.origin.ends_file;
    return send_request(self, at, request);
}

static phd_status ask_worker_to_read(dealer *self, size_t at, phd_buf *request) {
    lane *own = &self->lanes[at];
    source *from = own->source;
    const phd_load_file *file = from->file;
    /* Workers in one process share its threads, so one can read for all, and only it needs the memory. */
    if (from->worker == PHD_NO_HOLDER) from->worker = self->is_cluster ? (uint32_t)(at % self->workers) : 0;
    char path[2 * PATH_MAX + 1];
    const bool as_given = file->holder != PHD_NO_HOLDER || file->name[0] == '/' || !self->folder[0];
    snprintf(path, sizeof path, "%s%s%s", as_given ? "" : self->folder,
             as_given || !self->folder[1] ? "" : "/", file->name);
    phd_chunk_task task = own->task;
    task.facts = (phd_input_facts){.name = file->name, .path = path, .stamp = file->stamp};
    task.to = self->chunk_size;
    begin_request(self, &task, request);
    return send_request(self, at, request);
}

static phd_status deal(dealer *self, size_t at, source *from) {
    lane *own = &self->lanes[at];
    own->source = from;
    own->task = (phd_chunk_task){.kind = from->kind, .file = from->account.file};
    if (from->cutter.input) own->task.facts = *phd_input_describe(from->cutter.input);
    phd_buf request = {0};
    const phd_status status = from->kind == PHD_CHUNK_RANGE  ? deal_range(self, at, &request)
                              : from->kind == PHD_CHUNK_TEXT ? deal_text(self, at, &request)
                                                             : ask_worker_to_read(self, at, &request);
    phd_buf_free(&request);
    return status;
}

static bool can_take(const dealer *self, size_t at, const source *open) {
    if (!has_more(self, open) || open->account.waiting_count >= (size_t)self->lane_count * WAITING_A_LANE)
        return false;
    if (!is_read_by_worker(open->kind)) return true;
    if (open->kind == PHD_CHUNK_FIRST && open->in_flight) return false;
    return !self->is_cluster || open->worker == PHD_NO_HOLDER || open->worker == at % self->workers;
}

/* How many lanes take turns to read it. Ranges and text need no turns. */
static uint32_t crowd_at(const source *open) {
    return is_read_by_worker(open->kind) ? open->in_flight : 0;
}

/* The place for one more open file, or NULL. The master finishes a file before it opens another: whoever
 * writes to two pipes may not begin the second until then. */
static source *room_to_open(dealer *self) {
    if (self->open_count == self->most_open || self->next_file == self->ledger->files->count ||
        self->ledger->faulty_file != PHD_NO_FILE)
        return NULL;
    source *room = self->sources + self->sources_used;
    for (source *each = self->sources; each < self->sources + self->sources_used; each++) {
        if (has_more(self, each) && !is_read_by_worker(each->kind)) return NULL;
        if (!each->file) room = each;
    }
    return room;
}

/* A lane would rather begin a new file than wait for its turn at an open one. PHD_DONE if it has nothing to
 * do. */
static phd_status find_work(dealer *self, size_t at) {
    source *best = NULL;
    for (source *each = self->sources; each < self->sources + self->sources_used; each++) {
        close_if_done(self, each);
        if (each->file && can_take(self, at, each) && (!best || crowd_at(each) < crowd_at(best))) best = each;
    }
    source *room = best && crowd_at(best) == 0 ? NULL : room_to_open(self);
    if (room) return open_source(self, room, &self->lanes[at]);
    return best ? deal(self, at, best) : PHD_DONE;
}

static phd_status hear_absent(dealer *self, size_t at) {
    lane *own = &self->lanes[at];
    const phd_load_file *file = own->lacked = own->source->file;
    if (own->task.kind == PHD_CHUNK_FIRST) return open_on_master(self, own->source);
    if (own->task.kind != PHD_CHUNK_RANGE)
        return phd_fail(PHD_ERR_PEER, "a worker has lost \"%s\"", file->name);
    phd_buf request = {0};
    const phd_status status = send_range(self, at, &request);
    phd_buf_free(&request);
    return status;
}

static phd_status hear(dealer *self, size_t at, phd_chunk_outcome *outcome) {
    lane *own = &self->lanes[at];
    if (outcome->verdict == PHD_CHUNK_ABSENT) return hear_absent(self, at);
    if (outcome->verdict == PHD_CHUNK_NONE) {
        own->source->all_dealt = true;
        return PHD_OK;
    }
    if (is_read_by_worker(own->task.kind)) {
        own->source->kind = PHD_CHUNK_NEXT;
    } else {
        outcome->origin = own->cut.origin;
    }
    if (own->cut.origin.rewritten) {
        const phd_buf none = outcome->rejects;
        outcome->report = own->cut.report;
        outcome->rejects = own->cut.rejects;
        own->cut.rejects = none;
    }
    phd_chunk_outcome_free(&own->cut);
    return enter(self, own->source, outcome);
}

/* PHD_DONE if nothing is in flight. */
static phd_status hear_one(dealer *self) {
    size_t at = 0;
    PHD_TRY(phd_call_wait_any(self->calls, self->lane_count, self->write->stop, &at));
    phd_buf reply = {0};
    phd_chunk_outcome outcome = {0};
    phd_status status = phd_call_finish(self->calls[at], NULL, &reply);
    self->calls[at] = NULL;
    self->lanes[at].source->in_flight--;
    phd_wire wire = phd_wire_over(&reply);
    if (status == PHD_OK) status = phd_wire_chunk_outcome(&wire, &outcome);
    if (status == PHD_OK) status = hear(self, at, &outcome);
    phd_chunk_outcome_free(&outcome);
    phd_buf_free(&reply);
    return status;
}

static phd_status deal_all(dealer *self) {
    for (;;) {
        PHD_TRY(phd_stop_check(self->write->stop));
        bool busy = false;
        for (size_t at = 0; at < self->lane_count; at++) {
            phd_status status = PHD_OK;
            for (; !self->calls[at] && status == PHD_OK; busy |= status == PHD_OK)
                status = find_work(self, at);
            if (status != PHD_OK && status != PHD_DONE) return status;
        }
        const phd_status heard = hear_one(self);
        if (heard == PHD_DONE && !busy) return PHD_OK;
        if (heard != PHD_OK && heard != PHD_DONE) return heard;
    }
}

static void abandon(dealer *self) {
    phd_error error;
    phd_error_save(&error);
    phd_write_cancel(self->write);
    for (size_t at = 0; at < self->lane_count; at++) {
        if (self->calls[at]) (void)phd_call_finish(self->calls[at], NULL, NULL);
        phd_chunk_outcome_free(&self->lanes[at].cut);
    }
    for (size_t at = 0; at < self->lane_count; at++)
        if (self->sources[at].file) close_source(self, &self->sources[at]);
    (void)phd_error_restore(&error);
}

phd_status phd_dealer_run(phd_write *write, const phd_input_options *reading, size_t chunk_size,
                          phd_ledger *ledger) {
    const phd_master *master = write->master;
    dealer self = {write,
                   reading,
                   chunk_size,
                   ledger,
                   master->workers,
                   .is_cluster = phd_network_is_cluster(master->network),
                   .lane_count = phd_dealer_lanes(master)};
    const size_t files_a_process = PHD_MAX(phd_memory_limit() / MEMORY_A_FILE, 1);
    self.most_open =
        (uint32_t)PHD_MIN(files_a_process * (self.is_cluster ? self.workers : 1), self.lane_count);
    if (!getcwd(self.folder, sizeof self.folder)) self.folder[0] = 0;
    self.lanes = phd_zalloc(self.lane_count, sizeof *self.lanes);
    self.calls = phd_zalloc(self.lane_count, sizeof(phd_call *));
    self.sources = phd_zalloc(self.lane_count, sizeof *self.sources);
    const bool ready = self.lanes && self.calls && self.sources;
    const phd_status status = ready ? deal_all(&self) : phd_fail_memory();
    if (ready && status != PHD_OK) abandon(&self);
    phd_free(self.lanes);
    phd_free(self.calls);
    phd_free(self.sources);
    return status;
}
