#include "query/syntax/selection.h"

typedef struct {
    const phd_expr *value;
    bool descending;
} order_condition;

typedef struct {
    bool grouped;
    phd_list keys;       /* of phd_var */
    phd_list having;     /* of phd_expr pointers */
    uint32_t having_end; /* of the mentions */
    phd_list order;      /* of order_condition */
    uint64_t offset;
    uint64_t limit;
} modifiers;

static const char *name_of(const phd_parser *parser, phd_var var) {
    return phd_parser_about(parser, var)->name;
}

void phd_selection_add(phd_parser *parser, phd_selection *selection, phd_var var, const phd_expr *value,
                       size_t at) {
    const phd_column column = {var, value, at, selection->grouping.mentions.count};
    PHD_LIST_PUSH(parser, &selection->columns, phd_column, column);
}

void phd_parse_select_clause(phd_parser *parser, phd_selection *selection) {
    selection->distinct = phd_parser_accept_word(parser, "DISTINCT");
    selection->reduced = !selection->distinct && phd_parser_accept_word(parser, "REDUCED");
    selection->all_at = parser->token.start;
    selection->all = phd_parser_accept(parser, '*');
    if (selection->all) return;
    parser->grouping = &selection->grouping;
    while (phd_parser_at(parser, PHD_TOKEN_VARIABLE) || phd_parser_at(parser, '(')) {
        const phd_expr *value = phd_parser_accept(parser, '(') ? phd_parse_expression(parser) : NULL;
        if (value) phd_parser_expect_word(parser, "AS");
        const size_t at = parser->token.start;
        phd_selection_add(parser, selection, phd_parse_variable(parser), value, at);
        if (value) phd_parser_expect(parser, ')');
    }
    parser->grouping = NULL;
    if (phd_parser_at_constraint(parser))
        phd_parser_fail_hinted(parser, parser->token.start, "Give an expression a name: (COUNT(?x) AS ?n).",
                               "expected a variable or \"(\" in SELECT");
    if (phd_parser_at(parser, ','))
        phd_parser_fail(parser, parser->token.start, "expected no comma between the columns of SELECT");
    if (!selection->columns.count) phd_parser_fail_expected(parser, "a variable, \"(\" or \"*\"");
}

static _Noreturn void fail_in_scope(phd_parser *parser, size_t at, phd_var var) {
    phd_parser_fail_hinted(parser, at, "AS needs a new variable.", "?%s is already in scope",
                           name_of(parser, var));
}

/* A variable that holds `value`, for a key. */
static phd_var key_for(phd_parser *parser, const phd_algebra **pattern, const phd_expr *value) {
    if (value->kind == PHD_EXPR_VAR) return value->var;
    const phd_var var = phd_parser_new_variable(parser, NULL);
    *pattern = phd_make_extend(parser, *pattern, var, value);
    return var;
}

static phd_var parse_group_key(phd_parser *parser, phd_selection *selection) {
    if (phd_parser_at(parser, PHD_TOKEN_VARIABLE)) return phd_parse_variable(parser);
    if (!phd_parser_accept(parser, '('))
        return key_for(parser, &selection->pattern, phd_parse_constraint(parser));
    const phd_expr *value = phd_parse_expression(parser);
    phd_var var;
    if (phd_parser_accept_word(parser, "AS")) {
        const size_t at = parser->token.start;
        var = phd_parse_variable(parser);
        if (value->var != var) {
            if (phd_scope_has(parser, selection->scope, var)) fail_in_scope(parser, at, var);
            phd_scope_bind(parser, var);
            selection->pattern = phd_make_extend(parser, selection->pattern, var, value);
        }
    } else {
        var = key_for(parser, &selection->pattern, value);
    }
    phd_parser_expect(parser, ')');
    return var;
}

static bool at_key(const phd_parser *parser) {
    return phd_parser_at(parser, PHD_TOKEN_VARIABLE) || phd_parser_at_constraint(parser);
}

static bool at_order_key(const phd_parser *parser) {
    return phd_parser_at_word(parser, "ASC") || phd_parser_at_word(parser, "DESC") || at_key(parser);
}

/* Reads "GROUP BY" or "ORDER BY", which a key must follow. */
static bool accept_by(phd_parser *parser, const char *word, bool (*at_first)(const phd_parser *)) {
    if (!phd_parser_accept_word(parser, word)) return false;
    phd_parser_expect_word(parser, "BY");
    if (!at_first(parser)) phd_parser_fail_expected(parser, "a variable, \"(\" or a function");
    return true;
}

static order_condition parse_order_condition(phd_parser *parser) {
    const bool descending = phd_parser_accept_word(parser, "DESC");
    if ((descending || phd_parser_accept_word(parser, "ASC")) && !phd_parser_at(parser, '('))
        phd_parser_fail_expected(parser, "\"(\"");
    const bool plain = phd_parser_at(parser, PHD_TOKEN_VARIABLE);
    return (order_condition){plain ? phd_parse_primary(parser) : phd_parse_constraint(parser), descending};
}

