/* XPath regular expressions, above all where PCRE2 would read them otherwise. */
#include "base/system.h"
#include "query/expr/regex/regex.h"
#include "support/expressions.h"
#include "support/testing.h"

static void test_matching(void **state) {
    (void)state;
    static const test_expression_case cases[] = {
        {"REGEX('abc', 'b')", "true"},
        {"REGEX('abc', '')", "true"},
        {"REGEX('a\\n', 'a$')", "false"},
        {"REGEX('a\\rc', 'a.c')", "false"},
        {"REGEX('a\\rc', 'a.c', 's')", "true"},
        {"REGEX('a\\nb\\nc', '^b$', 'm')", "true"},
        {"REGEX('a\\rb', '^b', 'm')", "false"},
        {"REGEX('a\\n', '^$', 'm')", "false"},
        {"REGEX('a\\n', '\\\\n$', 'm')", "false"},
        {"REGEX('É', 'é', 'i')", "true"},
        {"REGEX('a', '\\\\p{Lu}', 'i')", "false"},
        {"REGEX('k', '\\\\P{IsBasicLatin}', 'i')", "false"},
        {"REGEX('K', '[k\\\\s]', 'i')", "true"},
        {"REGEX('K', '[^k\\\\s]', 'i')", "false"},
        {"REGEX('x', '[^k\\\\s]', 'i')", "true"},
        {"REGEX('aa#', '^a {1, 2} #$', 'x')", "true"},
        {"REGEX('a b', 'a[ ]b', 'x')", "true"},
        {"REGEX('a b', 'a\\\\ sb', 'x')", "true"},
        {"REGEX('a.C', '.c', 'qi')", "true"},
        {"REGEX('abc', '.', 'q')", "false"},
        {"REGEX('+é', '^\\\\w+$')", "true"},
        {"REGEX('_', '\\\\w')", "false"},
        {"REGEX('_', '[\\\\W]')", "true"},
        {"REGEX('٣', '\\\\d')", "true"},
        {"REGEX('\\u00A0', '\\\\s')", "false"},
        {"REGEX('\\u00A0', '[\\\\S]')", "true"},
        {"REGEX('e', '[a-z-[aeiou]]')", "false"},
        {"REGEX('bb', '^[a-z-[aeiou]]+$')", "true"},
        {"REGEX('e', '[a-z-[a-f-[e]]]')", "true"},
        {"REGEX('1', '[^a-z-[0-9]]')", "false"},
        {"REGEX('a-1', '^\\\\i\\\\c*$')", "true"},
        {"REGEX('1', '^\\\\I$')", "true"},
        {"REGEX('\\U000F0000', '\\\\C')", "true"},
        {"REGEX('λ', '\\\\p{IsGreek}')", "true"},
        {"REGEX('a', '[\\\\P{IsGreekandCoptic}]')", "true"},
        {"REGEX('\\uD7FF', '\\\\P{IsPrivateUseArea}')", "true"},
        {"REGEX('-', '[a-]')", "true"},
        {"REGEX(':', '[\\\\[:a]')", "true"},
        {"REGEX('b', '^(a)?\\\\1b$')", "true"},
        {"REGEX('aa0', '^(a)\\\\10$')", "true"},
        {"REGEX('ab', '^(?:a|b)+?$')", "true"},
        {"REGEX('a\\u0000b', 'a.b')", "true"},
        {"REGEX('a'@en, 'a')", "true"},
        {"REGEX(:x, 'x')", "error"},
        {"REGEX('a', 'a'@en)", "error"},
        {"REGEX('a', 'a', 1)", "error"},
    };
    test_expression_cases(cases, PHD_COUNT_OF(cases));
}

static void test_invalid_patterns(void **state) {
    (void)state;
    static const test_expression_case cases[] = {
        {"REGEX('a', 'a', 'z')", "error"},
        {"REGEX('a', '(')", "error"},
        {"REGEX('a', ')')", "error"},
        {"REGEX('a', '[')", "error"},
        {"REGEX('a', '[]')", "error"},
        {"REGEX('a', '[^]')", "error"},
        {"REGEX('a', '[b-a]')", "error"},
        {"REGEX('a', '[a-\\\\d]')", "error"},
        {"REGEX('a', '[[:alpha:]]')", "error"},
        {"REGEX('a', '*')", "error"},
        {"REGEX('a', 'a**')", "error"},
        {"REGEX('a', 'a++')", "error"},
        {"REGEX('a', 'a{2,1}')", "error"},
        {"REGEX('a', 'a{,1}')", "error"},
        {"REGEX('a', 'a{1')", "error"},
        {"REGEX('a', '\\\\')", "error"},
        {"REGEX('a', '\\\\b')", "error"},
        {"REGEX('a', '\\\\p{Foo}')", "error"},
        {"REGEX('a', '\\\\p{IsFoo}')", "error"},
        {"REGEX('a', '\\\\p{L')", "error"},
        {"REGEX('a', '(?i)a')", "error"},
        {"REGEX('a', '(?=a)')", "error"},
        {"REGEX('a', '(*ACCEPT)')", "error"},
        {"REGEX('a', '\\\\1')", "error"},
        {"REGEX('a', '(a\\\\1)')", "error"},
        {"REGEX('a', 'a{70000}')", "a regular expression has a count past the limit of 65535"},
    };
    test_expression_cases(cases, PHD_COUNT_OF(cases));
}

