/* The parser's memory, and the makers of nodes, which keep every tree within PHD_MAX_DEPTH. */
#include "query/syntax/state.h"

static const char DEPTH_UNIT[] = "levels of nested or chained operators";

void *phd_parser_alloc(phd_parser *parser, size_t count, size_t size) {
    void *memory = phd_arena_alloc(&parser->query->arena, count, size);
    if (!memory) phd_parser_fail_memory(parser);
    return memory;
}

const char *phd_parser_copy(phd_parser *parser, const char *text, size_t size) {
    char *copy = phd_arena_bytes(&parser->query->arena, size + 1);
    if (!copy) phd_parser_fail_memory(parser);
    memcpy(copy, text, size);
    copy[size] = 0;
    return copy;
}

void *phd_list_add(phd_parser *parser, phd_list *list, size_t size) {
    if (list->count == list->capacity) {
        if (list->capacity > UINT32_MAX / 2) phd_parser_fail_memory(parser);
        list->capacity = list->capacity ? 2 * list->capacity : 2;
        void *items = phd_parser_alloc(parser, list->capacity, size);
        if (list->count) memcpy(items, list->items, list->count * size);
        list->items = items;
    }
    return memset((char *)list->items + list->count++ * size, 0, size);
}

void phd_parser_enter(phd_parser *parser) {
    if (++parser->nesting > PHD_MAX_DEPTH) phd_parser_fail_limit(parser, PHD_MAX_DEPTH, DEPTH_UNIT);
}

void phd_parser_leave(phd_parser *parser) {
    parser->nesting--;
}

void phd_parser_raise(phd_parser *parser, uint32_t *height, uint32_t child_height) {
    if (child_height + 1 >= PHD_MAX_DEPTH) phd_parser_fail_limit(parser, PHD_MAX_DEPTH, DEPTH_UNIT);
    if (*height <= child_height) *height = child_height + 1;
}

phd_expr *phd_make_expr_of(phd_parser *parser, phd_expr_kind kind, const phd_list *args) {
    phd_expr *node = phd_parser_alloc(parser, 1, sizeof *node);
    node->kind = kind;
    node->var = PHD_NO_VAR;
    node->arg_count = args->count;
    node->args = args->items;
    for (uint32_t i = 0; i < args->count; i++) phd_parser_raise(parser, &node->height, node->args[i]->height);
    return node;
}

phd_expr *phd_make_expr(phd_parser *parser, phd_expr_kind kind, const phd_expr *first,
                        const phd_expr *second) {
    phd_list args = {0};
    if (first) PHD_LIST_PUSH(parser, &args, const phd_expr *, first);
    if (second) PHD_LIST_PUSH(parser, &args, const phd_expr *, second);
    return phd_make_expr_of(parser, kind, &args);
}

phd_expr *phd_make_variable_expr(phd_parser *parser, phd_var var) {
    phd_expr *node = phd_make_expr(parser, PHD_EXPR_VAR, NULL, NULL);
    node->var = var;
    return node;
}

const phd_expr *phd_make_conjunction(phd_parser *parser, const phd_list *conditions) {
    const phd_expr **items = conditions->items;
    if (conditions->count <= 1) return conditions->count ? items[0] : NULL;
    phd_list args = {0};
    for (uint32_t i = 0; i < conditions->count; i++) {
        const bool nested = items[i]->kind == PHD_EXPR_AND;
        for (uint32_t j = 0; j < (nested ? items[i]->arg_count : 1); j++)
            PHD_LIST_PUSH(parser, &args, const phd_expr *, nested ? items[i]->args[j] : items[i]);
    }
    return phd_make_expr_of(parser, PHD_EXPR_AND, &args);
}

phd_algebra *phd_make_algebra_of(phd_parser *parser, phd_algebra_kind kind, const phd_list *children) {
    phd_algebra *node = phd_parser_alloc(parser, 1, sizeof *node);
    node->kind = kind;
    node->target.var = PHD_NO_VAR;
    node->limit = PHD_NO_LIMIT;
    node->child_count = children->count;
    node->children = children->items;
    for (uint32_t i = 0; i < children->count; i++)
        phd_parser_raise(parser, &node->height, node->children[i]->height);
    return node;
}

phd_algebra *phd_make_algebra(phd_parser *parser, phd_algebra_kind kind, const phd_algebra *first,
                              const phd_algebra *second) {
    phd_list children = {0};
    if (first) PHD_LIST_PUSH(parser, &children, const phd_algebra *, first);
    if (second) PHD_LIST_PUSH(parser, &children, const phd_algebra *, second);
    return phd_make_algebra_of(parser, kind, &children);
}

const phd_algebra *phd_make_join(phd_parser *parser, const phd_list *parts) {
    const phd_algebra **items = parts->items;
    phd_list kept = {0};
    for (uint32_t i = 0; i < parts->count; i++)
        if (items[i]->kind != PHD_ALGEBRA_BGP || items[i]->triple_count || items[i]->path_count)
            PHD_LIST_PUSH(parser, &kept, const phd_algebra *, items[i]);
    if (kept.count == 1) return *(const phd_algebra **)kept.items;
    return phd_make_algebra_of(parser, kept.count ? PHD_ALGEBRA_JOIN : PHD_ALGEBRA_BGP, &kept);
}

const phd_algebra *phd_make_filter(phd_parser *parser, const phd_algebra *child, const phd_expr *condition) {
    if (!condition) return child;
    phd_algebra *node = phd_make_algebra(parser, PHD_ALGEBRA_FILTER, child, NULL);
    node->expr = condition;
    phd_parser_raise(parser, &node->height, condition->height);
    return node;
}

const phd_algebra *phd_make_extend(phd_parser *parser, const phd_algebra *child, phd_var var,
                                   const phd_expr *value) {
    phd_algebra *node = phd_make_algebra(parser, PHD_ALGEBRA_EXTEND, child, NULL);
    node->target.var = var;
    node->expr = value;
    phd_parser_raise(parser, &node->height, value->height);
    return node;
}
