/* The four query forms, around the plan of their pattern. */
#include "query/plan/planner.h"

#include "base/memory.h"
#include "query/plan/physical/build.h"
#include "query/scramble.h"

/* Below this many nanoseconds of work, waking threads takes longer than the work. */
#define SMALL_COST 100000.0

static const phd_setting on_workers = {.repeats = 1};
static const phd_setting on_top = {.on_top = true, .repeats = 1};

static void set_columns(phd_planner *planner, const phd_var *vars, uint32_t count) {
    planner->plan->column_count = count;
    planner->plan->columns = PHD_PLAN_NEW(planner, const phd_expr *, count);
    for (uint32_t i = 0; i < count; i++) planner->plan->columns[i] = phd_plan_var_expr(planner, vars[i]);
}

/* An expression that is only shown is computed as its rows leave, so that its values never need ids and a
 * long result takes no memory. */
static phd_scope *defer_shown_expressions(phd_planner *planner, phd_scope *root) {
    const bool modified = root->kind == PHD_SCOPE_SELECT;
    if (modified && (root->modifiers.distinct || root->modifiers.reduced || root->filters.count)) return root;
    phd_vars read = {0};
    for (uint32_t i = 0; modified && i < root->modifiers.key_count; i++)
        read = phd_vars_union(planner, read, phd_vars_of_expr(planner, root->modifiers.keys[i].expr));
    phd_scope *scope = modified ? root->children[0] : root;
    phd_vars shown = root->maybe;
    for (; scope->kind == PHD_SCOPE_EXTEND; scope = scope->children[0]) {
        const phd_formula *formula = scope->formula;
        if (scope->filters.count || !phd_formula_is_movable(formula) || phd_vars_has(read, scope->target))
            break;
        if (phd_vars_has(scope->children[0]->maybe, scope->target)) break; /* it compares too, for GRAPH */
        read = phd_vars_union(planner, read, formula->mentioned);
        shown = phd_vars_union(planner, shown, formula->mentioned);
        for (uint32_t i = 0; i < planner->query->column_count; i++)
            if (planner->query->columns[i] == scope->target) planner->plan->columns[i] = formula->expr;
    }
    if (!modified) return scope;
    root->children[0] = scope;
    root->maybe = shown;
    return root;
}

static phd_plan_node *plan_select(phd_planner *planner, phd_scope *root, const phd_dataset *dataset) {
    set_columns(planner, planner->query->columns, planner->query->column_count);
    phd_scope_resolve(planner, root, dataset);
    return phd_plan_standalone(planner, defer_shown_expressions(planner, root), &on_top);
}

static phd_plan_node *plan_ask(phd_planner *planner, phd_scope *root, const phd_dataset *dataset) {
    phd_scope_resolve(planner, root, dataset);
    return phd_plan_slice(planner, phd_plan_standalone(planner, root, &on_top), 0, 1, &on_top);
}

static phd_vars new_vars(phd_planner *planner, uint32_t count) {
    phd_var *vars = PHD_PLAN_NEW(planner, phd_var, count);
    for (uint32_t i = 0; i < count; i++) vars[i] = phd_plan_new_var(planner);
    return (phd_vars){count, vars};
}

static phd_plan_node *node_template(phd_planner *planner, phd_plan_node *rows,
                                    const phd_template_spec *shape) {
    phd_plan_node *node = phd_node_above(planner, PHD_PLAN_TEMPLATE, rows, 3.0 * shape->row_count);
    node->shape = *shape;
    node->rows *= shape->row_count;
    node->maybe = node->certain = shape->vars;
    node->owner = node->sorted = PHD_NO_VAR;
    return node;
}

static phd_plan_node *plan_construct(phd_planner *planner, phd_scope *root, const phd_dataset *dataset) {
    const phd_parsed_query *query = planner->query;
    const phd_template_spec shape = {new_vars(planner, 3), query->template_count,
                                     PHD_PLAN_NEW(planner, phd_cell, 3 * (size_t)query->template_count)};
    phd_plan_list blanks = {0};
    for (uint32_t i = 0; i < 3 * query->template_count; i++) {
        phd_operand operand = query->template_triples[i / 3].at[i % 3];
        if (operand.var == PHD_NO_VAR && operand.term.kind == PHD_TERM_BLANK) {
            uint32_t at = 0;
            while (at < blanks.count && !phd_term_equal(&((phd_pin *)blanks.items)[at].term, &operand.term))
                at++;
            if (at == blanks.count)
                PHD_PLAN_PUSH(planner, &blanks, phd_pin) = (phd_pin){phd_plan_new_var(planner), operand.term};
            operand.var = ((phd_pin *)blanks.items)[at].var;
        }
        phd_plan_set_cell(planner, &operand, &shape.cells[i]);
    }
    phd_scope_resolve(planner, root, dataset);
    phd_plan_node *rows = phd_plan_standalone(planner, root, &on_workers);
    for (uint32_t i = 0; i < blanks.count; i++)
        rows = phd_node_extend(planner, rows, ((phd_pin *)blanks.items)[i].var,
                               phd_plan_call_expr(planner, PHD_EXPR_BNODE, NULL, 0));
    set_columns(planner, shape.vars.items, 3);
    return phd_plan_distinct(planner, node_template(planner, rows, &shape), shape.vars, &on_top);
}