/* No result has INT64_MAX rows, so a larger number means the same. */
static uint64_t parse_count(phd_parser *parser) {
    const char *digit = parser->token.text.data;
    if (!phd_parser_at(parser, PHD_TOKEN_INTEGER) || *digit == '+' || *digit == '-')
        phd_parser_fail_expected(parser, "a whole number with no sign");
    uint64_t count = 0;
    for (; *digit; digit++)
        count = count >= INT64_MAX / 10 ? INT64_MAX : count * 10 + (uint64_t)(*digit - '0');
    phd_parser_advance(parser);
    return count;
}

static void parse_clauses(phd_parser *parser, phd_selection *selection, modifiers *found) {
    if (accept_by(parser, "GROUP", at_key))
        while (at_key(parser))
            PHD_LIST_PUSH(parser, &found->keys, phd_var, parse_group_key(parser, selection));
    parser->grouping = &selection->grouping;
    if (phd_parser_accept_word(parser, "HAVING")) {
        do PHD_LIST_PUSH(parser, &found->having, const phd_expr *, phd_parse_constraint(parser));
        while (phd_parser_at_constraint(parser));
    }
    found->having_end = selection->grouping.mentions.count;
    if (accept_by(parser, "ORDER", at_order_key))
        while (at_order_key(parser))
            PHD_LIST_PUSH(parser, &found->order, order_condition, parse_order_condition(parser));
    parser->grouping = NULL;
    found->grouped = found->keys.count || selection->grouping.aggregates.count;

    found->limit = phd_parser_accept_word(parser, "LIMIT") ? parse_count(parser) : PHD_NO_LIMIT;
    if (phd_parser_accept_word(parser, "OFFSET")) found->offset = parse_count(parser);
    if (found->limit == PHD_NO_LIMIT && phd_parser_accept_word(parser, "LIMIT"))
        found->limit = parse_count(parser);
}

/* Above the groups, only the keys and the columns computed so far have a value. They are in `above`. */
static void require_grouped(phd_parser *parser, uint32_t above, phd_var var, size_t at) {
    if (phd_scope_has(parser, above, var)) return;
    phd_parser_fail_hinted(parser, at, "Add it to GROUP BY, or put it in an aggregate such as SAMPLE.",
                           "?%s is neither grouped nor aggregated", name_of(parser, var));
}

/* HAVING and ORDER BY read a variable that grouping hides through SAMPLE. */
static void sample_hidden(phd_parser *parser, phd_selection *selection, uint32_t above, uint32_t from,
                          uint32_t to) {
    const phd_mention *mentions = selection->grouping.mentions.items;
    for (uint32_t i = from; i < to; i++) {
        phd_expr *node = mentions[i].node;
        if (phd_scope_has(parser, above, node->var) || !phd_scope_has(parser, selection->scope, node->var))
            continue;
        const phd_aggregate sample = {.kind = PHD_AGGREGATE_SAMPLE,
                                      .argument = phd_make_variable_expr(parser, node->var)};
        node->var = phd_grouping_add(parser, &selection->grouping, &sample);
    }
}

static void check_grouped_columns(phd_parser *parser, const phd_selection *selection, uint32_t above) {
    const phd_column *columns = selection->columns.items;
    const phd_mention *mentions = selection->grouping.mentions.items;
    if (selection->all) phd_parser_fail(parser, selection->all_at, "\"*\" cannot be used with grouping");
    for (uint32_t i = 0, next = 0; i < selection->columns.count && !selection->may_be_loose; i++) {
        for (; next < columns[i].mentions_end; next++)
            require_grouped(parser, above, mentions[next].node->var, mentions[next].at);
        if (columns[i].value)
            phd_scope_bind(parser, columns[i].var);
        else
            require_grouped(parser, above, columns[i].var, columns[i].at);
    }
}

/* In (SUM(?x) AS ?x) the name means one variable below the groups and another above. The upper one gets a
 * new number, so that equal numbers always join. */
static void rename_shadowing(phd_parser *parser, phd_selection *selection, uint32_t above,
                             uint32_t having_end) {
    phd_column *columns = selection->columns.items;
    const phd_mention *mentions = selection->grouping.mentions.items;
    const uint32_t columns_end =
        selection->columns.count ? columns[selection->columns.count - 1].mentions_end : 0;
    bool renamed = false;
    for (uint32_t i = 0; i < selection->columns.count; i++) {
        const phd_var var = columns[i].var;
        if (!columns[i].value || !phd_scope_has(parser, selection->scope, var) ||
            phd_scope_has(parser, above, var))
            continue;
        const phd_var upper = phd_parser_new_variable(parser, name_of(parser, var));
        phd_parser_name(parser, parser->space, name_of(parser, var))->value = upper;
        renamed = true;
    }
    for (uint32_t i = 0; renamed && i < selection->columns.count; i++)
        columns[i].var = phd_parser_variable(parser, name_of(parser, columns[i].var));
    for (uint32_t i = 0; renamed && i < selection->grouping.mentions.count; i++)
        if (i < columns_end || i >= having_end)
            mentions[i].node->var = phd_parser_variable(parser, name_of(parser, mentions[i].node->var));
}

