/* Operators and functions on numbers. */
#include <math.h>

#include "query/expr/functions/functions.h"
#include "rdf/xsd/arithmetic.h"

_Static_assert(PHD_EXPR_DIVIDE - PHD_EXPR_ADD == PHD_DIVIDE, "operators are in the order of operations");

phd_status phd_fn_arithmetic(phd_program *program, phd_expr_node *node, phd_value *args) {
    const phd_arithmetic operation = (phd_arithmetic)(node->kind - PHD_EXPR_ADD);
    if (args[0].type != PHD_VALUE_NUMBER || args[1].type != PHD_VALUE_NUMBER ||
        !phd_number_is_defined(operation, &args[0].number, &args[1].number))
        return phd_give_error(args);
    args->term.kind = PHD_TERM_NONE;
    return phd_number_calculate(operation, &args[0].number, &args[1].number, &program->scratch,
                                &args->number);
}

phd_status phd_fn_sign(phd_program *program, phd_expr_node *node, phd_value *args) {
    if (args->type != PHD_VALUE_NUMBER) return phd_give_error(args);
    phd_number *number = &args->number;
    const bool negative =
        phd_number_is_exact(number) ? phd_number_sign(number) < 0 : signbit(number->real) != 0;
    args->term.kind = PHD_TERM_NONE;
    if (node->kind == PHD_EXPR_PLUS || (node->kind == PHD_EXPR_ABS && !negative)) return PHD_OK;
    return phd_number_negate(number, &program->scratch);
}

phd_status phd_fn_round(phd_program *program, phd_expr_node *node, phd_value *args) {
    if (args->type != PHD_VALUE_NUMBER) return phd_give_error(args);
    const phd_rounding rounding = node->kind == PHD_EXPR_FLOOR  ? PHD_ROUND_DOWN
                                  : node->kind == PHD_EXPR_CEIL ? PHD_ROUND_UP
                                                                : PHD_ROUND_HALF_UP;
    PHD_TRY(phd_number_round(&args->number, rounding, &program->scratch));
    return phd_number_term(&args->number, true, &program->scratch, &args->term);
}
