/* The owner's side of source/terms.h. */
#include "base/memory.h"
#include "dist/abridge.h"
#include "dist/source/terms.h"
#include "query/region.h"
#include "query/scramble.h"
#include "storage/columns.h"
#include "storage/dictionary.h"

#define REPLY_SIZE (4 * PHD_MIB)

/* The terms that a query brought or computed. Term i has the number i + 1 past the dictionary's last. */
struct phd_session_terms {
    phd_region_rules rules;
    phd_region text;
    size_t text_size;
    phd_region entries;
    size_t count;
    phd_region slots; /* uint64_t: the hash's high half, above the term's index + 1 */
    size_t slot_count;
};

typedef struct {
    size_t offset; /* of its text, which its suffix follows */
    uint32_t size;
    uint32_t suffix_size;
    phd_term_kind kind;
} entry;

void phd_session_terms_free(phd_session_terms *terms) {
    if (!terms) return;
    phd_region_free(&terms->text);
    phd_region_free(&terms->entries);
    phd_region_free(&terms->slots);
    phd_free(terms);
}

static phd_term term_at(const phd_session_terms *own, size_t index) {
    const entry *found = (const entry *)own->entries.data + index;
    const char *text = (const char *)own->text.data + found->offset;
    return (phd_term){text, text + found->size, found->size, found->suffix_size, found->kind};
}

static phd_status grow_slots(phd_session_terms *own) {
    const size_t slot_count = PHD_MAX(own->slot_count * 2, 64);
    if (slot_count > UINT32_MAX)
        return phd_fail(PHD_ERR_LIMIT, "a query computed more than 2^30 terms on one worker");
    phd_region room = {0};
    PHD_TRY(phd_region_reserve(&room, slot_count * sizeof(uint64_t), &own->rules));
    const uint64_t *old = own->slots.data;
    uint64_t *slots = room.data;
    for (size_t i = 0; i < own->slot_count; i++) {
        if (!old[i]) continue;
        size_t at = old[i] >> 32 & (slot_count - 1);
        while (slots[at]) at = (at + 1) & (slot_count - 1);
        slots[at] = old[i];
    }
    phd_region_free(&own->slots);
    own->slots = room;
    own->slot_count = slot_count;
    return PHD_OK;
}

static phd_status append(phd_session_terms *own, const phd_term *term) {
    const size_t size = (size_t)term->size + term->suffix_size;
    PHD_TRY(phd_region_reserve(&own->text, own->text_size + size + 1, &own->rules));
    PHD_TRY(phd_region_reserve(&own->entries, (own->count + 1) * sizeof(entry), &own->rules));
    char *text = (char *)own->text.data + own->text_size;
    if (term->size) memcpy(text, term->text, term->size);
    if (term->suffix_size) memcpy(text + term->size, term->suffix, term->suffix_size);
    ((entry *)own->entries.data)[own->count++] =
        (entry){own->text_size, term->size, term->suffix_size, term->kind};
    own->text_size += size;
    return PHD_OK;
}

static phd_status begin_terms(phd_session *session) {
    enum { SHARE_OF_MEMORY = 24 };
    session->terms = phd_zalloc(1, sizeof *session->terms);
    if (!session->terms) return phd_fail_memory();
    const phd_worker *worker = session->worker;
    session->terms->rules =
        (phd_region_rules){phd_scrambled_size(worker->memory / SHARE_OF_MEMORY, 4 * PHD_KIB), worker->folder};
    return PHD_OK;
}

/* Gives the term's index + 1. */
static phd_status find_or_add(phd_session *session, const phd_term *term, uint32_t *number) {
    if (!session->terms) PHD_TRY(begin_terms(session));
    phd_session_terms *own = session->terms;
    if (own->count * 2 >= own->slot_count) PHD_TRY(grow_slots(own));
    uint64_t *slots = own->slots.data;
    const uint64_t hash = phd_term_hash(term) >> 32;
    size_t at = hash & (own->slot_count - 1);
    for (; slots[at]; at = (at + 1) & (own->slot_count - 1)) {
        if (slots[at] >> 32 != hash) continue;
        *number = (uint32_t)slots[at];
        const phd_term known = term_at(own, *number - 1);
        if (phd_term_equal(&known, term)) return PHD_OK;
    }
    PHD_TRY(append(own, term));
    slots[at] = hash << 32 | own->count;
    *number = (uint32_t)own->count;
    return PHD_OK;
}

