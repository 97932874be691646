/* What ranks would send each other on a cluster, as the number of workers grows. These are counts, not times.
 */
#include "api/store.h"
#include "base/memory.h"
#include "dist/calls.h"
#include "dist/transport/meter.h"
#include "support/stores.h"
#include "support/testing.h"

enum { MANY_WORKERS = 48, PEOPLE = 40000, TEAM_SIZE = 20, TEAMS_A_FIRM = 10, TRIPLES_A_PERSON = 3 };

typedef struct {
    test_store store;
    phd_rank_meter meters[MANY_WORKERS + 1];
} cluster;

static cluster *open_cluster(unsigned workers, const char *placement) {
    cluster *made = calloc(1, sizeof *made);
    assert_non_null(made);
    made->store = test_store_create(workers, placement);
    phd_network_meter(made->store.handle->master->network, made->meters);
    return made;
}

static void close_cluster(cluster *open) {
    test_store_destroy(&open->store);
    free(open);
}

static phd_meter_reading read_meters(cluster *open) {
    return phd_meter_read(open->store.handle->master->network);
}

/* N-Triples, which is Turtle too. Each person knows one other. */
static const char *write_people(const char *name, uint32_t first, uint32_t end) {
    phd_buf text = {0};
    for (uint32_t i = first; i < end; i++) {
        const uint32_t team = i / TEAM_SIZE;
        phd_buf_printf(&text, "<x:person%u> <x:in> <x:team%u> .\n<x:person%u> <x:knows> <x:person%u> .\n", i,
                       team, i, (i * 7919 + 1) % PEOPLE);
        phd_buf_printf(&text, "<x:person%u> <x:name> \"%0100u\" .\n", i, i);
        if (i % TEAM_SIZE == 0)
            phd_buf_printf(&text, "<x:team%u> <x:of> <x:firm%u> .\n", team, team / TEAMS_A_FIRM);
    }
    const char *path = test_file(name, text.data, text.size);
    phd_buf_free(&text);
    return path;
}

static phd_meter_reading load_people(cluster *open) {
    static const char *path;
    if (!path) path = write_people("people.nt", 0, PEOPLE);
    assert_ok(test_store_load(&open->store, &path, 1, NULL));
    return read_meters(open);
}

static phd_meter_reading count_rows(cluster *open, const char *pattern, uint32_t expected) {
    char query[512], wanted[32];
    snprintf(query, sizeof query, "PREFIX : <x:> SELECT (COUNT(*) AS ?n) { %s }", pattern);
    snprintf(wanted, sizeof wanted, "n\r\n%u\r\n", expected);
    phd_buf answer = {0};
    assert_ok(test_store_write(&open->store, query, TEST_FLAGS("format", "csv"), &answer));
    if (strcmp(answer.data, wanted) != 0) fail_now("%s gave %s", query, answer.data);
    phd_buf_free(&answer);
    return read_meters(open);
}

static void assert_at_most(const char *what, uint64_t count, uint64_t most) {
    if (count > most) fail_now("%s: %lu is more than %lu", what, (unsigned long)count, (unsigned long)most);
}

/* A byte has two ends, so a worker's even share is 2 / workers of them all. */
static void assert_spread(const char *what, phd_meter_reading reading, uint32_t workers) {
    assert_at_most(what, reading.bytes.master, reading.bytes.all / 20);
    assert_at_most(what, reading.bytes.busiest_worker, 3 * 2 * reading.bytes.all / workers);
}

/* One call between each pair of workers would be 94 messages a worker. */
static void test_selective_queries_grow_with_the_workers(void **state) {
    enum { MESSAGES_A_WORKER = 30, STAFF = TEAM_SIZE * TEAMS_A_FIRM };
    static const struct {
        const char *pattern;
        uint32_t rows;
    } cases[] = {
        {":person7 ?p ?o", TRIPLES_A_PERSON},
        {"?a :in :team3 ; :name ?n", TEAM_SIZE},
        {"?t :of :firm2 . ?a :in ?t", STAFF},
        {"?t :of :firm2 . ?a :in ?t ; :knows ?b . ?b :in ?u", STAFF},
        {"?t :of :firm2 . ?a :in ?t . ?b :knows ?a . ?c :knows ?b", STAFF},
        {"SELECT DISTINCT ?t { ?t :of :firm2 . ?a :in ?t }", TEAMS_A_FIRM},
        {"SELECT ?t (COUNT(*) AS ?k) { ?t :of :firm2 . ?a :in ?t } GROUP BY ?t", TEAMS_A_FIRM},
    };
    for (size_t placement = 0; placement < 2; placement++) {
        cluster *open = open_cluster(MANY_WORKERS, test_placements[placement]);
        load_people(open);
        for (size_t i = 0; i < PHD_COUNT_OF(cases); i++)
            assert_at_most(cases[i].pattern, count_rows(open, cases[i].pattern, cases[i].rows).messages.all,
                           (uint64_t)MESSAGES_A_WORKER * MANY_WORKERS);
        close_cluster(open);
    }
}

static void test_large_work_passes_the_master_by(void **state) {
    enum { WORKERS = 6, RUNS_TO_ADAPT = 8 };
    static const char chain[] = "?a :knows ?b . ?b :knows ?c . ?c :in ?t";
    cluster *open = open_cluster(WORKERS, "subject");
    assert_spread("a load", load_people(open), WORKERS);
    assert_spread("a join", count_rows(open, chain, PEOPLE), WORKERS);
    test_store_configure(&open->store, "max-replication", "2");
    for (int i = 0; i < RUNS_TO_ADAPT; i++) count_rows(open, chain, PEOPLE);
    assert_true(test_store_adapt(&open->store));
    assert_spread("a redistribution", read_meters(open), WORKERS);
    const phd_meter_reading adapted = count_rows(open, chain, PEOPLE);
    assert_int_equal(adapted.messages.master, adapted.messages.all);
    close_cluster(open);
}

/* Each is larger than a chunk and than a worker's share, and cannot be read in ranges. */
static void test_workers_read_a_few_large_files(void **state) {
    const char *paths[] = {write_people("a.ttl", 0, PEOPLE / 2), write_people("b.ttl", PEOPLE / 2, PEOPLE)};
    cluster *open = open_cluster(4, "subject");
    assert_ok(test_store_load(&open->store, paths, PHD_COUNT_OF(paths), NULL));
    const phd_meter_reading reading = read_meters(open);
    assert_at_most("the master's bytes", reading.bytes.master, reading.bytes.all / 100);
    count_rows(open, "?a :name ?n", PEOPLE);
    close_cluster(open);
}

static void test_the_meter_counts_both_ends_of_a_call(void **state) {
    cluster *open = open_cluster(3, "subject");
    phd_tell_all(open->store.handle->master->network, PHD_MSG_SESSION_END, 1);
    const phd_meter_reading reading = read_meters(open);
    const phd_meter_reading expected = {{6, 6, 2}, {24, 24, 8}};
    assert_memory_equal(&reading, &expected, sizeof reading);
    assert_int_equal(read_meters(open).messages.all, 0);
    close_cluster(open);
}

int main(void) {
    test_use_memory_disk();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_the_meter_counts_both_ends_of_a_call),
        cmocka_unit_test(test_selective_queries_grow_with_the_workers),
        cmocka_unit_test(test_large_work_passes_the_master_by),
        cmocka_unit_test(test_workers_read_a_few_large_files),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
