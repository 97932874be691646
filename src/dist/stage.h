/* Sending quads to the writers of workers, in packed pages. For one thread at a time. */
#pragma once

#include "dist/commit.h"

/* The worker that holds a quad; under `local`, the one that arbitrates. */
static inline uint32_t phd_quad_home(const phd_quad *quad, phd_placement placement, uint32_t workers) {
    return placement == PHD_PLACE_SUBJECT
               ? phd_id_owner(quad->at[PHD_S], workers)
               : phd_triple_owner(quad->at[PHD_S], quad->at[PHD_P], quad->at[PHD_O], workers);
}

typedef struct phd_stager phd_stager;

phd_status phd_stager_new(phd_worker *worker, phd_worker_write *write, phd_stager **stager);
phd_status phd_stager_of_master(const phd_write *write, phd_stager **stager);
/* Waits for calls that are still in flight. */
void phd_stager_free(phd_stager *stager);
/* Quad i is for worker destinations[i]. */
phd_status phd_stager_add(phd_stager *stager, const phd_quad *quads, const uint32_t *destinations,
                          size_t count);
/* For removing quads whose place is not known. */
phd_status phd_stager_add_to_all(phd_stager *stager, const phd_quad *quads, size_t count);
/* Returns when every quad so far has reached phd_writer_stage. */
phd_status phd_stager_flush(phd_stager *stager);

phd_write_handler phd_on_stage;
