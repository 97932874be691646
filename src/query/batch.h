/* Rows of ids, column by column. A batch borrows its columns from whoever made it. */
#pragma once

#include "query/syntax/expression.h"
#include "rdf/id.h"

typedef struct {
    uint32_t count;
    /* Indexed by variable. A NULL column is unbound in every row; a 0 is unbound in its row. */
    const phd_id *const *columns;
} phd_batch;
