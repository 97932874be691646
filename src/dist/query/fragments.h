/* A worker's side of a query: it holds the plan, and runs a fragment of it when that fragment's rows are
 * asked for. */
#pragma once

#include "dist/session.h"

phd_session_handler phd_on_plan, phd_on_fetch;
