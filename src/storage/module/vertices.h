/* Keeping the vertex table, and with it the degrees behind the predicate scores (paper, section 3.2). */
#pragma once

#include "storage/module/hopper.h"
#include "storage/module/tally.h"
#include "storage/writer.h"

/* `changes` holds rows like the table's, which count the triples that were added or removed. Updates the
 * table and the distinct vertices in the draft's manifest, and tallies what changes for each predicate. */
phd_status phd_vertices_apply(phd_hopper *changes, phd_change change, phd_snapshot *before, phd_tally *tally);
