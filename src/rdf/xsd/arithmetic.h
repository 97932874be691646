/* Arithmetic with type promotion. A result may be one of the operands. A long one lives in `arena`. */
#pragma once

#include "rdf/xsd/number.h"

enum {
    /* GMP aborts when memory fails, so operands and results past this many digits are PHD_ERR_LIMIT. */
    PHD_MAX_DIGITS = 100000,
    /* An exact quotient is rounded, half away from zero, to this many digits after the point; or to more, so
     * as to keep this many significant digits and every place that the dividend has. */
    PHD_QUOTIENT_DIGITS = 18
};

typedef enum { PHD_ADD, PHD_SUBTRACT, PHD_MULTIPLY, PHD_DIVIDE } phd_arithmetic;
typedef enum { PHD_ROUND_DOWN, PHD_ROUND_UP, PHD_ROUND_HALF_UP, PHD_ROUND_TO_ZERO } phd_rounding;

/* False for an exact division by zero, which the next two must not be given. */
bool phd_number_is_defined(phd_arithmetic operation, const phd_number *a, const phd_number *b);
phd_status phd_number_calculate(phd_arithmetic operation, const phd_number *a, const phd_number *b,
                                phd_arena *arena, phd_number *result);
/* The same, or false if it would take more than 128 bits. */
bool phd_number_calculate_small(phd_arithmetic operation, const phd_number *a, const phd_number *b,
                                phd_number *result);

phd_status phd_number_negate(phd_number *number, phd_arena *arena);
/* To a whole number of the same type. */
phd_status phd_number_round(phd_number *number, phd_rounding rounding, phd_arena *arena);
