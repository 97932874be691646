/* Changing a storage module: both orders of its pairs, its statistics and, for the main index, the side
 * tables. Quads are looked up first, so only real changes are written. */
#pragma once

#include "storage/module/hopper.h"
#include "storage/writer.h"

/* Drains `quads`, which holds (p, s, o, g). `budget` is for the heap that it takes beside them. Adds the
 * number of changes and their predicates to `trace`; `traced` is as in phd_writer_apply_traced. */
phd_status phd_module_apply(phd_hopper *quads, uint32_t module, phd_change change, size_t budget, bool traced,
                            phd_trace *trace);
