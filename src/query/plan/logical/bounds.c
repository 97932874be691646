/* Filters that hold an object between constants. The index can count such a range, and a scan can keep to it.
 * The filter stays, as the range may be wider. */
#include "query/plan/logical/scope.h"

enum { LAST_YEAR = 9998 };

static phd_id new_year(int64_t year) {
    return phd_id_make(PHD_TAG_DATE, (uint64_t)phd_date_to_days((phd_date){year, 1, 1}));
}

/* The bounds of `var` where `operand` equals the constant. */
static phd_bounds bounds_if_equal(const phd_expr *operand, const phd_expr *constant, phd_var var) {
    const phd_id id = constant->kind == PHD_EXPR_TERM ? phd_id_inline(&constant->term) : 0;
    const bool of_year = operand->kind == PHD_EXPR_YEAR;
    const phd_expr *value = of_year ? operand->args[0] : operand;
    if (value->kind != PHD_EXPR_VAR || value->var != var || !phd_id_value_mask(id)) return (phd_bounds){0};
    if (!of_year) return (phd_bounds){id, id};
    if (id < phd_id_of_integer(1) || id > phd_id_of_integer(LAST_YEAR)) return (phd_bounds){0};
    return (phd_bounds){new_year(phd_id_integer(id)), new_year(phd_id_integer(id) + 1)};
}

phd_bounds phd_bounds_of_filter(const phd_formula *filter, phd_var var) {
    const phd_expr *test = filter->expr;
    if (test->kind < PHD_EXPR_EQUAL || test->kind > PHD_EXPR_GREATER_EQUAL ||
        test->kind == PHD_EXPR_NOT_EQUAL)
        return (phd_bounds){0};
    const bool turned = test->args[0]->kind == PHD_EXPR_TERM;
    const phd_bounds equal = bounds_if_equal(test->args[turned], test->args[!turned], var);
    if (test->kind == PHD_EXPR_EQUAL) return equal;
    const bool is_less = test->kind == PHD_EXPR_LESS || test->kind == PHD_EXPR_LESS_EQUAL;
    return is_less != turned ? (phd_bounds){0, equal.most} : (phd_bounds){equal.least, 0};
}

phd_bounds phd_bounds_of_edge(const phd_scope *pattern, const phd_edge *edge) {
    phd_bounds all = {0};
    if (pattern->kind != PHD_SCOPE_PATTERN || !edge->at[PHD_P].id || edge->at[PHD_S].id) return all;
    for (uint32_t i = 0; i < pattern->filters.count; i++) {
        const phd_bounds own =
            phd_bounds_of_filter(((phd_formula **)pattern->filters.items)[i], edge->at[PHD_O].var);
        if (!all.least) all.least = own.least;
        if (!all.most) all.most = own.most;
    }
    return all;
}
