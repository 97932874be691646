/* A MATCH with a copy, given rows that lack what its plan calls certain, as a faulty rank may send. */
#include "base/memory.h"
#include "query/exec/operators.h"
#include "support/tables.h"

enum { PAIRS = 20, SUBJECT = 0, OBJECT = 1, MARK = 2 };

/* A scan finds (i, i + 1) for each i up to PAIRS. Keys find nothing, so all matches come from the copy. */
typedef struct {
    phd_probe base;
    phd_access access;
} probe;

static phd_status start(phd_probe *base, const phd_keys *keys) {
    return PHD_OK;
}

static phd_status next(phd_probe *base, phd_matches *matches) {
    const phd_access *access = &((probe *)base)->access;
    matches->count = access->key_count ? 0 : PAIRS;
    for (uint32_t i = 0; i < matches->count; i++) {
        if (access->wanted >> PHD_S & 1) matches->at[PHD_S][i] = i + 1;
        if (access->wanted >> PHD_O & 1) matches->at[PHD_O][i] = i + 2;
    }
    return PHD_DONE;
}

static void close_probe(phd_probe *base) {
    phd_free(base);
}

static phd_status open_probe(phd_source *source, const phd_access *access, phd_reach reach,
                             phd_probe **made) {
    probe *self = phd_alloc(1, sizeof *self);
    assert_non_null(self);
    *self = (probe){{start, next, close_probe, 0}, *access};
    *made = &self->base;
    return PHD_OK;
}

static void test_a_row_without_its_end_spoils_no_other(void **state) {
    uint64_t seed = 1;
    phd_source source = {.open_probe = open_probe};
    phd_runtime runtime = {.exec = test_table_exec(&seed)};
    runtime.exec.source = &source;
    runtime.exec.batch_rows = 1;
    runtime.exec.operator_budget = PHD_MIB;
    const phd_plan_node node = {.kind = PHD_PLAN_MATCH,
                                .out = TEST_VARS(MARK),
                                .match = {.at = {[PHD_S] = {SUBJECT, 0},
                                                 [PHD_P] = {PHD_NO_VAR, 99},
                                                 [PHD_O] = {OBJECT, 0},
                                                 [PHD_G] = {PHD_NO_VAR, 0}},
                                          .bound = 1 << PHD_S | 1 << PHD_O,
                                          .copy = {.after_rows = 1}}};
    test_table input = {0}, got = {0}, want = {0};
    test_table_add(&input, (test_table_row){{1, 0, 100}});
    for (phd_id id = 1; id <= PAIRS; id++) {
        test_table_add(&input, (test_table_row){{id, id + 1 + id % 2, id}});
        if (id % 2 == 0) test_table_add(&want, (test_table_row){{[MARK] = id}});
    }
    phd_frame frame = {.runtime = &runtime};
    phd_op *op, *rows = test_table_op(&runtime.exec, &input, TEST_VARS(SUBJECT, OBJECT, MARK));
    assert_ok(phd_op_match(&frame, &node, rows, &op));
    assert_ok(test_table_collect(op, &got));
    test_table_assert_equal(&got, &want);
    free(input.rows);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_a_row_without_its_end_spoils_no_other)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
