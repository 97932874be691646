/* Modules hold the code whose libraries are slow to start. They are loaded on first use, and never closed. */
#pragma once

#include "base/error.h"

/* Finds `symbol` in phdstore/NAME.so. It must be a struct that begins with a pointer to PHD_VERSION.
 * `global` lets libraries that are loaded later see the module's own. Sets no hint. */
phd_status phd_module_load(const char *name, const char *symbol, bool global, const void **api);
