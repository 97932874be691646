/* Order keys against SPARQL's `<`. */
#include "query/expr/ordering.h"

#include "base/memory.h"
#include "rdf/xsd/value.h"
#include "support/expressions.h"
#include "support/testing.h"

static int compare_keys(const phd_term *a, const phd_term *b) {
    phd_buf x = {0}, y = {0};
    phd_order_key_put(&x, a);
    phd_order_key_put(&y, b);
    const int order = memcmp(x.data, y.data, PHD_MIN(x.size, y.size));
    if (order == 0) assert_int_equal(x.size, y.size);
    phd_buf_free(&x);
    phd_buf_free(&y);
    return (order > 0) - (order < 0);
}

/* Promotion rounds, so that `=` is not transitive between exact numbers and others. */
static bool is_rounded(const phd_value *a, const phd_value *b) {
    return a->type == PHD_VALUE_NUMBER && phd_number_is_exact(&a->number) != phd_number_is_exact(&b->number);
}

static void check_all_pairs(const phd_term *terms, size_t count, phd_arena *arena) {
    for (size_t i = 0; i < count * count; i++) {
        phd_value a = {0}, b = {0};
        phd_value_set_term(&a, &terms[i / count]);
        phd_value_set_term(&b, &terms[i % count]);
        const phd_order order = phd_value_compare(&a, &b);
        const int keys = compare_keys(&a.term, &b.term);
        if (order == PHD_ORDER_EQUAL && is_rounded(&a, &b)) continue;
        if ((order <= PHD_ORDER_GREATER && keys != order) || (order == PHD_ORDER_DIFFERENT && keys == 0))
            fail_now("%s against %s", test_term_text(&a.term, arena), test_term_text(&b.term, arena));
    }
}

static void test_samples(void **state) {
    (void)state;
    phd_arena arena = {0};
    phd_term *terms = phd_arena_alloc(&arena, test_sample_term_count, sizeof *terms);
    for (size_t i = 0; i < test_sample_term_count; i++)
        assert_ok(test_expression_value(test_sample_terms[i], NULL, &arena, &terms[i]));
    check_all_pairs(terms, test_sample_term_count, &arena);
    phd_arena_free(&arena);
}

/* Long runs of one digit make numbers that differ only past a double's precision, or beyond its range. */
static phd_term random_number(uint64_t *seed, phd_arena *arena) {
    static const size_t runs[] = {0, 0, 1, 15, 17, 40, 400};
    phd_buf text = {0};
    phd_buf_text(&text, test_below(seed, 2) ? "-" : "");
    for (int part = 0; part < 2; part++) {
        const char digit = "009"[test_below(seed, 3)];
        phd_buf_text(&text, part ? "." : test_below(seed, 2) ? "1" : "");
        for (size_t left = runs[test_below(seed, PHD_COUNT_OF(runs))]; left; left--)
            phd_buf_char(&text, digit);
        phd_buf_char(&text, "0019"[test_below(seed, 4)]);
    }
    const char *datatype =
        phd_number_datatype(test_below(seed, 2) ? PHD_NUMBER_DECIMAL : 1 + test_below(seed, 3));
    const phd_term term = {phd_arena_copy(arena, text.data, text.size), datatype, text.size, strlen(datatype),
                           PHD_TERM_TYPED};
    phd_buf_free(&text);
    return term;
}

static void test_random_numbers(void **state) {
    (void)state;
    uint64_t seed = 1;
    phd_arena arena = {0};
    phd_term terms[300];
    for (size_t i = 0; i < PHD_COUNT_OF(terms); i++) terms[i] = random_number(&seed, &arena);
    check_all_pairs(terms, PHD_COUNT_OF(terms), &arena);
    phd_arena_free(&arena);
}

static void test_kinds_and_ties(void **state) {
    (void)state;
    static const struct {
        const char *a, *b;
        int order;
    } cases[] = {{"?a", "BNODE()", -1},
                 {"BNODE()", ":a", -1},
                 {":a", ":b", -1},
                 {":b", "-1", -1},
                 {":b", "''", -1},
                 {"1", "1e0", 0},
                 {"0.1", "1e-1", 0},
                 {"0", "-0e0", 0},
                 {"1.5", "'1.5'^^xsd:float", 0},
                 {"9007199254740992", "9007199254740992e0", 0},
                 {"'a'@en", "'b'", -1}};
    phd_arena arena = {0};
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        phd_term a, b;
        assert_ok(test_expression_value(cases[i].a, NULL, &arena, &a));
        assert_ok(test_expression_value(cases[i].b, NULL, &arena, &b));
        if (compare_keys(&a, &b) != cases[i].order) fail_now("%s against %s", cases[i].a, cases[i].b);
    }
    phd_arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_samples),
        cmocka_unit_test(test_random_numbers),
        cmocka_unit_test(test_kinds_and_ties),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
