#include "dist/load/term_set.h"
#include "dist/abridge.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/hash.h"
#include "base/memory.h"
#include "dist/calls.h"
#include "dist/load/job.h"
#include "dist/load/load.h"

enum { SLOTS_A_TERM = 4, LONGEST_KEPT_LABEL = 64, DIGEST_SIZE = 33 };

void phd_term_set_free(phd_term_set *set) {
    phd_free(set->slots);
    phd_free(set->terms);
    phd_free(set->hashes);
    phd_free(set->ids);
    phd_free(set->order);
    phd_free(set->grouped_terms);
    phd_free(set->grouped_hashes);
    phd_free(set->grouped_ids);
    phd_arena_free(&set->labels);
    *set = (phd_term_set){0};
}

static phd_status allocate(phd_term_set *set, uint32_t capacity) {
    phd_term_set_free(set);
    set->slots = phd_alloc((size_t)capacity * SLOTS_A_TERM, sizeof *set->slots);
    set->terms = phd_alloc(capacity, sizeof *set->terms);
    set->hashes = phd_alloc(capacity, sizeof *set->hashes);
    set->ids = phd_alloc(capacity, sizeof *set->ids);
    set->order = phd_alloc(capacity, sizeof *set->order);
    set->grouped_terms = phd_alloc(capacity, sizeof *set->grouped_terms);
    set->grouped_hashes = phd_alloc(capacity, sizeof *set->grouped_hashes);
    set->grouped_ids = phd_alloc(capacity, sizeof *set->grouped_ids);
    if (!set->slots || !set->terms || !set->hashes || !set->ids || !set->order || !set->grouped_terms ||
        !set->grouped_hashes || !set->grouped_ids)
        return phd_fail_memory();
    set->capacity = capacity;
    set->slot_mask = capacity * SLOTS_A_TERM - 1;
    return PHD_OK;
}

phd_status phd_term_set_reset(phd_term_set *set, uint32_t capacity) {
    uint32_t rounded = 2;
    while (rounded < capacity) rounded *= 2;
    if (rounded > set->capacity) PHD_TRY(allocate(set, rounded));
    memset(set->slots, 0, ((size_t)set->slot_mask + 1) * sizeof *set->slots);
    memset(set->common, 0, sizeof set->common);
    phd_arena_reset(&set->labels);
    set->ids[0] = 0;
    set->count = 1;
    return PHD_OK;
}

static phd_status prefix_label(phd_term_set *set, uint32_t place, const char *prefix) {
    phd_term *term = &set->terms[place];
    const phd_term front = phd_term_of(PHD_TERM_BLANK, prefix);
    char digest[DIGEST_SIZE + 1];
    /* Each dump and load would otherwise add a prefix. No label that is kept begins with "-". */
    if (front.size && term->size > LONGEST_KEPT_LABEL) {
        snprintf(digest, sizeof digest, "-%016" PRIx64 "%016" PRIx64, phd_hash(term->text, term->size, 1),
                 phd_hash(term->text, term->size, 2));
        *term = (phd_term){digest, "", DIGEST_SIZE, 0, PHD_TERM_BLANK};
    }
    char *label = phd_arena_bytes(&set->labels, (size_t)front.size + term->size);
    if (!label) return phd_fail_memory();
    memcpy(label, front.text, front.size);
    memcpy(label + front.size, term->text, term->size);
    term->text = label;
    term->size += front.size;
    set->hashes[place] = phd_term_hash(term);
    return PHD_OK;
}

/* Speed only: numbering a shard's terms kind by kind puts like text together, and makes ids of one kind
 * dense, so that both pack better. */
static size_t group_of(const phd_term_set *set, uint32_t place, uint32_t workers) {
    return (size_t)phd_shard_of_hash(set->hashes[place], workers) * PHD_TERM_KINDS + set->terms[place].kind;
}

/* Leaves in ends[g] where group g ends. No term is of kind 0, so a shard begins where its group 0 ends. */
static phd_status group_terms(phd_term_set *set, uint32_t workers, const char *label_prefix, uint32_t *ends) {
    for (uint32_t place = 1; place < set->count; place++) {
        const phd_term *term = &set->terms[place];
        if (term->kind == PHD_TERM_BLANK) PHD_TRY(prefix_label(set, place, label_prefix));
        set->ids[place] = term->kind == PHD_TERM_TYPED ? phd_id_inline(term) : 0;
        if (!set->ids[place]) ends[group_of(set, place, workers) + 1]++;
    }
    for (size_t group = 0; group < (size_t)workers * PHD_TERM_KINDS; group++) ends[group + 1] += ends[group];
    for (uint32_t place = 1; place < set->count; place++) {
        if (set->ids[place]) continue;
        const uint32_t at = ends[group_of(set, place, workers)]++;
        set->order[at] = place;
        set->grouped_terms[at] = set->terms[place];
        set->grouped_hashes[at] = set->hashes[place];
    }
    return PHD_OK;
}

typedef struct {
    uint32_t first;
    uint32_t count;
} span;

static span span_of_shard(const uint32_t *ends, uint32_t shard) {
    const uint32_t *own = ends + (size_t)shard * PHD_TERM_KINDS;
    return (span){own[0], own[PHD_TERM_KINDS - 1] - own[0]};
}

