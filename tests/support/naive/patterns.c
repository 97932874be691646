/* Graph patterns and expressions. */
#include "query/expr/evaluator.h"
#include "support/naive/evaluation.h"

enum { MOST_WORK = 4000000, WORK_OF_A_ROW = 100, WORK_OF_A_VALUE = 50 };

bool naive_spend(evaluation *run, size_t work) {
    run->work += work;
    if (run->work > MOST_WORK) run->outcome = NAIVE_GAVE_UP;
    return run->outcome != NAIVE_GAVE_UP;
}

void naive_note_choice(evaluation *run) {
    if (run->outcome == NAIVE_EXACT) run->outcome = NAIVE_ONE_OF_SEVERAL;
}

phd_term *naive_row(evaluation *run, const phd_term *terms) {
    phd_term *row = test_alloc(&run->arena, run->width, sizeof *row);
    return terms ? memcpy(row, terms, run->width * sizeof *row) : row;
}

void naive_add(evaluation *run, bag *rows, phd_term *terms, uint32_t rank) {
    if (!naive_spend(run, WORK_OF_A_ROW)) return;
    if (rows->count == rows->capacity) {
        rows->capacity = 2 * rows->capacity + 4;
        solution *larger = test_alloc(&run->arena, rows->capacity, sizeof *larger);
        rows->at = rows->count ? memcpy(larger, rows->at, rows->count * sizeof *larger) : larger;
    }
    rows->at[rows->count++] = (solution){terms, rank};
}

bool naive_unify(const setting *where, phd_term *row, const phd_operand *operand, const phd_term *term) {
    if (operand->var == PHD_NO_VAR) return phd_term_equal(&operand->term, term);
    if (!is_bound(&row[operand->var])) row[operand->var] = where->substituted[operand->var];
    if (!is_bound(&row[operand->var])) row[operand->var] = *term;
    return phd_term_equal(&row[operand->var], term);
}

bool naive_compatible(const evaluation *run, const phd_term *a, const phd_term *b) {
    for (size_t var = 0; var < run->width; var++)
        if (is_bound(&a[var]) && is_bound(&b[var]) && !phd_term_equal(&a[var], &b[var])) return false;
    return true;
}

static phd_term *merge(evaluation *run, const phd_term *a, const phd_term *b) {
    phd_term *row = naive_row(run, a);
    for (size_t var = 0; var < run->width; var++)
        if (is_bound(&b[var])) row[var] = b[var];
    return row;
}

phd_term naive_integer(evaluation *run, size_t value) {
    char *text = test_alloc(&run->arena, 24, 1);
    snprintf(text, 24, "%zu", value);
    return test_literal(&run->arena, text, PHD_XSD "integer", NULL);
}

/* Replaces each EXISTS with its value, and tells BNODE which solution it is in. */
static const phd_expr *prepare(const setting *inner, const phd_expr *expr, size_t place) {
    evaluation *run = inner->run;
    if (expr->kind != PHD_EXPR_EXISTS && expr->arg_count == 0) return expr;
    phd_expr *copy = test_alloc(&run->arena, 2, sizeof *copy);
    if (expr->kind == PHD_EXPR_EXISTS) {
        const char *truth = naive_evaluate(inner, expr->pattern).count ? "true" : "false";
        *copy = (phd_expr){.kind = PHD_EXPR_TERM, .term = test_literal(NULL, truth, PHD_XSD "boolean", NULL)};
        return copy;
    }
    *copy = *expr;
    copy->args = test_alloc(&run->arena, expr->arg_count + 1, sizeof *copy->args);
    for (uint32_t i = 0; i < expr->arg_count; i++) copy->args[i] = prepare(inner, expr->args[i], place);
    if (expr->kind == PHD_EXPR_BNODE) {
        copy[1] = (phd_expr){.kind = PHD_EXPR_TERM, .term = naive_integer(run, place)};
        copy->args[copy->arg_count++] = &copy[1];
    }
    return copy;
}

phd_term naive_value(const setting *where, const phd_expr *expr, const phd_term *row, size_t place) {
    evaluation *run = where->run;
    phd_term value = {0};
    if (!naive_spend(run, WORK_OF_A_VALUE)) return value;
    const setting inner = {run, where->graph, merge(run, row, where->substituted)};
    const phd_expr_context context = {.stop = &(phd_stop){0}, .base = run->query->base, .query_id = 1};
    assert_ok(
        phd_expr_evaluate(prepare(&inner, expr, place), &context, inner.substituted, &run->arena, &value));
    return is_bound(&value) ? value : (phd_term){0};
}

static bool holds(const setting *where, const phd_expr *condition, const phd_term *row) {
    if (!condition) return true;
    const phd_term value = naive_value(where, condition, row, 0);
    return phd_term_is_true(&value);
}

static bag join(const setting *where, bag left, bag right, const phd_expr *condition, bool optional) {
    evaluation *run = where->run;
    bag out = {0};
    for (size_t i = 0; i < left.count && naive_spend(run, right.count); i++) {
        const size_t before = out.count;
        for (size_t j = 0; j < right.count; j++) {
            if (!naive_compatible(run, left.at[i].terms, right.at[j].terms)) continue;
            phd_term *row = merge(run, left.at[i].terms, right.at[j].terms);
            if (holds(where, condition, row)) naive_add(run, &out, row, 0);
        }
        if (optional && out.count == before) naive_add(run, &out, left.at[i].terms, 0);
    }
    return out;
}

