/* A worker's side of a query. It holds the plan, and runs the fragment below an EXCHANGE when one of that
 * exchange's receivers asks for rows. Rows meant for the other receivers wait in queues that spill to disk,
 * so no sender ever waits for a receiver, and exchanges cannot deadlock.
 *
 * PLAN   the plan's size, and the plan; then perhaps the rest of a FETCH, whose reply it gets
 * FETCH  the exchange's node, the receiver's number, and whether to wait for another receiver's thread
 * reply  pages, each a count above 0 and the node's columns; then 0, and whether that was all */
#pragma once

#include "dist/session.h"

phd_session_handler phd_on_plan, phd_on_fetch;
/* See dist/query/relay.h. */
phd_session_handler phd_on_offer, phd_on_collect;
