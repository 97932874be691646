/* The asking side of source/terms.h: each shard is asked once, for its own terms, and all at the same time.
 */
#include "dist/source/terms.h"

#include "base/memory.h"
#include "base/sort.h"
#include "dist/abridge.h"
#include "dist/calls.h"
#include "storage/columns.h"

/* From so many ids on, a shard in this process is worth a thread of its own to the master. */
enum { MANY_IDS = 2048 };
enum { LARGE_REPLY = 16384 }; /* bytes that are not worth copying */

/* The items of one shard are [next, end) of the lookup's arrays. */
typedef struct {
    size_t next;
    size_t end;
    phd_call *call;
} shard_part;

typedef struct {
    phd_session *session;
    phd_arena scratch;
    shard_part *parts;
    uint32_t *rows; /* where each item came from */
    phd_id *ids;
    phd_term *terms;
    phd_buf reply;
} lookup;

static phd_status begin_lookup(lookup *look, size_t count) {
    look->parts = phd_arena_alloc(&look->scratch, look->session->source.workers, sizeof *look->parts);
    look->rows = phd_alloc(count, sizeof *look->rows);
    look->ids = phd_alloc(count, sizeof *look->ids);
    return look->parts && look->rows && look->ids ? PHD_OK : phd_fail_memory();
}

static void end_lookup(lookup *look) {
    for (uint32_t shard = 0; look->parts && shard < look->session->source.workers; shard++)
        phd_call_abandon(look->parts[shard].call);
    phd_free(look->rows);
    phd_free(look->ids);
    phd_free(look->terms);
    phd_buf_free(&look->reply);
    phd_arena_free(&look->scratch);
}

/* Turns the size of each part, held in `end`, into an empty range at its place. */
static void place_parts(lookup *look) {
    size_t total = 0;
    for (uint32_t shard = 0; shard < look->session->source.workers; shard++) {
        const size_t size = look->parts[shard].end;
        look->parts[shard].next = look->parts[shard].end = total;
        total += size;
    }
}

static bool must_ask(const lookup *look, uint32_t shard) {
    return shard != look->session->source.worker && look->parts[shard].next < look->parts[shard].end;
}

static phd_status send_request(lookup *look, uint32_t shard, phd_message type, phd_buf *request) {
    shard_part *part = &look->parts[shard];
    const bool threaded = look->session->master && part->end - part->next >= MANY_IDS;
    look->session->traffic.term_bytes += request->size;
    phd_call *call;
    PHD_TRY(phd_call_start(look->session->network, phd_rank_of_worker(shard), type, request,
                           threaded ? PHD_CALL_THREADED : PHD_CALL_DIRECT, &call));
    part->call = call;
    return PHD_OK;
}

static phd_status await_reply(lookup *look, uint32_t shard) {
    phd_call *call = look->parts[shard].call;
    look->parts[shard].call = NULL;
    PHD_TRY(phd_call_finish(call, look->session->source.stop, &look->reply));
    look->session->traffic.term_bytes += look->reply.size;
    return PHD_OK;
}

static phd_status request_text(lookup *look, uint32_t shard) {
    const shard_part *part = &look->parts[shard];
    const size_t count = PHD_MIN(part->end - part->next, PHD_MAX_MESSAGE_ROWS);
    phd_buf request = {0};
    phd_buf_u64(&request, look->session->id);
    phd_buf_varint(&request, count);
    phd_buf_column(&request, look->ids + part->next, count);
    return send_request(look, shard, PHD_MSG_RESOLVE, &request);
}

static phd_status restore_text(phd_buf *reply) {
    phd_buf abridged = *reply;
    phd_wire wire = phd_wire_over(&abridged);
    *reply = (phd_buf){0};
    const phd_status status = phd_restore_terms(&wire, reply);
    phd_buf_free(&abridged);
    return status;
}

/* Moves the reply to the arena. NULL when memory is short. */
static const char *keep_reply(phd_buf *reply, phd_arena *arena) {
    if (reply->size < LARGE_REPLY || reply->size < reply->capacity / 2)
        return phd_arena_copy(arena, reply->data, reply->size);
    const char *text = reply->data;
    if (!phd_arena_adopt(arena, reply->data, reply->capacity)) return NULL;
    *reply = (phd_buf){0};
    return text;
}

