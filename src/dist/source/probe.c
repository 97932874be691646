/* The asking side of source/probe.h. */
#include "dist/source/probe.h"

#include "base/memory.h"
#include "dist/calls.h"
#include "query/access_codec.h"
#include "query/match_page.h"
#include "query/scramble.h"
#include "storage/columns.h"

/* The matches that may be in flight towards one probe, and the least that is worth a message. */
enum { MATCHES_IN_FLIGHT = 1 << 17, SMALLEST_PAGE = 2048 };

typedef enum { ROUTE_HERE, ROUTE_ALL, ROUTE_BY_SUBJECT, ROUTE_BY_TRIPLE } route;

/* The keys that one worker gets. */
typedef struct {
    phd_keys keys;
    const uint32_t *numbers; /* their rows in the caller's keys; NULL if they are all of those */
} key_share;

typedef struct {
    phd_probe base;
    phd_session *session;
    phd_access access;
    route route;
    phd_matcher *matcher; /* for this worker's own share, which needs no message */
    bool matching;

    key_share *shares;
    phd_call **calls;
    phd_id *share_cells;
    size_t cell_capacity;
    uint32_t *share_rows; /* each key's worker, then the shares' `numbers` */
    size_t row_capacity;

    phd_buf reply;
    phd_matches page; /* the last reply */
    uint32_t page_given;
} cluster_probe;

static int32_t key_at(const phd_access *access, uint32_t position) {
    for (int32_t key = 0; key < access->key_count; key++)
        if (access->key_position[key] == position) return key;
    return -1;
}

static bool is_bound(const phd_access *access, uint32_t position) {
    return access->constant[position] || key_at(access, position) >= 0;
}

static route choose_route(const phd_source *source, const phd_access *access, phd_reach reach) {
    if (reach == PHD_REACH_LOCAL || (source->workers == 1 && source->snapshot)) return ROUTE_HERE;
    if (source->placement == PHD_PLACE_SUBJECT && is_bound(access, PHD_S)) return ROUTE_BY_SUBJECT;
    const bool whole = is_bound(access, PHD_S) && is_bound(access, PHD_P) && is_bound(access, PHD_O);
    return source->placement == PHD_PLACE_RANDOM && whole ? ROUTE_BY_TRIPLE : ROUTE_ALL;
}

static void find_holders(const cluster_probe *probe, const phd_keys *keys, uint32_t *holders) {
    const phd_id *values[PHD_G];
    size_t steps[PHD_G];
    for (uint32_t position = 0; position < PHD_G; position++) {
        const int32_t key = key_at(&probe->access, position);
        values[position] = key < 0 ? &probe->access.constant[position] : keys->columns[key];
        steps[position] = key >= 0;
    }
    const uint32_t workers = probe->session->source.workers;
    if (probe->route == ROUTE_BY_SUBJECT)
        for (size_t i = 0; i < keys->count; i++)
            holders[i] = phd_id_owner(values[PHD_S][i * steps[PHD_S]], workers);
    else
        for (size_t i = 0; i < keys->count; i++)
            holders[i] = phd_triple_owner(values[PHD_S][i * steps[PHD_S]], values[PHD_P][i * steps[PHD_P]],
                                          values[PHD_O][i * steps[PHD_O]], workers);
}

static phd_status share_by_holder(cluster_probe *probe, const phd_keys *keys) {
    const size_t count = keys->count;
    if (!PHD_RESERVE(probe->share_rows, probe->row_capacity, 2 * count + 1) ||
        !PHD_RESERVE(probe->share_cells, probe->cell_capacity, count * probe->access.key_count + 1))
        return phd_fail_memory();
    uint32_t *holders = probe->share_rows, *numbers = holders + count;
    uint32_t ends[PHD_MAX_WORKERS];
    const uint32_t workers = probe->session->source.workers;
    memset(ends, 0, workers * sizeof *ends);
    find_holders(probe, keys, holders);
    for (size_t i = 0; i < count; i++) ends[holders[i]]++;
    for (uint32_t worker = 0, start = 0; worker < workers; worker++) {
        key_share *share = &probe->shares[worker];
        *share = (key_share){.keys.count = ends[worker], .numbers = numbers + start};
        for (uint32_t key = 0; key < probe->access.key_count; key++)
            share->keys.columns[key] = probe->share_cells + key * count + start;
        ends[worker] = start;
        start += share->keys.count;
    }
    for (uint32_t i = 0; i < count; i++) numbers[ends[holders[i]]++] = i;
    for (uint32_t key = 0; key < probe->access.key_count; key++)
        for (size_t i = 0; i < count; i++)
            probe->share_cells[key * count + i] = keys->columns[key][numbers[i]];
    return PHD_OK;
}

