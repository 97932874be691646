#include "query/syntax/parser.h"
#include "support/shell.h"

static long count_of(const char *data, const char *pattern) {
    return strtol(shell_expect(0, "grep -c -e '%s' %s", pattern, data).out, NULL, 10);
}

static void the_seed_decides_the_output(void **state) {
    shell_expect(0, "cmp <(phd-gen lubm 1) <(phd-gen --seed=0 lubm 1)");
    shell_expect(1, "cmp <(phd-gen lubm 1) <(phd-gen lubm 1 --seed 1)");
    shell_expect(0, "cmp <(phd-gen lubm 1) <(phd-gen lubm 2 | head -c $(phd-gen lubm 1 | wc -c))");
    shell_expect(0,
                 "w='phd-gen workload 50 --universities 3'; cmp <($w) <($w) && ! cmp <($w) <($w --seed 1)");
}

static void the_data_follows_the_profile(void **state) {
    static const struct {
        const char *pattern;
        long least, most; /* in a department */
    } cases[] = {
        {"#FullProfessor> .$", 7, 10},
        {"#AssociateProfessor> .$", 10, 14},
        {"#AssistantProfessor> .$", 8, 11},
        {"#Lecturer> .$", 5, 7},
        {"#headOf>", 1, 1},
        {"#ResearchGroup> .$", 10, 20},
        {"#Course> .$", 30, 84},
        {"#UndergraduateStudent> .$", 240, 588},
        {"#GraduateStudent> .$", 90, 168},
        {"#TeachingAssistant> .$", 18, 42},
        {"#ResearchAssistant> .$", 22, 56},
        {"#Publication> .$", 245, 597},
    };
    const char *data = test_path("data.nt");
    shell_expect(0, "phd-gen lubm 1 --seed 7 > %s", data);
    const long departments = count_of(data, "#Department> .$");
    assert_in_range(departments, 15, 25);
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++)
        assert_in_range(count_of(data, cases[i].pattern), cases[i].least * departments,
                        cases[i].most * departments);

    shell_expect(1, "LC_ALL=C grep -vE '^<[^ <>]+> <[^ <>]+> (<[^ <>]+>|\"[^ \"]+\") [.]$' %s", data);
    shell_expect(1, "export LC_ALL=C; grep -v '#University> .$' %s | sort | uniq -d | grep .", data);
    /* Whatever is mentioned is also described. */
    shell_expect(1,
                 "export LC_ALL=C; comm -13 <(cut -d' ' -f1 %s | sort -u) <(cut -d' ' -f3 %s | sort -u) | "
                 "grep '^<http://www'",
                 data, data);
}

static void the_workload_parses_and_its_constants_exist(void **state) {
    const char *workload = test_path("workload");
    shell_expect(0, "phd-gen workload 500 --universities 2 --seed 3 > %s", workload);
    const char *constants = "grep -o '<http://www[^>]*>' $w | sort -u";
    assert_true(strtol(shell_expect(0, "w=%s; %s | wc -l", workload, constants).out, NULL, 10) > 100);
    shell_expect(1,
                 "export LC_ALL=C; w=%s; comm -23 <(%s) <(phd-gen lubm 2 | cut -d' ' -f1 | sort -u) | grep .",
                 workload, constants);

    char *text = test_read_file(workload, NULL), *rest = text;
    assert_int_equal(count_occurrences(text, "\n"), 500);
    for (const char *line; (line = strtok_r(rest, "\n", &rest));) {
        phd_parsed_query *query;
        assert_ok(phd_parse_query(line, strlen(line), "workload", 1, NULL, &query));
        phd_parsed_query_free(query);
    }
    free(text);
}

static void each_shape_has_its_terms(void **state) {
    static const struct {
        const char *shape, *fields, *distinct;
    } cases[] = {
        {"predicates", "1-", "60000\n"}, {"predicates", "2", "50000\n"},     {"graphs", "1-", "60000\n"},
        {"graphs", "4", "6000\n"},       {"shared-object", "1-", "60000\n"}, {"shared-object", "3", "1\n"},
        {"literals", "1", "60000\n"},    {"literals", "3", "60000\n"},       {"ordered", "1-", "60000\n"},
    };
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        const shell_result result =
            shell_expect(0, "phd-gen %s 60000 | cut -d ' ' -f %s | LC_ALL=C sort -u | wc -l", cases[i].shape,
                         cases[i].fields);
        assert_string_equal(result.out, cases[i].distinct);
    }
}

