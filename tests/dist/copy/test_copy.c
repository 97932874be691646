/* Backup, resize and compact through the public interface, beside other handles, threads and processes. */
#include <pthread.h>
#include <unistd.h>

#include "base/memory.h"
#include "dist/session.h"
#include "support/shell.h"
#include "support/writes.h"

static const char *const patterns[] = {
    "SELECT * { ?a <x:p0> ?b . ?b <x:p1> ?c . ?c <x:p2> ?d }",
    "SELECT * { ?a <x:p3> ?b . ?c <x:p1> ?b }",
    "SELECT * { ?a <x:p2> <x:n1> . ?b <x:p3> ?a . ?b <x:p0> ?c }",
};

static void put_node(FILE *file, uint64_t *seed, uint32_t nodes, bool blanks) {
    fprintf(file, blanks && test_below(seed, 8) == 0 ? "_:b%u " : "<x:n%u> ", test_below(seed, nodes));
}

static const char *random_quads(uint64_t seed, uint32_t count, uint32_t nodes, bool blanks) {
    static const char *const suffixes[] = {"", "@en", "^^<x:type>", "^^<" PHD_XSD "integer>"};
    const char *path = test_path("data.nq");
    FILE *file = fopen(path, "w");
    if (!file) fail_now("cannot write %s", path);
    for (uint32_t i = 0; i < count; i++) {
        put_node(file, &seed, nodes, blanks);
        fprintf(file, "<x:p%u> ", test_below(&seed, 4));
        const uint32_t value = test_below(&seed, 1000), digits = value % 200 ? 1 : 30000;
        if (test_below(&seed, 3))
            put_node(file, &seed, nodes, blanks);
        else
            fprintf(file, "\"%0*u\"%s ", (int)digits, value, suffixes[test_below(&seed, 4)]);
        if (test_below(&seed, 3) == 0) fprintf(file, "<x:g%u> ", test_below(&seed, 5));
        fputs(".\n", file);
    }
    assert_int_equal(fclose(file), 0);
    return path;
}

static int gather(void *buf, const char *bytes, size_t size) {
    phd_buf_put(buf, bytes, size);
    return 0;
}

/* Of the dump's lines in any order, and so of the labels of blank nodes too. */
static test_digest dump_of(phd_store *store) {
    phd_buf text = {0};
    test_digest digest = {0};
    assert_ok(phd_store_dump(store, NULL, gather, &text));
    for (const char *line = phd_buf_terminated(&text), *end; (end = strchr(line, '\n')); line = end + 1) {
        digest.rows++;
        digest.hash += phd_hash(line, (size_t)(end - line), 0);
    }
    phd_buf_free(&text);
    return digest;
}

typedef struct {
    test_digest dump, answers[PHD_COUNT_OF(patterns)];
    uint64_t settings, epoch, bytes;
    uint32_t parallel;
    phd_totals totals;
} portrait;

static portrait portray(phd_store *store) {
    portrait self = {.dump = dump_of(store)};
    assert_ok(phd_store_check(store, NULL));
    for (size_t i = 0; i < PHD_COUNT_OF(patterns); i++) {
        phd_result *result;
        assert_ok(phd_store_query(store, patterns[i], strlen(patterns[i]), NULL, &result));
        assert_ok(test_digest_rows(result, &self.answers[i]));
        self.parallel += phd_result_figure(result, "parallel") && !phd_result_figure(result, "join_bytes");
        phd_result_close(result);
    }
    phd_buf text = {0};
    assert_ok(phd_store_get_config(store, NULL, NULL, gather, &text));
    self.settings = phd_hash(text.data, text.size, 0);
    phd_buf_free(&text);
    phd_session *session;
    assert_ok(phd_session_begin(store->master, NULL, &session));
    assert_ok(phd_session_measure_disks(session));
    self.totals = session->totals;
    self.epoch = session->epoch.number;
    for (uint32_t worker = 0; worker < store->master->workers; worker++)
        self.bytes += session->facts[worker].disk_bytes;
    phd_session_close(session);
    return self;
}

