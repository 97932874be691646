/* What the SERVICE operators of one query share. Only the master has it. */
#pragma once

#include "rdf/id.h"
#include "remote/http.h"

/* Zeroed but for the first two fields, it is ready. */
typedef struct phd_federation {
    const phd_buf *allowed; /* as phd_url_check takes it */
    const phd_listener *listener;
    phd_http_client client;
    uint32_t failures;     /* that SILENT has hidden */
    phd_id *blank_sources; /* by plan node: 1 + the endpoint that last gave it blank nodes */
    bool warned_of_blanks;
} phd_federation;

void phd_federation_free(phd_federation *federation);
