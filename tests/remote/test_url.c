/* URLs and the list of allowed prefixes, as text: nothing here makes a request. */
#include "remote/url.h"
#include "support/testing.h"

static void test_normal_forms(void **state) {
    static const char *const cases[][2] = {
        {"HTTP://A.Example", "http://a.example/"},
        {"http://a.example:80?q#f", "http://a.example/?q"},
        {"https://a.example:0443/x", "https://a.example/x"},
        {"https://a.example:80/", "https://a.example:80/"},
        {"http://u:p@a.example:/", "http://a.example/"},
        {"http://[0:0::1]:81/", "http://[::1]:81/"},
        {"http://a.example/x/./y/../%2e%2E/%7ez/..", "http://a.example/"},
        {"http://a.example/../x//../y/.", "http://a.example/x/y/"},
        {"http://a.example/%7e%2f%zz\xc3\xa9 \\\r\n?a=%26&b=/../",
         "http://a.example/~%2F%25zz%C3%A9%20%5C%0D%0A?a=%26&b=/../"},
        {"file:///data.nt", NULL},
        {"ftp://a.example/", NULL},
        {"http:/a.example", NULL},
        {"http:///x", NULL},
        {"http://a.example:0/", NULL},
        {"http://a.example:65536/", NULL},
        {"http://a.example:4294967376/", NULL},
        {"http://a.example:80x/", NULL},
        {"http://a.example\\@b.example/", NULL},
        {"http://a%2eexample/", NULL},
        {"http://a.example /", NULL},
        {"http://[::1/", NULL},
        {"http://[::1]x/", NULL},
        {"http://[a.example]/", NULL},
    };
    phd_url url = {0};
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        const phd_status status = phd_url_parse(cases[i][0], strlen(cases[i][0]), &url);
        if (status != (cases[i][1] ? PHD_OK : PHD_ERR_USAGE)) fail_now("%s: status %d", cases[i][0], status);
        if (cases[i][1]) assert_string_equal(url.text.data, cases[i][1]);
    }
    phd_url_free(&url);
}

static void test_prefixes(void **state) {
    static const struct {
        const char *prefix, *url;
        bool allowed;
    } cases[] = {
        {"*", "https://b.example/x", true},
        {"http://a.example", "http://A.EXAMPLE:80/any/a..b?thing", true},
        {"http://a.example", "http://user@a.example", true},
        {"http://a.example", "http://a.example.test/", false},
        {"http://a.example", "http://a.example@b.example/", false},
        {"http://a.example", "http://a.example:x@b.example/", false},
        {"http://a.example", "http://b.example#@a.example/", false},
        {"http://a.example", "http://b.example?@a.example/", false},
        {"http://a.example", "http://a.example:8080/", false},
        {"http://a.example:81", "http://a.example:810/", false},
        {"http://a.example", "https://a.example/", false},
        {"http://a.example/x", "http://a.example/x", true},
        {"http://a.example/x", "http://a.example/x?a=..", true},
        {"http://a.example/x", "http://a.example/y/../%78/z", true},
        {"http://a.example/x", "http://a.example/xy", false},
        {"http://a.example/x/", "http://a.example/x/y", true},
        {"http://a.example/x/", "http://a.example/x", false},
        {"http://a.example/x/", "http://a.example/x/../y", false},
        {"http://a.example/x/", "http://a.example/x/%2e%2e/y", false},
        {"http://a.example/x/", "http://a.example/x/..%2fy", false},
        {"http://a.example/x/", "http://a.example/x/..\\y", false},
        {"http://a.example/x/", "http://a.example/x/..;/y", false},
        {"http://a.example/x?g=1", "http://a.example/x?g=1&h=2", true},
        {"http://a.example/x?g=1", "http://a.example/x?g=12", false},
    };
    phd_url url = {0};
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        phd_buf list = {0};
        phd_buf_put(&list, "http://other.example/", sizeof "http://other.example/");
        phd_buf_put(&list, cases[i].prefix, strlen(cases[i].prefix) + 1);
        assert_ok(phd_url_check_prefix(cases[i].prefix));
        assert_ok(phd_url_parse(cases[i].url, strlen(cases[i].url), &url));
        if (phd_url_check(&url, &list) != (cases[i].allowed ? PHD_OK : PHD_ERR_REFUSED))
            fail_now("%s under %s", cases[i].url, cases[i].prefix);
        assert_int_equal(phd_url_check(&url, NULL), PHD_ERR_REFUSED);
        phd_buf_free(&list);
    }
    phd_url_free(&url);
    static const char *const invalid[] = {"", "a.example", "http://", "file:///", "http://user@a.example"};
    for (size_t i = 0; i < PHD_COUNT_OF(invalid); i++)
        assert_int_equal(phd_url_check_prefix(invalid[i]), PHD_ERR_USAGE);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_normal_forms), cmocka_unit_test(test_prefixes)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
