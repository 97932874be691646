/* Evaluates a program on one row of terms. A node's value goes to `out`, a place on the program's stack, and
 * the places above it are free for its operands. */
#include "query/expr/functions/functions.h"

static phd_status evaluate_operator(phd_program *program, phd_expr_node *node, phd_value *out);

static inline phd_status evaluate(phd_program *program, phd_expr_node *node, phd_value *out) {
    if (node->kind == PHD_EXPR_VAR)
        phd_value_set_term(out, &program->row[node->slot]);
    else if (node->kind == PHD_EXPR_TERM)
        *out = *node->constant;
    else
        return evaluate_operator(program, node, out);
    return PHD_OK;
}

static phd_status give_truth(phd_value *out, phd_truth truth) {
    return truth == PHD_TRUTH_ERROR ? phd_give_error(out) : phd_give_boolean(out, truth == PHD_TRUE);
}

static phd_status evaluate_junction(phd_program *program, phd_expr_node *node, phd_value *out) {
    const phd_truth decisive = node->kind == PHD_EXPR_OR ? PHD_TRUE : PHD_FALSE;
    phd_truth result = node->kind == PHD_EXPR_OR ? PHD_FALSE : PHD_TRUE;
    for (uint32_t i = 0; i < node->arg_count && result != decisive; i++) {
        PHD_TRY(evaluate(program, &node->args[i], out));
        const phd_truth truth = phd_value_truth(out);
        if (truth == decisive || truth == PHD_TRUTH_ERROR) result = truth;
    }
    return give_truth(out, result);
}

static phd_status evaluate_in(phd_program *program, phd_expr_node *node, phd_value *out) {
    phd_truth result = PHD_FALSE;
    PHD_TRY(evaluate(program, &node->args[0], out));
    for (uint32_t i = 1; i < node->arg_count && result != PHD_TRUE; i++) {
        PHD_TRY(evaluate(program, &node->args[i], out + 1));
        const phd_truth truth = phd_comparison_truth(PHD_EXPR_EQUAL, phd_value_compare(out, out + 1));
        if (truth != PHD_FALSE) result = truth;
    }
    return give_truth(out, result);
}

static phd_status evaluate_coalesce(phd_program *program, phd_expr_node *node, phd_value *out) {
    phd_value_set_error(out);
    for (uint32_t i = 0; i < node->arg_count && out->type == PHD_VALUE_ERROR; i++)
        PHD_TRY(evaluate(program, &node->args[i], out));
    return PHD_OK;
}

static bool have_same_tag(const phd_term *a, const phd_term *b) {
    return a->kind == PHD_TERM_LANG && b->kind == PHD_TERM_LANG && a->suffix_size == b->suffix_size &&
           memcmp(a->suffix, b->suffix, a->suffix_size) == 0;
}

static phd_status evaluate_concat(phd_program *program, phd_expr_node *node, phd_value *out) {
    phd_term *parts = phd_arena_alloc(&program->scratch, node->arg_count, sizeof *parts);
    if (!parts) return phd_fail_memory();
    size_t size = 0;
    bool tagged = node->arg_count > 0;
    for (uint32_t i = 0; i < node->arg_count; i++) {
        PHD_TRY(evaluate(program, &node->args[i], out));
        if (!phd_value_is_text(out)) return phd_give_error(out);
        parts[i] = out->term;
        size += parts[i].size;
        tagged &= have_same_tag(&parts[0], &parts[i]);
    }
    PHD_TRY(phd_check_text_size(size));
    char *text = phd_arena_bytes(&program->scratch, size);
    if (!text) return phd_fail_memory();
    if (!tagged) phd_value_set_string(out, "", 0);
    out->term.text = text;
    out->term.size = (uint32_t)size;
    for (uint32_t i = 0; i < node->arg_count; i++)
        if (parts[i].size) text = mempcpy(text, parts[i].text, parts[i].size);
    return PHD_OK;
}

/* NOT, BOUND and IF. */
static phd_status evaluate_test(phd_program *program, phd_expr_node *node, phd_value *out) {
    PHD_TRY(evaluate(program, &node->args[0], out));
    if (node->kind == PHD_EXPR_BOUND) return phd_give_boolean(out, out->type != PHD_VALUE_ERROR);
    const phd_truth truth = phd_value_truth(out);
    if (truth == PHD_TRUTH_ERROR) return phd_give_error(out);
    if (node->kind == PHD_EXPR_NOT) return phd_give_boolean(out, truth == PHD_FALSE);
    return evaluate(program, &node->args[truth == PHD_TRUE ? 1 : 2], out);
}

static phd_status evaluate_operator(phd_program *program, phd_expr_node *node, phd_value *out) {
    if (node->function) {
        for (uint32_t i = 0; i < node->arg_count; i++) {
            PHD_TRY(evaluate(program, &node->args[i], out + i));
            if (out[i].type == PHD_VALUE_ERROR) return phd_give_error(out);
        }
        return node->function(program, node, out);
    }
    switch (node->kind) {
    case PHD_EXPR_OR:
    case PHD_EXPR_AND: return evaluate_junction(program, node, out);
    case PHD_EXPR_IN: return evaluate_in(program, node, out);
    case PHD_EXPR_COALESCE: return evaluate_coalesce(program, node, out);
    case PHD_EXPR_CONCAT: return evaluate_concat(program, node, out);
    default: return evaluate_test(program, node, out);
    }
}

phd_status phd_program_run(phd_program *program, phd_expr_node *node, phd_value **value) {
    *value = program->stack;
    return evaluate(program, node, program->stack);
}

static phd_status run_plainly(phd_program *program, const phd_term *row, phd_arena *arena, phd_term *result) {
    phd_term *slots = phd_arena_alloc(&program->arena, program->slot_count, sizeof *slots);
    if (!slots) return phd_fail_memory();
    for (size_t slot = 0; slot < program->slot_count; slot++) slots[slot] = row[program->vars[slot]];
    program->row = slots;
    phd_value *value;
    PHD_TRY(phd_program_run(program, &program->root, &value));
    PHD_TRY(phd_value_print(value, &program->scratch));
    return phd_term_copy(arena, &value->term, result) ? PHD_OK : phd_fail_memory();
}

phd_status phd_expr_evaluate(const phd_expr *expr, const phd_expr_context *context, const phd_term *row,
                             phd_arena *arena, phd_term *value) {
    phd_program program;
    phd_status status = phd_program_open(&program, expr, context, false);
    if (status == PHD_OK) status = run_plainly(&program, row, arena, value);
    phd_program_close(&program);
    return status;
}

bool phd_term_is_true(const phd_term *term) {
    phd_value value;
    phd_value_set_term(&value, term);
    return phd_value_truth(&value) == PHD_TRUE;
}
