/* The running sum of SUM and AVG, with SPARQL's type promotion. It is exact, and so the same in any order.
 * A zeroed sum is the integer 0. It may be moved, and needs no release: a sum of doubles, or one that
 * outgrows 64 bits, keeps its digits in `arena`, which must then outlive it. A term that is not a number, or
 * none, makes the sum an error for good. */
#pragma once

#include "query/expr/real_sum.h"
#include "rdf/id.h"

typedef struct phd_sum_digits phd_sum_digits;

typedef struct {
    int64_t mantissa;     /* the integers and decimals so far are mantissa / 10^scale + *rest */
    phd_sum_digits *rest; /* may be NULL */
    phd_real_sum *reals;  /* the floats and doubles so far */
    uint8_t scale;
    uint8_t type; /* the widest phd_number_type so far */
    bool failed;
} phd_sum;

phd_status phd_sum_add(phd_sum *sum, const phd_term *term, phd_arena *arena);
phd_status phd_sum_add_other_id(phd_sum *sum, phd_id id, phd_arena *arena);

/* Whether the id is worth resolving for phd_sum_add. phd_sum_add_id takes all the others, and 0. */
static inline bool phd_sum_needs_term(phd_id id) {
    return phd_id_tag(id) == PHD_TAG_TYPED;
}

static inline phd_status phd_sum_add_id(phd_sum *sum, phd_id id, phd_arena *arena) {
    int64_t total;
    if (phd_id_tag(id) != PHD_TAG_INTEGER || sum->scale ||
        __builtin_add_overflow(sum->mantissa, phd_id_integer(id), &total))
        return phd_sum_add_other_id(sum, id, arena);
    sum->mantissa = total;
    return PHD_OK;
}

/* The sum so far, unrounded, as a term that phd_sum_merge takes; if it is inline, so does phd_sum_add_id. */
phd_status phd_sum_state(const phd_sum *sum, phd_arena *arena, phd_term *state);
phd_status phd_sum_merge(phd_sum *sum, const phd_term *state, phd_arena *arena);

/* Both give PHD_TERM_NONE for an error, and put the text in `arena`. The average of no terms is 0. */
phd_status phd_sum_result(const phd_sum *sum, phd_arena *arena, phd_term *result);
phd_status phd_sum_average(const phd_sum *sum, uint64_t count, phd_arena *arena, phd_term *result);
