/* The names in a query, and which variables are in scope (SPARQL 1.1, section 18.2.1). */
#include "base/hash.h"
#include "query/syntax/state.h"

typedef struct {
    phd_var var;
    uint32_t previous; /* the variable's last_binding before this one */
} binding;

static phd_name *find_slot(const phd_parser *parser, uint32_t hash, uint32_t space, const char *text) {
    for (size_t at = hash;; at++) {
        phd_name *slot = &parser->names[at & (parser->name_capacity - 1)];
        if (!slot->text || (slot->hash == hash && slot->space == space && !strcmp(slot->text, text)))
            return slot;
    }
}

static void grow_names(phd_parser *parser) {
    const phd_name *old = parser->names;
    const size_t old_capacity = parser->name_capacity;
    parser->name_capacity = old_capacity ? 2 * old_capacity : 16;
    parser->names = phd_parser_alloc(parser, parser->name_capacity, sizeof *old);
    for (size_t i = 0; i < old_capacity; i++)
        if (old[i].text) *find_slot(parser, old[i].hash, old[i].space, old[i].text) = old[i];
}

phd_name *phd_parser_name(phd_parser *parser, uint32_t space, const char *text) {
    if (2 * parser->name_count >= parser->name_capacity) grow_names(parser);
    const size_t size = strlen(text);
    const uint32_t hash = (uint32_t)phd_hash(text, size, space);
    phd_name *slot = find_slot(parser, hash, space, text);
    if (!slot->text) {
        *slot = (phd_name){phd_parser_copy(parser, text, size), hash, space, PHD_NO_VAR, 0};
        parser->name_count++;
    }
    return slot;
}

phd_var phd_parser_new_variable(phd_parser *parser, const char *name) {
    if (parser->variables.count == PHD_MAX_VARIABLES)
        phd_parser_fail_limit(parser, PHD_MAX_VARIABLES, "variables");
    PHD_LIST_PUSH(parser, &parser->variables, phd_variable, ((phd_variable){name, PHD_NO_VAR, 0}));
    return parser->variables.count - 1;
}

phd_var phd_parser_variable(phd_parser *parser, const char *name) {
    phd_name *entry = phd_parser_name(parser, parser->space, name);
    if (entry->value == PHD_NO_VAR) entry->value = phd_parser_new_variable(parser, entry->text);
    return entry->value;
}

void phd_scope_bind(phd_parser *parser, phd_var var) {
    phd_variable *variable = phd_parser_about(parser, var);
    PHD_LIST_PUSH(parser, &parser->bindings, binding, ((binding){var, variable->last_binding}));
    variable->last_binding = parser->bindings.count;
}

void phd_scope_drop(phd_parser *parser, uint32_t scope) {
    const binding *bindings = parser->bindings.items;
    while (parser->bindings.count > scope) {
        const binding *last = &bindings[--parser->bindings.count];
        phd_parser_about(parser, last->var)->last_binding = last->previous;
    }
}

phd_list phd_scope_list(phd_parser *parser, uint32_t scope) {
    const binding *bindings = parser->bindings.items;
    phd_list vars = {0};
    for (uint32_t i = scope; i < parser->bindings.count; i++)
        if (bindings[i].previous <= scope) PHD_LIST_PUSH(parser, &vars, phd_var, bindings[i].var);
    return vars;
}
