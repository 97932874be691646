/* Evaluation of the rows that ids left undecided: once for each distinct tuple of the variables used, in
 * slices that bound the text held at once. A zeroed one is ready. */
#pragma once

#include "query/expr/on_ids.h"

typedef struct {
    phd_arena lists; /* for one call */
    phd_arena text;  /* for one slice */
    phd_buf table;
    uint32_t slice_size; /* in tuples; follows the size of the terms */
} phd_on_text;

typedef enum {
    PHD_WANT_TRUTHS, /* boolean ids */
    PHD_WANT_IDS,
    PHD_WANT_TERMS
} phd_wanted;

typedef struct {
    phd_wanted wanted;
    phd_id *ids;      /* one for each of the rows; only those that are PHD_UNDECIDED are evaluated */
    phd_term *terms;  /* PHD_WANT_TERMS puts the results here, and leaves `ids` alone */
    phd_arena *arena; /* for `terms` */
} phd_answers;

phd_status phd_on_text_run(phd_on_text *state, phd_program *program, phd_expr_node *node,
                           const phd_row_set *rows, const phd_answers *answers);
void phd_on_text_free(phd_on_text *state);
