/* Arithmetic, comparison and casts. */
#include <locale.h>
#include <unistd.h>

#include "query/expr/accumulate.h"
#include "rdf/xsd/arithmetic.h"
#include "support/expressions.h"
#include "support/shell.h"
#include "support/testing.h"

static void test_exact_arithmetic(void **state) {
    (void)state;
    static const test_expression_case cases[] = {
        {"1 + 2", "integer 3"},
        {"1 + 2.0", "decimal 3.0"},
        {"0.1 + 0.2", "decimal 0.3"},
        {"1.10 * 1.10", "decimal 1.21"},
        {"2 - 3.25", "decimal -1.25"},
        {"'1'^^xsd:byte + '1'^^xsd:short", "integer 2"},
        {"9223372036854775807 + 1", "integer 9223372036854775808"},
        {"99999999999999999999999999999999999999 + 1", "integer 100000000000000000000000000000000000000"},
        {"100000000000000000000000000000000000000 - 1", "integer 99999999999999999999999999999999999999"},
        {"18446744073709551616 * -18446744073709551616", "integer -340282366920938463463374607431768211456"},
        {"0.00000000000000000001 * -0.00000000000000000003",
         "decimal -0.0000000000000000000000000000000000000003"},
        {"4 / 2", "decimal 2.0"},
        {"0 / 2", "decimal 0.0"},
        {"1 / 3", "decimal 0.333333333333333333"},
        {"-2 / 3", "decimal -0.666666666666666667"},
        {"1 / 3000", "decimal 0.000333333333333333333"},
        {"1.0000000000000000000001 / 1", "decimal 1.0000000000000000000001"},
        {"2000000000000000000000000 / -3", "decimal -666666666666666666666666.666666666666666667"},
        {"1 / 0", "error"},
        {"1.5 / 0.0", "error"},
        {"1 + '1'", "error"},
        {"1 + ?a", "error"},
        {"'128'^^xsd:byte + 1", "error"},
        {"+'007'^^xsd:int", "integer 7"},
        {"-(1.50)", "decimal -1.5"},
        {"-(0)", "integer 0"},
        {"-('a')", "error"},
    };
    test_expression_cases(cases, PHD_COUNT_OF(cases));
}

static void test_floating_point(void **state) {
    (void)state;
    static const test_expression_case cases[] = {
        {"1 + 1e0", "double 2.0E0"},
        {"0.1e0 + 0.2e0", "double 3.0000000000000004E-1"},
        {"'0.1'^^xsd:float + 0.2", "float 3.0E-1"},
        {"'16777216'^^xsd:float + 1", "float 1.6777216E7"},
        {"'0.1'^^xsd:float + 0e0", "double 1.0000000149011612E-1"},
        {"1 / 0e0", "double INF"},
        {"-1e0 / 0", "double -INF"},
        {"0e0 / 0", "double NaN"},
        {"-(0e0)", "double -0.0E0"},
        {"1e308 * 10", "double INF"},
        {"+(1e23)", "double 1.0E23"},
        {"+(4.9e-324)", "double 5.0E-324"},
        {"+(5.6843418860808015e-14)", "double 5.684341886080802E-14"},
        {"+(1.7976931348623157e308)", "double 1.7976931348623157E308"},
        {"+(1e99999999999999999999999)", "double INF"},
        {"+'3.4028236e38'^^xsd:float", "float INF"},
        {"+'.5'^^xsd:double", "double 5.0E-1"},
        {"+'+INF'^^xsd:double", "double INF"},
        {"+'inf'^^xsd:double", "error"},
        {"+'0x10'^^xsd:double", "error"},
        {"+'1e'^^xsd:double", "error"},
        {"+'1e1.0'^^xsd:double", "error"},
        {"+'.'^^xsd:decimal", "error"},
    };
    test_expression_cases(cases, PHD_COUNT_OF(cases));
}

