/* The holder's side of source/probe.h. */
#include "base/memory.h"
#include "dist/source/probe.h"
#include "query/access_codec.h"
#include "query/match_page.h"
#include "storage/columns.h"

enum { FIRST_PAGE = 256, PAGE_GROWTH = 4 };

struct phd_parked_probe {
    phd_parked_probe *next;
    uint64_t ticket;
    phd_arena arena;
    phd_access access;
    phd_id *key_cells;
    phd_keys keys;
    phd_matcher *matcher;
    uint32_t page;
    uint32_t largest_page;
};

void phd_parked_probes_free(phd_parked_probe *parked) {
    while (parked) {
        phd_parked_probe *next = parked->next;
        phd_matcher_close(parked->matcher);
        phd_arena_free(&parked->arena);
        phd_free(parked->key_cells);
        phd_free(parked);
        parked = next;
    }
}

static phd_status put_matches(phd_buf *reply, const phd_access *access, const phd_matches *matches) {
    phd_buf_varint(reply, matches->count);
    if (access->key_count) {
        uint64_t *numbers = phd_alloc(matches->count, sizeof *numbers);
        if (!numbers) return phd_fail_memory();
        for (uint32_t i = 0; i < matches->count; i++) numbers[i] = matches->key[i];
        phd_buf_column(reply, numbers, matches->count);
        phd_free(numbers);
    }
    for (uint32_t position = 0; position < PHD_POSITIONS; position++)
        if (access->wanted >> position & 1) phd_buf_column(reply, matches->at[position], matches->count);
    return PHD_OK;
}

/* Replies with the next page, then parks the probe or frees it. */
static phd_status serve_page(phd_session *session, phd_parked_probe *probe, phd_buf *reply) {
    phd_matches matches = {0};
    phd_status status = phd_matches_reserve(&matches, probe->access.wanted, probe->page);
    while (status == PHD_OK && matches.count == 0) {
        status = phd_stop_check(&session->stop);
        if (status == PHD_OK) status = phd_matcher_next(probe->matcher, &matches);
    }
    const bool more = status == PHD_OK;
    if (more || status == PHD_DONE) {
        probe->page = PHD_MIN(probe->page * PAGE_GROWTH, probe->largest_page);
        phd_buf_varint(reply, more ? probe->ticket : 0);
        status = put_matches(reply, &probe->access, &matches);
    }
    phd_matches_free(&matches);
    if (more) {
        pthread_mutex_lock(&session->mutex);
        probe->next = session->parked;
        session->parked = probe;
        pthread_mutex_unlock(&session->mutex);
    } else {
        phd_parked_probes_free(probe);
    }
    return status;
}

static phd_status read_probe(phd_session *session, phd_wire *request, phd_parked_probe *probe) {
    PHD_TRY(phd_wire_access(request, &probe->arena, &probe->access));
    probe->largest_page = phd_wire_row_count(request);
    const uint32_t count = probe->keys.count = phd_wire_row_count(request);
    if (probe->largest_page == 0) phd_wire_reject(request);
    probe->page = PHD_MIN(PHD_MAX(count * 2, FIRST_PAGE), probe->largest_page);
    probe->key_cells = phd_alloc((size_t)count * probe->access.key_count, sizeof(phd_id));
    if (!probe->key_cells) return phd_fail_memory();
    for (uint32_t key = 0; key < probe->access.key_count; key++) {
        phd_id *column = probe->key_cells + (size_t)key * count;
        phd_wire_column(request, column, count);
        probe->keys.columns[key] = column;
    }
    PHD_TRY(phd_wire_end(request));
    PHD_TRY(phd_matcher_open(session->source.snapshot, &probe->access, &probe->matcher));
    phd_matcher_start(probe->matcher, &probe->keys);
    probe->ticket = ++session->last_ticket;
    return PHD_OK;
}

phd_status phd_on_probe(phd_session *session, phd_wire *request, phd_buf *reply) {
    phd_parked_probe *probe = phd_zalloc(1, sizeof *probe);
    if (!probe) return phd_fail_memory();
    const phd_status status = read_probe(session, request, probe);
    if (status == PHD_OK) return serve_page(session, probe, reply);
    phd_parked_probes_free(probe);
    return status;
}

phd_status phd_on_probe_more(phd_session *session, phd_wire *request, phd_buf *reply) {
    const uint64_t ticket = phd_wire_varint(request);
    const bool go_on = phd_wire_bool(request);
    PHD_TRY(phd_wire_end(request));
    pthread_mutex_lock(&session->mutex);
    phd_parked_probe **link = &session->parked;
    while (*link && (*link)->ticket != ticket) link = &(*link)->next;
    phd_parked_probe *probe = *link;
    if (probe) *link = probe->next;
    pthread_mutex_unlock(&session->mutex);
    if (!probe) return phd_fail(PHD_ERR_PEER, "a rank asked for more of a probe that has ended");
    probe->next = NULL;
    if (go_on) return serve_page(session, probe, reply);
    phd_parked_probes_free(probe);
    return PHD_OK;
}
