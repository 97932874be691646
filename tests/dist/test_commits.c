/* Writes are atomic towards other processes, whenever a writer dies and whoever else is at the store. */
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/system.h"
#include "dist/service.h"
#include "support/shell.h"
#include "support/workload.h"

enum { PEOPLE = 200, BATCH = PEOPLE * TEST_TRIPLES_A_PERSON, KILLS = 20, WORKERS = 3, NOBODY = 65534 };

typedef struct {
    const char *path;
    const char *const *files;
    size_t file_count;
    phd_options *options;
} job;

typedef phd_status job_body(const job *work);

/* No store may be open: a child would get its state but not its threads. */
static pid_t spawn(job_body *body, const job *work) {
    const pid_t child = fork();
    if (child < 0) fail_now("cannot fork");
    if (child > 0) return child;
    alarm(120);
    const phd_status status = body(work);
    if (status != PHD_OK) fprintf(stderr, "child: %s\n", phd_error_message());
    _exit((int)status);
}

static int await(pid_t child) {
    int status = -1;
    assert_int_equal(waitpid(child, &status, 0), child);
    return status;
}

static phd_status load_each(const job *work) {
    phd_store *store;
    phd_status status = phd_store_open(work->path, work->options, &store);
    for (size_t i = 0; status == PHD_OK && i < work->file_count; i++)
        status = phd_store_load(store, &work->files[i], 1, NULL, NULL);
    phd_store_close(store);
    return status;
}

static phd_status redistribute(const job *work) {
    phd_store *store;
    phd_status status = phd_store_open(work->path, NULL, &store);
    bool done = false;
    for (int run = 0; status == PHD_OK && !done && run < 10; run++) {
        test_digest digest;
        status = test_digest_query(store, test_queries[1], NULL, &digest);
        if (status == PHD_OK) status = phd_store_adapt(store, NULL, &done);
    }
    phd_store_close(store);
    return status == PHD_OK && !done ? phd_fail(PHD_ERR_USAGE, "nothing was redistributed") : status;
}

typedef struct {
    bool exists;
    test_digest contents, answer;
} store_state;

static store_state checked_state(const char *path) {
    store_state found = {0};
    phd_store *store;
    const phd_status status = phd_store_open(path, NULL, &store);
    if (status == PHD_ERR_STORE) return found;
    assert_ok(status);
    found.exists = true;
    assert_ok(phd_store_check(store, NULL));
    assert_ok(test_digest_store(store, &found.contents));
    assert_ok(test_digest_query(store, test_queries[1], NULL, &found.answer));
    phd_store_close(store);
    return found;
}

static bool states_equal(store_state a, store_state b) {
    return test_digests_equal(a.contents, b.contents) && test_digests_equal(a.answer, b.answer);
}

static const char *closed_store(const char *placement) {
    test_store store = test_store_create(WORKERS, placement);
    const char *file = test_people(0, PEOPLE);
    assert_ok(test_store_load(&store, &file, 1, NULL));
    test_store_configure(&store, "patience", "0");
    test_store_configure(&store, "max-replication", "100");
    phd_store_close(store.handle);
    return store.path;
}

static void restore(const char *path, const char *original) {
    test_remove_tree(path);
    if (original) shell_expect(0, "cp -r '%s' '%s'", original, path);
}

/* Kills the job at moments all over its run. Whatever is left must take the load, and be none the worse. */
static void kill_throughout(job_body *body, const char *original, const char *file) {
    const job work = {test_path("victim"), &file, 1,
                      test_options(TEST_FLAGS("create", "true", "workers", "3"))};
    restore(work.path, original);
    const store_state old = checked_state(work.path);
    const uint64_t started = phd_clock();
    assert_int_equal(await(spawn(body, &work)), 0);
    const uint64_t span = (phd_clock() - started) / 1000;
    const store_state new = checked_state(work.path);
    assert_ok(load_each(&work));
    const store_state final = checked_state(work.path);
    uint64_t seed = 1, killed = 0;
    for (uint64_t round = 0; round < KILLS; round++) {
        restore(work.path, original);
        const pid_t child = spawn(body, &work);
        usleep((useconds_t)((span * round + test_random(&seed) % span) / KILLS));
        assert_int_equal(kill(child, SIGKILL), 0);
        const int status = await(child);
        killed += status != 0;
        assert_true(status == 0 || status == SIGKILL);
        const store_state left = checked_state(work.path);
        assert_true(left.exists || !original);
        assert_true(states_equal(left, new) || (status && states_equal(left, old)));
        assert_ok(load_each(&work));
        assert_true(states_equal(checked_state(work.path), final));
    }
    assert_true(killed > 0);
    phd_options_free(work.options);
}