static void test_rounding(void **state) {
    (void)state;
    static const test_expression_case cases[] = {
        {"ABS(-1.5)", "decimal 1.5"},
        {"ABS(-0e0)", "double 0.0E0"},
        {"ABS(-100000000000000000000000000000000000000001)",
         "integer 100000000000000000000000000000000000000001"},
        {"CEIL(2.5)", "decimal 3"},
        {"CEIL(-0.5)", "decimal 0"},
        {"FLOOR(-1.6)", "decimal -2"},
        {"FLOOR(7)", "integer 7"},
        {"ROUND(2.5)", "decimal 3"},
        {"ROUND(-2.5)", "decimal -2"},
        {"ROUND(-2.51)", "decimal -3"},
        {"ROUND(2.4999)", "decimal 2"},
        {"ROUND(-0.3e0)", "double -0.0E0"},
        {"ROUND(0.49999999999999994e0)", "double 0.0E0"},
        {"ROUND('INF'^^xsd:float)", "float INF"},
        {"ROUND(99999999999999999999999999999999999999.5)",
         "decimal 100000000000000000000000000000000000000"},
        {"FLOOR(-.0000000000000000000000000000000000000001)", "decimal -1"},
        {"ROUND('1')", "error"},
    };
    test_expression_cases(cases, PHD_COUNT_OF(cases));
}

static void test_comparison(void **state) {
    (void)state;
    static const test_expression_case cases[] = {
        {"'01'^^xsd:integer = 1", "true"},
        {"sameTerm('01'^^xsd:integer, 1)", "false"},
        {"sameTerm(1 + 1, 2)", "true"},
        {"1.0 = 1e0", "true"},
        {"0.1 = '0.1'^^xsd:float", "true"},
        {"0.1e0 = '0.1'^^xsd:float", "false"},
        {"9007199254740993 > 9007199254740992", "true"},
        {"-100000000000000000000000000000000000000001 < -0.5", "true"},
        {"'NaN'^^xsd:double = 'NaN'^^xsd:double", "false"},
        {"'NaN'^^xsd:double != 'NaN'^^xsd:double", "true"},
        {"'NaN'^^xsd:double >= 1", "false"},
        {"false < true", "true"},
        {"'1'^^xsd:boolean = true", "true"},
        {"'B' < 'a'", "true"},
        {"'\\uFFFD' < '\\U00010000'", "true"},
        {"'a' <= 'a'", "true"},
        {"'a'@en < 'b'@en", "error"},
        {"'a'@en = 'a'@EN", "true"},
        {"'a'@en != 'a'", "true"},
        {"'a'@en != 'a'^^:type", "true"},
        {"'a' != 'a'^^:type", "error"},
        {"'a'^^:type = 'a'^^:type", "true"},
        {"'a'^^:type != 'b'^^:type", "error"},
        {"'x'^^xsd:integer = 'x'^^xsd:integer", "true"},
        {"'x'^^xsd:integer = 1", "error"},
        {"'1' = 1", "false"},
        {"'1' < 1", "error"},
        {":x != 'a'^^:type", "true"},
        {":x <= :x", "error"},
        {"isNumeric('255'^^xsd:unsignedByte)", "true"},
        {"isNumeric('256'^^xsd:unsignedByte)", "false"},
        {"isNumeric('18446744073709551615'^^xsd:unsignedLong)", "true"},
        {"isNumeric('9223372036854775808'^^xsd:long)", "false"},
        {"isNumeric('0'^^xsd:positiveInteger)", "false"},
        {"isNumeric('-0'^^xsd:nonNegativeInteger)", "true"},
        {"isNumeric('-100000000000000000000000000000000000000001'^^xsd:negativeInteger)", "true"},
        {"isNumeric('100000000000000000000000000000000000000001'^^xsd:negativeInteger)", "false"},
        {"isNumeric('1.0'^^xsd:integer)", "false"},
        {"isNumeric(' 1'^^xsd:integer)", "false"},
    };
    test_expression_cases(cases, PHD_COUNT_OF(cases));
}

