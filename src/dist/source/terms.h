/* The sharded dictionary as a session's phd_term_source. A shard numbers the terms that only the query knows
 * from the end of its dictionary on, so their ids look and route like any other. */
#pragma once

#include "dist/session.h"

phd_status phd_session_resolve(void *session, const phd_id *ids, size_t count, phd_arena *arena,
                               phd_term *terms);
phd_status phd_session_intern(void *session, const phd_term *terms, size_t count, phd_id *ids);

/* This worker's shard. Resolving takes ids in order of number, and is otherwise phd_dictionary_resolve. */
phd_status phd_shard_intern(phd_session *session, const phd_term *terms, size_t count, phd_id *ids);
phd_status phd_shard_resolve(phd_session *session, const phd_id *ids, size_t count, phd_buf *out,
                             size_t *done);
void phd_session_terms_free(phd_session_terms *terms);

phd_session_handler phd_on_intern, phd_on_resolve;