static phd_status receive_text(lookup *look, uint32_t shard, phd_arena *arena, phd_term *terms) {
    shard_part *part = &look->parts[shard];
    while (part->next < part->end) {
        if (shard == look->session->source.worker) {
            size_t done;
            phd_buf_clear(&look->reply);
            PHD_TRY(phd_shard_resolve(look->session, look->ids + part->next, part->end - part->next,
                                      &look->reply, &done));
        } else {
            if (!part->call) PHD_TRY(request_text(look, shard));
            PHD_TRY(await_reply(look, shard));
            if (phd_network_is_mpi(look->session->network)) PHD_TRY(restore_text(&look->reply));
        }
        phd_wire text = {.left = look->reply.size};
        text.at = keep_reply(&look->reply, arena);
        if (!text.at) return phd_fail_memory();
        do terms[look->rows[part->next++]] = phd_wire_term(&text);
        while (text.left && part->next < part->end);
        PHD_TRY(phd_wire_end(&text));
    }
    return PHD_OK;
}

/* Fills in the terms that need no dictionary, and lists the other rows. */
static phd_status resolve_inline(const phd_id *ids, size_t count, phd_arena *arena, phd_term *terms,
                                 uint32_t *rest, size_t *rest_count) {
    *rest_count = 0;
    for (size_t i = 0; i < count; i++) {
        if (ids[i] == 0) {
            terms[i] = (phd_term){.text = "", .suffix = ""};
        } else if (phd_id_is_inline(ids[i])) {
            char text[PHD_INLINE_TEXT_SIZE];
            terms[i] = phd_id_inline_term(ids[i], text);
            if (terms[i].kind == PHD_TERM_NONE) return phd_fail(PHD_ERR_DAMAGED, "a term's id is malformed");
            terms[i].text = phd_arena_copy(arena, terms[i].text, terms[i].size);
            if (!terms[i].text) return phd_fail_memory();
        } else {
            rest[(*rest_count)++] = (uint32_t)i;
        }
    }
    return PHD_OK;
}

static phd_status sort_by_number(lookup *look, const phd_id *ids, uint32_t *rows, size_t count) {
    for (size_t i = 0; i < count; i++) look->ids[rows[i]] = ids[rows[i]] & PHD_PAYLOAD_MASK;
    phd_row_sort sort = {0};
    const phd_status status = phd_sort_rows(&sort, look->ids, rows, count);
    phd_row_sort_free(&sort);
    return status;
}

static phd_status resolve(lookup *look, const phd_id *ids, size_t count, phd_arena *arena, phd_term *terms) {
    const uint32_t workers = look->session->source.workers;
    uint32_t *sorted = phd_arena_alloc(&look->scratch, count, sizeof *sorted);
    if (!sorted) return phd_fail_memory();
    PHD_TRY(begin_lookup(look, count));
    PHD_TRY(resolve_inline(ids, count, arena, terms, sorted, &count));
    PHD_TRY(sort_by_number(look, ids, sorted, count));

    for (size_t i = 0; i < count; i++)
        if (i == 0 || ids[sorted[i]] != ids[sorted[i - 1]])
            look->parts[phd_id_owner(ids[sorted[i]], workers)].end++;
    place_parts(look);
    for (size_t i = 0; i < count; i++) {
        if (i > 0 && ids[sorted[i]] == ids[sorted[i - 1]]) continue;
        const size_t at = look->parts[phd_id_owner(ids[sorted[i]], workers)].end++;
        look->ids[at] = ids[sorted[i]];
        look->rows[at] = sorted[i];
    }

    for (uint32_t shard = 0; shard < workers; shard++)
        if (must_ask(look, shard)) PHD_TRY(request_text(look, shard));
    const uint32_t own = look->session->master ? 0 : look->session->source.worker;
    for (uint32_t i = 0; i < workers; i++) PHD_TRY(receive_text(look, (own + i) % workers, arena, terms));
    for (size_t i = 1; i < count; i++)
        if (ids[sorted[i]] == ids[sorted[i - 1]]) terms[sorted[i]] = terms[sorted[i - 1]];
    return PHD_OK;
}