phd_status phd_shard_intern(phd_session *session, const phd_term *terms, size_t count, phd_id *ids) {
    const phd_source *source = &session->source;
    PHD_TRY(phd_dictionary_find(source->snapshot, terms, count, ids));
    const uint64_t stored = phd_snapshot_totals(source->snapshot).terms;
    phd_status status = PHD_OK;
    pthread_mutex_lock(&session->mutex);
    for (size_t i = 0; i < count && status == PHD_OK; i++) {
        if (ids[i]) continue;
        uint32_t number = 0;
        status = find_or_add(session, &terms[i], &number);
        ids[i] = phd_id_of_number(terms[i].kind, stored + number, source->worker, source->workers);
    }
    pthread_mutex_unlock(&session->mutex);
    return status;
}

phd_status phd_shard_resolve(phd_session *session, const phd_id *ids, size_t count, phd_buf *out,
                             size_t *done) {
    const phd_source *source = &session->source;
    const uint64_t stored = phd_snapshot_totals(source->snapshot).terms;
    size_t in_dictionary = count;
    while (in_dictionary > 0 && phd_id_number(ids[in_dictionary - 1], source->workers) > stored)
        in_dictionary--;
    *done = 0;
    if (in_dictionary)
        PHD_TRY(phd_dictionary_resolve(source->snapshot, ids, in_dictionary, REPLY_SIZE, out, done));
    if (*done < in_dictionary || *done == count) return phd_buf_status(out);

    bool known = true;
    pthread_mutex_lock(&session->mutex);
    for (; *done < count && (*done == 0 || out->size < REPLY_SIZE); ++*done) {
        const uint64_t index = phd_id_number(ids[*done], source->workers) - stored - 1;
        known = session->terms && index < session->terms->count;
        if (!known) break;
        const phd_term term = term_at(session->terms, index);
        phd_buf_term(out, &term);
    }
    pthread_mutex_unlock(&session->mutex);
    if (known) return phd_buf_status(out);
    return phd_fail(PHD_ERR_DAMAGED, "%s is damaged: its dictionary lacks a term that is in use",
                    session->worker->folder);
}

/* Request: a count, and that many terms. Reply: a column of ids. */
phd_status phd_on_intern(phd_session *session, phd_wire *request, phd_buf *reply) {
    const uint32_t count = phd_wire_count(request, 1);
    phd_term *terms = phd_alloc(count, sizeof *terms);
    phd_id *ids = phd_alloc(count, sizeof *ids);
    phd_status status = terms && ids ? PHD_OK : phd_fail_memory();
    for (uint32_t i = 0; status == PHD_OK && i < count; i++) {
        terms[i] = phd_wire_term(request);
        if (terms[i].kind == PHD_TERM_NONE) phd_wire_reject(request);
    }
    if (status == PHD_OK) status = phd_wire_end(request);
    if (status == PHD_OK) status = phd_shard_intern(session, terms, count, ids);
    if (status == PHD_OK) phd_buf_column(reply, ids, count);
    phd_free(terms);
    phd_free(ids);
    return status;
}

/* Request: a count, and a column of ids. Reply: the terms of the first of them, as many as fit; abridged
 * under MPI. */
phd_status phd_on_resolve(phd_session *session, phd_wire *request, phd_buf *reply) {
    const uint32_t count = phd_wire_row_count(request);
    phd_id *ids = phd_alloc(count, sizeof *ids);
    if (!ids) return phd_fail_memory();
    phd_wire_column(request, ids, count);
    size_t done;
    phd_status status = phd_wire_end(request);
    if (status == PHD_OK) status = phd_shard_resolve(session, ids, count, reply, &done);
    if (status == PHD_OK && phd_network_is_mpi(session->network)) phd_abridge_terms(reply, 0);
    phd_free(ids);
    return status;
}
