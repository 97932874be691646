/* The hash join against nested loops. */
#include "support/tables.h"

/* 0 and 1 may be keys, and 2 and 3 loose. */
enum { LEFT_ONLY = 4, RIGHT_ONLY = 5, VARS = 6 };

static const phd_var key_vars[] = {0, 1}, loose_vars[] = {3, 2};
static const phd_expr left_value = {.kind = PHD_EXPR_VAR, .var = LEFT_ONLY};
static const phd_expr right_value = {.kind = PHD_EXPR_VAR, .var = RIGHT_ONLY};
static const phd_expr *less_args[] = {&left_value, &right_value};
static const phd_expr less = {.kind = PHD_EXPR_LESS, .arg_count = 2, .args = less_args};

static bool merges(const phd_join_spec *spec, const test_table_row *left, const test_table_row *right,
                   test_table_row *merged) {
    bool shares = false;
    for (int var = 0; var < VARS; var++) {
        if (left->at[var] && right->at[var] && left->at[var] != right->at[var]) return false;
        shares |= left->at[var] && right->at[var];
        merged->at[var] = left->at[var] ? left->at[var] : right->at[var];
    }
    if (spec->condition) return merged->at[LEFT_ONLY] && merged->at[LEFT_ONLY] < merged->at[RIGHT_ONLY];
    return shares || spec->kind != PHD_JOIN_MINUS;
}

static void join_plainly(const phd_join_spec *spec, const test_table sides[2], phd_vars out,
                         test_table *want) {
    for (size_t i = 0; i < sides[0].count; i++) {
        bool matched = false;
        for (size_t j = 0; j < sides[1].count; j++) {
            test_table_row merged = {0};
            if (!merges(spec, &sides[0].rows[i], &sides[1].rows[j], &merged)) continue;
            matched = true;
            if (spec->kind != PHD_JOIN_MINUS) test_table_add(want, test_table_project(&merged, out));
        }
        if (!matched && spec->kind != PHD_JOIN_INNER)
            test_table_add(want, test_table_project(&sides[0].rows[i], out));
    }
}

/* Some sides have one key in half their rows, and some no key twice. */
static phd_vars fill_side(uint64_t *seed, const phd_join_spec *spec, phd_var own, uint32_t choices,
                          phd_var *vars, test_table *side) {
    phd_vars listed = {1, vars};
    vars[0] = own;
    for (uint32_t i = 0; i < spec->loose.count; i++) vars[listed.count++] = spec->loose.items[i];
    for (uint32_t i = 0; i < spec->keys.count; i++) vars[listed.count++] = spec->keys.items[i];
    const uint32_t shape = test_below(seed, 3), most = spec->keys.count ? 300 : 70;
    for (uint32_t left = test_below(seed, 10) ? test_below(seed, most) : 0; left > 0; left--) {
        test_table_row row = {{1 + test_below(seed, choices)}};
        if (shape == 0) row.at[0] = left;
        if (shape == 1 && left % 2) row.at[0] = 1;
        row.at[1] = 1 + test_below(seed, 2);
        for (int var = 2; var < VARS; var++)
            row.at[var] = test_below(seed, 4) ? phd_id_of_integer(test_below(seed, 6)) : 0;
        test_table_add(side, test_table_project(&row, listed));
    }
    return listed;
}

static void test_against_nested_loops(void **state) {
    for (uint64_t round = 0; round < 900; round++) {
        uint64_t seed = round;
        const phd_exec exec = test_table_exec(&seed);
        phd_join_spec spec = {
            (phd_join_kind)(round % 3), {round / 3 % 3, key_vars}, {round / 9 % 3, loose_vars}, NULL, false};
        if (spec.kind == PHD_JOIN_LEFT && round % 2) spec.condition = &less;
        const uint32_t choices = 20 + test_below(&seed, 300);
        test_table sides[2] = {0}, got = {0}, want = {0};
        phd_var left_vars[VARS], right_vars[VARS], out_vars[VARS];
        const phd_vars left = fill_side(&seed, &spec, LEFT_ONLY, choices, left_vars, &sides[0]);
        const phd_vars right = fill_side(&seed, &spec, RIGHT_ONLY, choices, right_vars, &sides[1]);
        phd_vars out = {0, out_vars};
        for (phd_var var = 0; var < VARS; var++)
            if (test_below(&seed, 4)) out_vars[out.count++] = var;
        phd_op *op;
        assert_ok(phd_op_hash_join(&exec, test_table_op(&exec, &sides[0], left),
                                   test_table_op(&exec, &sides[1], right), out, &spec, &op));
        assert_ok(test_table_collect(op, &got));
        join_plainly(&spec, sides, out, &want);
        test_table_sort(&got);
        test_table_sort(&want);
        test_table_assert_equal(&got, &want);
        free(sides[0].rows);
        free(sides[1].rows);
    }
}

static phd_status open_join(const phd_exec *exec, const test_table *input, phd_op **op) {
    static const phd_join_spec spec = {PHD_JOIN_LEFT, {1, key_vars}, {1, key_vars + 1}, NULL, false};
    const phd_vars vars = {2, key_vars};
    phd_op *left = test_table_op(exec, input, vars), *right = test_table_op(exec, input, vars);
    if (left && right) return phd_op_hash_join(exec, left, right, vars, &spec, op);
    phd_op_close(left);
    phd_op_close(right);
    return PHD_ERR_MEMORY;
}

static void test_faults(void **state) {
    test_table_faults(open_join);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_against_nested_loops),
                                       cmocka_unit_test(test_faults)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
