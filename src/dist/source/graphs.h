/* The named graphs of the whole store. */
#pragma once

#include "dist/session.h"

phd_status phd_session_list_graphs(phd_source *source, phd_id **graphs, size_t *count);

phd_session_handler phd_on_graphs;
