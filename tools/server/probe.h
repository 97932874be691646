/* Asking every worker how it is, without waiting for ever for one that hangs. */
#pragma once

#include <jansson.h>
#include <phdstore.h>

#include "server/bytes.h"

/* The JSON of `info`; or NULL, with the reason in `problem`. */
json_t *probe_store(phd_store *store, bytes *problem);