static void test_replacing(void **state) {
    (void)state;
    static const test_expression_case cases[] = {
        {"REPLACE('abcd'@en, 'B', 'z', 'i')", "\"azcd\"@en"},
        {"REPLACE('banana', 'ana', '*')", "\"b*na\""},
        {"REPLACE('abcd', '(ab)|(a)', '[$1][$2][$3][$0]')", "\"[ab][][][ab]cd\""},
        {"REPLACE('a', '(a)', '$10\\\\$\\\\\\\\')", "\"a0$\\\""},
        {"REPLACE('aaa', '^a', '')", "\"aa\""},
        {"REPLACE('aaa', 'a+?', 'é')", "\"ééé\""},
        {"REPLACE('a.b', '.', '$1\\\\', 'q')", "\"a$1\\b\""},
        {"REPLACE('', 'a', 'b')", "\"\""},
        {"REPLACE('a', 'b*', 'c')", "error"},
        {"REPLACE('a', 'a', '$')", "error"},
        {"REPLACE('a', 'a', '\\\\n')", "error"},
        {"REPLACE('a', 'a', 1)", "error"},
    };
    test_expression_cases(cases, PHD_COUNT_OF(cases));
}

static phd_status search(const char *pattern, const char *unit, size_t times, const char *tail,
                         const phd_stop *stop, bool *found) {
    const phd_term source = phd_term_of(PHD_TERM_STRING, pattern), flags = phd_term_of(PHD_TERM_STRING, "");
    phd_buf text = {0};
    for (size_t i = 0; i < times; i++) phd_buf_text(&text, unit);
    phd_buf_text(&text, tail);
    phd_regex *regex;
    phd_status status = phd_regex_new(&source, &flags, stop, &regex);
    if (status == PHD_OK) status = phd_regex_search(regex, text.data, text.size, 0, found);
    phd_regex_free(regex);
    phd_buf_free(&text);
    return status;
}

static void test_long_texts(void **state) {
    (void)state;
    bool found = false;
    for (size_t times = 10; times <= 100000; times *= 10) {
        assert_ok(search("^(a|b)*$", "ab", times, "", NULL, &found));
        assert_true(found);
        assert_ok(search("^(a|b)*$", "ab", times, "c", NULL, &found));
        assert_false(found);
    }
}

static void test_costly_match_is_found(void **state) {
    (void)state;
    bool found = false;
    assert_ok(search("^(a+)+$|!", "a", 20, "!", NULL, &found));
    assert_true(found);
}

static void test_catastrophe_is_an_error(void **state) {
    (void)state;
    bool found;
    assert_int_equal(search("^(a+)+$", "a", 60, "!", NULL, &found), PHD_ERR_LIMIT);
}

static void test_timeout_ends_a_match(void **state) {
    (void)state;
    bool found;
    phd_stop stop = {.deadline = phd_clock() + 20000000};
    assert_int_equal(search("^(a+)+$", "a", 60, "!", &stop, &found), PHD_ERR_TIMEOUT);
    /* No one position is costly here, only all of them together. */
    stop.deadline = phd_clock() + 50000000;
    assert_int_equal(search("(a|b)[ab]*[cd]", "a", 1000000, "!", &stop, &found), PHD_ERR_TIMEOUT);
}

static void test_nesting_limit(void **state) {
    (void)state;
    char pattern[1001] = "";
    bool found;
    memset(pattern, '(', sizeof pattern - 1);
    assert_int_equal(search(pattern, "a", 1, "", NULL, &found), PHD_ERR_LIMIT);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_matching),
        cmocka_unit_test(test_invalid_patterns),
        cmocka_unit_test(test_replacing),
        cmocka_unit_test(test_long_texts),
        cmocka_unit_test(test_costly_match_is_found),
        cmocka_unit_test(test_catastrophe_is_an_error),
        cmocka_unit_test(test_timeout_ends_a_match),
        cmocka_unit_test(test_nesting_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
