/* ORDER BY against qsort. */
#include "base/memory.h"
#include "query/exec/blocking/records.h"
#include "query/expr/ordering.h"
#include "support/tables.h"

static const phd_var vars[] = {2, 1, 0};
static const phd_expr first = {.kind = PHD_EXPR_VAR, .var = 0}, second = {.kind = PHD_EXPR_VAR, .var = 1};

typedef struct {
    phd_buf keys[2];
    test_table_row row;
} keyed_row;

/* Rows that tie go by the ids of `vars`. */
static int compare_keyed(const void *left, const void *right, void *context) {
    const keyed_row *a = left, *b = right;
    const phd_order_spec *spec = context;
    for (uint32_t i = 0; i < spec->key_count; i++) {
        const int order = memcmp(a->keys[i].data, b->keys[i].data, PHD_MIN(a->keys[i].size, b->keys[i].size));
        if (order) return spec->keys[i].descending ? -order : order;
    }
    for (size_t i = 0; i < PHD_COUNT_OF(vars); i++)
        if (a->row.at[vars[i]] != b->row.at[vars[i]]) return a->row.at[vars[i]] < b->row.at[vars[i]] ? -1 : 1;
    return 0;
}

static void order_plainly(phd_order_spec *spec, const test_table *input, phd_vars out, test_table *want) {
    keyed_row *rows = calloc(input->count + 1, sizeof *rows);
    if (!rows) fail_now("out of memory");
    for (size_t i = 0; i < input->count; i++) {
        rows[i].row = test_table_project(&input->rows[i], out);
        for (int key = 0; key < 2; key++) {
            const phd_term term = test_table_term(input->rows[i].at[key]);
            phd_order_key_put(&rows[i].keys[key], &term);
        }
    }
    qsort_r(rows, input->count, sizeof *rows, compare_keyed, spec);
    for (size_t i = 0; i < input->count; i++) {
        bool dropped = want->count == spec->limit;
        for (size_t j = 0; spec->distinct && !dropped && j < want->count; j++)
            dropped = test_table_same(want->rows[j], rows[i].row);
        if (!dropped) test_table_add(want, rows[i].row);
        phd_buf_free(&rows[i].keys[0]);
        phd_buf_free(&rows[i].keys[1]);
    }
    free(rows);
}

static void test_against_qsort(void **state) {
    static const uint64_t limits[] = {0, 1, 10, 200, PHD_NO_LIMIT, PHD_NO_LIMIT};
    for (uint64_t round = 0; round < 360; round++) {
        uint64_t seed = round;
        const phd_exec exec = test_table_exec(&seed);
        const phd_sort_key keys[] = {{&first, test_below(&seed, 2)}, {&second, test_below(&seed, 2)}};
        phd_order_spec spec = {1 + test_below(&seed, 2), keys, limits[round % 6], round / 6 % 3 == 0};
        const phd_vars out = {test_below(&seed, 4), vars};
        const uint32_t choices = 1 + test_below(&seed, 1u << (round % 13));
        test_table input = {0}, got = {0}, want = {0};
        for (uint32_t left = round % 50 ? test_below(&seed, 1200) : 0; left > 0; left--) {
            test_table_row row = {{test_table_value(&seed, choices, round % 5 > 1)}};
            row.at[1] = test_table_value(&seed, 20, true);
            row.at[2] = test_below(&seed, 30);
            test_table_add(&input, row);
        }
        phd_op *op;
        assert_ok(phd_op_order(&exec, test_table_op(&exec, &input, (phd_vars){3, vars}), out, &spec, &op));
        assert_ok(test_table_collect(op, &got));
        order_plainly(&spec, &input, out, &want);
        test_table_assert_equal(&got, &want);
        free(input.rows);
    }
}

/* Each record shares more with the next than with the last: the worst case for a radix sort. */
static void test_records_with_long_common_beginnings(void **state) {
    enum { COUNT = 1500 };
    char bytes[COUNT + 1];
    phd_records records = {0};
    for (size_t i = 0; i < COUNT; i++) {
        const size_t size = i * 7 % COUNT;
        memset(bytes, 'a', size);
        bytes[size] = 0;
        assert_ok(phd_records_add(&records, (phd_record){bytes, size + 1}));
    }
    assert_ok(phd_records_sort(&records, NULL));
    for (size_t i = 0; i < COUNT; i++) assert_int_equal(phd_records_get(&records, i).size, i + 1);
    phd_records_free(&records);
}

static phd_status open_order(const phd_exec *exec, const test_table *input, phd_op **op) {
    static const phd_sort_key key = {&second, true};
    static const phd_order_spec spec = {1, &key, 3, true};
    phd_op *child = test_table_op(exec, input, (phd_vars){3, vars});
    return child ? phd_op_order(exec, child, child->out, &spec, op) : PHD_ERR_MEMORY;
}

static void test_faults(void **state) {
    test_table_faults(open_order);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_against_qsort),
                                       cmocka_unit_test(test_records_with_long_common_beginnings),
                                       cmocka_unit_test(test_faults)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