static void count_bytes(cluster_probe *probe, size_t bytes) {
    phd_traffic *traffic = &probe->session->traffic;
    *(probe->session->master ? &traffic->row_bytes : &traffic->join_bytes) += bytes;
    probe->base.bytes += bytes;
}

static phd_status send_request(cluster_probe *probe, uint32_t worker, phd_message type, phd_buf *request) {
    count_bytes(probe, request->size);
    probe->session->traffic.join_calls += !probe->session->master;
    phd_call *call;
    PHD_TRY(phd_call_start(probe->session->network, phd_rank_of_worker(worker), type, request,
                           PHD_CALL_DIRECT, &call));
    probe->calls[worker] = call;
    return PHD_OK;
}

static phd_status send_keys(cluster_probe *probe, uint32_t worker) {
    const phd_keys *keys = &probe->shares[worker].keys;
    phd_buf request = {0};
    phd_buf_u64(&request, probe->session->id);
    phd_buf_access(&request, &probe->access);
    const size_t page = PHD_MAX(MATCHES_IN_FLIGHT / probe->session->source.workers, SMALLEST_PAGE);
    phd_buf_varint(&request, phd_scrambled_size(page, 6));
    phd_buf_varint(&request, keys->count);
    for (uint32_t key = 0; key < probe->access.key_count; key++)
        phd_buf_column(&request, keys->columns[key], keys->count);
    return send_request(probe, worker, PHD_MSG_PROBE, &request);
}

static phd_status send_ticket(cluster_probe *probe, uint32_t worker, uint64_t ticket, bool go_on) {
    phd_buf request = {0};
    phd_buf_u64(&request, probe->session->id);
    phd_buf_varint(&request, ticket);
    phd_buf_varint(&request, go_on);
    return send_request(probe, worker, PHD_MSG_PROBE_MORE, &request);
}

/* Frees what the holders have parked for unread matches. If that fails, it goes with their session. */
static void drop_unread(cluster_probe *probe) {
    for (uint32_t worker = 0; probe->calls && worker < probe->session->source.workers; worker++) {
        phd_call *call = probe->calls[worker];
        probe->calls[worker] = NULL;
        if (!call || probe->session->finished || !phd_call_is_ready(call)) {
            phd_call_abandon(call);
            continue;
        }
        phd_error kept;
        phd_error_save(&kept);
        if (phd_call_finish(call, NULL, &probe->reply) == PHD_OK) {
            phd_wire reply = phd_wire_over(&probe->reply);
            const uint64_t ticket = phd_wire_varint(&reply);
            if (ticket && send_ticket(probe, worker, ticket, false) == PHD_OK)
                phd_call_abandon(probe->calls[worker]);
            probe->calls[worker] = NULL;
        }
        phd_error_restore(&kept);
    }
    probe->page.count = probe->page_given = 0;
}

static phd_status start(phd_probe *base, const phd_keys *keys) {
    cluster_probe *probe = (cluster_probe *)base;
    const phd_source *source = &probe->session->source;
    if (probe->route == ROUTE_HERE) {
        phd_matcher_start(probe->matcher, keys);
        return PHD_OK;
    }
    drop_unread(probe);
    if (keys->count > PHD_MAX_MESSAGE_ROWS) return phd_fail(PHD_ERR_LIMIT, "too many keys in one probe");
    if (probe->route == ROUTE_ALL)
        for (uint32_t worker = 0; worker < source->workers; worker++)
            probe->shares[worker] = (key_share){*keys, NULL};
    else
        PHD_TRY(share_by_holder(probe, keys));
    probe->matching = probe->matcher && probe->shares[source->worker].keys.count;
    if (probe->matching) phd_matcher_start(probe->matcher, &probe->shares[source->worker].keys);
    for (uint32_t worker = 0; worker < source->workers; worker++)
        if (worker != source->worker && probe->shares[worker].keys.count) PHD_TRY(send_keys(probe, worker));
    return PHD_OK;
}

static phd_status read_key_numbers(cluster_probe *probe, const key_share *share, phd_wire *reply) {
    const uint32_t count = probe->page.count;
    uint64_t *numbers = phd_alloc(count, sizeof *numbers);
    if (!numbers) return phd_fail_memory();
    phd_wire_column(reply, numbers, count);
    for (uint32_t i = 0; i < count && !reply->failed; i++) {
        if (numbers[i] >= share->keys.count)
            phd_wire_reject(reply);
        else
            probe->page.key[i] = share->numbers ? share->numbers[numbers[i]] : (uint32_t)numbers[i];
    }
    phd_free(numbers);
    return PHD_OK;
}