static portrait expect_likeness(phd_store *store, const portrait *original) {
    const portrait copy = portray(store);
    assert_true(test_digests_equal(copy.dump, original->dump));
    assert_memory_equal(copy.answers, original->answers, sizeof copy.answers);
    assert_int_equal(copy.settings, original->settings);
    assert_int_equal(copy.parallel, PHD_COUNT_OF(patterns));
    assert_true(copy.epoch >= original->epoch);
    return copy;
}

static void redistribute_patterns(test_store *store) {
    test_store_configure(store, "patience", "0");
    test_store_configure(store, "frequency-threshold", "0");
    test_store_configure(store, "max-replication", "50");
    (void)portray(store->handle);
    assert_true(test_store_adapt(store));
}

static test_store random_store(uint64_t seed, uint32_t workers, const char *placement, uint32_t size) {
    test_store store = test_store_create(workers, placement);
    const char *files[] = {random_quads(seed + 1, size, size / 4, true),
                           random_quads(seed + 2, size, size, false),
                           random_quads(seed + 3, size, size / 4, true)};
    assert_ok(test_store_load(&store, files, PHD_COUNT_OF(files), NULL));
    assert_ok(test_store_load(&store, &files[1], 1, TEST_FLAGS("delete", "true")));
    redistribute_patterns(&store);
    return store;
}

static test_store resized(const test_store *store, uint32_t workers) {
    test_store copy = {.path = test_path("copy")};
    assert_ok(workers ? phd_store_resize(store->handle, copy.path, &(phd_options){.workers = workers})
                      : phd_store_backup(store->handle, copy.path, NULL));
    copy.handle = test_open(copy.path);
    assert_int_equal(copy.handle->master->workers, workers ? workers : store->handle->master->workers);
    assert_int_equal(copy.handle->master->placement, store->handle->master->placement);
    return copy;
}

static uint64_t count_stored_terms(phd_store *store) {
    static const char query[] = "SELECT DISTINCT ?t { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } "
                                "VALUES ?i { 0 1 2 3 } "
                                "BIND(IF(?i = 0, ?s, IF(?i = 1, ?p, IF(?i = 2, ?o, ?g))) AS ?t) "
                                "FILTER(BOUND(?t) && !(isNumeric(?t) && STRLEN(STR(?t)) < 9)) }";
    test_digest digest;
    assert_ok(test_digest_query(store, query, NULL, &digest));
    return digest.rows;
}

static void copies_equal_their_original(void **state) {
    for (uint64_t round = 0; round <= TEST_PLACEMENTS; round++) {
        uint64_t seed = 77 + 10 * round;
        const uint32_t workers = 2 + test_below(&seed, 3), size = round < TEST_PLACEMENTS ? 150 : 1200;
        test_store store = random_store(seed, workers, test_placements[round % TEST_PLACEMENTS], size);
        const portrait original = portray(store.handle);
        const uint64_t terms = count_stored_terms(store.handle);
        assert_true(terms < original.totals.terms);
        const uint32_t counts[] = {0, 1 + test_below(&seed, workers - 1), workers + 1 + test_below(&seed, 4)};
        for (size_t i = 0; i < PHD_COUNT_OF(counts); i++) {
            test_store copy = resized(&store, counts[i]);
            assert_int_equal(expect_likeness(copy.handle, &original).totals.terms, terms);
            test_store_destroy(&copy);
        }
        assert_ok(phd_store_compact(store.handle, NULL));
        const portrait compacted = expect_likeness(store.handle, &original);
        assert_int_equal(compacted.totals.terms, terms);
        assert_int_equal(compacted.totals.replica_triples, original.totals.replica_triples);
        test_store_reopen(&store);
        (void)expect_likeness(store.handle, &original);
        test_store_destroy(&store);
    }
}

static void an_empty_store_is_copied(void **state) {
    test_store store = test_store_create(2, "subject");
    test_store copy = resized(&store, 3);
    assert_ok(phd_store_compact(copy.handle, NULL));
    test_store_load_text(&copy, ":a :b :c .");
    assert_int_equal(portray(copy.handle).dump.rows, 1);
    test_store_destroy(&copy);
    test_store_destroy(&store);
}

