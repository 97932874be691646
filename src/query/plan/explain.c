/* A plan, drawn for people. A node's first child stands below it at the same depth, so that a chain of joins
 * reads upwards as a list; other children are indented. */
#include <inttypes.h>

#include "query/plan/plan.h"
#include "query/results/spelling.h"

typedef struct {
    phd_buf *out;
    const phd_plan *plan;
    const phd_op_stats *stats;
    phd_namespaces prefixes;
} drawing;

static void put_var(const drawing *draw, phd_var var) {
    const char *name = draw->plan->var_names[var];
    if (name)
        phd_buf_printf(draw->out, " ?%s", name);
    else
        phd_buf_printf(draw->out, " ?_%" PRIu32, var);
}

static void put_vars(const drawing *draw, const char *lead, phd_vars vars) {
    if (vars.count) phd_buf_text(draw->out, lead);
    for (uint32_t i = 0; i < vars.count; i++) put_var(draw, vars.items[i]);
}

static void put_operand(const drawing *draw, const phd_operand *operand) {
    if (operand->var != PHD_NO_VAR) {
        put_var(draw, operand->var);
        return;
    }
    phd_buf_char(draw->out, ' ');
    if (phd_term_is_iri(&operand->term, PHD_RDF "type"))
        phd_buf_text(draw->out, "rdf:type");
    else
        phd_spell_term(draw->out, &draw->prefixes, &operand->term);
}

static void put_expr(const drawing *draw, const phd_expr *expr) {
    phd_buf_char(draw->out, ' ');
    phd_expr_print(draw->out, expr, draw->plan->var_names);
}

static void put_path(const drawing *draw, const phd_path *path) {
    static const char *const marks[PHD_PATH_KINDS][3] = {
        [PHD_PATH_LINK] = {"", "", ""},           [PHD_PATH_NEGATED] = {"!(", "|", ")"},
        [PHD_PATH_INVERSE] = {"^", "", ""},       [PHD_PATH_SEQUENCE] = {"(", "/", ")"},
        [PHD_PATH_ALTERNATIVE] = {"(", "|", ")"}, [PHD_PATH_ZERO_OR_ONE] = {"", "", "?"},
        [PHD_PATH_ZERO_OR_MORE] = {"", "", "*"},  [PHD_PATH_ONE_OR_MORE] = {"", "", "+"}};
    phd_buf_text(draw->out, marks[path->kind][0]);
    for (uint32_t i = 0; i < path->count; i++) {
        if (i) phd_buf_text(draw->out, marks[path->kind][1]);
        if (path->kind == PHD_PATH_LINK || path->kind == PHD_PATH_NEGATED)
            phd_spell_term(draw->out, &draw->prefixes, &path->iris[i]);
        else
            put_path(draw, path->parts[i]);
    }
    phd_buf_text(draw->out, marks[path->kind][2]);
}

static void put_match(const drawing *draw, const phd_plan_node *node) {
    const phd_match_spec *match = &node->match;
    const bool pulls = match->reach == PHD_REACH_CLUSTER;
    phd_buf_text(draw->out, node->kind == PHD_PLAN_COUNT ? "count"
                            : match->path                ? "path"
                            : node->child_count == 0     ? "scan"
                            : pulls                      ? "semi-join"
                                                         : "probe");
    if (node->written_path) {
        put_operand(draw, &node->written_path->subject);
        phd_buf_char(draw->out, ' ');
        put_path(draw, node->written_path->path);
        put_operand(draw, &node->written_path->object);
    }
    for (uint32_t position = 0; position < PHD_G && !node->written_path; position++) {
        if (node->triple)
            put_operand(draw, &node->triple->at[position]);
        else if (match->at[position].var != PHD_NO_VAR)
            put_var(draw, match->at[position].var);
    }
    if (match->at[PHD_G].var != PHD_NO_VAR) put_vars(draw, " in graph", (phd_vars){1, &match->at[PHD_G].var});
    if (match->object_leads && phd_bounds_exist(match->access.bounds))
        phd_buf_text(draw->out, " within bounds");
    if (match->access.module != PHD_MAIN_MODULE)
        phd_buf_printf(draw->out, " in replica %" PRIu32, match->access.module);
}

static void put_exchange(const drawing *draw, const phd_plan_node *node) {
    if (node->exchange.keys.count)
        put_vars(draw, "exchange by", node->exchange.keys);
    else if (node->site == PHD_SITE_ALL)
        phd_buf_text(draw->out, "broadcast");
    else if (node->site == PHD_SITE_MASTER)
        phd_buf_text(draw->out, "gather on the master");
    else
        phd_buf_printf(draw->out, "gather on worker %" PRIu32, node->site);
    if (node->children[0]->site != PHD_SITE_ALL)
        phd_buf_printf(draw->out, " from worker %" PRIu32, node->children[0]->site);
}

static void put_order(const drawing *draw, const phd_order_spec *order) {
    phd_buf_text(draw->out, "sort by");
    for (uint32_t i = 0; i < order->key_count; i++) {
        put_expr(draw, order->keys[i].expr);
        if (order->keys[i].descending) phd_buf_text(draw->out, " descending");
    }
    if (order->limit != PHD_NO_LIMIT) phd_buf_printf(draw->out, ", top %" PRIu64, order->limit);
}

