/* A scan that keeps to the bounds of a filter gives the naive evaluator's rows, for every form of value. */
#include "support/testing.h"
#include "support/trial.h"

enum { ROUNDS = 15, TRIPLES = 150, QUERIES = 40, VALUE_SIZE = 80 };

static struct { unsigned bounded, with_rows; } seen;

/* Values lie close together, so that rounding and zones matter. */
static const char *value(test_trial *trial, bool is_moment, char text[VALUE_SIZE]) {
    static const char *const signs[] = {"", "", "-"};
    static const char *const wholes[] = {"0", "1", "2", "3", "01", "576460752303423487", "36028797018963"};
    static const char *const tails[] = {"", "", "", ".0", ".5", ".50", ".499", ".000000000000001", ".5e0"};
    static const char *const days[] = {"2019-12-29", "2019-12-30", "2019-12-31", "2020-01-01", "2020-01-02",
                                       "2020-01-03", "2020-12-31", "2021-01-01", "0000-01-01", "12020-01-01"};
    static const char *const times[] = {
        "", "", "T00:00:00", "T00:00:00.5", "T00:00:00.501", "T23:59:59", "T23:59:59.99", "T24:00:00"};
    static const char *const zones[] = {"", "", "Z", "Z", "+00:00", "+14:00", "-14:00", "+05:07"};
    static const char *const others[] = {":s0", "'1'", "true", "'1'^^xsd:int", "'x'^^xsd:date"};
    if (test_trial_chance(trial, 8)) return TRIAL_PICK(trial, others);
    const char *first = is_moment ? TRIAL_PICK(trial, days) : TRIAL_PICK(trial, signs);
    const char *second = is_moment ? TRIAL_PICK(trial, times) : TRIAL_PICK(trial, wholes);
    if (is_moment)
        snprintf(text, VALUE_SIZE, "'%s%s%s'^^xsd:date%s", first, second, TRIAL_PICK(trial, zones),
                 *second ? "Time" : "");
    else
        snprintf(text, VALUE_SIZE, "%s%s%s", first, second, TRIAL_PICK(trial, tails));
    return text;
}

static void load_values(test_trial *trial, unsigned count) {
    static const char *const subjects[] = {":s0", ":s1", ":s2", ":s3", ":s4", ":s5", ":s6"};
    static const char *const predicates[] = {":p", ":p", ":p", ":q"};
    static const char *const graphs[] = {NULL, NULL, NULL, ":g0", ":g1"};
    for (unsigned i = 0; i < count; i++) {
        char text[VALUE_SIZE];
        const char *subject = TRIAL_PICK(trial, subjects), *predicate = TRIAL_PICK(trial, predicates);
        const char *graph = trial->seed % 2 ? TRIAL_PICK(trial, graphs) : NULL;
        test_trial_add(trial, subject, predicate, value(trial, i % 2, text), graph);
    }
    test_trial_load(trial);
}

static void put_filter(test_trial *trial, bool is_moment, phd_buf *query) {
    static const char *const tests[] = {"<", "<=", ">", ">=", "="};
    static const char *const years[] = {"0", "1", "2019", "2020", "2021", "2020.5"};
    char text[VALUE_SIZE];
    const bool of_year = is_moment && test_trial_chance(trial, 30);
    const char *sides[] = {of_year ? "YEAR(?v)" : "?v",
                           of_year ? TRIAL_PICK(trial, years) : value(trial, is_moment, text)};
    const bool turned = test_trial_chance(trial, 30);
    phd_buf_printf(query, " FILTER(%s %s %s)", sides[turned], TRIAL_PICK(trial, tests), sides[!turned]);
}

static void count_bounded(const char *plan) {
    seen.bounded += strstr(plan, "within bounds") != NULL;
}

static void play(test_trial *trial) {
    static const char *const openings[] = {"{ ?s :p ?v",
                                           "{ ?s :p ?v",
                                           "{ ?s :q ?v",
                                           "{ ?s :p ?v . ?s :q ?w",
                                           "{ GRAPH :g0 { ?s :p ?v }",
                                           "{ GRAPH ?g { ?s :p ?v }",
                                           "FROM :g0 FROM :g1 { ?s :p ?v",
                                           "{ ?s :q ?w OPTIONAL { ?s :p ?v }"};
    trial->see_plan = count_bounded;
    trial->scrambled = trial->seed % 3 == 0;
    trial->union_default_graph = test_trial_chance(trial, 30);
    load_values(trial, TRIPLES);
    phd_buf query = {0};
    for (unsigned i = 0; i < QUERIES; i++) {
        if (i == QUERIES / 2) {
            load_values(trial, 10);
            test_trial_delete(trial, PHD_S, ":s1");
        }
        phd_buf_clear(&query);
        phd_buf_printf(&query, "SELECT * %s", TRIAL_PICK(trial, openings));
        for (unsigned filters = 1 + test_trial_below(trial, 2); filters > 0; filters--)
            put_filter(trial, i % 2, &query);
        phd_buf_text(&query, " }");
        seen.with_rows += test_trial_run(trial, phd_buf_terminated(&query), 1) && trial->rows > 0;
    }
    phd_buf_free(&query);
}

static void test_random_bounds(void **state) {
    (void)state;
    test_trial_rounds(ROUNDS, play);
    print_message("%u scans within bounds; %u queries with rows\n", seen.bounded, seen.with_rows);
    assert_true(getenv("PHD_TEST_ROUNDS") ||
                (seen.bounded > ROUNDS * QUERIES / 4 && seen.with_rows > ROUNDS * QUERIES / 3));
}

int main(void) {
    test_use_memory_disk();
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_random_bounds)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
