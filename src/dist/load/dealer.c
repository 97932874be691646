#include "dist/load/dealer.h"

#include "base/memory.h"
#include "base/system.h"

/* How far dealing may run ahead of the oldest chunk that has not been heard. */
enum { TICKETS_A_LANE = 8 };

/* A chunk, from when it is dealt until it is entered in the ledger. */
typedef struct {
    const phd_input_facts *facts;
    uint32_t file;
    uint64_t from;
    uint64_t to;
    bool heard;
    phd_chunk_outcome outcome;
} ticket;

/* Room for one call in flight, always to the same worker. */
typedef struct {
    uint64_t ticket;
    bool sent_range;
    const phd_input_facts *lacked; /* the last file that the worker turned out not to have */
} lane;

struct phd_dealer {
    phd_write *write;
    phd_ledger *ledger;
    size_t chunk_size;
    uint32_t lane_count;
    lane *lanes;
    phd_call **calls; /* one for each lane; NULL where it is free */
    size_t window;
    ticket *tickets; /* a ring of those from `entered` to `dealt` */
    uint64_t entered;
    uint64_t dealt;
    uint64_t faulty; /* the earliest ticket known to have a syntax error, or UINT64_MAX */
    phd_error fault;
    bool failed; /* the load's outcome is settled, and is in the thread's error */
};

uint32_t phd_dealer_lanes(const phd_master *master) {
    /* The spare one keeps the cores busy while a chunk waits for a lock, a reply or the disk. */
    return phd_network_is_mpi(master->network) ? 2 * master->workers : phd_core_count() + 1;
}

static void free_dealer(phd_dealer *dealer) {
    phd_free(dealer->lanes);
    phd_free(dealer->calls);
    phd_free(dealer->tickets);
    phd_free(dealer);
}

phd_status phd_dealer_new(phd_write *write, size_t chunk_size, phd_ledger *ledger, phd_dealer **dealer) {
    phd_dealer *self = phd_alloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    const uint32_t lanes = phd_dealer_lanes(write->master);
    *self = (phd_dealer){.write = write, .ledger = ledger, .chunk_size = chunk_size, .faulty = UINT64_MAX};
    self->lane_count = lanes;
    self->window = (size_t)lanes * TICKETS_A_LANE;
    self->lanes = phd_zalloc(lanes, sizeof *self->lanes);
    self->calls = phd_zalloc(lanes, sizeof *self->calls);
    self->tickets = phd_zalloc(self->window, sizeof *self->tickets);
    if (!self->lanes || !self->calls || !self->tickets) {
        free_dealer(self);
        return phd_fail_memory();
    }
    *dealer = self;
    return PHD_OK;
}

static ticket *ticket_at(const phd_dealer *dealer, uint64_t number) {
    return &dealer->tickets[number % dealer->window];
}

static void begin_request(const phd_dealer *dealer, const ticket *chunk, bool as_range, phd_buf *request) {
    phd_chunk_task task = {chunk->file, *chunk->facts, chunk->from, chunk->to,
                           chunk->to == chunk->facts->size};
    if (!as_range) task.facts.path = NULL;
    phd_buf_u64(request, dealer->write->id);
    phd_buf_chunk_task(request, &task);
}

static phd_status send_request(phd_dealer *dealer, size_t at, phd_buf *request) {
    const phd_master *master = dealer->write->master;
    return phd_call_start(master->network, phd_rank_of_worker((uint32_t)(at % master->workers)),
                          PHD_MSG_LOAD_CHUNK, request, PHD_CALL_THREADED, &dealer->calls[at]);
}

static phd_status append_range(const ticket *chunk, phd_buf *request) {
    phd_buf storage = {0};
    char *text;
    size_t size;
    phd_status status = phd_input_read_range(chunk->facts, chunk->from, chunk->to, &storage, &text, &size);
    if (status == PHD_OK) phd_buf_put(request, text, size);
    if (status == PHD_DONE)
        status = phd_fail(PHD_ERR_IO, "\"%s\" changed while it was being loaded", chunk->facts->name);
    phd_buf_free(&storage);
    return status;
}

/* Sends the lane's chunk of a plain file: as a range, or as text if the worker cannot read it. */
static phd_status send_range(phd_dealer *dealer, size_t at) {
    lane *own = &dealer->lanes[at];
    const ticket *chunk = ticket_at(dealer, own->ticket);
    phd_buf request = {0};
    own->sent_range = own->lacked != chunk->facts;
    begin_request(dealer, chunk, own->sent_range, &request);
    phd_status status = own->sent_range ? PHD_OK : append_range(chunk, &request);
    if (status == PHD_OK) status = send_request(dealer, at, &request);
    phd_buf_free(&request);
    return status;
}

static phd_status enter_heard_tickets(phd_dealer *dealer) {
    for (; dealer->entered < dealer->dealt; dealer->entered++) {
        const ticket *chunk = ticket_at(dealer, dealer->entered);
        if (!chunk->heard) break;
        if (dealer->entered == dealer->faulty)
            return phd_ledger_fail(dealer->ledger, chunk->facts, chunk->outcome.report.error, &dealer->fault);
        phd_ledger_enter(dealer->ledger, chunk->facts, chunk->to - chunk->from, &chunk->outcome);
    }
    return PHD_OK;
}