static void put_label(const drawing *draw, const phd_plan_node *node) {
    static const char *const names[PHD_PLAN_KINDS] = {[PHD_PLAN_VALUES] = "values",
                                                      [PHD_PLAN_INPUT] = "each batch",
                                                      [PHD_PLAN_FILTER] = "filter",
                                                      [PHD_PLAN_EXTEND] = "bind",
                                                      [PHD_PLAN_NUMBER] = "number rows",
                                                      [PHD_PLAN_TEMPLATE] = "template",
                                                      [PHD_PLAN_EACH_GRAPH] = "in each graph",
                                                      [PHD_PLAN_SLICE] = "slice",
                                                      [PHD_PLAN_UNION] = "union"};
    static const char *const applies[] = {"join", "optional", "exists", "not exists", "test exists"};
    static const char *const joins[] = {"hash join", "hash optional", "hash minus"};
    static const char *const phases[] = {"group", "partial group", "final group"};
    phd_buf *out = draw->out;
    if (names[node->kind]) phd_buf_text(out, names[node->kind]);
    switch (node->kind) {
    case PHD_PLAN_VALUES: put_vars(draw, "", node->values.vars); break;
    case PHD_PLAN_COUNT:
    case PHD_PLAN_MATCH: put_match(draw, node); break;
    case PHD_PLAN_SERVICE:
        phd_buf_text(out, node->service.algebra->silent ? "service silent" : "service");
        put_operand(draw, &node->service.algebra->target);
        put_vars(draw, ", sending", node->service.keys);
        break;
    case PHD_PLAN_FILTER: put_expr(draw, node->extend.expr); break;
    case PHD_PLAN_EXTEND:
        put_expr(draw, node->extend.expr);
        put_vars(draw, " as", (phd_vars){1, &node->extend.var});
        break;
    case PHD_PLAN_EXCHANGE: put_exchange(draw, node); break;
    case PHD_PLAN_DISTINCT:
        phd_buf_text(out, node->best_effort ? "partial distinct" : "distinct");
        put_vars(draw, "", node->out);
        break;
    case PHD_PLAN_GROUP:
        phd_buf_text(out, phases[node->group.phase]);
        put_vars(draw, " by", node->group.keys);
        break;
    case PHD_PLAN_ORDER: put_order(draw, &node->order); break;
    case PHD_PLAN_SLICE:
        if (node->slice.offset) phd_buf_printf(out, " offset %" PRIu64, node->slice.offset);
        if (node->slice.limit != PHD_NO_LIMIT) phd_buf_printf(out, " limit %" PRIu64, node->slice.limit);
        break;
    case PHD_PLAN_APPLY: phd_buf_text(out, applies[node->apply.kind]); break;
    case PHD_PLAN_HASH_JOIN:
        phd_buf_text(out, joins[node->join.kind]);
        put_vars(draw, " on", node->join.keys);
        if (node->join.condition) put_expr(draw, node->join.condition);
        break;
    default: break;
    }
}

static void put_chain(const drawing *draw, const phd_plan_node *node, int32_t depth) {
    enum { DEEPEST_INDENT = 30 };
    for (; node; node = node->child_count && node->kind != PHD_PLAN_UNION ? node->children[0] : NULL) {
        phd_buf_printf(draw->out, "%12.*g", node->rows < 1e11 ? 11 : 2, node->rows);
        const phd_op_stats *stats = draw->stats ? &draw->stats[node->index] : NULL;
        if (stats)
            phd_buf_printf(draw->out, " %11" PRIu64 " %10.3f %11" PRIu64, (uint64_t)stats->rows,
                           (double)stats->nanoseconds / 1e6, (uint64_t)stats->bytes);
        phd_buf_text(draw->out, "  ");
        for (int32_t level = 0; level < depth && level < DEEPEST_INDENT; level++)
            phd_buf_text(draw->out, "│ ");
        put_label(draw, node);
        if (stats && stats->spilled)
            phd_buf_printf(draw->out, ", spilled %" PRIu64 " bytes", (uint64_t)stats->spilled);
        if (stats && stats->copied)
            phd_buf_printf(draw->out, ", copied %" PRIu64 " triples", (uint64_t)stats->copied);
        phd_buf_char(draw->out, '\n');
        for (uint32_t i = node->kind != PHD_PLAN_UNION; i < node->child_count; i++)
            put_chain(draw, node->children[i], depth + 1);
    }
}

void phd_plan_explain(phd_buf *out, const phd_plan *plan, const phd_parsed_query *query,
                      const phd_op_stats *stats) {
    drawing draw = {.out = out, .plan = plan, .stats = stats};
    phd_namespaces_init(&draw.prefixes, query->prefixes, query->prefix_count);
    phd_buf_printf(out, "%12s", "est. rows");
    if (stats) phd_buf_printf(out, " %11s %10s %11s", "rows", "ms", "bytes");
    phd_buf_text(out, "  operator\n");
    put_chain(&draw, plan->nodes[0], 0);
}
