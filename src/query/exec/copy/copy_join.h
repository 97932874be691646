/* The part of a MATCH that joins with a copy of its pattern, once it has had enough rows to pay for one. */
#pragma once

#include "query/exec/copy/lookup.h"
#include "query/exec/operators.h"
#include "query/exec/rows.h"

/* What a MATCH keeps from one run to the next. The outermost APPLY holds the list, or with none the MATCH. */
struct phd_kept_copy {
    phd_kept_copy *next;
    const phd_match_spec *spec;
    uint64_t rows; /* that it has had */
    phd_pattern_copy copy;
};

void phd_kept_copies_free(phd_kept_copy *list);

typedef struct phd_copy_join phd_copy_join;
struct phd_copy_join {
    phd_kept_copy *kept;         /* NULL where there is never to be a copy */
    phd_kept_copy *own;          /* the list, outside an APPLY */
    const phd_copy_join *closer; /* of the parent, if that closes a cycle */
    phd_lookup lookup;
    phd_batch input;
    bool wants_end;
};

/* On a zeroed one. `below` is that of the child, if the child is a MATCH. */
phd_status phd_copy_join_init(phd_copy_join *join, const phd_frame *frame, const phd_match_spec *spec,
                              phd_copy_join *below);
void phd_copy_join_free(phd_copy_join *join);
/* Counts the rows, and takes them if it has a copy by now. `probe` is the access that they would use.
 * With `once_a_key` it may leave out a row whose key it has had. */
phd_status phd_copy_join_offer(phd_copy_join *join, phd_op *op, const phd_access *probe,
                               const phd_batch *input, bool once_a_key, bool *taken);
/* Gives the next joined rows as the operator's, using `result`. */
phd_status phd_copy_join_next(phd_copy_join *join, phd_op *op, phd_rows *result, uint32_t *count);