static void test_a_killed_creation(void **state) {
    kill_throughout(load_each, NULL, test_people(0, 6));
}

static void test_a_killed_load(void **state) {
    kill_throughout(load_each, closed_store("local"), test_people(PEOPLE / 2, PEOPLE));
}

static void test_a_killed_redistribution(void **state) {
    kill_throughout(redistribute, closed_store("random"), test_people(PEOPLE - 3, 6));
}

static uint32_t fatal_message, fatal_worker;

static phd_status serve_then_die(void *worker, uint32_t type, phd_wire *request, phd_buf *reply) {
    static atomic_uint served;
    const phd_status status = phd_serve(worker, type, request, reply);
    if (type == fatal_message && served++ == fatal_worker) raise(SIGKILL);
    return status;
}

static phd_status load_and_die(const job *work) {
    phd_store *store;
    PHD_TRY(phd_store_open(work->path, NULL, &store));
    test_serve_with(store, serve_then_die);
    return phd_store_load(store, work->files, 1, NULL, NULL);
}

/* Random moments seldom fall between the workers' commits and the master's. */
static void test_deaths_around_the_commit(void **state) {
    const char *files[] = {test_people(PEOPLE, PEOPLE), test_people(2 * PEOPLE, PEOPLE)};
    const char *path = closed_store("subject");
    const store_state old = checked_state(path);
    fatal_message = PHD_MSG_WRITE_PREPARE;
    for (fatal_worker = 0; fatal_worker < WORKERS; fatal_worker++) {
        assert_int_equal(await(spawn(load_and_die, &(job){path, files, 1, NULL})), SIGKILL);
        assert_true(states_equal(checked_state(path), old));
    }
    fatal_message = PHD_MSG_WRITE_END;
    fatal_worker = 0;
    assert_int_equal(await(spawn(load_and_die, &(job){path, files + 1, 1, NULL})), SIGKILL);
    const char *untroubled = closed_store("subject");
    assert_ok(load_each(&(job){untroubled, files + 1, 1, NULL}));
    assert_true(states_equal(checked_state(path), checked_state(untroubled)));
}

static void test_processes_create_and_load_at_once(void **state) {
    enum { RIVALS = 3, LOADS = 2 };
    const char *files[RIVALS * LOADS];
    for (unsigned i = 0; i < RIVALS * LOADS; i++) files[i] = test_people(i * 10, 10);
    phd_options *options = test_options(TEST_FLAGS("create", "true", "workers", "2"));
    for (int round = 0; round < 8; round++) {
        const char *path = test_path("contested");
        pid_t children[RIVALS];
        for (size_t i = 0; i < RIVALS; i++)
            children[i] = spawn(load_each, &(job){path, files + i * LOADS, LOADS, options});
        for (size_t i = 0; i < RIVALS; i++) assert_int_equal(await(children[i]), 0);
        assert_int_equal(checked_state(path).contents.rows, RIVALS * LOADS * 10 * TEST_TRIPLES_A_PERSON);
    }
    phd_options_free(options);
}

static void test_a_reader_sees_whole_writes(void **state) {
    enum { LOADS = 60, FEW = 8, STEP = FEW * TEST_TRIPLES_A_PERSON };
    const char *files[LOADS], *path = closed_store("random");
    for (unsigned i = 0; i < LOADS; i++) files[i] = test_people(PEOPLE + i * FEW, FEW);
    const test_digest first = checked_state(path).contents;
    phd_store *store;
    const pid_t child = spawn(load_each, &(job){path, files, LOADS, NULL});
    assert_ok(phd_store_open(path, NULL, &store));
    static const char all[] = "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }";
    phd_result *early;
    assert_ok(phd_store_query(store, all, strlen(all), NULL, &early));
    test_digest now = first, oldest = {0};
    int status = -1;
    for (bool ended = false; !ended;) {
        ended = waitpid(child, &status, WNOHANG) == child;
        const uint64_t before = now.rows;
        assert_ok(test_digest_store(store, &now));
        assert_true(now.rows >= before && (now.rows - BATCH) % STEP == 0);
        if (!oldest.rows) oldest = now;
    }
    assert_int_equal(status, 0);
    assert_int_equal(now.rows, BATCH + LOADS * STEP);
    assert_ok(test_digest_rows(early, &now));
    assert_true(now.rows <= oldest.rows && (now.rows - BATCH) % STEP == 0);
    phd_result_close(early);
    phd_store_close(store);
}

static void assert_refused(phd_status status, phd_status wanted, const char *folder) {
    assert_int_equal(status, wanted);
    assert_has_text(phd_error_message(), folder);
}