static void test_casts(void **state) {
    (void)state;
    static const test_expression_case cases[] = {
        {"xsd:integer(' +013 ')", "integer 13"},
        {"xsd:integer('1.5')", "error"},
        {"xsd:integer(-2.9)", "integer -2"},
        {"xsd:integer(-0.5e0)", "integer 0"},
        {"xsd:integer(1e23)", "integer 99999999999999991611392"},
        {"xsd:integer('NaN'^^xsd:double)", "error"},
        {"xsd:integer(true)", "integer 1"},
        {"xsd:integer('1'@en)", "error"},
        {"xsd:integer(:x)", "error"},
        {"xsd:byte(127.5)", "byte 127"},
        {"xsd:byte(128)", "error"},
        {"xsd:decimal('+33.3300')", "decimal 33.33"},
        {"xsd:decimal('1E0')", "error"},
        {"xsd:decimal(1)", "decimal 1.0"},
        {"xsd:decimal(1.5e-7)", "decimal 0.00000015"},
        {"xsd:decimal('0.1'^^xsd:float)", "decimal 0.1"},
        {"xsd:double('-10.2E3')", "double -1.02E4"},
        {"xsd:double(false)", "double 0.0E0"},
        {"xsd:float(0.1e0)", "float 1.0E-1"},
        {"xsd:float(16777217.000000000000001)", "float 1.6777218E7"},
        {"xsd:boolean('0')", "false"},
        {"xsd:boolean('yes')", "error"},
        {"xsd:boolean(0.5)", "true"},
        {"xsd:boolean('NaN'^^xsd:double)", "false"},
        {"xsd:string(1.0)", "\"1\""},
        {"xsd:string(1e0)", "\"1\""},
        {"xsd:string(-0e0)", "\"-0\""},
        {"xsd:string(1e6)", "\"1.0E6\""},
        {"xsd:string(0.00125e0)", "\"0.00125\""},
        {"xsd:string('0'^^xsd:boolean)", "\"false\""},
        {"xsd:string(:x)", "\"http://e/x\""},
        {"xsd:string(BNODE())", "error"},
        {"xsd:dateTime('1999-12-31T24:00:00+00:00')", "dateTime 2000-01-01T00:00:00Z"},
        {"xsd:dateTime('2020-01-02-05:30'^^xsd:date)", "dateTime 2020-01-02T00:00:00-05:30"},
        {"xsd:date('-0001-01-02T03:04:05.60'^^xsd:dateTime)", "date -0001-01-02"},
        {"xsd:dateTime('2020-01-02')", "error"},
        {"xsd:dateTime(1)", "error"},
        {"xsd:dateTimeStamp('2020-01-02T00:00:00')", "error"},
        {":unknown(1)", "the function <http://e/unknown> is not supported"},
    };
    test_expression_cases(cases, PHD_COUNT_OF(cases));
}

static void test_digit_limit(void **state) {
    (void)state;
    for (size_t digits = PHD_MAX_DIGITS - 1; digits <= PHD_MAX_DIGITS; digits++) {
        phd_buf text = {0};
        phd_arena arena = {0};
        phd_term value;
        for (size_t i = 0; i < digits; i++) phd_buf_char(&text, '9');
        phd_buf_text(&text, " + 1");
        const phd_status status = test_expression_value(phd_buf_terminated(&text), NULL, &arena, &value);
        assert_int_equal(status, digits < PHD_MAX_DIGITS ? PHD_OK : PHD_ERR_LIMIT);
        if (status == PHD_OK) assert_int_equal(value.size, PHD_MAX_DIGITS);
        phd_buf_free(&text);
        phd_arena_free(&arena);
    }
}

