/* Sending quads from one worker to the writers of others, in packed pages. For one thread at a time. */
#pragma once

#include "dist/worker.h"

typedef struct phd_stager phd_stager;

phd_status phd_stager_new(phd_worker *worker, phd_worker_write *write, phd_stager **stager);
/* Waits for calls that are still in flight. */
void phd_stager_free(phd_stager *stager);
/* Quad i is for worker destinations[i]. */
phd_status phd_stager_add(phd_stager *stager, const phd_quad *quads, const uint32_t *destinations,
                          size_t count);
/* Returns when every quad so far has reached phd_writer_stage. */
phd_status phd_stager_flush(phd_stager *stager);

phd_write_handler phd_on_stage;
