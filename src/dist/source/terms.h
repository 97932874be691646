/* The sharded dictionary as a session's phd_term_source. A shard numbers the terms that only the query knows
 * from the end of its dictionary on, so their ids look and route like any other. */
#pragma once

#include "dist/session.h"

phd_status phd_session_resolve(void *session, const phd_id *ids, size_t count, phd_arena *arena,
                               phd_term *terms);
phd_status phd_session_intern(void *session, const phd_term *terms, size_t count, phd_id *ids);

/* On the master: whether an id means the same after the session, being inline or in the dictionary. */
static inline bool phd_session_stores(const phd_session *session, phd_id id) {
    const uint32_t workers = session->source.workers;
    return phd_id_is_inline(id) ||
           phd_id_number(id, workers) <= session->facts[phd_id_owner(id, workers)].totals.terms;
}

/* This worker's shard. Resolving takes ids in order of number, and is otherwise phd_dictionary_resolve. */
phd_status phd_shard_intern(phd_session *session, const phd_term *terms, size_t count, phd_id *ids);
phd_status phd_shard_resolve(phd_session *session, const phd_id *ids, size_t count, phd_buf *out,
                             size_t *done);
void phd_session_terms_free(phd_session_terms *terms);

phd_session_handler phd_on_intern, phd_on_resolve;
