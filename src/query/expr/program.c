/* Builds a program from a parsed expression. */
#include "base/memory.h"
#include "query/expr/functions/functions.h"

static phd_function *function_of(phd_expr_kind kind) {
    switch (kind) {
    case PHD_EXPR_CALL: return phd_fn_cast;
    case PHD_EXPR_EQUAL ... PHD_EXPR_GREATER_EQUAL: return phd_fn_compare;
    case PHD_EXPR_ADD ... PHD_EXPR_DIVIDE: return phd_fn_arithmetic;
    case PHD_EXPR_PLUS:
    case PHD_EXPR_NEGATE:
    case PHD_EXPR_ABS: return phd_fn_sign;
    case PHD_EXPR_SAME_TERM: return phd_fn_same_term;
    case PHD_EXPR_IS_IRI ... PHD_EXPR_IS_NUMERIC: return phd_fn_is_kind;
    case PHD_EXPR_STR: return phd_fn_str;
    case PHD_EXPR_LANG: return phd_fn_lang;
    case PHD_EXPR_DATATYPE: return phd_fn_datatype;
    case PHD_EXPR_IRI: return phd_fn_iri;
    case PHD_EXPR_BNODE: return phd_fn_bnode;
    case PHD_EXPR_STRDT: return phd_fn_strdt;
    case PHD_EXPR_STRLANG: return phd_fn_strlang;
    case PHD_EXPR_UUID:
    case PHD_EXPR_STRUUID: return phd_fn_uuid;
    case PHD_EXPR_STRLEN: return phd_fn_strlen;
    case PHD_EXPR_SUBSTR: return phd_fn_substr;
    case PHD_EXPR_UCASE:
    case PHD_EXPR_LCASE: return phd_fn_change_case;
    case PHD_EXPR_STRSTARTS ... PHD_EXPR_CONTAINS: return phd_fn_contains;
    case PHD_EXPR_STRBEFORE:
    case PHD_EXPR_STRAFTER: return phd_fn_split;
    case PHD_EXPR_ENCODE_FOR_URI: return phd_fn_encode_for_uri;
    case PHD_EXPR_LANG_MATCHES: return phd_fn_lang_matches;
    case PHD_EXPR_REGEX: return phd_fn_regex;
    case PHD_EXPR_REPLACE: return phd_fn_replace;
    case PHD_EXPR_ROUND ... PHD_EXPR_FLOOR: return phd_fn_round;
    case PHD_EXPR_RAND: return phd_fn_rand;
    case PHD_EXPR_NOW: return phd_fn_now;
    case PHD_EXPR_YEAR ... PHD_EXPR_MINUTES: return phd_fn_date_part;
    case PHD_EXPR_SECONDS: return phd_fn_seconds;
    case PHD_EXPR_TIMEZONE: return phd_fn_timezone;
    case PHD_EXPR_TZ: return phd_fn_tz;
    case PHD_EXPR_EQUALITY_CLASS: return phd_fn_equality_class;
    case PHD_EXPR_MD5 ... PHD_EXPR_SHA512: return phd_fn_digest;
    default: return NULL;
    }
}

static phd_status find_slot(phd_program *program, phd_var var, uint32_t *slot) {
    for (*slot = 0; *slot < program->slot_count; ++*slot)
        if (program->vars[*slot] == var) return PHD_OK;
    if (!PHD_RESERVE(program->vars, program->slot_capacity, program->slot_count + 1))
        return phd_fail_memory();
    program->vars[program->slot_count++] = var;
    return PHD_OK;
}

static phd_status find_cast(const phd_expr *expr, phd_expr_node *node) {
    const int shown = (int)PHD_MIN(expr->term.size, 512);
    node->datatype = phd_datatype_find(expr->term.text, expr->term.size);
    if (!node->datatype)
        return phd_fail(PHD_ERR_UNSUPPORTED, "the function <%.*s> is not supported", shown, expr->term.text);
    if (expr->arg_count == 1) return PHD_OK;
    return phd_fail(PHD_ERR_UNSUPPORTED, "the function <%.*s> takes one argument", shown, expr->term.text);
}

