/* Grouping, whole and in two halves, against each group computed from its own rows. */
#include "query/expr/ordering.h"
#include "support/tables.h"

/* Variables 0 and 2 may be keys, and 1 is the argument. Results and extras follow. */
enum { VALUE = 1, INPUT_VARS = 3, AGGREGATES = PHD_AGGREGATE_KINDS + 1 };

static const phd_var key_vars[] = {0, 2}, input_vars[] = {0, 1, 2};

typedef struct {
    phd_group_aggregate aggregates[AGGREGATES];
    phd_group_spec spec;
    phd_var vars[TEST_TABLE_VARS];
    phd_vars out;
} grouping;

/* Bit i of `distinct` is for aggregate i; the last is COUNT(*). */
static void make_grouping(grouping *self, phd_group_phase phase, uint32_t keys, uint32_t distinct) {
    self->spec =
        (phd_group_spec){phase, {keys, key_vars}, {INPUT_VARS, input_vars}, AGGREGATES, self->aggregates};
    self->out = (phd_vars){keys, memcpy(self->vars, key_vars, sizeof key_vars)};
    for (uint32_t i = 0; i < AGGREGATES; i++) {
        self->aggregates[i] = (phd_group_aggregate){(phd_aggregate_kind)(i % PHD_AGGREGATE_KINDS),
                                                    distinct >> i & 1,
                                                    i < PHD_AGGREGATE_KINDS ? VALUE : PHD_NO_VAR,
                                                    INPUT_VARS + 2 * i,
                                                    INPUT_VARS + 2 * i + 1,
                                                    phd_term_of(PHD_TERM_STRING, "|")};
        self->vars[self->out.count++] = self->aggregates[i].result;
        if (phase == PHD_GROUP_PARTIAL) self->vars[self->out.count++] = self->aggregates[i].extra;
    }
}

static phd_id apply(phd_expr_kind kind, phd_id a, phd_id b) {
    phd_arena arena = {0};
    phd_term row[2] = {test_table_term(a)}, value;
    assert_true(phd_term_copy(&arena, &row[0], &row[0]));
    row[1] = test_table_term(b);
    const phd_expr first = {.kind = PHD_EXPR_VAR, .var = 0}, second = {.kind = PHD_EXPR_VAR, .var = 1};
    const phd_expr call = {.kind = kind, .arg_count = 2, .args = (const phd_expr *[]){&first, &second}};
    assert_ok(phd_expr_evaluate(&call, &(phd_expr_context){0}, row, &arena, &value));
    const phd_id id = test_table_id(value);
    phd_arena_free(&arena);
    return id;
}

static int compare_values(phd_id a, phd_id b) {
    phd_buf keys[2] = {0};
    for (int i = 0; i < 2; i++) {
        const phd_term term = test_table_term(i ? b : a);
        phd_order_key_put(&keys[i], &term);
    }
    const int order =
        memcmp(keys[0].data, keys[1].data, keys[0].size < keys[1].size ? keys[0].size : keys[1].size);
    phd_buf_free(&keys[0]);
    phd_buf_free(&keys[1]);
    return order;
}

static void check_sum(const test_table *rows, bool average, phd_id got) {
    phd_id want = phd_id_of_integer(0);
    for (size_t i = 0; i < rows->count; i++) want = apply(PHD_EXPR_ADD, want, rows->rows[i].at[VALUE]);
    if (average && rows->count) want = apply(PHD_EXPR_DIVIDE, want, phd_id_of_integer((int64_t)rows->count));
    assert_int_equal(got, want);
}

/* MIN for a sign of 1, MAX for -1 and SAMPLE for 0. */
static void check_pick(const test_table *rows, int sign, phd_id got) {
    bool found = got == 0;
    for (size_t i = 0; i < rows->count; i++) {
        const phd_id value = rows->rows[i].at[VALUE];
        found |= value == got;
        if (value) assert_true(got && sign * compare_values(got, value) <= 0);
    }
    assert_true(found);
}

/* The parts may come in any order, so their hashes are added up. */
static void check_concatenation(const test_table *rows, phd_id got) {
    uint64_t hashes = rows->count ? 0 : phd_hash("", 0, 0);
    for (size_t i = 0; i < rows->count; i++) {
        const phd_term part = test_table_term(rows->rows[i].at[VALUE]);
        if (part.kind == PHD_TERM_NONE || part.kind == PHD_TERM_BLANK) {
            assert_int_equal(got, 0);
            return;
        }
        hashes += phd_hash(part.text, part.size, 0);
    }
    const phd_term text = test_table_term(got);
    assert_int_equal(text.kind, PHD_TERM_STRING);
    for (size_t start = 0, at = 0; at <= text.size; at++) {
        if (at < text.size && text.text[at] != '|') continue;
        hashes -= phd_hash(text.text + start, at - start, 0);
        start = at + 1;
    }
    assert_int_equal(hashes, 0);
}

