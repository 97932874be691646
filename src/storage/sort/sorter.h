/* Sorts tuples and drops repeats, in bounded memory: what does not fit spills to temporary files. */
#pragma once

#include "base/control.h"
#include "storage/table/tuples.h"

typedef struct phd_sorter phd_sorter;

/* `width` is 2 to 5. Borrows `folder`, for spills, and `stop`. It takes memory only as tuples come, so one
 * that sorts a handful is cheap. */
phd_status phd_sorter_new(uint32_t width, size_t budget, const char *folder, const phd_stop *stop,
                          phd_sorter **sorter);
void phd_sorter_free(phd_sorter *sorter);

/* Concurrent. Column c of tuple i is columns[c][i * stride]. */
phd_status phd_sorter_add(phd_sorter *sorter, const uint64_t *const *columns, size_t stride, size_t count);
/* Ends the adding. Gives the next tuples in order, at least one, valid until the next call; then PHD_DONE
 * with none. */
phd_status phd_sorter_next(phd_sorter *sorter, phd_tuples *tuples);
