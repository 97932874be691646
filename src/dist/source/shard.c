/* The owner's side of source/terms.h. */
#include "base/memory.h"
#include "dist/source/terms.h"
#include "storage/columns.h"
#include "storage/dictionary.h"

#define REPLY_SIZE (4 * PHD_MIB)

/* The terms that a query brought or computed. Term i has the number i + 1 past the dictionary's last. */
struct phd_session_terms {
    phd_arena text;
    phd_term *terms;
    size_t count;
    size_t capacity;
    uint64_t *slots; /* the hash's high half, above the term's index + 1 */
    size_t slot_count;
};

void phd_session_terms_free(phd_session_terms *terms) {
    if (!terms) return;
    phd_arena_free(&terms->text);
    phd_free(terms->terms);
    phd_free(terms->slots);
    phd_free(terms);
}

static bool grow_slots(phd_session_terms *own) {
    const size_t slot_count = PHD_MAX(own->slot_count * 2, 64);
    uint64_t *slots = slot_count <= UINT32_MAX ? phd_zalloc(slot_count, sizeof *slots) : NULL;
    if (!slots) return false;
    for (size_t i = 0; i < own->slot_count; i++) {
        if (!own->slots[i]) continue;
        size_t at = own->slots[i] >> 32 & (slot_count - 1);
        while (slots[at]) at = (at + 1) & (slot_count - 1);
        slots[at] = own->slots[i];
    }
    phd_free(own->slots);
    own->slots = slots;
    own->slot_count = slot_count;
    return true;
}

/* The term's index + 1, or 0 when memory is short. */
static uint32_t find_or_add(phd_session_terms *own, const phd_term *term) {
    if (own->count * 2 >= own->slot_count && !grow_slots(own)) return 0;
    const uint64_t hash = phd_term_hash(term) >> 32;
    size_t at = hash & (own->slot_count - 1);
    for (; own->slots[at]; at = (at + 1) & (own->slot_count - 1)) {
        const uint32_t number = (uint32_t)own->slots[at];
        if (own->slots[at] >> 32 == hash && phd_term_equal(&own->terms[number - 1], term)) return number;
    }
    if (!PHD_RESERVE(own->terms, own->capacity, own->count + 1) ||
        !phd_term_copy(&own->text, term, &own->terms[own->count]))
        return 0;
    own->slots[at] = hash << 32 | ++own->count;
    return (uint32_t)own->count;
}

phd_status phd_shard_intern(phd_session *session, const phd_term *terms, size_t count, phd_id *ids) {
    const phd_source *source = &session->source;
    PHD_TRY(phd_dictionary_find(source->snapshot, terms, count, ids));
    const uint64_t stored = phd_snapshot_totals(source->snapshot).terms;
    bool fits = true;
    pthread_mutex_lock(&session->mutex);
    for (size_t i = 0; i < count && fits; i++) {
        if (ids[i]) continue;
        if (!session->terms) session->terms = phd_zalloc(1, sizeof *session->terms);
        const uint32_t number = session->terms ? find_or_add(session->terms, &terms[i]) : 0;
        ids[i] = phd_id_of_number(terms[i].kind, stored + number, source->worker, source->workers);
        fits = number != 0;
    }
    pthread_mutex_unlock(&session->mutex);
    return fits ? PHD_OK : phd_fail_memory();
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
    for (; *done < count && known && (*done == 0 || out->size < REPLY_SIZE); ++*done) {
        const uint64_t index = phd_id_number(ids[*done], source->workers) - stored - 1;
        known = session->terms && index < session->terms->count;
        if (known) phd_buf_term(out, &session->terms->terms[index]);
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

/* Request: a count, and a column of ids. Reply: the terms of the first of them, as many as fit. */
phd_status phd_on_resolve(phd_session *session, phd_wire *request, phd_buf *reply) {
    const uint32_t count = phd_wire_row_count(request);
    phd_id *ids = phd_alloc(count, sizeof *ids);
    if (!ids) return phd_fail_memory();
    phd_wire_column(request, ids, count);
    size_t done;
    phd_status status = phd_wire_end(request);
    if (status == PHD_OK) status = phd_shard_resolve(session, ids, count, reply, &done);
    phd_free(ids);
    return status;
}