static phd_status make_constant(phd_program *program, const phd_term *term, phd_expr_node *node) {
    phd_value *value = phd_arena_alloc(&program->arena, 1, sizeof *value);
    phd_term copy;
    if (!value || !phd_term_copy(&program->arena, term, &copy)) return phd_fail_memory();
    phd_value_set_term(value, &copy);
    *node = (phd_expr_node){.kind = PHD_EXPR_TERM, .constant = value, .height = 1};
    return PHD_OK;
}

static phd_status build(phd_program *program, const phd_expr *expr, phd_expr_node *node) {
    const phd_expr_kind kind = expr->kind;
    *node = (phd_expr_node){.kind = kind, .function = function_of(kind), .height = 1};
    if (kind == PHD_EXPR_VAR) return find_slot(program, expr->var, &node->slot);
    if (kind == PHD_EXPR_TERM) return make_constant(program, &expr->term, node);
    if (kind == PHD_EXPR_EXISTS) return phd_fail(PHD_ERR_UNSUPPORTED, "EXISTS is not supported here");
    if (kind == PHD_EXPR_CALL) PHD_TRY(find_cast(expr, node));
    node->varies =
        kind == PHD_EXPR_RAND || kind == PHD_EXPR_UUID || kind == PHD_EXPR_STRUUID || kind == PHD_EXPR_BNODE;
    node->args = phd_arena_alloc(&program->arena, expr->arg_count, sizeof *node->args);
    if (!node->args) return phd_fail_memory();
    node->arg_count = expr->arg_count;
    for (uint32_t i = 0; i < expr->arg_count; i++) {
        PHD_TRY(build(program, expr->args[i], &node->args[i]));
        node->varies |= node->args[i].varies;
        node->height = PHD_MAX(node->height, node->args[i].height + 1);
    }
    return PHD_OK;
}

static void release_node(phd_expr_node *node) {
    for (uint32_t i = 0; i < node->arg_count; i++) release_node(&node->args[i]);
    if ((node->kind != PHD_EXPR_REGEX && node->kind != PHD_EXPR_REPLACE) || !node->regexes) return;
    for (size_t i = 0; i < PHD_REGEX_CACHE_SIZE; i++) phd_regex_free(node->regexes[i]);
    node->regexes = NULL;
}

static phd_status fold_constants(phd_program *program, phd_expr_node *node) {
    bool constant = !node->varies && node->kind != PHD_EXPR_VAR && node->kind != PHD_EXPR_TERM;
    for (uint32_t i = 0; i < node->arg_count; i++) {
        PHD_TRY(fold_constants(program, &node->args[i]));
        constant &= node->args[i].kind == PHD_EXPR_TERM;
    }
    if (!constant) return PHD_OK;
    phd_value *value;
    phd_arena_reset(&program->scratch);
    PHD_TRY(phd_stop_check(program->context->stop));
    const phd_status status = phd_program_run(program, node, &value);
    /* No row may ever reach this part, so a limit is reported only when one does. */
    if (status != PHD_OK) return status == PHD_ERR_LIMIT ? PHD_OK : status;
    PHD_TRY(phd_value_print(value, &program->scratch));
    release_node(node);
    return make_constant(program, &value->term, node);
}

phd_status phd_program_open(phd_program *program, const phd_expr *expr, const phd_expr_context *context,
                            bool fold) {
    *program = (phd_program){.context = context};
    PHD_TRY(build(program, expr, &program->root));
    const size_t depth = (size_t)program->root.height * (PHD_MOST_FUNCTION_ARGS - 1);
    program->stack = phd_arena_alloc(&program->arena, depth, sizeof *program->stack);
    if (!program->stack) return phd_fail_memory();
    return fold ? fold_constants(program, &program->root) : PHD_OK;
}

void phd_program_close(phd_program *program) {
    release_node(&program->root);
    phd_free(program->vars);
    phd_buf_free(&program->text);
    phd_arena_free(&program->scratch);
    phd_arena_free(&program->arena);
}