static void test_a_worker_from_an_older_copy_is_named(void **state) {
    const char *path = closed_store("subject"), *file = test_people(PEOPLE, PEOPLE);
    shell_expect(0, "cp -r '%s/worker-1' '%s.old'", path, path);
    assert_ok(load_each(&(job){path, &file, 1, NULL}));
    shell_expect(0, "cd '%s' && mv worker-1 '%s.new' && mv '%s.old' worker-1", path, path, path);
    phd_store *store;
    test_digest digest;
    assert_ok(phd_store_open(path, NULL, &store));
    assert_refused(test_digest_store(store, &digest), PHD_ERR_DAMAGED, "worker-1");
    assert_refused(phd_store_check(store, NULL), PHD_ERR_DAMAGED, "worker-1");
    assert_refused(phd_store_load(store, &file, 1, NULL, NULL), PHD_ERR_DAMAGED, "worker-1");
    phd_store_close(store);
    shell_expect(0, "cd '%s' && rm -r worker-1 && mv '%s.new' worker-1", path, path);
    assert_int_equal(checked_state(path).contents.rows, 2 * BATCH);
}

static void test_no_write_goes_to_a_folder_that_was_replaced(void **state) {
    static const char *const folders[] = {"master", "worker-2"};
    const char *path = closed_store("subject"), *file = test_people(PEOPLE, PEOPLE);
    for (size_t i = 0; i < PHD_COUNT_OF(folders); i++) {
        phd_store *store;
        assert_ok(phd_store_open(path, NULL, &store));
        shell_expect(0, "cd '%s' && f=%s && cp -r $f copy && rm -r $f && mv copy $f", path, folders[i]);
        assert_refused(phd_store_load(store, &file, 1, NULL, NULL), PHD_ERR_STORE, folders[i]);
        phd_store_close(store);
        assert_int_equal(checked_state(path).contents.rows, BATCH);
    }
}

static void test_a_failed_first_load_spares_a_store_put_in_its_place(void **state) {
    const char *other = closed_store("subject"), *missing = test_path("missing.nt");
    test_store store = test_store_create(WORKERS, "subject");
    assert_int_equal(test_store_load(&store, &missing, 1, NULL), PHD_ERR_IO);
    restore(store.path, other);
    phd_store_close(store.handle);
    assert_int_equal(checked_state(store.path).contents.rows, BATCH);
}

static phd_status read_as_a_stranger(const job *work) {
    if (geteuid() == 0 && setuid(NOBODY) != 0) return phd_fail(PHD_ERR_USAGE, "cannot change user");
    phd_store *store;
    PHD_TRY(phd_store_open(work->path, NULL, &store));
    test_digest digest;
    for (size_t i = 0; i < 5 * TEST_QUERIES; i++) {
        PHD_TRY(test_digest_query(store, test_queries[i % TEST_QUERIES], NULL, &digest));
        PHD_TRY(phd_store_adapt(store, NULL, NULL));
    }
    PHD_TRY(phd_store_check(store, NULL));
    PHD_TRY(test_digest_store(store, &digest));
    const bool refused = phd_store_load(store, work->files, 1, NULL, NULL) == PHD_ERR_IO &&
                         strstr(phd_error_message(), "read-only");
    phd_store_close(store);
    return refused && digest.rows == BATCH ? PHD_OK : phd_fail(PHD_ERR_USAGE, "a wrong outcome");
}

static void test_a_read_only_store_answers(void **state) {
    const char *path = closed_store("random"), *file = test_people(PEOPLE, 6);
    shell_expect(0, "chmod a+x '%s/..' && chmod -R a=rX '%s'", path, path);
    const int status = await(spawn(read_as_a_stranger, &(job){path, &file, 1, NULL}));
    shell_expect(0, "chmod -R u+w '%s'", path);
    assert_int_equal(status, 0);
}

int main(int argc, char **argv) {
    test_use_memory_disk();
    if (argc > 1) cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_killed_creation),
        cmocka_unit_test(test_a_killed_load),
        cmocka_unit_test(test_a_killed_redistribution),
        cmocka_unit_test(test_deaths_around_the_commit),
        cmocka_unit_test(test_processes_create_and_load_at_once),
        cmocka_unit_test(test_a_reader_sees_whole_writes),
        cmocka_unit_test(test_a_worker_from_an_older_copy_is_named),
        cmocka_unit_test(test_no_write_goes_to_a_folder_that_was_replaced),
        cmocka_unit_test(test_a_failed_first_load_spares_a_store_put_in_its_place),
        cmocka_unit_test(test_a_read_only_store_answers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
