/* Backup, resize and compact. Each builds a store afresh on an annex, from one epoch's main index and query
 * index, by ordinary writes. They differ in where its folders lie, and in the step that makes it count. */
#pragma once

#include "dist/adapt/adapter.h"

/* A store at `path`, which must be absent or empty. It takes no lock of the original. */
phd_status phd_copy_store(phd_master *master, phd_adapter *adapter, const char *path, uint32_t workers,
                          const phd_lock_options *options);
/* In a write of its own. */
phd_status phd_compact_store(phd_master *master, phd_adapter *adapter, const phd_lock_options *options);
