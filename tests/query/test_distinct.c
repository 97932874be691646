#include "support/tables.h"

static const phd_var vars[] = {1, 0, 2};

static void drop_repeats(test_table *table) {
    size_t kept = 0;
    test_table_sort(table);
    for (size_t i = 0; i < table->count; i++)
        if (kept == 0 || !test_table_same(table->rows[i], table->rows[kept - 1]))
            table->rows[kept++] = table->rows[i];
    table->count = kept;
}

static void test_against_sorting(void **state) {
    for (uint64_t round = 0; round < 200; round++) {
        uint64_t seed = round;
        const phd_exec exec = test_table_exec(&seed);
        const phd_vars out = {test_below(&seed, 4), vars};
        const bool best_effort = round % 5 == 0, large = round % 50 == 1;
        const uint32_t choices = large ? 100000 : 1 + test_below(&seed, 1u << (round % 12));
        const uint32_t run = round % 3 ? 1 : 12;
        test_table input = {0}, got = {0}, want = {0};
        test_table_row row = {0};
        for (uint32_t left = large ? 30000 : test_below(&seed, 2000); left > 0; left--) {
            if (test_below(&seed, run) == 0) row.at[1] = test_below(&seed, choices);
            row.at[0] = test_below(&seed, 3);
            test_table_add(&input, row);
            test_table_add(&want, test_table_project(&row, out));
        }
        phd_op *op;
        assert_ok(
            phd_op_distinct(&exec, test_table_op(&exec, &input, (phd_vars){3, vars}), out, best_effort, &op));
        assert_ok(test_table_collect(op, &got));
        if (best_effort) drop_repeats(&got);
        test_table_sort(&got);
        drop_repeats(&want);
        test_table_assert_equal(&got, &want);
        free(input.rows);
    }
}

static phd_status open_distinct(const phd_exec *exec, const test_table *input, phd_op **op) {
    phd_op *child = test_table_op(exec, input, (phd_vars){3, vars});
    return child ? phd_op_distinct(exec, child, child->out, false, op) : PHD_ERR_MEMORY;
}

static void test_faults(void **state) {
    test_table_faults(open_distinct);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_against_sorting), cmocka_unit_test(test_faults)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