static void test_sums(void **state) {
    (void)state;
    static const struct {
        const char *terms[4];
        uint64_t times;
        const char *sum, *average;
    } cases[] = {
        {{NULL}, 1, "integer 0", "integer 0"},
        {{"1", "2", "3"}, 1, "integer 6", "decimal 2.0"},
        {{"1", "2.20", "'3'^^xsd:int"}, 3, "decimal 18.6", "decimal 2.066666666666666667"},
        {{"2E-1", "0.2"}, 1, "double 4.0E-1", "double 2.0E-1"},
        {{"'1.5'^^xsd:float", "1"}, 1, "float 2.5E0", "float 1.25E0"},
        {{"500000000000000000"}, 1000, "integer 500000000000000000000", "decimal 500000000000000000.0"},
        {{"1000000000000000000000000000000000000000", "0.5", "-1000000000000000000000000000000000000000",
          "1"},
         100,
         "decimal 150.0",
         "decimal 0.375"},
        {{"1e100", "1e0", "-1e100", "3e-100"}, 1, "double 1.0E0", "double 2.5E-1"},
        {{"1.5e308", "1.5e308", "-1.5e308", "-1e308"}, 1, "double 5.0E307", "double 1.25E307"},
        {{"0.1e0"}, 10, "double 1.0E0", "double 1.0E-1"},
        {{"-5e-324", "-5e-324"}, 1, "double -1.0E-323", "double -5.0E-324"},
        {{"9007199254740992e0", "1e0"}, 1, "double 9.007199254740992E15", "double 4.503599627370496E15"},
        {{"9007199254740992e0", "1", "1e-300", "0e0"},
         1,
         "double 9.007199254740994E15",
         "double 2.2517998136852485E15"},
        {{"1e308"}, 2, "double INF", "double INF"},
        {{"'-INF'^^xsd:double", "1e308"}, 2, "double -INF", "double -INF"},
        {{"'-INF'^^xsd:double", "'INF'^^xsd:float"}, 1, "double NaN", "double NaN"},
        {{"1", "'1'"}, 1, "error", "error"},
        {{"?a", "1"}, 1, "error", "error"},
    };
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        phd_arena arena = {0};
        phd_sum by_term = {0}, by_id = {0}, merged = {0};
        phd_term term;
        uint64_t count = 0;
        for (size_t at = 0; at < 4 && cases[i].terms[at]; at++, count += cases[i].times) {
            assert_ok(test_expression_value(cases[i].terms[at], NULL, &arena, &term));
            const phd_id id = phd_id_inline(&term);
            phd_sum part = {0};
            for (uint64_t time = 0; time < cases[i].times; time++) {
                assert_ok(phd_sum_add(&by_term, &term, &arena));
                assert_ok(id ? phd_sum_add_id(&by_id, id, &arena) : phd_sum_add(&by_id, &term, &arena));
                assert_ok(phd_sum_add(&part, &term, &arena));
            }
            assert_ok(phd_sum_state(&part, &arena, &term));
            assert_ok(phd_sum_merge(&merged, &term, &arena));
        }
        const phd_sum *sums[] = {&by_term, &by_id, &merged};
        for (size_t way = 0; way < PHD_COUNT_OF(sums); way++) {
            assert_ok(phd_sum_result(sums[way], &arena, &term));
            assert_string_equal(test_term_text(&term, &arena), cases[i].sum);
            assert_ok(phd_sum_average(sums[way], count, &arena, &term));
            assert_string_equal(test_term_text(&term, &arena), cases[i].average);
        }
        phd_arena_free(&arena);
    }
}

static void test_locale_with_decimal_comma(void **state) {
    if (access("/usr/share/i18n/locales/de_DE", R_OK) != 0) skip();
    const char *folder = test_path("locales");
    shell_expect(0, "mkdir '%s' && localedef -i de_DE -f ISO-8859-1 '%s/comma'", folder, folder);
    setenv("LOCPATH", folder, 1);
    assert_non_null(setlocale(LC_NUMERIC, "comma"));
    unsetenv("LOCPATH");
    assert_string_equal(localeconv()->decimal_point, ",");
    test_floating_point(state);
    test_casts(state);
    setlocale(LC_NUMERIC, "C");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_exact_arithmetic),
        cmocka_unit_test(test_floating_point),
        cmocka_unit_test(test_rounding),
        cmocka_unit_test(test_comparison),
        cmocka_unit_test(test_casts),
        cmocka_unit_test(test_digit_limit),
        cmocka_unit_test(test_sums),
        cmocka_unit_test(test_locale_with_decimal_comma),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
