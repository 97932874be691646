/* Grouping and aggregates (section 18.5.1). An error or an unbound value is PHD_TERM_NONE. */
#include "support/naive/evaluation.h"

typedef struct {
    phd_term *at;
    size_t count;
} value_list;

static bool agree_on(const phd_var *vars, uint32_t count, const phd_term *a, const phd_term *b) {
    for (uint32_t i = 0; i < count; i++)
        if (!phd_term_equal(&a[vars[i]], &b[vars[i]])) return false;
    return true;
}

/* `b` may be NULL. */
static phd_term apply(const setting *where, phd_expr_kind kind, const phd_term *a, const phd_term *b) {
    if (!is_bound(a) || (b && !is_bound(b))) return (phd_term){0};
    const phd_expr first = {.kind = PHD_EXPR_TERM, .term = *a},
                   second = {.kind = PHD_EXPR_TERM, .term = b ? *b : *a};
    const phd_expr call = {
        .kind = kind, .arg_count = b ? 2 : 1, .args = (const phd_expr *[]){&first, &second}};
    return naive_value(where, &call, where->substituted, 0);
}

static value_list values_of(const setting *where, const phd_algebra *node, const phd_aggregate *aggregate,
                            bag rows) {
    value_list values = {test_alloc(&where->run->arena, rows.count, sizeof(phd_term)), 0};
    for (size_t i = 0; i < rows.count && naive_spend(where->run, aggregate->distinct ? i : 0); i++) {
        const phd_term value = aggregate->argument
                                   ? naive_value(where, aggregate->argument, rows.at[i].terms, i)
                                   : phd_term_of(PHD_TERM_STRING, "*");
        bool seen = false;
        for (size_t j = 0; aggregate->distinct && aggregate->argument && j < values.count; j++)
            seen |= phd_term_equal(&values.at[j], &value);
        for (size_t j = 0; aggregate->distinct && !aggregate->argument && j < i; j++)
            seen |= agree_on(node->scope, node->scope_count, rows.at[i].terms, rows.at[j].terms);
        if (!seen) values.at[values.count++] = value;
    }
    return values;
}

static phd_term sum(const setting *where, value_list values) {
    phd_term total = naive_integer(where->run, 0);
    for (size_t i = 0; i < values.count; i++) total = apply(where, PHD_EXPR_ADD, &total, &values.at[i]);
    return total;
}

/* MIN for a sign of 1, MAX for -1 and SAMPLE for 0. The specification is unclear on errors among them. */
static phd_term pick(const setting *where, value_list values, int sign) {
    phd_term best = {0};
    for (size_t i = 0; i < values.count; i++)
        if (is_bound(&values.at[i]) && (!is_bound(&best) || sign * naive_compare(&values.at[i], &best) < 0))
            best = values.at[i];
    for (size_t i = 0; i < values.count; i++)
        if (!phd_term_equal(&values.at[i], &best) &&
            (!is_bound(&values.at[i]) || sign * naive_compare(&values.at[i], &best) == 0))
            naive_note_choice(where->run);
    return best;
}

static phd_term concatenate(const setting *where, value_list values, const phd_term *separator) {
    phd_term text = phd_term_of(PHD_TERM_STRING, "");
    for (size_t i = 0; i < values.count; i++) {
        const phd_term part = apply(where, PHD_EXPR_STR, &values.at[i], NULL);
        if (!is_bound(&part) || !phd_term_equal(&values.at[i], &values.at[0])) naive_note_choice(where->run);
        if (i > 0) text = apply(where, PHD_EXPR_CONCAT, &text, separator);
        text = apply(where, PHD_EXPR_CONCAT, &text, &part);
    }
    return text;
}

static phd_term aggregate_of(const setting *where, const phd_aggregate *aggregate, value_list values) {
    size_t bound = 0;
    for (size_t i = 0; i < values.count; i++) bound += is_bound(&values.at[i]);
    const phd_term count = naive_integer(where->run, bound);
    switch (aggregate->kind) {
    case PHD_AGGREGATE_COUNT: return count;
    case PHD_AGGREGATE_SUM: return sum(where, values);
    case PHD_AGGREGATE_MIN: return pick(where, values, 1);
    case PHD_AGGREGATE_MAX: return pick(where, values, -1);
    case PHD_AGGREGATE_SAMPLE: return pick(where, values, 0);
    case PHD_AGGREGATE_GROUP_CONCAT: return concatenate(where, values, &aggregate->separator);
    default: break;
    }
    const phd_term total = sum(where, values);
    return values.count ? apply(where, PHD_EXPR_DIVIDE, &total, &count) : total;
}

bag naive_group(const setting *where, const phd_algebra *node) {
    evaluation *run = where->run;
    const bag rows = naive_evaluate(where, node->children[0]);
    bag *groups = test_alloc(&run->arena, rows.count + 1, sizeof *groups);
    size_t group_count = node->var_count == 0;
    for (size_t i = 0; i < rows.count && naive_spend(run, group_count); i++) {
        size_t group = 0;
        while (group < group_count && groups[group].count &&
               !agree_on(node->vars, node->var_count, groups[group].at[0].terms, rows.at[i].terms))
            group++;
        group_count += group == group_count;
        naive_add(run, &groups[group], rows.at[i].terms, 0);
    }
    bag out = {0};
    for (size_t group = 0; group < group_count && naive_spend(run, 1); group++) {
        phd_term *row = naive_row(run, NULL);
        for (uint32_t i = 0; groups[group].count && i < node->var_count; i++)
            row[node->vars[i]] = groups[group].at[0].terms[node->vars[i]];
        for (uint32_t i = 0; i < node->aggregate_count; i++) {
            const phd_aggregate *aggregate = &node->aggregates[i];
            row[aggregate->result] =
                aggregate_of(where, aggregate, values_of(where, node, aggregate, groups[group]));
        }
        naive_add(run, &out, row, 0);
    }
    return out;
}