static bag match_triple(const setting *where, const phd_triple_pattern *pattern) {
    bag out = {0};
    phd_term *row = naive_row(where->run, NULL);
    for (size_t i = 0; i < where->graph->count && naive_spend(where->run, 1); i++) {
        bool matches = true;
        memset(row, 0, where->run->width * sizeof *row);
        for (int at = PHD_S; at <= PHD_O && matches; at++)
            matches = naive_unify(where, row, &pattern->at[at], &test_rows_at(where->graph, i)[at]);
        if (matches) naive_add(where->run, &out, naive_row(where->run, row), 0);
    }
    return out;
}

/* A basic graph pattern or a JOIN. */
static bag join_parts(const setting *where, const phd_algebra *node) {
    bag out = {0};
    naive_add(where->run, &out, naive_row(where->run, NULL), 0);
    for (uint32_t i = 0; i < node->triple_count; i++)
        out = join(where, out, match_triple(where, &node->triples[i]), NULL, false);
    for (uint32_t i = 0; i < node->path_count; i++)
        out = join(where, out, naive_match_path(where, &node->paths[i]), NULL, false);
    for (uint32_t i = 0; i < node->child_count; i++)
        out = join(where, out, naive_evaluate(where, node->children[i]), NULL, false);
    return out;
}

static bag values(const setting *where, const phd_algebra *node) {
    bag out = {0};
    for (size_t i = 0; i < node->row_count; i++) {
        phd_term *row = naive_row(where->run, NULL);
        for (uint32_t j = 0; j < node->var_count; j++)
            row[node->vars[j]] = node->cells[i * node->var_count + j];
        if (naive_compatible(where->run, row, where->substituted)) naive_add(where->run, &out, row, 0);
    }
    return out;
}

static bag unite(const setting *where, const phd_algebra *node) {
    bag out = {0};
    for (uint32_t i = 0; i < node->child_count; i++) {
        const bag branch = naive_evaluate(where, node->children[i]);
        for (size_t j = 0; j < branch.count; j++) naive_add(where->run, &out, branch.at[j].terms, 0);
    }
    return out;
}

/* A substituted variable has become a constant, so it does not count as shared. */
static bag minus(const setting *where, bag left, bag right) {
    evaluation *run = where->run;
    bag out = {0};
    for (size_t i = 0; i < left.count && naive_spend(run, right.count); i++) {
        bool removed = false;
        for (size_t j = 0; j < right.count; j++) {
            if (!naive_compatible(run, left.at[i].terms, right.at[j].terms)) continue;
            for (size_t var = 0; var < run->width; var++)
                removed |= !is_bound(&where->substituted[var]) && is_bound(&left.at[i].terms[var]) &&
                           is_bound(&right.at[j].terms[var]);
        }
        if (!removed) naive_add(run, &out, left.at[i].terms, 0);
    }
    return out;
}

static bag filter(const setting *where, const phd_algebra *node, bag rows) {
    bag out = {0};
    for (size_t i = 0; i < rows.count; i++)
        if (holds(where, node->expr, rows.at[i].terms)) naive_add(where->run, &out, rows.at[i].terms, 0);
    return out;
}

static bag extend(const setting *where, const phd_algebra *node, bag rows) {
    bag out = {0};
    for (size_t i = 0; i < rows.count; i++) {
        /* Substitution would assign to a constant. */
        if (is_bound(&where->substituted[node->target.var])) naive_note_choice(where->run);
        phd_term *row = naive_row(where->run, rows.at[i].terms);
        row[node->target.var] = naive_value(where, node->expr, row, i);
        naive_add(where->run, &out, row, 0);
    }
    return out;
}

static bag in_graphs(const setting *where, const phd_algebra *node) {
    evaluation *run = where->run;
    bag out = {0};
    for (size_t i = 0; i < run->named_count; i++) {
        phd_term *name = naive_row(run, NULL);
        if (!naive_unify(where, name, &node->target, &run->named[i].name)) continue;
        const setting inside = {run, &run->named[i].triples, where->substituted};
        const bag rows = naive_evaluate(&inside, node->children[0]);
        for (size_t j = 0; j < rows.count; j++)
            if (naive_compatible(run, rows.at[j].terms, name))
                naive_add(run, &out, merge(run, rows.at[j].terms, name), 0);
    }
    return out;
}

bag naive_evaluate(const setting *where, const phd_algebra *node) {
    if (!naive_spend(where->run, WORK_OF_A_ROW)) return (bag){0};
    const phd_algebra **children = node->children;
    switch (node->kind) {
    case PHD_ALGEBRA_BGP:
    case PHD_ALGEBRA_JOIN: return join_parts(where, node);
    case PHD_ALGEBRA_VALUES: return values(where, node);
    case PHD_ALGEBRA_UNION: return unite(where, node);
    case PHD_ALGEBRA_LEFT_JOIN:
        return join(where, naive_evaluate(where, children[0]), naive_evaluate(where, children[1]), node->expr,
                    true);
    case PHD_ALGEBRA_MINUS:
        return minus(where, naive_evaluate(where, children[0]), naive_evaluate(where, children[1]));
    case PHD_ALGEBRA_FILTER: return filter(where, node, naive_evaluate(where, children[0]));
    case PHD_ALGEBRA_EXTEND: return extend(where, node, naive_evaluate(where, children[0]));
    case PHD_ALGEBRA_GRAPH: return in_graphs(where, node);
    case PHD_ALGEBRA_GROUP: return naive_group(where, node);
    case PHD_ALGEBRA_SERVICE: fail_now("the naive evaluator has no SERVICE");
    default: return naive_select(where, node);
    }
}