/* Takes whichever reply comes first, and asks for the page after it before it is used. */
static phd_status receive_page(cluster_probe *probe) {
    const phd_source *source = &probe->session->source;
    size_t worker;
    PHD_TRY(phd_call_wait_any(probe->calls, source->workers, source->stop, &worker));
    phd_call *call = probe->calls[worker];
    probe->calls[worker] = NULL;
    PHD_TRY(phd_call_finish(call, NULL, &probe->reply));
    count_bytes(probe, probe->reply.size);

    phd_wire reply = phd_wire_over(&probe->reply);
    const uint64_t ticket = phd_wire_varint(&reply);
    const uint32_t count = phd_wire_row_count(&reply);
    if (ticket) {
        phd_scramble_note(PHD_SEEN_PROBE_PAGES);
        PHD_TRY(send_ticket(probe, (uint32_t)worker, ticket, true));
    }
    probe->page.count = probe->page_given = 0;
    if (count == 0) return phd_wire_end(&reply);
    PHD_TRY(phd_matches_reserve(&probe->page, probe->access.wanted, count));
    probe->page.count = count;
    if (probe->access.key_count) PHD_TRY(read_key_numbers(probe, &probe->shares[worker], &reply));
    for (uint32_t position = 0; position < PHD_POSITIONS; position++)
        if (probe->access.wanted >> position & 1) phd_wire_column(&reply, probe->page.at[position], count);
    return phd_wire_end(&reply);
}

static phd_status next_own(cluster_probe *probe, phd_matches *matches) {
    const phd_status status = phd_matcher_next(probe->matcher, matches);
    if (status != PHD_OK && status != PHD_DONE) return status;
    probe->matching = status == PHD_OK;
    const uint32_t *numbers = probe->shares[probe->session->source.worker].numbers;
    if (numbers && probe->access.key_count)
        for (uint32_t i = 0; i < matches->count; i++) matches->key[i] = numbers[matches->key[i]];
    return PHD_OK;
}

static phd_status next(phd_probe *base, phd_matches *matches) {
    cluster_probe *probe = (cluster_probe *)base;
    if (probe->route == ROUTE_HERE) return phd_matcher_next(probe->matcher, matches);
    if (probe->matching) return next_own(probe, matches);
    matches->count = 0;
    while (probe->page_given == probe->page.count) PHD_TRY(receive_page(probe));
    const uint32_t from = probe->page_given;
    const uint32_t count = matches->count = PHD_MIN(probe->page.count - from, matches->capacity);
    if (probe->access.key_count) memcpy(matches->key, probe->page.key + from, count * sizeof *matches->key);
    for (uint32_t position = 0; position < PHD_POSITIONS; position++)
        if (probe->access.wanted >> position & 1)
            memcpy(matches->at[position], probe->page.at[position] + from, count * sizeof(phd_id));
    probe->page_given += count;
    return PHD_OK;
}

static void close_probe(phd_probe *base) {
    cluster_probe *probe = (cluster_probe *)base;
    drop_unread(probe);
    phd_matcher_close(probe->matcher);
    phd_matches_free(&probe->page);
    phd_buf_free(&probe->reply);
    phd_free(probe->shares);
    phd_free(probe->calls);
    phd_free(probe->share_cells);
    phd_free(probe->share_rows);
    phd_free(probe);
}

static phd_status prepare(cluster_probe *probe) {
    const phd_source *source = &probe->session->source;
    if (source->snapshot) PHD_TRY(phd_matcher_open(source->snapshot, &probe->access, &probe->matcher));
    if (probe->route == ROUTE_HERE)
        return probe->matcher ? PHD_OK : phd_fail(PHD_ERR_USAGE, "the master holds no triples");
    probe->shares = phd_zalloc(source->workers, sizeof *probe->shares);
    probe->calls = phd_zalloc(source->workers, sizeof *probe->calls);
    return probe->shares && probe->calls ? PHD_OK : phd_fail_memory();
}

phd_status phd_session_open_probe(phd_source *source, const phd_access *access, phd_reach reach,
                                  phd_probe **probe) {
    cluster_probe *opened = phd_alloc(1, sizeof *opened);
    *probe = NULL;
    if (!opened) return phd_fail_memory();
    *opened = (cluster_probe){.base = {start, next, close_probe, 0},
                              .session = (phd_session *)source,
                              .access = *access,
                              .route = choose_route(source, access, reach)};
    const phd_status status = prepare(opened);
    if (status == PHD_OK)
        *probe = &opened->base;
    else
        close_probe(&opened->base);
    return status;
}
