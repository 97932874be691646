/* A plan as a message. One walk both writes and reads, so the two cannot disagree. Writing stores nothing
 * in the plan, which other threads may be reading. */
#include "base/memory.h"
#include "query/access_codec.h"
#include "query/plan/plan.h"
#include "storage/columns.h"

enum { DEEPEST_EXPRESSION = PHD_MAX_DEPTH + 8 };

typedef struct {
    phd_buf *out;
    phd_wire *in; /* NULL when writing */
    phd_plan *plan;
    uint32_t workers;
    bool out_of_memory;
} coder;

static bool is_broken(const coder *code) {
    return code->in && code->in->failed;
}

static void require(coder *code, bool holds) {
    if (code->in && !holds) phd_wire_reject(code->in);
}

static uint64_t code_number(coder *code, uint64_t value, uint64_t most) {
    if (!code->in) {
        phd_buf_varint(code->out, value);
        return value;
    }
    value = phd_wire_varint(code->in);
    require(code, value <= most);
    return value <= most ? value : 0;
}

#define CODE(code, type, field, most)                                                                        \
    do {                                                                                                     \
        const uint64_t coded_ = code_number((code), (uint64_t)(field), (most));                              \
        if ((code)->in) (field) = (type)coded_;                                                              \
    } while (0)
#define CODE_FLAG(code, field) CODE(code, bool, field, 1)

/* When reading, makes the array whose pointer is at `array`. False if there is nothing to walk. */
static bool provide(coder *code, void *array, size_t count, size_t size) {
    if (!code->in) return true;
    void *items = is_broken(code) ? NULL : phd_arena_alloc(&code->plan->arena, count, size);
    code->out_of_memory |= !items && !is_broken(code);
    require(code, items);
    memcpy(array, &items, sizeof items);
    return items != NULL;
}

/* A count and its array, whose items each take a byte or more. */
static uint32_t code_list(coder *code, uint32_t *count, void *array, size_t size) {
    CODE(code, uint32_t, *count, code->in ? PHD_MIN(code->in->left, UINT32_MAX) : 0);
    if (!provide(code, array, *count, size)) *count = 0;
    return *count;
}

static void code_optional_var(coder *code, phd_var *var) {
    const uint64_t shifted = code_number(code, (phd_var)(*var + 1), code->plan->var_count);
    if (code->in) *var = (phd_var)shifted - 1;
}

static void code_var(coder *code, phd_var *var) {
    code_optional_var(code, var);
    require(code, *var != PHD_NO_VAR);
}

static void code_vars(coder *code, phd_vars *vars) {
    const uint32_t count = code_list(code, &vars->count, (void *)&vars->items, sizeof(phd_var));
    for (uint32_t i = 0; i < count; i++) code_var(code, (phd_var *)&vars->items[i]);
}

static void code_cell(coder *code, phd_cell *cell) {
    code_optional_var(code, &cell->var);
    CODE(code, phd_id, cell->id, UINT64_MAX);
    require(code, cell->var == PHD_NO_VAR || cell->id == 0);
}

static void code_term(coder *code, phd_term *term) {
    if (!code->in)
        phd_buf_term(code->out, term);
    else
        *term = phd_wire_term(code->in);
}

static void code_expr(coder *code, const phd_expr **place, uint32_t depth) {
    require(code, depth <= DEEPEST_EXPRESSION);
    if (!provide(code, (void *)place, 1, sizeof **place)) return;
    phd_expr *expr = (phd_expr *)*place;
    CODE(code, phd_expr_kind, expr->kind, PHD_EXPR_KINDS - 1);
    if (expr->kind == PHD_EXPR_VAR) code_var(code, &expr->var);
    if (expr->kind == PHD_EXPR_TERM || expr->kind == PHD_EXPR_CALL) code_term(code, &expr->term);
    const uint32_t count = code_list(code, &expr->arg_count, (void *)&expr->args, sizeof *expr->args);
    const phd_expr_signature signature = phd_expr_signature_of(expr->kind);
    require(code, expr->kind != PHD_EXPR_EXISTS && count >= signature.least_args &&
                      (count <= signature.most_args || (expr->kind == PHD_EXPR_BNODE && count == 2)));
    for (uint32_t i = 0; i < count; i++) code_expr(code, &expr->args[i], depth + 1);
}

static void code_step(coder *code, phd_step *step, uint32_t depth) {
    require(code, depth <= DEEPEST_EXPRESSION);
    CODE(code, phd_path_kind, step->kind, PHD_PATH_KINDS - 1);
    CODE_FLAG(code, step->backward);
    CODE_FLAG(code, step->to_blanks);
    if (step->kind == PHD_PATH_LINK || step->kind == PHD_PATH_NEGATED) {
        const uint32_t count = code_list(code, &step->count, (void *)&step->predicates, sizeof(phd_id));
        for (uint32_t i = 0; i < count; i++) CODE(code, phd_id, step->predicates[i], UINT64_MAX);
    } else {
        const uint32_t count = code_list(code, &step->count, (void *)&step->parts, sizeof(phd_step));
        for (uint32_t i = 0; i < count; i++) code_step(code, &step->parts[i], depth + 1);
    }
    require(code, step->kind != PHD_PATH_INVERSE && (step->count > 0 || step->kind == PHD_PATH_NEGATED));
}

