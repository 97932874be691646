#include <unistd.h>

#include "rdf/iri.h"
#include "support/reading.h"

static void test_resolve(void **state) {
    static const char usual[] = "http://h/x/y/z?q#old";
    static const struct {
        const char *base, *reference, *want;
    } cases[] = {
        {usual, "", "http://h/x/y/z?q"},
        {usual, "#f", "http://h/x/y/z?q#f"},
        {usual, "?r", "http://h/x/y/z?r"},
        {usual, "n", "http://h/x/y/n"},
        {usual, ".", "http://h/x/y/"},
        {usual, "..", "http://h/x/"},
        {usual, "../../../../n", "http://h/n"},
        {usual, "/./n/../m/", "http://h/m/"},
        {usual, "a//../b", "http://h/x/y/a/b"},
        {usual, "..n/n../...", "http://h/x/y/..n/n../..."},
        {usual, "n?a/../b#c/../d", "http://h/x/y/n?a/../b#c/../d"},
        {usual, "//other", "http://other"},
        {usual, "//other/a/../b", "http://other/b"},
        {usual, "1:2", "http://h/x/y/1:2"},
        {usual, "ftp://kept/a/../b", "ftp://kept/a/../b"},
        {"http://h", "n", "http://h/n"},
        {"http://h?q", "#f", "http://h?q#f"},
        {"urn:a:b", "../n", "urn:n"},
        {"urn:a:b", ".", "urn:"},
        {"file:///d/f", "g", "file:///d/g"},
    };
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        phd_buf out = {0};
        phd_buf_text(&out, "/../");
        phd_iri_resolve(&out, cases[i].base, cases[i].reference, strlen(cases[i].reference));
        assert_string_equal(test_text_of(&out) + 4, cases[i].want);
        phd_buf_free(&out);
    }
}

static void test_file_url(void **state) {
    static const char *const cases[][2] = {{"/a b/#1%?.nt", "file:///a%20b/%231%25%3F.nt"},
                                           {"d/.././\xff", "file:///%FF"}};
    assert_int_equal(chdir("/"), 0);
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        phd_buf out = {0};
        assert_ok(phd_iri_of_path(&out, cases[i][0]));
        assert_string_equal(test_text_of(&out), cases[i][1]);
        phd_buf_free(&out);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_resolve), cmocka_unit_test(test_file_url)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
