/* A property path as a probe: the key, or the constant subject, is where a walk starts, and each node that it
 * reaches is a match, once, as the object. Many walks advance together, a frontier at a time. */
#pragma once

#include "query/plan/plan.h"

/* Borrows `exec` and `spec`. */
phd_status phd_walk_open(const phd_exec *exec, const phd_match_spec *spec, const phd_access *access,
                         phd_probe **probe);