static phd_status hear(phd_dealer *dealer, size_t at, phd_wire reply) {
    lane *own = &dealer->lanes[at];
    ticket *chunk = ticket_at(dealer, own->ticket);
    chunk->outcome = phd_wire_chunk_outcome(&reply);
    const phd_chunk_verdict verdict = chunk->outcome.verdict;
    if (verdict == PHD_CHUNK_ABSENT && !own->sent_range) phd_wire_reject(&reply);
    PHD_TRY(phd_wire_end(&reply));
    if (verdict == PHD_CHUNK_ABSENT) {
        own->lacked = chunk->facts;
        return send_range(dealer, at);
    }
    if (verdict == PHD_CHUNK_FAULTY && own->ticket < dealer->faulty) {
        dealer->faulty = own->ticket;
        phd_error_save(&dealer->fault);
    }
    chunk->heard = true;
    return enter_heard_tickets(dealer);
}

/* PHD_DONE if nothing is in flight. */
static phd_status hear_one(phd_dealer *dealer) {
    size_t at = 0;
    phd_buf reply = {0};
    phd_status status = phd_call_wait_any(dealer->calls, dealer->lane_count, dealer->write->stop, &at);
    if (status == PHD_OK) {
        status = phd_call_finish(dealer->calls[at], NULL, &reply);
        dealer->calls[at] = NULL;
    }
    if (status == PHD_OK) status = hear(dealer, at, phd_wire_over(&reply));
    phd_buf_free(&reply);
    if (status != PHD_OK && status != PHD_DONE) dealer->failed = true;
    return status;
}

static bool find_free_lane(const phd_dealer *dealer, size_t *at) {
    if (dealer->faulty != UINT64_MAX || dealer->dealt - dealer->entered == dealer->window) return false;
    for (*at = 0; *at < dealer->lane_count; ++*at)
        if (!dealer->calls[*at]) return true;
    return false;
}

/* Waits for a free lane, and gives it the next ticket, which counts once `dealt` has passed it. */
static phd_status take_lane(phd_dealer *dealer, const ticket *chunk, size_t *at) {
    PHD_TRY(phd_stop_check(dealer->write->stop));
    while (!find_free_lane(dealer, at)) PHD_TRY(hear_one(dealer));
    dealer->lanes[*at].ticket = dealer->dealt;
    *ticket_at(dealer, dealer->dealt) = *chunk;
    return PHD_OK;
}

static phd_status deal_ranges(phd_dealer *dealer, ticket chunk) {
    for (const uint64_t size = chunk.facts->size; chunk.from < size; chunk.from = chunk.to) {
        chunk.to = chunk.from + PHD_MIN(size - chunk.from, dealer->chunk_size);
        size_t at;
        PHD_TRY(take_lane(dealer, &chunk, &at));
        PHD_TRY(send_range(dealer, at));
        dealer->dealt++;
    }
    return PHD_OK;
}

/* PHD_DONE at the end of the input. */
static phd_status deal_text(phd_dealer *dealer, phd_input *input, ticket *chunk, phd_buf *request) {
    begin_request(dealer, chunk, false, request);
    PHD_TRY(phd_buf_status(request));
    const size_t header_size = request->size;
    bool ends_file = false;
    PHD_TRY(phd_input_next(input, dealer->chunk_size, request, &ends_file));
    request->data[header_size - 1] = (char)ends_file;
    chunk->from = chunk->to;
    chunk->to = phd_input_position(input);
    size_t at;
    PHD_TRY(take_lane(dealer, chunk, &at));
    dealer->lanes[at].sent_range = false;
    PHD_TRY(send_request(dealer, at, request));
    dealer->dealt++;
    return PHD_OK;
}

phd_status phd_dealer_deal(phd_dealer *dealer, phd_input *input, const phd_input_facts *facts,
                           uint32_t file) {
    ticket chunk = {.facts = facts, .file = file};
    if (facts->path) {
        chunk.from = facts->start;
        dealer->ledger->bytes += facts->start;
        return deal_ranges(dealer, chunk);
    }
    phd_buf request = {0};
    phd_status status = PHD_OK;
    for (uint64_t count = 0; status == PHD_OK; count++) {
        if (count == dealer->lane_count) phd_expect_chunk_text(dealer->chunk_size * dealer->lane_count);
        status = deal_text(dealer, input, &chunk, &request);
    }
    phd_buf_free(&request);
    return status == PHD_DONE ? PHD_OK : status;
}

static void abandon(phd_dealer *dealer) {
    phd_write_cancel(dealer->write);
    for (size_t at = 0; at < dealer->lane_count; at++)
        if (dealer->calls[at]) (void)phd_call_finish(dealer->calls[at], NULL, NULL);
}

phd_status phd_dealer_finish(phd_dealer *dealer, phd_status status) {
    phd_error error;
    phd_error_save(&error);
    /* Where the master could not read on, a chunk in flight may still hold an earlier fault. */
    phd_status heard = PHD_OK;
    while (!dealer->failed && heard == PHD_OK) heard = hear_one(dealer);
    if (heard != PHD_OK && heard != PHD_DONE) {
        status = heard;
        phd_error_save(&error);
    }
    if (status != PHD_OK) {
        abandon(dealer);
        (void)phd_error_restore(&error);
    }
    free_dealer(dealer);
    return status;
}
