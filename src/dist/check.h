/* Verifying a whole store. */
#pragma once

#include "dist/session.h"

/* Every worker checks its own folder, and that it alone holds its triples. Replicas are compared with the
 * main index by phd_adapter_check. */
phd_status phd_session_check(phd_session *session);

phd_session_handler phd_on_check;
