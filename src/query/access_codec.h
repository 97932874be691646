/* An access in a message. */
#pragma once

#include "storage/match.h"

void phd_buf_access(phd_buf *out, const phd_access *access);
/* The graph list goes in `arena`. A malformed one marks the wire. */
phd_status phd_wire_access(phd_wire *wire, phd_arena *arena, phd_access *access);
