#include "support/algebra_text.h"

#include "rdf/ntriples.h"
#include "support/testing.h"

typedef struct {
    phd_buf *out;
    const char **names;
} printer;

static void print_node(const printer *self, const phd_algebra *node);

static void print_operand(const printer *self, phd_operand operand) {
    phd_buf_char(self->out, ' ');
    if (operand.var != PHD_NO_VAR)
        phd_buf_printf(self->out, "?%s", self->names[operand.var]);
    else if (operand.term.kind == PHD_TERM_NONE)
        phd_buf_text(self->out, "UNDEF");
    else
        phd_ntriples_term(self->out, &operand.term);
}

static void print_var(const printer *self, phd_var var) {
    print_operand(self, (phd_operand){.var = var});
}

static void print_terms(const printer *self, const phd_term *terms, size_t count) {
    for (size_t i = 0; i < count; i++) print_operand(self, (phd_operand){PHD_NO_VAR, terms[i]});
}

static void print_triples(const printer *self, const phd_triple_pattern *triples, uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        if (i > 0) phd_buf_text(self->out, " .");
        for (int at = PHD_S; at <= PHD_O; at++) print_operand(self, triples[i].at[at]);
    }
}

static void print_path(const printer *self, const phd_path *path) {
    static const char *const names[] = {"link", "!", "^", "/", "|", "?", "*", "+"};
    if (path->kind != PHD_PATH_LINK) phd_buf_printf(self->out, " (%s", names[path->kind]);
    if (path->kind <= PHD_PATH_NEGATED) print_terms(self, path->iris, path->count);
    for (uint32_t i = 0; path->kind > PHD_PATH_NEGATED && i < path->count; i++)
        print_path(self, path->parts[i]);
    if (path->kind != PHD_PATH_LINK) phd_buf_char(self->out, ')');
}

static void print_exists_patterns(const printer *self, const phd_expr *expr) {
    if (expr->pattern) print_node(self, expr->pattern);
    for (uint32_t i = 0; i < expr->arg_count; i++) print_exists_patterns(self, expr->args[i]);
}

static void print_expr(const printer *self, const phd_expr *expr) {
    if (!expr) return;
    phd_buf_text(self->out, " [");
    phd_expr_print(self->out, expr, self->names);
    print_exists_patterns(self, expr);
    phd_buf_char(self->out, ']');
}

static void print_aggregate(const printer *self, const phd_aggregate *aggregate) {
    static const char *const names[] = {"count", "sum", "avg", "min", "max", "sample", "concat"};
    print_var(self, aggregate->result);
    phd_buf_printf(self->out, "=%s%s", names[aggregate->kind], aggregate->distinct ? "-distinct" : "");
    print_expr(self, aggregate->argument);
    print_terms(self, &aggregate->separator, aggregate->kind == PHD_AGGREGATE_GROUP_CONCAT);
}

static void print_node(const printer *self, const phd_algebra *node) {
    static const char *const names[] = {"bgp",     "values",   "join",    "union",   "leftjoin", "minus",
                                        "filter",  "extend",   "graph",   "service", "group",    "order",
                                        "project", "distinct", "reduced", "slice"};
    phd_buf_printf(self->out, " (%s%s", names[node->kind], node->silent ? " silent" : "");
    print_triples(self, node->triples, node->triple_count);
    for (uint32_t i = 0; i < node->path_count; i++) {
        if (i + node->triple_count > 0) phd_buf_text(self->out, " .");
        print_operand(self, node->paths[i].subject);
        print_path(self, node->paths[i].path);
        print_operand(self, node->paths[i].object);
    }
    for (uint32_t i = 0; i < node->var_count; i++) print_var(self, node->vars[i]);
    for (size_t i = 0; i < node->row_count; i++) {
        phd_buf_text(self->out, " ;");
        if (node->var_count) print_terms(self, node->cells + i * node->var_count, node->var_count);
    }
    if (node->kind >= PHD_ALGEBRA_EXTEND && node->kind <= PHD_ALGEBRA_SERVICE)
        print_operand(self, node->target);
    print_expr(self, node->expr);
    for (uint32_t i = 0; i < node->aggregate_count; i++) print_aggregate(self, &node->aggregates[i]);
    for (uint32_t i = 0; i < node->key_count; i++) {
        print_var(self, node->keys[i].var);
        if (node->keys[i].descending) phd_buf_text(self->out, " desc");
    }
    if (node->kind == PHD_ALGEBRA_SLICE)
        phd_buf_printf(self->out, " %lld %lld", (long long)node->offset, (long long)node->limit);
    for (uint32_t i = 0; i < node->child_count; i++) print_node(self, node->children[i]);
    phd_buf_char(self->out, ')');
}

static const char *unique_name(phd_arena *arena, const phd_parsed_query *query, phd_var var) {
    const char *name = query->var_names[var];
    size_t namesakes = 0;
    for (phd_var other = 0; other < var; other++) {
        const char *other_name = query->var_names[other];
        namesakes += name && other_name ? !strcmp(name, other_name) : name == other_name;
    }
    const size_t size = (name ? strlen(name) : 0) + namesakes + 24;
    char *unique = phd_arena_alloc(arena, size, 1);
    if (!unique) fail_now("out of memory");
    if (name)
        memset(stpcpy(unique, name), '\'', namesakes);
    else
        snprintf(unique, size, "%zu", namesakes);
    return unique;
}

void test_print_algebra(phd_buf *out, const phd_parsed_query *query) {
    static const char *const forms[] = {"select", "ask", "construct", "describe"};
    phd_arena arena = {0};
    const printer self = {out, phd_arena_alloc(&arena, query->var_count, sizeof(char *))};
    if (!self.names) fail_now("out of memory");
    for (phd_var var = 0; var < query->var_count; var++) self.names[var] = unique_name(&arena, query, var);
    phd_buf_text(out, forms[query->form]);
    print_triples(&self, query->template_triples, query->template_count);
    print_terms(&self, query->described, query->described_count);
    if (query->from_count) phd_buf_text(out, " from");
    print_terms(&self, query->from, query->from_count);
    if (query->from_named_count) phd_buf_text(out, " named");
    print_terms(&self, query->from_named, query->from_named_count);
    print_node(&self, query->algebra);
    phd_arena_free(&arena);
}
