/* Reading the result of CONSTRUCT or DESCRIBE from a response, in any syntax that a load takes. */
#pragma once

#include "remote/http.h"

typedef struct phd_triples phd_triples;

/* Borrows the response and the stop. Close `triples` in any case. */
phd_status phd_triples_open(phd_http *http, const phd_stop *stop, phd_triples **triples);
/* At least one row of three terms, valid until the next call; or PHD_DONE. */
phd_status phd_triples_next(phd_triples *triples, const phd_term **terms, size_t *count);
void phd_triples_close(phd_triples *triples);
