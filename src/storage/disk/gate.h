/* LMDB opens its lock file and its data file one after the other, and a compaction replaces both. So the
 * first takes a shared flock on the data file, and the second an exclusive one, each for a moment. */
#pragma once

#include "storage/env.h"

/* `kind` is LOCK_SH or LOCK_EX. With no data file, `gate` is -1 and there is no lock. */
phd_status phd_gate_enter(const phd_env *env, int kind, int *gate);
/* Accepts -1. */
void phd_gate_leave(int gate);