/* A resource is described by its triples as subject, and by those of the blank nodes that they lead to. */
static phd_plan_node *plan_describe(phd_planner *planner, phd_scope *root, const phd_dataset *dataset) {
    const phd_parsed_query *query = planner->query;
    const phd_vars resource = new_vars(planner, 1), triple = new_vars(planner, 3);
    const phd_values_spec named = {resource, query->described_count,
                                   PHD_PLAN_NEW(planner, phd_id, query->described_count), PHD_NO_VAR};
    for (uint32_t i = 0; i < query->described_count; i++)
        phd_plan_want_id(planner, &query->described[i], &named.cells[i]);
    const phd_template_spec found = {resource, query->column_count,
                                     PHD_PLAN_NEW(planner, phd_cell, query->column_count)};
    for (uint32_t i = 0; i < query->column_count; i++) found.cells[i].var = query->columns[i];
    phd_scope_resolve(planner, root, dataset);

    phd_plan_node **sources = PHD_PLAN_NEW(planner, phd_plan_node *, 2);
    sources[0] = phd_node_values(planner, &named, resource, &on_workers);
    if (found.row_count)
        sources[1] = node_template(planner, phd_plan_standalone(planner, root, &on_workers), &found);
    if (found.row_count && sources[1]->site == PHD_SITE_MASTER)
        sources[0] = phd_node_move(planner, sources[0], PHD_SITE_MASTER, (phd_vars){0}, false);
    phd_plan_node *rows = phd_node_union(planner, sources, found.row_count ? 2 : 1);

    phd_step *walk = PHD_PLAN_NEW(planner, phd_step, 2);
    walk[0] = (phd_step){.kind = PHD_PATH_ZERO_OR_MORE, .count = 1, .parts = &walk[1]};
    walk[1] = (phd_step){.kind = PHD_PATH_NEGATED, .to_blanks = true};
    rows = phd_node_walk(planner, rows, (phd_cell){.var = resource.items[0]}, walk, triple.items[PHD_S],
                         dataset->active, &on_workers);
    rows = phd_plan_distinct(planner, rows, (phd_vars){1, triple.items}, &on_workers);
    const phd_cell at[] = {{.var = triple.items[PHD_S]},
                           {.var = triple.items[PHD_P]},
                           {.var = triple.items[PHD_O]},
                           dataset->active->name};
    set_columns(planner, triple.items, 3);
    planner->plan->reads_default_graph |= dataset->active->mode == PHD_GRAPHS_DEFAULT;
    return phd_node_match(planner, rows, at, dataset->active, rows->site, PHD_REACH_CLUSTER);
}

static void plan_query(phd_planner *planner) {
    static phd_plan_node *(*const forms[])(phd_planner *, phd_scope *,
                                           const phd_dataset *) = {[PHD_FORM_SELECT] = plan_select,
                                                                   [PHD_FORM_ASK] = plan_ask,
                                                                   [PHD_FORM_CONSTRUCT] = plan_construct,
                                                                   [PHD_FORM_DESCRIBE] = plan_describe};
    const phd_parsed_query *query = planner->query;
    phd_plan *plan = planner->plan;
    plan->var_count = query->var_count;
    plan->base = query->base;
    const phd_dataset dataset = phd_dataset_of_query(planner);
    phd_plan_node *root =
        forms[query->form](planner, phd_scope_of(planner, query->algebra, &dataset), &dataset);
    root = phd_node_move(planner, root, PHD_SITE_MASTER, (phd_vars){0}, false);
    plan->small = phd_scrambled_choice(root->cost < SMALL_COST, 0);

    phd_vars *shown = PHD_PLAN_NEW(planner, phd_vars, plan->column_count);
    for (uint32_t i = 0; i < plan->column_count; i++) shown[i] = phd_vars_of_expr(planner, plan->columns[i]);
    phd_plan_finish(planner, root, phd_vars_of_all(planner, shown, plan->column_count));
    plan->var_names = PHD_PLAN_NEW(planner, const char *, plan->var_count);
    for (uint32_t var = 0; var < query->var_count; var++) plan->var_names[var] = query->var_names[var];
}

static phd_status catch_failure(phd_planner *planner) {
    if (setjmp(planner->escape) == 0) plan_query(planner);
    return planner->status;
}

phd_status phd_plan_query(const phd_parsed_query *query, const phd_plan_inputs *inputs, phd_plan **plan) {
    phd_planner planner = {.query = query, .inputs = inputs, .plan = phd_zalloc(1, sizeof(phd_plan))};
    const phd_status status = planner.plan ? catch_failure(&planner) : phd_fail_memory();
    if (status != PHD_OK) phd_plan_free(planner.plan);
    *plan = status == PHD_OK ? planner.plan : NULL;
    return status;
}

void phd_plan_free(phd_plan *plan) {
    if (!plan) return;
    phd_arena_free(&plan->arena);
    phd_free(plan);
}