static void shuffled_has_the_lines_of_ordered(void **state) {
    shell_expect(0, "cmp <(phd-gen shuffled 1030 | sort) <(phd-gen ordered 1030 | sort)");
    assert_true(strtol(shell_expect(0, "phd-gen shuffled 1030 | cut -d ' ' -f 1 | uniq | wc -l").out, NULL,
                       10) > 1000);
}

static long number_from(const char *data, const char *pipeline) {
    return strtol(shell_expect(0, "export LC_ALL=C; < %s %s", data, pipeline).out, NULL, 10);
}

static void the_social_network_is_skewed_and_shuffled(void **state) {
    static const struct {
        const char *pipeline;
        long least, most;
    } cases[] = {
        {"wc -l", 95000, 110000},
        {"sort | uniq -d | wc -l", 1, 5000},
        {"cut -d ' ' -f 1 | uniq | wc -l", 95000, 110000},
        {"cut -d ' ' -f 2 | sort -u | wc -l", 300, 450},
        {"grep -o '\"@[a-z]* [.]$' | sort -u | wc -l", 6, 6},
        {"grep -o '#[a-zA-Z]*> [.]$' | grep '#[a-z]' | sort -u | wc -l", 6, 6},
        /* The mean is 15. */
        {"grep -c '#follows> <http://social.example/person/0> '", 500, 2000},
        {"grep -c '#follows> <http://social.example/person/900> '", 0, 15},
    };
    const char *data = test_path("social.nt");
    shell_expect(0, "phd-gen social 1000 > %s", data);
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++)
        assert_in_range(number_from(data, cases[i].pipeline), cases[i].least, cases[i].most);
    shell_expect(0, "phd-gen social 1000 | cmp - %s && ! phd-gen social 1000 --seed 1 | cmp - %s", data,
                 data);
    /* Whatever is mentioned is also described. */
    shell_expect(1,
                 "export LC_ALL=C; comm -13 <(cut -d' ' -f1 %s | sort -u) <(cut -d' ' -f3 %s | sort -u) | "
                 "grep '^<http://social.example/[a-z]*/'",
                 data, data);
    shell_expect(0, "phd-gen social 100 | phd-load %s -", test_path("social"));
    shell_expect(0, "phd-gen social 100000000 | head -n 10000 | phd-load %s -", test_path("social"));
}

static void wrong_usage_is_status_2(void **state) {
    static const struct {
        const char *arguments, *message;
    } cases[] = {
        {"", "give a command"},
        {"watdiv 1", "unknown command"},
        {"lubm", "UNIVERSITIES must be"},
        {"lubm 0", "from 1 to"},
        {"lubm 1x", "not \"1x\""},
        {"lubm 1 2", "unexpected argument"},
        {"lubm 1 --seed", "--seed needs a value"},
        {"lubm 1 --seed -1", "--seed must be"},
        {"lubm 1 --seed 99999999999999999999", "--seed must be"},
        {"lubm -12", "unknown option \"-12\""},
        {"graphs 99", "TRIPLES must be"},
        {"social 99", "PEOPLE must be"},
        {"workload 5", "needs --universities"},
    };
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        const shell_result result = shell_expect(2, "phd-gen %s", cases[i].arguments);
        assert_has_text(result.err, cases[i].message);
        assert_string_equal(result.out, "");
    }
    assert_has_text(shell_expect(0, "phd-gen --help").out, "Example");
    assert_has_text(shell_expect(0, "phd-gen --version").out, PHD_VERSION);
}

static void a_full_disk_fails_and_a_closed_pipe_does_not(void **state) {
    assert_has_text(shell_expect(1, "phd-gen lubm 1 > /dev/full").err, "No space left");
    assert_string_equal(shell_expect(0, "phd-gen lubm 1000000 | head -n 1").err, "");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_seed_decides_the_output),
        cmocka_unit_test(the_data_follows_the_profile),
        cmocka_unit_test(the_workload_parses_and_its_constants_exist),
        cmocka_unit_test(each_shape_has_its_terms),
        cmocka_unit_test(shuffled_has_the_lines_of_ordered),
        cmocka_unit_test(the_social_network_is_skewed_and_shuffled),
        cmocka_unit_test(wrong_usage_is_status_2),
        cmocka_unit_test(a_full_disk_fails_and_a_closed_pipe_does_not),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
