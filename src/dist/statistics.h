/* The master's view of the statistics, gathered from the workers of a session when it needs them. */
#pragma once

#include "dist/session.h"
#include "query/plan/estimate.h"

/* For accesses with no keys, in one round. */
phd_status phd_session_estimate(phd_session *session, const phd_access *accesses, size_t count,
                                phd_estimate *estimates);

typedef struct {
    phd_id predicate;
    uint64_t triples;
    double subject_score; /* the mean of the workers' own scores (paper, section 3.2) */
    double object_score;
} phd_predicate_summary;

/* Every predicate of the store, in id order; the caller frees them. */
phd_status phd_session_predicates(phd_session *session, phd_predicate_summary **predicates, size_t *count);

phd_session_handler phd_on_estimate, phd_on_predicates;