static phd_status send_terms(const phd_term_set *set, span part, phd_worker *worker, uint64_t write,
                             uint32_t shard, phd_call **call) {
    if (part.count == 0) return PHD_OK;
    const phd_term *terms = set->grouped_terms + part.first;
    size_t size = 32;
    for (uint32_t i = 0; i < part.count; i++) size += (size_t)terms[i].size + terms[i].suffix_size + 4;
    phd_buf request = {0};
    (void)phd_buf_room(&request, size + PHD_REQUEST_PADDING);
    phd_buf_u64(&request, write);
    phd_buf_varint(&request, part.count);
    const size_t first_term = request.size;
    for (uint32_t i = 0; i < part.count; i++) phd_buf_term(&request, &terms[i]);
    if (phd_network_is_mpi(worker->network)) phd_abridge_terms(&request, first_term);
    return phd_call_start(worker->network, phd_rank_of_worker(shard), PHD_MSG_LOAD_TERMS, &request,
                          PHD_CALL_DIRECT, call);
}

static phd_status receive_ids(phd_term_set *set, span part, phd_call *call) {
    phd_buf reply = {0};
    phd_status status = phd_call_finish(call, NULL, &reply);
    if (status == PHD_OK) {
        phd_wire wire = phd_wire_over(&reply);
        phd_wire_get(&wire, set->grouped_ids + part.first, part.count * sizeof(phd_id));
        status = phd_wire_end(&wire);
    }
    phd_buf_free(&reply);
    return status;
}

static phd_status own_ids(phd_worker_write *write, const phd_term *terms, const uint64_t *hashes,
                          size_t count, phd_id *ids) {
    return phd_load_removes(write) ? phd_writer_find(write->writer, terms, hashes, count, ids)
                                   : phd_writer_intern(write->writer, terms, hashes, count, ids);
}

static phd_status ask_shards(phd_term_set *set, phd_worker *worker, phd_worker_write *write,
                             const uint32_t *ends, phd_call **calls) {
    phd_status status = PHD_OK;
    for (uint32_t step = 1; status == PHD_OK && step < worker->workers; step++) {
        const uint32_t shard = (worker->number + step) % worker->workers;
        status = send_terms(set, span_of_shard(ends, shard), worker, write->id, shard, &calls[shard]);
    }
    const span own = span_of_shard(ends, worker->number);
    if (status == PHD_OK)
        status = own_ids(write, set->grouped_terms + own.first, set->grouped_hashes + own.first, own.count,
                         set->grouped_ids + own.first);
    for (uint32_t shard = 0; shard < worker->workers; shard++) {
        if (!calls[shard]) continue;
        if (status == PHD_OK)
            status = receive_ids(set, span_of_shard(ends, shard), calls[shard]);
        else
            phd_call_abandon(calls[shard]);
    }
    return status;
}

phd_status phd_term_set_intern(phd_term_set *set, phd_worker *worker, phd_worker_write *write,
                               const char *label_prefix) {
    const size_t groups = (size_t)worker->workers * PHD_TERM_KINDS;
    uint32_t *ends = phd_arena_alloc(&set->labels, groups + 1, sizeof *ends);
    phd_call **calls = phd_arena_alloc(&set->labels, worker->workers, sizeof *calls);
    if (!ends || !calls) return phd_fail_memory();
    PHD_TRY(group_terms(set, worker->workers, label_prefix, ends));
    PHD_TRY(ask_shards(set, worker, write, ends, calls));
    for (uint32_t at = 0; at < ends[groups]; at++) set->ids[set->order[at]] = set->grouped_ids[at];
    return PHD_OK;
}

static phd_status read_terms(const phd_worker *worker, phd_wire *request, uint32_t count, phd_term *terms,
                             uint64_t *hashes) {
    for (uint32_t i = 0; i < count; i++) {
        terms[i] = phd_wire_term(request);
        hashes[i] = phd_term_hash(&terms[i]);
        if (terms[i].kind == PHD_TERM_NONE || phd_shard_of_hash(hashes[i], worker->workers) != worker->number)
            phd_wire_reject(request);
    }
    return phd_wire_end(request);
}

/* Request: a count, then terms of this shard, abridged under MPI. Reply: their ids, 8 bytes each. */
phd_status phd_on_load_terms(phd_worker *worker, phd_worker_write *write, phd_wire *request, phd_buf *reply) {
    const uint32_t count = phd_wire_count(request, 1);
    phd_term *terms = phd_alloc(count, sizeof *terms);
    uint64_t *hashes = phd_alloc(count, sizeof *hashes);
    phd_id *ids = phd_alloc(count, sizeof *ids);
    phd_status status = terms && hashes && ids ? PHD_OK : phd_fail_memory();
    phd_buf restored = {0};
    if (status == PHD_OK && phd_network_is_mpi(worker->network)) {
        status = phd_restore_terms(request, &restored);
        *request = phd_wire_over(&restored);
    }
    if (status == PHD_OK) status = read_terms(worker, request, count, terms, hashes);
    if (status == PHD_OK) status = own_ids(write, terms, hashes, count, ids);
    if (status == PHD_OK) phd_buf_put(reply, ids, count * sizeof *ids);
    phd_free(terms);
    phd_free(hashes);
    phd_free(ids);
    phd_buf_free(&restored);
    return status == PHD_OK ? phd_buf_status(reply) : status;
}
