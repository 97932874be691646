/* Changing a storage module: both orders of its pairs, its statistics and, for the main index, the side
 * tables. Quads are looked up first, so only real changes are written. */
#pragma once

#include "storage/module/hopper.h"
#include "storage/writer.h"

/* Drains `quads`, which holds (p, s, o, g). `budget` is for the heap that it takes beside them. */
phd_status phd_module_apply(phd_hopper *quads, uint32_t module, phd_change change, size_t budget,
                            uint64_t *changed);
