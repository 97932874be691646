/* What the parser refuses, in which words, and what it must not refuse for its size. */
#include "query/syntax/parser.h"
#include "support/testing.h"

static phd_status parse(const char *text, size_t size, uint64_t first_line) {
    phd_parsed_query *query;
    const phd_status status = phd_parse_query(text, size, "q", first_line, NULL, &query);
    phd_parsed_query_free(query);
    return status;
}

static void test_syntax_errors(void **state) {
    (void)state;
    static const struct {
        const char *text, *message, *hint;
    } cases[] = {
        {"", "1:1: expected SELECT, ASK, CONSTRUCT, DESCRIBE or an update, found the end of the query", ""},
        {"ASK { ?s ?p }", "1:13: expected a variable, an IRI, a literal or a blank node, found \"}\"", ""},
        {"ASK {\r\n ?s ?p ?o\r\n ?a ?b ?c }", "3:2: expected \".\" or \"}\", found \"?a\"", ""},
        {"ASK { ?s ?p ?o\n\n", "1:15: expected a pattern or \"}\", found the end", ""},
        {"\xef\xbb\xbf"
         "ASK { ?\xc3\xa9 'x' 1 }",
         "1:10: expected a predicate, found 'x'", ""},
        {"ASK { ?s ?p ?o . . }", "1:18: expected a pattern", ""},
        {"ASK { [] }", "1:10: expected a predicate", ""},
        {"ASK {} }", "1:8: expected the end of the query", ""},
        {"ASK { ?s rdfs:label ?o }", "1:10: the prefix \"rdfs:\" is not declared",
         "PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>"},
        {"ASK { ?s http://a ?o }", "1:10: the prefix \"http:\"", "between \"<\" and \">\""},
        {"ASK { ?s <http://a b> ?o }", "1:10: expected a predicate", "no space"},
        {"@prefix a: <x:> .", "1:1: expected SELECT", "PREFIX name:"},
        {"PREFIX a:b <x:> ASK {}", "1:8: expected a prefix", ""},
        {"BASE <a> ASK {}", "1:6: BASE needs an absolute IRI", ""},
        {"ASK { ?s ?p 'a\n' }", "1:13: this string has no closing quote", "triple quotes"},
        {"ASK { ?s ?p '''a' }", "1:13: this string has no closing quote", ""},
        {"ASK { ?s ?p '\\d' }", "1:14: unknown escape", "\\\\"},
        {"ASK { ?s ?p '\\u12' }", "1:14: expected 4 hexadecimal digits", ""},
        {"ASK { ?s ?p '\\uD83D' }", "1:14: U+D83D is not a character", "\\U"},
        {"ASK { ?s ?p <x:\\u003E }", "1:13: expected a variable", ""},
        {"ASK { ?s ?p '\xff' }", "1:14: the text is not valid UTF-8", ""},
        {"ASK { ?s ?p \xe2\x80\x9c"
         "a }",
         "1:13: unexpected character U+201C", "straight quotes"},
        {"ASK { FILTER(?a == 1) }", "1:18: expected an expression", "one \"=\""},
        {"ASK { FILTER(?a<?b&&?c>?d) }", "1:16: expected an operator", "space"},
        {"ASK { FILTER(1 < 2 < 3) }", "1:20: expected \")\"", ""},
        {"ASK { FILTER ?a }", "1:14: expected \"(\" or a function", ""},
        {"ASK { FILTER <x:f> }", "1:20: expected \"(\"", ""},
        {"ASK { FILTER STR() }", "1:14: STR takes 1 argument, not 0", ""},
        {"ASK { FILTER REGEX(1) }", "1:14: REGEX takes 2 or 3 arguments, not 1", ""},
        {"ASK { FILTER BOUND(1) }", "1:20: expected a variable", ""},
        {"ASK { ?s ?p ?o SELECT * {} }", "1:16: expected a pattern", "braces of its own"},
        {"ASK { _:a ?p ?o OPTIONAL { _:a ?p ?o } }", "1:28: _:a is used in two", "variable"},
        {"ASK { _:a ?p ?o {} _:a ?p ?o }", "1:20: _:a is used in two", "variable"},
        {"ASK { { ?a ?p ?o } UNION {} BIND(1 AS ?a) }", "1:39: ?a is already in scope", "new variable"},
        {"ASK { { SELECT ?a {} } BIND(1 AS ?a) }", "1:34: ?a is already in scope", "new variable"},
        {"ASK { VALUES (?a ?b) { (1) } }", "1:24: expected 2 values in this row, found 1", ""},
        {"ASK { VALUES (?a ?a) {} }", "1:18: VALUES lists ?a twice", ""},
        {"SELECT {}", "1:8: expected a variable", ""},
        {"SELECT ?a, ?b {}", "1:10: expected no comma", ""},
        {"SELECT COUNT(*) {}", "1:8: expected a variable", "AS ?n"},
        {"SELECT (1 AS ?a) { ?a ?p ?o }", "1:14: ?a is already in scope", "new variable"},
        {"SELECT ?a (1 AS ?a) {}", "1:17: ?a is already in scope", "new variable"},
        {"SELECT (1 AS ?a) {} GROUP BY ?a", "1:14: ?a is already in scope", "new variable"},
        {"SELECT ?a { ?a ?p ?o } GROUP BY (1 AS ?a)", "1:39: ?a is already in scope", "new variable"},
        {"SELECT * {} GROUP BY ?a", "1:8: \"*\" cannot be used with grouping", ""},
        {"SELECT ?a (COUNT(*) AS ?n) {}", "1:8: ?a is neither grouped nor aggregated", "GROUP BY"},
        {"SELECT (?a + 1 AS ?n) {} GROUP BY (?a + 1)", "1:9: ?a is neither grouped", "GROUP BY"},
        {"SELECT (?n AS ?m) (COUNT(*) AS ?n) {}", "1:9: ?n is neither grouped", "GROUP BY"},
        {"SELECT (SUM(MAX(?a)) AS ?n) {}", "1:13: MAX is not allowed here", "HAVING"},
        {"SELECT (EXISTS { FILTER(COUNT(*)) } AS ?n) {}", "1:25: COUNT is not allowed here", "HAVING"},
        {"SELECT ?a {} ORDER BY", "1:22: expected a variable", ""},
        {"SELECT ?a {} LIMIT -1", "1:20: expected a whole number", ""},
        {"SELECT ?a {} LIMIT 1 LIMIT 2", "1:22: expected the end", ""},
        {"CONSTRUCT { ?s <x:p>+ ?o } {}", "1:21: expected a variable", ""},
        {"CONSTRUCT WHERE { FILTER(1) }", "1:19: expected a triple", ""},
    };
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        const phd_status status = parse(cases[i].text, strlen(cases[i].text), 1);
        if (status != PHD_ERR_SYNTAX ||
            strncmp(phd_error_message() + 2, cases[i].message, strlen(cases[i].message)) != 0 ||
            !strstr(phd_error_hint(), cases[i].hint))
            fail_now("%s: status %d, %s (%s)", cases[i].text, status, phd_error_message(), phd_error_hint());
    }
}