static void code_values(coder *code, phd_values_spec *values) {
    code_vars(code, &values->vars);
    code_optional_var(code, &values->split);
    CODE(code, uint32_t, values->row_count, UINT32_MAX);
    const size_t count = (size_t)values->row_count * values->vars.count;
    require(code, code->in && count / 128 <= code->in->left);
    if (!provide(code, (void *)&values->cells, count, sizeof(phd_id))) return;
    if (!code->in)
        phd_buf_column(code->out, values->cells, count);
    else
        phd_wire_column(code->in, values->cells, count);
}

static void code_match(coder *code, phd_plan_node *node) {
    phd_match_spec *match = &node->match;
    for (uint32_t position = 0; position < PHD_POSITIONS; position++) code_cell(code, &match->at[position]);
    if (!code->in)
        phd_buf_access(code->out, &match->access);
    else if (phd_wire_access(code->in, &code->plan->arena, &match->access) != PHD_OK)
        code->out_of_memory = code->in->failed = true;
    CODE(code, phd_reach, match->reach, PHD_REACH_CLUSTER);
    CODE(code, uint8_t, match->bound, (1 << PHD_POSITIONS) - 1);
    CODE(code, uint8_t, match->loose, (1 << PHD_POSITIONS) - 1);
    CODE_FLAG(code, match->object_leads);
    CODE_FLAG(code, match->in_current_graph);
    CODE_FLAG(code, match->starts_at_node);
    CODE(code, uint64_t, match->copy.after_rows, UINT64_MAX);
    if (match->copy.after_rows) {
        CODE(code, uint64_t, match->copy.matches, UINT64_MAX);
        CODE_FLAG(code, match->copy.by_object);
    }
    if (node->kind == PHD_PLAN_COUNT) code_var(code, &match->count);
    if (node->kind == PHD_PLAN_EACH_GRAPH) require(code, match->at[PHD_G].var != PHD_NO_VAR);
    if (code_number(code, match->path != NULL, 1) && provide(code, (void *)&match->path, 1, sizeof(phd_step)))
        code_step(code, match->path, 0);
}

static void code_template(coder *code, phd_template_spec *shape) {
    code_vars(code, &shape->vars);
    require(code, shape->vars.count == 1 || shape->vars.count == 3);
    CODE(code, uint32_t, shape->row_count, code->in ? PHD_MIN(code->in->left, UINT32_MAX / 3) : 0);
    const size_t count = (size_t)shape->row_count * shape->vars.count;
    if (!provide(code, (void *)&shape->cells, count, sizeof(phd_cell))) return;
    for (size_t i = 0; i < count; i++) code_cell(code, &shape->cells[i]);
}

static void code_group(coder *code, phd_group_spec *group) {
    CODE(code, phd_group_phase, group->phase, PHD_GROUP_PHASES - 1);
    code_vars(code, &group->keys);
    code_vars(code, &group->scope);
    const uint32_t count =
        code_list(code, &group->aggregate_count, (void *)&group->aggregates, sizeof *group->aggregates);
    for (uint32_t i = 0; i < count; i++) {
        phd_group_aggregate *aggregate = (phd_group_aggregate *)&group->aggregates[i];
        CODE(code, phd_aggregate_kind, aggregate->kind, PHD_AGGREGATE_KINDS - 1);
        CODE_FLAG(code, aggregate->distinct);
        code_optional_var(code, &aggregate->argument);
        require(code, aggregate->argument != PHD_NO_VAR || aggregate->kind == PHD_AGGREGATE_COUNT);
        code_var(code, &aggregate->result);
        code_var(code, &aggregate->extra);
        code_term(code, &aggregate->separator);
    }
}

static void code_order(coder *code, phd_order_spec *order) {
    const uint32_t count = code_list(code, &order->key_count, (void *)&order->keys, sizeof *order->keys);
    for (uint32_t i = 0; i < count; i++) {
        phd_sort_key *key = (phd_sort_key *)&order->keys[i];
        code_expr(code, &key->expr, 0);
        CODE_FLAG(code, key->descending);
    }
    CODE(code, uint64_t, order->limit, UINT64_MAX);
    CODE_FLAG(code, order->distinct);
}

static void code_apply(coder *code, phd_apply_spec *apply) {
    CODE(code, phd_apply_kind, apply->kind, PHD_APPLY_KINDS - 1);
    code_var(code, &apply->row);
    if (apply->kind == PHD_APPLY_MARK) code_var(code, &apply->mark);
    code_vars(code, &apply->binds);
}

static void code_join(coder *code, phd_join_spec *join) {
    CODE(code, phd_join_kind, join->kind, PHD_JOIN_KINDS - 1);
    code_vars(code, &join->keys);
    code_vars(code, &join->loose);
    CODE_FLAG(code, join->keys_are_given);
    if (code_number(code, join->condition != NULL, 1)) code_expr(code, &join->condition, 0);
}

