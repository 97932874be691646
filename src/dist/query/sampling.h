/* A sample for the planner, taken on a few workers in one round. */
#pragma once

#include "dist/session.h"
#include "query/sample.h"

/* The sums of what phd_sample_follow gives on those workers. */
phd_status phd_session_sample(phd_session *session, const phd_sample_chain *chain,
                              double rows[PHD_SAMPLE_LINKS]);

phd_session_handler phd_on_sample;