static void test_place_and_excerpt(void **state) {
    (void)state;
    static const char text[] = "ASK {\r\n  ?s 1 ?o\r\n}";
    assert_int_equal(parse(text, strlen(text), 41), PHD_ERR_SYNTAX);
    assert_string_equal(phd_error_message(), "q:42:6: expected a predicate, found \"1\"");
    assert_string_equal(phd_error_excerpt(), "  ?s 1 ?o\n     ^");
}

static void test_sizes(void **state) {
    (void)state;
    /* The text is start, `count` times open, middle, `count` times close, end. A "%" becomes the count so
     * far. */
    static const struct {
        const char *start, *open, *middle, *close, *end;
        int accepted;
        const char *limit;
    } cases[] = {
        {"ASK ", "{", "", "}", "", 1000, "1000 levels"},
        {"ASK {", "OPTIONAL {", "", "}", "}", 900, "1000 levels"},
        {"ASK {", "SELECT * {", "", "}", "}", 900, "1000 levels"},
        {"ASK {", "FILTER EXISTS {", "", "}", "}", 450, "1000 levels"},
        {"ASK {", "SELECT (SUM(EXISTS {", "", "}) AS ?a) {}", "}", 200, "1000 levels"},
        {"ASK { FILTER", "(", "1", ")", "}", 900, "1000 levels"},
        {"ASK { FILTER ", "STR(", "1", ")", "}", 900, "1000 levels"},
        {"ASK { FILTER(", "1 IN (", "1", ")", ")}", 900, "1000 levels"},
        {"ASK { ?s ", "(", "a", ")*", " ?o }", 900, "1000 levels"},
        {"ASK { ?s ?p ", "[ a ", "1", "]", "}", 900, "1000 levels"},
        {"ASK { ?s ?p ", "(", "1", ")", "}", 900, "1000 levels"},
        {"ASK { FILTER(1", " + 1", "", "", ")}", 900, "1000 levels"},
        {"ASK {", "OPTIONAL {} ", "", "", "}", 900, "1000 levels"},
        {"ASK {", "BIND(1 AS ?v%)", "", "", "}", 900, "1000 levels"},
        {"SELECT ", "?v% ", "", "", "{}", 16384, "16384 variables"},
        {"ASK {", "?s ?p % .", "", "", "}", 16384, "16384 triple patterns"},
        {"ASK { {}", " UNION { ?s ?p % }", "", "", "}", 16384, "16384 triple patterns"},
        {"ASK { VALUES (?a ?b) {", "(<x:%> %)", "", "", "}}", 100000, NULL},
        {"ASK { FILTER(0", " || ?a = %", "", "", ")}", 100000, NULL},
        {"ASK { ?s a", " | <x:%>", "", "", " ?o }", 100000, NULL},
        {"", "PREFIX p%: <x:> ", "", "", "ASK {}", 100000, NULL},
    };
    phd_buf text = {0};
    for (size_t i = 0; i < 2 * PHD_COUNT_OF(cases); i++) {
        const bool too_large = i % 2;
        const __typeof__(cases[0]) *shape = &cases[i / 2];
        if (too_large && !shape->limit) continue;
        const int count = too_large ? 100000 : shape->accepted;
        phd_buf_clear(&text);
        phd_buf_text(&text, shape->start);
        for (int n = 0; n < count; n++) {
            for (const char *c = shape->open; *c; c++) {
                if (*c == '%')
                    phd_buf_printf(&text, "%d", n);
                else
                    phd_buf_char(&text, *c);
            }
        }
        phd_buf_text(&text, shape->middle);
        for (int n = 0; n < count; n++) phd_buf_text(&text, shape->close);
        phd_buf_text(&text, shape->end);
        const phd_status status = parse(text.data, text.size, 1);
        if (too_large ? status != PHD_ERR_LIMIT || !strstr(phd_error_message(), shape->limit)
                      : status != PHD_OK)
            fail_now("%d times %s: status %d, %s", count, shape->open, status, phd_error_message());
    }
    phd_buf_free(&text);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_syntax_errors),
        cmocka_unit_test(test_place_and_excerpt),
        cmocka_unit_test(test_sizes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