static void check_aggregate(const phd_group_aggregate *aggregate, const test_table *members, phd_id got) {
    test_table rows = {0};
    int64_t bound = 0;
    for (size_t i = 0; i < members->count; i++) {
        const bool star = aggregate->argument == PHD_NO_VAR;
        const test_table_row row =
            star ? members->rows[i] : test_table_project(&members->rows[i], TEST_VARS(VALUE));
        bool seen = false;
        for (size_t j = 0; aggregate->distinct && !seen && j < rows.count; j++)
            seen = test_table_same(rows.rows[j], row);
        if (!seen) test_table_add(&rows, row);
        bound += !seen && (star || row.at[VALUE]);
    }
    switch (aggregate->kind) {
    case PHD_AGGREGATE_COUNT: assert_int_equal(got, phd_id_of_integer(bound)); break;
    case PHD_AGGREGATE_SUM: check_sum(&rows, false, got); break;
    case PHD_AGGREGATE_AVG: check_sum(&rows, true, got); break;
    case PHD_AGGREGATE_MIN: check_pick(&rows, 1, got); break;
    case PHD_AGGREGATE_MAX: check_pick(&rows, -1, got); break;
    case PHD_AGGREGATE_SAMPLE: check_pick(&rows, 0, got); break;
    default: check_concatenation(&rows, got);
    }
    free(rows.rows);
}

static void check_groups(const phd_group_spec *spec, const test_table *input, test_table *got) {
    size_t covered = 0;
    test_table_sort(got);
    if (spec->keys.count == 0) assert_int_equal(got->count, 1);
    for (size_t group = 0; group < got->count; group++) {
        const test_table_row *row = &got->rows[group], key = test_table_project(row, spec->keys);
        if (group) assert_false(test_table_same(key, test_table_project(row - 1, spec->keys)));
        test_table members = {0};
        for (size_t i = 0; i < input->count; i++)
            if (test_table_same(key, test_table_project(&input->rows[i], spec->keys)))
                test_table_add(&members, input->rows[i]);
        assert_true(members.count || spec->keys.count == 0);
        for (uint32_t i = 0; i < AGGREGATES; i++)
            check_aggregate(&spec->aggregates[i], &members, row->at[spec->aggregates[i].result]);
        covered += members.count;
        free(members.rows);
    }
    assert_int_equal(covered, input->count);
}

static void run_grouping(const phd_exec *exec, const grouping *self, const test_table *input, phd_vars vars,
                         test_table *got) {
    phd_op *op;
    assert_ok(phd_op_group(exec, test_table_op(exec, input, vars), self->out, &self->spec, &op));
    assert_ok(test_table_collect(op, got));
}

static void test_against_each_group_alone(void **state) {
    for (uint64_t round = 0; round < 240; round++) {
        uint64_t seed = round;
        const phd_exec exec = test_table_exec(&seed);
        const uint32_t keys = round % 3, distinct = round % 4 < 2 ? (uint32_t)test_random(&seed) : 0;
        const uint32_t groups = 1 + test_below(&seed, 100), choices = 1 + test_below(&seed, 150);
        const bool mixed = test_below(&seed, 2);
        test_table input = {0}, shares[3] = {0}, halves = {0}, got = {0};
        for (uint32_t left = round < 12 ? 0 : test_below(&seed, 400); left > 0; left--) {
            const test_table_row row = {
                {test_below(&seed, groups), test_table_value(&seed, choices, mixed), left % 2}};
            test_table_add(&input, row);
            test_table_add(&shares[phd_mix(row.at[VALUE]) % 3], row);
        }
        grouping whole, partial;
        make_grouping(&whole, round % 2 ? PHD_GROUP_FINAL : PHD_GROUP_WHOLE, keys, distinct);
        make_grouping(&partial, PHD_GROUP_PARTIAL, keys, distinct);
        for (int i = 0; i < 3; i++) {
            if (round % 2) run_grouping(&exec, &partial, &shares[i], whole.spec.scope, &halves);
            free(shares[i].rows);
        }
        run_grouping(&exec, &whole, round % 2 ? &halves : &input, round % 2 ? partial.out : whole.spec.scope,
                     &got);
        check_groups(&whole.spec, &input, &got);
        free(input.rows);
        free(halves.rows);
        free(got.rows);
    }
}

static phd_status open_group(const phd_exec *exec, const test_table *input, phd_op **op) {
    static grouping self;
    make_grouping(&self, PHD_GROUP_WHOLE, 1, 1);
    phd_op *child = test_table_op(exec, input, self.spec.scope);
    return child ? phd_op_group(exec, child, self.out, &self.spec, op) : PHD_ERR_MEMORY;
}

static void test_faults(void **state) {
    test_table_faults(open_group);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_against_each_group_alone),
                                       cmocka_unit_test(test_faults)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