static void new_blank_nodes_are_new_in_a_copy(void **state) {
    test_store store = test_store_create(2, "subject");
    for (int i = 0; i < 4; i++) test_store_load_text(&store, "_:a :b :c .");
    test_store copy = resized(&store, 3);
    for (int i = 0; i < 4; i++) test_store_load_text(&copy, "_:a :b :c .");
    assert_int_equal(dump_of(copy.handle).rows, 8);
    test_store_destroy(&copy);
    test_store_destroy(&store);
}

static void query_counts_go_along(void **state) {
    test_store store = test_store_create(2, "random");
    const char *people = test_people(0, 20);
    assert_ok(test_store_load(&store, &people, 1, NULL));
    test_digest digest;
    for (int run = 0; run < 3; run++)
        assert_ok(test_digest_query(store.handle, test_queries[1], NULL, &digest));
    test_store_configure(&store, "max-replication", "50");
    test_store copy = resized(&store, 3);
    assert_ok(phd_store_compact(store.handle, NULL));
    test_store_reopen(&store);
    test_store *const both[] = {&store, &copy};
    for (size_t i = 0; i < PHD_COUNT_OF(both); i++) {
        assert_ok(test_digest_query(both[i]->handle, test_queries[1], NULL, &digest));
        assert_true(test_store_adapt(both[i]));
        test_store_destroy(both[i]);
    }
}

static void a_resize_keeps_the_replication_limit(void **state) {
    test_store store = random_store(5, 2, "random", 400);
    const portrait original = portray(store.handle);
    char limit[32];
    snprintf(limit, sizeof limit, "%.9f",
             ((double)original.totals.replica_triples + 0.5) / (double)original.totals.triples);
    test_store_configure(&store, "max-replication", limit);
    test_store copy = resized(&store, 8);
    const portrait found = portray(copy.handle);
    assert_in_range(found.totals.replica_triples, 1, original.totals.replica_triples);
    assert_true(found.parallel < original.parallel);
    assert_memory_equal(found.answers, original.answers, sizeof found.answers);
    test_store_destroy(&copy);
    test_store_destroy(&store);
}

/* With this heap, the map of ids lies in a file. */
static void a_compacted_store_is_as_small_as_a_new_one(void **state) {
    const char *files[] = {test_people(0, 3000), test_people(3000, 20000)};
    test_store fresh = test_store_create(2, "subject"), store = test_store_create(2, "subject");
    assert_ok(test_store_load(&fresh, files, 1, NULL));
    assert_ok(test_store_load(&store, files, 2, NULL));
    assert_ok(test_store_load(&store, files + 1, 1, TEST_FLAGS("delete", "true")));
    phd_store_close(store.handle);
    assert_ok(phd_store_open(store.path, &(phd_options){.memory = 6 * PHD_MIB}, &store.handle));
    const portrait wanted = portray(fresh.handle);
    assert_true(portray(store.handle).bytes > 2 * wanted.bytes);
    assert_ok(phd_store_compact(store.handle, NULL));
    const portrait found = portray(store.handle);
    assert_true(test_digests_equal(found.dump, wanted.dump));
    assert_int_equal(found.totals.terms, wanted.totals.terms);
    assert_in_range(found.bytes, 1, wanted.bytes / 10 * 13);
    test_store_destroy(&fresh);
    test_store_destroy(&store);
}

static void handles_outlive_compactions_by_others(void **state) {
    static const char all[] = "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }";
    test_store store = random_store(9, 2, "random", 2500);
    phd_store *second = test_open(store.path);
    test_digest wanted, found;
    assert_ok(test_digest_query(store.handle, all, NULL, &wanted));
    phd_result *early;
    assert_ok(phd_store_query(store.handle, all, strlen(all), NULL, &early));

    for (unsigned round = 0; round < 3; round++) {
        shell_expect(0, "phd-admin compact %s && phd-admin compact %s", store.path, store.path);
        if (round == 1) assert_ok(phd_store_compact(second, NULL));
        const char *people = test_people(100 * round, 10);
        if (round == 2) (void)dump_of(store.handle);
        assert_ok(test_store_load(&store, &people, 1, NULL));
        const uint64_t rows = wanted.rows + (round + 1) * 10 * TEST_TRIPLES_A_PERSON;
        assert_int_equal(dump_of(second).rows, rows);
        assert_int_equal(strtoull(shell_expect(0, "phd-admin dump %s | wc -l", store.path).out, NULL, 10),
                         rows);
    }
    assert_ok(test_digest_rows(early, &found));
    assert_true(test_digests_equal(found, wanted));
    phd_result_close(early);
    assert_int_equal(count_occurrences(shell_expect(0, "ls -l /proc/%d/fd", getpid()).out, ".mdb (deleted)"),
                     0);
    phd_store_close(second);
    test_store_destroy(&store);
}

