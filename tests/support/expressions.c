#include "support/expressions.h"

#include "support/testing.h"

test_expression test_expression_parse(const char *text) {
    phd_buf source = {0};
    phd_buf_printf(&source, "PREFIX xsd: <" PHD_XSD "> PREFIX : <http://e/> SELECT ?a ?b ?c (%s AS ?r) {}",
                   text);
    test_expression result = {0};
    if (phd_parse_query(source.data, source.size, "test", 1, NULL, &result.query) != PHD_OK)
        fail_now("%s: %s", text, phd_error_message());
    phd_buf_free(&source);
    const phd_algebra *node = result.query->algebra;
    while (node->kind != PHD_ALGEBRA_EXTEND) node = node->children[0];
    result.expr = node->expr;
    return result;
}

phd_status test_expression_value(const char *text, const phd_stop *stop, phd_arena *arena, phd_term *value) {
    const test_expression parsed = test_expression_parse(text);
    const phd_expr_context context = {.stop = stop, .base = "http://e/dir/", .now = 1000000000250000};
    const phd_term unbound[TEST_EXPRESSION_VARS + 1] = {0};
    assert_true(parsed.query->var_count <= PHD_COUNT_OF(unbound));
    const phd_status status = phd_expr_evaluate(parsed.expr, &context, unbound, arena, value);
    phd_parsed_query_free(parsed.query);
    return status;
}

const char *test_term_text(const phd_term *term, phd_arena *arena) {
    if (term->kind == PHD_TERM_NONE) return "error";
    if (term->kind == PHD_TERM_BLANK) return "_:";
    phd_buf out = {0};
    const int size = (int)term->size, suffix_size = (int)term->suffix_size, xsd_size = (int)strlen(PHD_XSD);
    if (term->kind == PHD_TERM_IRI) phd_buf_printf(&out, "<%.*s>", size, term->text);
    if (term->kind == PHD_TERM_STRING) phd_buf_printf(&out, "\"%.*s\"", size, term->text);
    if (term->kind == PHD_TERM_LANG)
        phd_buf_printf(&out, "\"%.*s\"@%.*s", size, term->text, suffix_size, term->suffix);
    if (term->kind == PHD_TERM_TYPED) {
        const int skip =
            suffix_size > xsd_size && memcmp(term->suffix, PHD_XSD, xsd_size) == 0 ? xsd_size : 0;
        if (phd_id_tag(phd_id_inline(term)) != PHD_TAG_BOOLEAN)
            phd_buf_printf(&out, "%.*s ", suffix_size - skip, term->suffix + skip);
        phd_buf_put(&out, term->text, term->size);
    }
    const char *text = phd_arena_copy(arena, out.data, out.size);
    phd_buf_free(&out);
    return text;
}

void test_expression_cases(const test_expression_case *cases, size_t count) {
    size_t wrong = 0;
    for (size_t i = 0; i < count; i++) {
        phd_arena arena = {0};
        phd_term value;
        const phd_status status = test_expression_value(cases[i].expression, NULL, &arena, &value);
        const char *got = status == PHD_OK ? test_term_text(&value, &arena) : phd_error_message();
        if (strcmp(got, cases[i].value) != 0) {
            print_error("%s: got %s, not %s\n", cases[i].expression, got, cases[i].value);
            wrong++;
        }
        phd_arena_free(&arena);
    }
    assert_int_equal(wrong, 0);
}

const char *const test_sample_terms[] = {"(1/0)",
                                         ":x",
                                         ":y",
                                         "BNODE('x')",
                                         "BNODE('y')",
                                         "''",
                                         "'a'",
                                         "'a\\u0000'",
                                         "'ab'",
                                         "'B'",
                                         "'é'",
                                         "'1'",
                                         "'^a'",
                                         "'a'@en",
                                         "'ab'@en",
                                         "'a'@fr",
                                         "''@en",
                                         "true",
                                         "false",
                                         "'1'^^xsd:boolean",
                                         "'x'^^xsd:boolean",
                                         "0",
                                         "1",
                                         "-1",
                                         "2",
                                         "7",
                                         "'01'^^xsd:integer",
                                         "'+2'^^xsd:integer",
                                         "'2'^^xsd:byte",
                                         "'200'^^xsd:byte",
                                         "'x'^^xsd:integer",
                                         "576460752303423487",
                                         "576460752303423488",
                                         "-576460752303423488",
                                         "-576460752303423489",
                                         "9007199254740992",
                                         "9007199254740993",
                                         "9007199254740992e0",
                                         "100000000000000000000000000000000000000001",
                                         "-100000000000000000000000000000000000000001",
                                         "-100000000000000000000000000000000000000002",
                                         "0.0",
                                         "1.0",
                                         "1.00",
                                         "1.10",
                                         "1.1",
                                         "-1.5",
                                         "-1.25",
                                         "2.5",
                                         "'2'^^xsd:decimal",
                                         "0.1",
                                         "0.100000000000000000001",
                                         "0.099999999999999999999",
                                         "0.000000000000001",
                                         "36028797018963.967",
                                         "0e0",
                                         "-0e0",
                                         "1e0",
                                         "1e-1",
                                         "-2.5e0",
                                         "1e300",
                                         "'0.1'^^xsd:float",
                                         "'2'^^xsd:float",
                                         "'NaN'^^xsd:double",
                                         "'INF'^^xsd:double",
                                         "'-INF'^^xsd:float",
                                         "'2020-02-29'^^xsd:date",
                                         "'2020-02-29Z'^^xsd:date",
                                         "'2020-02-29+00:00'^^xsd:date",
                                         "'2020-02-29-05:00'^^xsd:date",
                                         "'2020-03-01'^^xsd:date",
                                         "'2020-03-02+14:00'^^xsd:date",
                                         "'-0044-03-15'^^xsd:date",
                                         "'2021-02-29'^^xsd:date",
                                         "'2020-02-29T12:00:00'^^xsd:dateTime",
                                         "'2020-02-29T12:00:00Z'^^xsd:dateTime",
                                         "'2020-02-29T12:00:01Z'^^xsd:dateTime",
                                         "'2020-02-29T13:00:00+01:00'^^xsd:dateTime",
                                         "'2020-02-29T12:00:00.000Z'^^xsd:dateTime",
                                         "'2020-02-29T12:00:00.5Z'^^xsd:dateTime",
                                         "'2020-02-29T12:00:00.050Z'^^xsd:dateTime",
                                         "'2020-02-29T12:00:00.50001Z'^^xsd:dateTime",
                                         "'2020-02-28T24:00:00Z'^^xsd:dateTime",
                                         "'a'^^:type",
                                         "'b'^^:type"};
const size_t test_sample_term_count = PHD_COUNT_OF(test_sample_terms);
