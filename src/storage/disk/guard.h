/* LMDB trusts its pages, so on a damaged file it may fault or abort. Calls made under this guard give an
 * error instead. Faults anywhere else go to the handler that was there before. */
#pragma once

#include <lmdb.h>

/* Puts the signal handlers in place, if they are not. */
void phd_guard_install(void);
/* What `body` gives, an LMDB code, or MDB_CORRUPTED if it faulted. */
int phd_guarded(int (*body)(void *context), void *context);
/* For mdb_env_set_assert. */
void phd_guard_on_assert(MDB_env *lmdb, const char *message);
/* Within a guard: faults now, rather than later, if these bytes cannot be read. */
void phd_guard_touch(const MDB_val *bytes);
