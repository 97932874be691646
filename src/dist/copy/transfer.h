/* Copying the main index of a session into a write on an annex, by ids. Only the terms that it uses go along,
 * in their order, so that they pack as well as before. The master drives it in short steps. */
#pragma once

#include "dist/commit.h"
#include "dist/copy/annex.h"
#include "dist/session.h"

/* The write is enlisted, and its store is empty. The session must run no query. */
phd_status phd_transfer(phd_session *session, const phd_annex *annex, phd_write *write,
                        const phd_listener *listener);

/* What each step of PHD_MSG_COPY_STEP does, in this order. */
typedef enum {
    PHD_TRANSFER_MARK,  /* scans triples, and has the shard of each id note that it is in use */
    PHD_TRANSFER_TERMS, /* sends those terms to their new shards, and notes their new ids */
    PHD_TRANSFER_QUADS, /* scans again, asks the shards for the new ids, and stages the result */
    PHD_TRANSFER_PHASES
} phd_transfer_phase;

phd_session_handler phd_on_copy_begin, phd_on_copy_step, phd_on_copy_ids;
phd_write_handler phd_on_copy_terms;
