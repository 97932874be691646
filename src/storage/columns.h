/* Columns of ids in messages, bit-packed. */
#pragma once

#include "base/wire.h"
#include "rdf/id.h"

/* The count does not travel: the reader must know it. */
void phd_buf_column(phd_buf *out, const phd_id *ids, size_t count);
void phd_wire_column(phd_wire *wire, phd_id *ids, size_t count);

enum { PHD_MAX_MESSAGE_ROWS = 1 << 20 };

/* A number of rows that is safe to allocate for. Packed rows may take no bytes, so their size is no bound. */
uint32_t phd_wire_row_count(phd_wire *wire);
