/* ORDER BY, projection, DISTINCT and slices. */
#include "base/memory.h"
#include "query/expr/ordering.h"
#include "support/naive/evaluation.h"

int naive_compare(const phd_term *a, const phd_term *b) {
    phd_buf left = {0}, right = {0};
    phd_order_key_put(&left, a);
    phd_order_key_put(&right, b);
    const int order = memcmp(left.data, right.data, PHD_MIN(left.size, right.size));
    phd_buf_free(&left);
    phd_buf_free(&right);
    return (order > 0) - (order < 0);
}

static int compare_solutions(const void *a, const void *b, void *context) {
    const phd_algebra *node = context;
    for (uint32_t i = 0; i < node->key_count; i++) {
        const phd_var var = node->keys[i].var;
        const int order =
            naive_compare(&((const solution *)a)->terms[var], &((const solution *)b)->terms[var]);
        if (order) return node->keys[i].descending ? -order : order;
    }
    return 0;
}

static bag sort(const phd_algebra *node, bag rows) {
    if (rows.count) qsort_r(rows.at, rows.count, sizeof *rows.at, compare_solutions, (void *)node);
    for (size_t i = 0; i < rows.count; i++)
        rows.at[i].rank = i == 0 ? 0
                                 : rows.at[i - 1].rank +
                                       (compare_solutions(&rows.at[i - 1], &rows.at[i], (void *)node) != 0);
    return rows;
}

static bag project(evaluation *run, const phd_algebra *node, bag rows) {
    bag out = {0};
    for (size_t i = 0; i < rows.count; i++) {
        phd_term *row = naive_row(run, NULL);
        for (uint32_t j = 0; j < node->var_count; j++) row[node->vars[j]] = rows.at[i].terms[node->vars[j]];
        naive_add(run, &out, row, node->children[0]->kind == PHD_ALGEBRA_ORDER ? rows.at[i].rank : 0);
    }
    return out;
}

static size_t count_of(evaluation *run, bag rows, const phd_term *row) {
    size_t count = 0;
    for (size_t i = 0; i < rows.count && naive_spend(run, 1); i++)
        count += test_terms_equal(rows.at[i].terms, row, run->width);
    return count;
}

static bag distinct(evaluation *run, bag rows) {
    bag out = {0};
    for (size_t i = 0; i < rows.count; i++)
        if (!count_of(run, out, rows.at[i].terms)) naive_add(run, &out, rows.at[i].terms, rows.at[i].rank);
    return out;
}

static void check_cut(evaluation *run, bag rows, uint64_t at) {
    if (at == 0 || at >= rows.count || rows.at[at - 1].rank != rows.at[at].rank) return;
    for (size_t i = 0; i < rows.count; i++)
        if (rows.at[i].rank == rows.at[at].rank &&
            !test_terms_equal(rows.at[i].terms, rows.at[at].terms, run->width))
            naive_note_choice(run);
}

static bag slice(evaluation *run, const phd_algebra *node, bag rows) {
    bag out = {0};
    for (size_t i = node->offset; i < rows.count && out.count < node->limit; i++)
        naive_add(run, &out, rows.at[i].terms, rows.at[i].rank);
    if (out.count) check_cut(run, rows, node->offset);
    if (out.count) check_cut(run, rows, node->offset + out.count);
    return out;
}

static bag modify(const setting *where, const phd_algebra *node) {
    evaluation *run = where->run;
    const phd_algebra *child = node->children[0];
    const bool own = node->kind != PHD_ALGEBRA_ORDER &&
                     (node->kind != PHD_ALGEBRA_PROJECT || child->kind == PHD_ALGEBRA_ORDER);
    const bag rows = own ? modify(where, child) : naive_evaluate(where, child);
    switch (node->kind) {
    case PHD_ALGEBRA_ORDER: return sort(node, rows);
    case PHD_ALGEBRA_PROJECT: return project(run, node, rows);
    case PHD_ALGEBRA_DISTINCT: return distinct(run, rows);
    case PHD_ALGEBRA_SLICE: return slice(run, node, rows);
    default:
        if (distinct(run, rows).count < rows.count) naive_note_choice(run);
        return rows;
    }
}

/* The solutions that agree with the substitution, without its variables. */
static bag narrowed(const setting *where, bag rows) {
    bag out = {0};
    for (size_t i = 0; i < rows.count; i++) {
        if (!naive_compatible(where->run, rows.at[i].terms, where->substituted)) continue;
        phd_term *row = naive_row(where->run, rows.at[i].terms);
        for (size_t var = 0; var < where->run->width; var++)
            if (is_bound(&where->substituted[var])) row[var] = (phd_term){0};
        naive_add(where->run, &out, row, 0);
    }
    return out;
}

/* Substituting for a projected variable has no defined meaning. The answer is taken as fixed only if
 * substituting inside the subquery and filtering its result come to the same. */
bag naive_select(const setting *where, const phd_algebra *node) {
    evaluation *run = where->run;
    const bag rows = modify(where, node);
    const setting apart = {run, where->graph, naive_row(run, NULL)};
    if (test_terms_equal(where->substituted, apart.substituted, run->width)) return rows;
    const bag inside = narrowed(where, rows), outside = narrowed(where, modify(&apart, node));
    bool same = inside.count == outside.count;
    for (size_t i = 0; i < inside.count && same; i++)
        same = count_of(run, inside, inside.at[i].terms) == count_of(run, outside, inside.at[i].terms);
    if (!same) naive_note_choice(run);
    return rows;
}
