/* Placement `local`: finding the workers that hold triples already. */
#pragma once

#include "dist/session.h"
#include "storage/table/tuples.h"

enum { PHD_HOLDERS_BATCH = 2048 };

typedef struct {
    phd_network *network;
    uint64_t session;
    const char *holds_any; /* a byte for each worker; those with 0 are not asked */
} phd_holders;

/* Appends `holds_any`, on the master. */
void phd_buf_holds_any(phd_buf *out, const phd_session *session);
/* For at most PHD_HOLDERS_BATCH distinct, ascending tuples of (p, s, o). Sets workers[i] where triple i is
 * held, in any graph, and leaves the others. */
phd_status phd_holders_find(const phd_holders *holders, const phd_tuples *triples, uint32_t *workers);

phd_session_handler phd_on_holds;
