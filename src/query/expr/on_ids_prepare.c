/* Chooses the nodes that run on ids, and gives their constants ids. */
#include <stdlib.h>

#include "query/expr/on_ids.h"

static bool has_kernel(phd_expr_kind kind) {
    switch (kind) {
    case PHD_EXPR_VAR:
    case PHD_EXPR_TERM:
    case PHD_EXPR_OR ... PHD_EXPR_IS_NUMERIC:
    case PHD_EXPR_ABS:
    case PHD_EXPR_YEAR ... PHD_EXPR_MINUTES: return true;
    default: return false;
    }
}

/* Whether it may be decided while some operand is not. */
static bool is_lazy(phd_expr_kind kind) {
    return phd_expr_is_logical(kind) || kind == PHD_EXPR_IF || kind == PHD_EXPR_COALESCE;
}

/* Whether the id of an operand that is not inline is of any use to it. */
static bool uses_identity(phd_expr_kind kind) {
    return kind == PHD_EXPR_EQUAL || kind == PHD_EXPR_NOT_EQUAL || kind == PHD_EXPR_IN ||
           kind == PHD_EXPR_SAME_TERM || kind == PHD_EXPR_IF || kind == PHD_EXPR_COALESCE;
}

/* Comparisons, IN and arithmetic, to which "+1" is as good as the inline 1. */
static bool ignores_spelling(phd_expr_kind kind) {
    return kind >= PHD_EXPR_EQUAL && kind <= PHD_EXPR_NEGATE;
}

static void mark(phd_expr_node *node, phd_expr_kind parent) {
    node->on_ids = has_kernel(node->kind);
    if (node->kind == PHD_EXPR_TERM) {
        node->id = phd_id_inline(&node->constant->term);
        if (!node->id && node->constant->type == PHD_VALUE_NUMBER && ignores_spelling(parent))
            node->id = phd_number_id(&node->constant->number);
        node->on_ids = node->id || uses_identity(parent) || node->constant->type == PHD_VALUE_ERROR;
    }
    for (uint32_t i = 0; i < node->arg_count; i++) {
        mark(&node->args[i], node->kind);
        if (!node->args[i].on_ids && !is_lazy(node->kind)) node->on_ids = false;
    }
}

/* Counts the constants that still need ids, and lists them unless `found` is NULL. */
static size_t find_constants(phd_expr_node *node, phd_expr_node **found, size_t count) {
    if (!node->on_ids) return count;
    if (node->kind == PHD_EXPR_TERM && node->id == 0 && node->constant->type != PHD_VALUE_ERROR) {
        if (found) found[count] = node;
        return count + 1;
    }
    for (uint32_t i = 0; i < node->arg_count; i++) count = find_constants(&node->args[i], found, count);
    return count;
}

static phd_status intern_constants(phd_program *program) {
    const size_t count = find_constants(&program->root, NULL, 0);
    if (count == 0) return PHD_OK;
    phd_expr_node **nodes = phd_arena_alloc(&program->scratch, count, sizeof *nodes);
    phd_term *terms = phd_arena_alloc(&program->scratch, count, sizeof *terms);
    phd_id *ids = phd_arena_alloc(&program->scratch, count, sizeof *ids);
    if (!nodes || !terms || !ids) return phd_fail_memory();
    find_constants(&program->root, nodes, 0);
    for (size_t i = 0; i < count; i++) terms[i] = nodes[i]->constant->term;
    const phd_term_source *source = &program->context->terms;
    PHD_TRY(source->intern(source->context, terms, count, ids));
    for (size_t i = 0; i < count; i++) nodes[i]->id = ids[i];
    return PHD_OK;
}

static int compare_ids(const void *a, const void *b) {
    const phd_id x = *(const phd_id *)a, y = *(const phd_id *)b;
    return (x > y) - (x < y);
}

static phd_status gather_members(phd_program *program, phd_expr_node *node) {
    if (!node->on_ids) return PHD_OK;
    bool constant_list = node->kind == PHD_EXPR_IN && node->arg_count > 1;
    for (uint32_t i = 0; i < node->arg_count; i++) {
        PHD_TRY(gather_members(program, &node->args[i]));
        if (i > 0 && node->args[i].id == 0) constant_list = false;
    }
    if (!constant_list) return PHD_OK;
    phd_id_set *set = phd_arena_alloc(&program->arena, 1, sizeof *set);
    phd_id *ids = phd_arena_alloc(&program->arena, node->arg_count, sizeof *ids);
    if (!set || !ids) return phd_fail_memory();
    for (uint32_t i = 1; i < node->arg_count; i++) {
        ids[set->count++] = node->args[i].id;
        set->tags |= 1u << phd_id_tag(node->args[i].id);
    }
    qsort(ids, set->count, sizeof *ids, compare_ids);
    set->ids = ids;
    node->members = set;
    return PHD_OK;
}

phd_status phd_on_ids_prepare(phd_program *program) {
    mark(&program->root, PHD_EXPR_KINDS);
    PHD_TRY(intern_constants(program));
    return gather_members(program, &program->root);
}
