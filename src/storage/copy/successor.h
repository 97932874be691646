/* Replacing a worker's data file by a successor, which a compaction builds in a sub-folder.
 * I1. A sealed successor is named after its one manifest, which no other file holds. So the epoch that names
 *     that manifest commits it, and whoever then misses the manifest knows what to do.
 * I2. Nobody writes to a data file once its successor is committed. Readers that have it open read on.
 * I3. No lock file ever serves two data files. */
#pragma once

#include "storage/env.h"

#define PHD_SUCCESSOR_FOLDER "compacting"

/* Closes the environment, which was built in PHD_SUCCESSOR_FOLDER and has no other user, once it holds the
 * manifest `base` as `name`. On success the successor is durable. */
phd_status phd_successor_seal(phd_env *env, uint64_t base, uint64_t name);
/* Removes the sub-folder of a worker's or the master's folder. The caller holds that folder's write lock, and
 * knows that its data file is the committed one. */
void phd_successor_discard(const char *folder);

/* For an environment that lacks `manifest`: puts the successor of that name in place, if there is one, and
 * opens the folder afresh. PHD_DONE, with the thread's error as it was, if the file is still the same. */
phd_status phd_successor_follow(phd_env *env, uint64_t manifest, const phd_env_options *options,
                                phd_env **newer);
