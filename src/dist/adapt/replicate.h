/* What the master asks of the workers within a write. The session must read the epoch that it builds on. */
#pragma once

#include "dist/adapt/recipe.h"
#include "dist/commit.h"

static inline phd_status phd_fail_replication_limit(void) {
    return phd_fail(PHD_ERR_LIMIT, "the replicas would pass max-replication");
}

/* Stages a module's triples on all workers, for phd_write_apply. PHD_ERR_LIMIT, after which the write can
 * only be closed, if they are more than `cap`. */
phd_status phd_replicate_stage(phd_write *write, const phd_session *session, const phd_recipe *recipe,
                               uint64_t cap);
