/* Sending an update's quads from the master to the workers that hold them, or will. */
#pragma once

#include "dist/stage.h"
#include "storage/sort/sorter.h"

enum { PHD_ROUTE_BATCH = 1024 };

/* At most PHD_ROUTE_BATCH quads. */
phd_status phd_route_removals(const phd_write *write, phd_stager *stager, const phd_quad *quads,
                              size_t count);

/* Additions wait in a sorter until the removals have been applied. */
phd_status phd_additions_new(const phd_write *write, phd_sorter **additions);
phd_status phd_additions_keep(phd_sorter *additions, const phd_quad *quads, size_t count);
phd_status phd_route_additions(phd_write *write, phd_stager *stager, phd_sorter *additions);