static void code_details(coder *code, phd_plan_node *node) {
    switch (node->kind) {
    case PHD_PLAN_VALUES: code_values(code, &node->values); break;
    case PHD_PLAN_COUNT:
    case PHD_PLAN_MATCH:
    case PHD_PLAN_EACH_GRAPH: code_match(code, node); break;
    case PHD_PLAN_FILTER:
    case PHD_PLAN_EXTEND:
    case PHD_PLAN_NUMBER:
        if (node->kind != PHD_PLAN_FILTER) code_var(code, &node->extend.var);
        if (node->kind != PHD_PLAN_NUMBER) code_expr(code, &node->extend.expr, 0);
        CODE_FLAG(code, node->extend.merges);
        break;
    case PHD_PLAN_TEMPLATE: code_template(code, &node->shape); break;
    case PHD_PLAN_EXCHANGE:
        code_vars(code, &node->exchange.keys);
        CODE_FLAG(code, node->exchange.for_join);
        break;
    case PHD_PLAN_DISTINCT: CODE_FLAG(code, node->best_effort); break;
    case PHD_PLAN_GROUP: code_group(code, &node->group); break;
    case PHD_PLAN_ORDER: code_order(code, &node->order); break;
    case PHD_PLAN_SLICE:
        CODE(code, uint64_t, node->slice.offset, UINT64_MAX);
        CODE(code, uint64_t, node->slice.limit, UINT64_MAX);
        break;
    case PHD_PLAN_APPLY: code_apply(code, &node->apply); break;
    case PHD_PLAN_HASH_JOIN: code_join(code, &node->join); break;
    default: break;
    }
}

static bool has_right_children(const phd_plan_node *node) {
    if (node->kind < PHD_PLAN_MATCH) return node->child_count == 0;
    if (node->kind <= PHD_PLAN_SERVICE) return node->child_count <= 1;
    if (node->kind < PHD_PLAN_APPLY) return node->child_count == 1;
    return node->kind == PHD_PLAN_UNION || node->child_count == 2;
}

static void code_node(coder *code, phd_plan_node **place, uint32_t depth) {
    require(code, depth <= PHD_MAX_PLAN_DEPTH);
    if (!provide(code, (void *)place, 1, sizeof **place)) return;
    phd_plan_node *node = *place;
    phd_plan *plan = code->plan;
    CODE(code, uint32_t, node->index, plan->node_count - 1);
    if (code->in) {
        require(code, !plan->nodes[node->index]);
        plan->nodes[node->index] = node;
    }
    CODE(code, phd_plan_kind, node->kind, PHD_PLAN_KINDS - 1);
    CODE(code, uint32_t, node->site, UINT32_MAX);
    require(code, node->site < code->workers || node->site >= PHD_SITE_ALL);
    code_vars(code, &node->out);
    CODE_FLAG(code, node->fills_batches);
    code_details(code, node);
    const uint32_t count =
        code_list(code, &node->child_count, (void *)&node->children, sizeof *node->children);
    require(code, has_right_children(node));
    for (uint32_t i = 0; i < count; i++) code_node(code, &node->children[i], depth + 1);
}

static void code_plan(coder *code) {
    phd_plan *plan = code->plan;
    CODE(code, uint32_t, plan->var_count, PHD_MAX_PLAN_VARIABLES);
    CODE(code, int64_t, plan->now, INT64_MAX);
    CODE_FLAG(code, plan->small);
    CODE_FLAG(code, plan->analyze);
    CODE(code, uint32_t, plan->memory_share, UINT32_MAX);
    const uint32_t count = code_list(code, &plan->node_count, (void *)&plan->nodes, sizeof *plan->nodes);
    require(code, count > 0);
    if (count == 0) return;
    phd_plan_node *root = plan->nodes[0];
    code_node(code, &root, 0);
    for (uint32_t i = 0; i < count; i++) require(code, plan->nodes[i]);
}

void phd_buf_plan(phd_buf *out, const phd_plan *plan) {
    phd_buf_string(out, plan->base);
    code_plan(&(coder){.out = out, .plan = (phd_plan *)plan});
}

phd_status phd_wire_plan(phd_wire *wire, uint32_t workers, phd_plan **plan) {
    phd_plan *read = phd_zalloc(1, sizeof *read);
    *plan = NULL;
    /* Terms borrow from the bytes, so the plan keeps a copy of them. */
    phd_wire own = {read ? phd_arena_copy(&read->arena, wire->at, wire->left) : NULL, wire->left,
                    wire->failed};
    phd_wire_take(wire, wire->left, 1);
    coder code = {.in = &own, .plan = read, .workers = workers, .out_of_memory = !own.at};
    if (own.at) {
        const char *base = phd_wire_string(&own);
        read->base = *base ? base : NULL;
        code_plan(&code);
    }
    const phd_status status = code.out_of_memory ? phd_fail_memory() : phd_wire_end(&own);
    if (status == PHD_OK)
        *plan = read;
    else
        phd_plan_free(read);
    return status;
}
