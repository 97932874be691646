/* From terms to the ids that they have in the store, on the master. A term of kind PHD_TERM_NONE gets 0. */
#pragma once

#include "dist/session.h"

/* 0 for a term that the session's dictionary lacks. */
phd_status phd_ids_find(phd_session *session, const phd_term *terms, size_t count, phd_id *ids);
/* Adds such a term to the dictionary. */
phd_status phd_ids_make(phd_write *write, const phd_term *terms, size_t count, phd_id *ids);