phd_status phd_session_resolve(void *session, const phd_id *ids, size_t count, phd_arena *arena,
                               phd_term *terms) {
    if (count == 0) return PHD_OK;
    lookup look = {.session = session};
    const phd_status status = resolve(&look, ids, count, arena, terms);
    end_lookup(&look);
    return status;
}

static void put_terms(const lookup *look, uint32_t shard, phd_buf *request) {
    const shard_part *part = &look->parts[shard];
    if (part->next == part->end) return;
    phd_buf_varint(request, part->end - part->next);
    for (size_t i = part->next; i < part->end; i++) phd_buf_term(request, &look->terms[i]);
}

static void put_first_terms(void *context, uint32_t shard, phd_buf *request) {
    const lookup *look = context;
    const size_t before = request->size;
    put_terms(look, shard, request);
    look->session->traffic.term_bytes += request->size - before;
}

static void get_first_ids(void *context, uint32_t shard, phd_wire *reply) {
    const lookup *look = context;
    const shard_part *part = &look->parts[shard];
    look->session->traffic.term_bytes += reply->left;
    phd_wire_column(reply, look->ids + part->next, part->end - part->next);
}

static phd_status request_ids(lookup *look, uint32_t shard) {
    phd_buf request = {0};
    phd_buf_u64(&request, look->session->id);
    put_terms(look, shard, &request);
    return send_request(look, shard, PHD_MSG_INTERN, &request);
}

static phd_status receive_ids(lookup *look, uint32_t shard) {
    const shard_part *part = &look->parts[shard];
    const size_t count = part->end - part->next;
    if (count == 0) return PHD_OK;
    if (shard == look->session->source.worker)
        return phd_shard_intern(look->session, look->terms + part->next, count, look->ids + part->next);
    PHD_TRY(await_reply(look, shard));
    phd_wire reply = phd_wire_over(&look->reply);
    phd_wire_column(&reply, look->ids + part->next, count);
    return phd_wire_end(&reply);
}

static phd_status ask_shards(lookup *look) {
    const uint32_t workers = look->session->source.workers;
    if (!look->session->id)
        return phd_session_pin(look->session, &(phd_first_terms){put_first_terms, get_first_ids, look});
    for (uint32_t shard = 0; shard < workers; shard++)
        if (must_ask(look, shard)) PHD_TRY(request_ids(look, shard));
    for (uint32_t shard = 0; shard < workers; shard++) PHD_TRY(receive_ids(look, shard));
    return PHD_OK;
}

static phd_status intern(lookup *look, const phd_term *terms, size_t count, phd_id *ids) {
    const uint32_t workers = look->session->source.workers;
    uint32_t *shards = phd_arena_alloc(&look->scratch, count, sizeof *shards);
    look->terms = phd_alloc(count, sizeof *look->terms);
    if (!shards || !look->terms) return phd_fail_memory();
    PHD_TRY(begin_lookup(look, count));
    for (size_t i = 0; i < count; i++) {
        ids[i] = terms[i].kind == PHD_TERM_TYPED ? phd_id_inline(&terms[i]) : 0;
        const bool settled = ids[i] || terms[i].kind == PHD_TERM_NONE;
        shards[i] = settled ? workers : phd_shard_of_hash(phd_term_hash(&terms[i]), workers);
        if (!settled) look->parts[shards[i]].end++;
    }
    place_parts(look);
    for (size_t i = 0; i < count; i++) {
        if (shards[i] == workers) continue;
        const size_t at = look->parts[shards[i]].end++;
        look->terms[at] = terms[i];
        look->rows[at] = (uint32_t)i;
    }
    PHD_TRY(ask_shards(look));
    for (size_t i = 0; i < look->parts[workers - 1].end; i++) ids[look->rows[i]] = look->ids[i];
    return PHD_OK;
}

phd_status phd_session_intern(void *session, const phd_term *terms, size_t count, phd_id *ids) {
    lookup look = {.session = session};
    if (count == 0) return look.session->id ? PHD_OK : phd_session_pin(session, NULL);
    const phd_status status = intern(&look, terms, count, ids);
    end_lookup(&look);
    return status;
}
