/* Writes are atomic towards other processes, whenever a writer dies and whoever else is at the store. */
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/system.h"
#include "support/shell.h"
#include "support/workload.h"

enum { PEOPLE = 40, BATCH = PEOPLE * TEST_TRIPLES_A_PERSON, KILLS = 20, WORKERS = 3, NOBODY = 65534 };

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

/* Empty where there is no store. */
static test_digest checked_contents(const char *path) {
    test_digest found = {0};
    phd_store *store;
    const phd_status status = phd_store_open(path, NULL, &store);
    if (status == PHD_ERR_STORE) return found;
    assert_ok(status);
    assert_ok(phd_store_check(store, NULL));
    assert_ok(test_digest_store(store, &found));
    phd_store_close(store);
    return found;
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

/* Whatever a kill leaves of a new store must take the load, and be none the worse. */
static void test_a_killed_creation(void **state) {
    const char *file = test_people(0, 6);
    const job work = {test_path("victim"), &file, 1,
                      test_options(TEST_FLAGS("create", "true", "workers", "3"))};
    const uint64_t started = phd_clock();
    assert_int_equal(await(spawn(load_each, &work)), 0);
    const uint64_t span = (phd_clock() - started) / 1000;
    const test_digest whole = checked_contents(work.path);
    uint64_t seed = 1;
    for (uint64_t round = 0; round < KILLS; round += TEST_STRIDE) {
        test_remove_tree(work.path);
        const pid_t child = spawn(load_each, &work);
        usleep((useconds_t)((span * round + test_random(&seed) % span) / KILLS));
        assert_int_equal(kill(child, SIGKILL), 0);
        const int status = await(child);
        assert_true(status == 0 || status == SIGKILL);
        const test_digest left = checked_contents(work.path);
        assert_true(test_digests_equal(left, whole) || (status && left.rows == 0));
        assert_ok(load_each(&work));
        assert_true(test_digests_equal(checked_contents(work.path), whole));
    }
    phd_options_free(work.options);
}

static void test_processes_create_and_load_at_once(void **state) {
    enum { RIVALS = 3, LOADS = 2 };
    const char *files[RIVALS * LOADS];
    for (unsigned i = 0; i < RIVALS * LOADS; i++) files[i] = test_people(i * 10, 10);
    phd_options *options = test_options(TEST_FLAGS("create", "true", "workers", "2"));
    for (int round = 0; round < 4; round += TEST_STRIDE) {
        const char *path = test_path("contested");
        pid_t children[RIVALS];
        for (size_t i = 0; i < RIVALS; i++)
            children[i] = spawn(load_each, &(job){path, files + i * LOADS, LOADS, options});
        for (size_t i = 0; i < RIVALS; i++) assert_int_equal(await(children[i]), 0);
        assert_int_equal(checked_contents(path).rows, RIVALS * LOADS * 10 * TEST_TRIPLES_A_PERSON);
    }
    phd_options_free(options);
}

static void test_a_reader_sees_whole_writes(void **state) {
    enum { LOADS = 30, FEW = 8, STEP = FEW * TEST_TRIPLES_A_PERSON };
    const char *files[LOADS], *path = closed_store("random");
    for (unsigned i = 0; i < LOADS; i++) files[i] = test_people(PEOPLE + i * FEW, FEW);
    const test_digest first = checked_contents(path);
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

static void test_no_write_goes_to_a_folder_that_was_replaced(void **state) {
    static const char *const folders[] = {"master", "worker-2"};
    const char *path = closed_store("subject"), *file = test_people(PEOPLE, PEOPLE);
    for (size_t i = 0; i < PHD_COUNT_OF(folders); i++) {
        phd_store *store;
        assert_ok(phd_store_open(path, NULL, &store));
        shell_expect(0, "cd '%s' && f=%s && cp -r $f copy && rm -r $f && mv copy $f", path, folders[i]);
        assert_refused(phd_store_load(store, &file, 1, NULL, NULL), PHD_ERR_STORE, folders[i]);
        phd_store_close(store);
        assert_int_equal(checked_contents(path).rows, BATCH);
    }
}

static void test_a_failed_first_load_spares_a_store_put_in_its_place(void **state) {
    const char *other = closed_store("subject"), *missing = test_path("missing.nt");
    test_store store = test_store_create(WORKERS, "subject");
    assert_int_equal(test_store_load(&store, &missing, 1, NULL), PHD_ERR_IO);
    test_copy_tree(other, store.path);
    phd_store_close(store.handle);
    assert_int_equal(checked_contents(store.path).rows, BATCH);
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
    const bool refused = phd_store_load(store, work->files, 1, NULL, NULL) == PHD_ERR_REFUSED &&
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

static phd_status read_while_stopped(const job *work) {
    static const char query[] = "SELECT * { ?s ?p ?o . ?a ?b ?c }";
    if (setuid(NOBODY) != 0) return phd_fail(PHD_ERR_USAGE, "cannot change user");
    phd_store *store;
    phd_result *result;
    PHD_TRY(phd_store_open(work->path, NULL, &store));
    PHD_TRY(phd_store_query(store, query, sizeof query - 1, NULL, &result));
    raise(SIGSTOP);
    const phd_status status = phd_result_skip(result);
    phd_result_close(result);
    if (status == PHD_ERR_BUSY) PHD_TRY(phd_store_check(store, NULL));
    phd_store_close(store);
    return status == PHD_DONE ? PHD_OK : status;
}

/* Writers cannot see such a reader, and may reuse the pages under it. */
static void test_a_reader_without_the_lock_file_knows_when_it_is_overtaken(void **state) {
    if (geteuid() != 0) skip();
    const char *files[] = {test_people(PEOPLE, 7), test_people(PEOPLE, 8)};
    for (size_t writes = 1; writes <= 2; writes++)
        for (int may_lock = 0; may_lock < 2; may_lock++) {
            const char *path = closed_store("random");
            shell_expect(0, "chmod a+x '%s/..' && chmod -R a+rX '%s' && chmod %s '%s'/*/lock.mdb", path, path,
                         may_lock ? "666" : "644", path);
            const pid_t reader = spawn(read_while_stopped, &(job){.path = path});
            int status = 0;
            assert_true(waitpid(reader, &status, WUNTRACED) == reader && WIFSTOPPED(status));
            assert_ok(load_each(&(job){path, files, writes, NULL}));
            kill(reader, SIGCONT);
            status = await(reader);
            assert_true(WIFEXITED(status));
            assert_int_equal(WEXITSTATUS(status), writes == 2 && !may_lock ? PHD_ERR_BUSY : PHD_OK);
        }
}

int main(int argc, char **argv) {
    test_use_memory_disk();
    if (argc > 1) cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_killed_creation),
        cmocka_unit_test(test_processes_create_and_load_at_once),
        cmocka_unit_test(test_a_reader_sees_whole_writes),
        cmocka_unit_test(test_no_write_goes_to_a_folder_that_was_replaced),
        cmocka_unit_test(test_a_failed_first_load_spares_a_store_put_in_its_place),
        cmocka_unit_test(test_a_read_only_store_answers),
        cmocka_unit_test(test_a_reader_without_the_lock_file_knows_when_it_is_overtaken),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
