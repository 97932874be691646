/* A subquery is parsed with variables of its own, since only its end shows what it projects. This pass then
 * merges the projected ones with their outer namesakes. It casts const away from nodes that the parser has
 * just made, and counts on no node that holds a variable having two parents. */
#include "query/syntax/state.h"

static void renumber_algebra(const phd_var *numbers, const phd_algebra *node);

static void renumber(const phd_var *numbers, const phd_var *var) {
    if (*var != PHD_NO_VAR) *(phd_var *)var = numbers[*var];
}

static void renumber_expr(const phd_var *numbers, const phd_expr *expr) {
    if (!expr) return;
    renumber(numbers, &expr->var);
    if (expr->pattern) renumber_algebra(numbers, expr->pattern);
    for (uint32_t i = 0; i < expr->arg_count; i++) renumber_expr(numbers, expr->args[i]);
}

static void renumber_triples(const phd_var *numbers, const phd_triple_pattern *triples, uint32_t count) {
    for (uint32_t i = 0; i < count; i++)
        for (int at = PHD_S; at <= PHD_O; at++) renumber(numbers, &triples[i].at[at].var);
}

static void renumber_algebra(const phd_var *numbers, const phd_algebra *node) {
    renumber_triples(numbers, node->triples, node->triple_count);
    for (uint32_t i = 0; i < node->path_count; i++) {
        renumber(numbers, &node->paths[i].subject.var);
        renumber(numbers, &node->paths[i].object.var);
    }
    for (uint32_t i = 0; i < node->aggregate_count; i++) {
        renumber(numbers, &node->aggregates[i].result);
        renumber_expr(numbers, node->aggregates[i].argument);
    }
    for (uint32_t i = 0; i < node->var_count; i++) renumber(numbers, &node->vars[i]);
    for (uint32_t i = 0; i < node->scope_count; i++) renumber(numbers, &node->scope[i]);
    for (uint32_t i = 0; i < node->key_count; i++) renumber(numbers, &node->keys[i].var);
    renumber(numbers, &node->target.var);
    renumber_expr(numbers, node->expr);
    for (uint32_t i = 0; i < node->child_count; i++) renumber_algebra(numbers, node->children[i]);
}

void phd_parser_number_variables(phd_parser *parser, phd_parsed_query *query) {
    const phd_variable *variables = parser->variables.items;
    const uint32_t count = parser->variables.count;
    phd_var *numbers = phd_parser_alloc(parser, count, sizeof *numbers);
    query->var_names = phd_parser_alloc(parser, count, sizeof *query->var_names);
    for (phd_var var = 0; var < count; var++) {
        if (variables[var].outer != PHD_NO_VAR) continue;
        numbers[var] = query->var_count;
        query->var_names[query->var_count++] = variables[var].name;
    }
    if (query->var_count == count) return;
    for (phd_var var = 0; var < count; var++) {
        phd_var outermost = var;
        while (variables[outermost].outer != PHD_NO_VAR) outermost = variables[outermost].outer;
        numbers[var] = numbers[outermost];
    }
    /* This covers the query's columns, which are the array of its PROJECT. */
    renumber_algebra(numbers, query->algebra);
    renumber_triples(numbers, query->template_triples, query->template_count);
}