/* Leaves only the keys in scope. */
static const phd_algebra *make_groups(phd_parser *parser, phd_selection *selection, const modifiers *found) {
    const phd_list below = phd_scope_list(parser, selection->scope);
    const uint32_t above = phd_scope_open(parser);
    for (uint32_t i = 0; i < found->keys.count; i++)
        phd_scope_bind(parser, ((phd_var *)found->keys.items)[i]);
    const phd_list keys = phd_scope_list(parser, above);

    const phd_column *columns = selection->columns.items;
    const uint32_t columns_end =
        selection->columns.count ? columns[selection->columns.count - 1].mentions_end : 0;
    rename_shadowing(parser, selection, above, found->having_end);
    sample_hidden(parser, selection, above, columns_end, selection->grouping.mentions.count);
    check_grouped_columns(parser, selection, above);
    phd_scope_drop(parser, selection->scope);
    for (uint32_t i = 0; i < keys.count; i++) phd_scope_bind(parser, ((phd_var *)keys.items)[i]);

    phd_algebra *node = phd_make_algebra(parser, PHD_ALGEBRA_GROUP, selection->pattern, NULL);
    node->vars = keys.items;
    node->var_count = keys.count;
    node->scope = below.items;
    node->scope_count = below.count;
    node->aggregates = selection->grouping.aggregates.items;
    node->aggregate_count = selection->grouping.aggregates.count;
    for (uint32_t i = 0; i < node->aggregate_count; i++)
        if (node->aggregates[i].argument)
            phd_parser_raise(parser, &node->height, node->aggregates[i].argument->height);
    return node;
}

static const phd_algebra *join_values(phd_parser *parser, const phd_algebra *pattern) {
    phd_list parts = {0};
    PHD_LIST_PUSH(parser, &parts, const phd_algebra *, pattern);
    PHD_LIST_PUSH(parser, &parts, const phd_algebra *, phd_parse_values(parser));
    return phd_make_join(parser, &parts);
}

/* Also lists what is projected. A variable named twice is one column. */
static const phd_algebra *extend_columns(phd_parser *parser, phd_selection *selection,
                                         const phd_algebra *top) {
    const phd_column *columns = selection->columns.items;
    const uint32_t listed = selection->all ? selection->scope : phd_scope_open(parser);
    for (uint32_t i = 0; i < selection->columns.count; i++) {
        const phd_column *column = &columns[i];
        if (column->value && phd_scope_has(parser, selection->scope, column->var))
            fail_in_scope(parser, column->at, column->var);
        if (column->value) top = phd_make_extend(parser, top, column->var, column->value);
        phd_scope_bind(parser, column->var);
    }
    selection->projected = phd_scope_list(parser, listed);
    return top;
}

static const phd_algebra *make_order(phd_parser *parser, const phd_list *order, const phd_algebra *top) {
    const order_condition *conditions = order->items;
    phd_order_key *keys = phd_parser_alloc(parser, order->count, sizeof *keys);
    for (uint32_t i = 0; i < order->count; i++)
        keys[i] = (phd_order_key){key_for(parser, &top, conditions[i].value), conditions[i].descending};
    phd_algebra *node = phd_make_algebra(parser, PHD_ALGEBRA_ORDER, top, NULL);
    node->keys = keys;
    node->key_count = order->count;
    return node;
}

const phd_algebra *phd_parse_modifiers(phd_parser *parser, phd_selection *selection) {
    modifiers found = {0};
    parse_clauses(parser, selection, &found);
    const phd_algebra *top = found.grouped ? make_groups(parser, selection, &found) : selection->pattern;
    top = phd_make_filter(parser, top, phd_make_conjunction(parser, &found.having));
    if (phd_parser_accept_word(parser, "VALUES")) top = join_values(parser, top);
    top = extend_columns(parser, selection, top);
    phd_scope_drop(parser, selection->scope);
    if (found.order.count) top = make_order(parser, &found.order, top);

    phd_algebra *node = phd_make_algebra(parser, PHD_ALGEBRA_PROJECT, top, NULL);
    node->vars = selection->projected.items;
    node->var_count = selection->projected.count;
    if (selection->distinct) node = phd_make_algebra(parser, PHD_ALGEBRA_DISTINCT, node, NULL);
    if (selection->reduced) node = phd_make_algebra(parser, PHD_ALGEBRA_REDUCED, node, NULL);
    if (found.offset == 0 && found.limit == PHD_NO_LIMIT) return node;
    node = phd_make_algebra(parser, PHD_ALGEBRA_SLICE, node, NULL);
    node->offset = found.offset;
    node->limit = found.limit;
    return node;
}