enum { WRITES = 15, PEOPLE_A_WRITE = 7, TRIPLES_A_WRITE = PEOPLE_A_WRITE * TEST_TRIPLES_A_PERSON };

typedef struct {
    phd_store *store;
    const char *files[WRITES];
    atomic_uint written;
    atomic_bool failed, finished;
} traffic;

static void *keep_writing(void *context) {
    traffic *self = context;
    for (; self->written < WRITES && !self->failed; self->written++)
        self->failed = phd_store_load(self->store, &self->files[self->written], 1, NULL, NULL) != PHD_OK;
    return NULL;
}

static void *keep_reading(void *context) {
    traffic *self = context;
    while (!self->finished && !self->failed) {
        const uint64_t least = (uint64_t)self->written * TRIPLES_A_WRITE;
        test_digest digest;
        if (test_digest_store(self->store, &digest) != PHD_OK || digest.rows % TRIPLES_A_WRITE ||
            digest.rows < least)
            self->failed = true;
    }
    return NULL;
}

static void copies_go_on_beside_a_writer_and_a_reader(void **state) {
    test_store store = test_store_create(3, "random");
    traffic others = {.store = test_open(store.path)};
    for (unsigned i = 0; i < WRITES; i++) others.files[i] = test_people(i * PEOPLE_A_WRITE, PEOPLE_A_WRITE);
    pthread_t writer, reader;
    assert_int_equal(pthread_create(&writer, NULL, keep_writing, &others), 0);
    assert_int_equal(pthread_create(&reader, NULL, keep_reading, &others), 0);
    for (uint32_t round = 0; round < 3; round++) {
        const uint64_t least = (uint64_t)others.written * TRIPLES_A_WRITE;
        test_store copy = resized(&store, round % 3);
        const uint64_t rows = portray(copy.handle).dump.rows;
        assert_true(rows >= least && rows % TRIPLES_A_WRITE == 0);
        test_store_destroy(&copy);
        assert_ok(phd_store_compact(store.handle, NULL));
    }
    pthread_join(writer, NULL);
    others.finished = true;
    pthread_join(reader, NULL);
    assert_false(others.failed);
    assert_int_equal(portray(store.handle).dump.rows, WRITES * TRIPLES_A_WRITE);
    phd_store_close(others.store);
    test_store_destroy(&store);
}

static void load_at_each_step(void *path, const char *phase, uint64_t done, uint64_t total,
                              uint64_t triples) {
    shell_expect(0, "echo '_:a <x:b> <x:c> .' | phd-load %s -", (const char *)path);
}

static void a_backup_does_not_block_writers(void **state) {
    test_store store = random_store(3, 2, "subject", 60);
    const portrait original = portray(store.handle);
    const phd_options options = {
        .callbacks = {.progress = load_at_each_step, .progress_context = (void *)store.path}};
    test_store copy = {.path = test_path("copy")};
    assert_ok(phd_store_backup(store.handle, copy.path, &options));
    copy.handle = test_open(copy.path);
    (void)expect_likeness(copy.handle, &original);
    assert_true(dump_of(store.handle).rows >= original.dump.rows + 4);
    test_store_destroy(&copy);
    test_store_destroy(&store);
}

int main(int argc, char **argv) {
    test_use_memory_disk();
    if (argc > 1) cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(copies_equal_their_original),
        cmocka_unit_test(an_empty_store_is_copied),
        cmocka_unit_test(new_blank_nodes_are_new_in_a_copy),
        cmocka_unit_test(query_counts_go_along),
        cmocka_unit_test(a_resize_keeps_the_replication_limit),
        cmocka_unit_test(a_compacted_store_is_as_small_as_a_new_one),
        cmocka_unit_test(handles_outlive_compactions_by_others),
        cmocka_unit_test(copies_go_on_beside_a_writer_and_a_reader),
        cmocka_unit_test(a_backup_does_not_block_writers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
