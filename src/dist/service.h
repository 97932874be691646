/* A worker's one handler, which passes each request to the part that serves it. */
#pragma once

#include "base/wire.h"

/* A phd_handler; `worker` is the phd_worker. */
phd_status phd_serve(void *worker, uint32_t type, phd_wire *request, phd_buf *reply);
