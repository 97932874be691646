/* Opening folders, their records, the term slots and the write lock. */
#include <pthread.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system.h"
#include "storage/disk/environment.h"
#include "storage/lock.h"
#include "support/shard.h"

static const phd_quad one_quad = {{1, 2, 3}};

static void expect_refusal(const test_shard *shard, phd_status expected, const char *words) {
    phd_env *env = NULL;
    assert_int_equal(phd_env_open(shard->folder, &shard->identity, &shard->options, &env), expected);
    if (!strstr(phd_error_message(), words) || !strstr(phd_error_message(), shard->folder))
        fail_now("no \"%s\" in: %s", words, phd_error_message());
}

static const char *file_of(const test_shard *shard, const char *name) {
    static char path[4096];
    (void)snprintf(path, sizeof path, "%s/%s", shard->folder, name);
    return path;
}

static void add_many(test_shard *shard) {
    static phd_quad quads[20000];
    for (uint64_t i = 0; i < PHD_COUNT_OF(quads); i++)
        quads[i] = (phd_quad){{1 + i, 1, 1 + (phd_mix(i) >> 30)}};
    shard_change(shard, PHD_MAIN_MODULE, PHD_CHANGE_ADD, quads, PHD_COUNT_OF(quads));
}

static void test_records_are_shared_and_kept(void **state) {
    test_shard shard = shard_create("records", 2);
    phd_env *again = NULL;
    assert_ok(phd_env_open(file_of(&shard, "."), NULL, &shard.options, &again));
    assert_ptr_equal(again, shard.env);
    phd_buf value = {0};
    phd_buf found = {0};
    assert_int_equal(phd_env_get_record(again, "epoch", &found), PHD_DONE);
    for (int i = 0; i < 3000; i++) phd_buf_printf(&value, "%d", i);
    assert_ok(phd_env_put_record(again, "epoch", &(phd_buf){0}));
    assert_ok(phd_env_put_record(again, "epoch", &value));
    phd_env_close(again);
    shard_reopen(&shard);
    assert_ok(phd_env_get_record(shard.env, "epoch", &found));
    assert_string_equal(phd_buf_terminated(&found), phd_buf_terminated(&value));
    phd_buf_free(&value);
    phd_buf_free(&found);
    phd_env_destroy(shard.env);
    expect_refusal(&shard, PHD_ERR_STORE, "missing");
}

static void test_creating_replaces_only_a_folder_without_data(void **state) {
    test_shard shard = shard_create("create", 2);
    phd_env_close(shard.env);
    shard.identity = (phd_identity){7, PHD_MASTER, PHD_MAX_WORKERS, PHD_PLACE_RANDOM};
    assert_ok(phd_env_create(shard.folder, &shard.identity, &shard.options, &shard.env));
    shard_reopen(&shard);
    shard_change(&shard, PHD_MAIN_MODULE, PHD_CHANGE_ADD, &one_quad, 1);
    phd_env *other = NULL;
    assert_int_equal(phd_env_create(shard.folder, &shard.identity, &shard.options, &other), PHD_ERR_STORE);
    phd_env_close(shard.env);
    assert_int_equal(phd_env_create(shard.folder, &shard.identity, &shard.options, &other), PHD_ERR_STORE);
    assert_int_equal(truncate(file_of(&shard, PHD_DATA_FILE), 100), 0);
    assert_ok(phd_env_create(shard.folder, &shard.identity, &shard.options, &other));
    phd_env_destroy(other);
}

static void test_wrong_folders_are_named(void **state) {
    test_shard shard = shard_create("wrong", 2);
    add_many(&shard);
    test_shard other = shard;
    other.identity.worker = 1;
    expect_refusal(&other, PHD_ERR_STORE, "worker 0");
    other.identity.store_id++;
    expect_refusal(&other, PHD_ERR_STORE, "another store");

    phd_buf newer = {0};
    phd_buf_varint(&newer, PHD_FORMAT_VERSION + 1);
    assert_ok(phd_env_put_record(shard.env, "phd-store", &newer));
    phd_buf_free(&newer);
    const off_t size = (off_t)phd_env_disk_bytes(shard.env);
    phd_env_close(shard.env);
    expect_refusal(&shard, PHD_ERR_STORE, "newer");
    for (off_t left = size / 2; left; left /= 30) {
        assert_int_equal(truncate(file_of(&shard, PHD_DATA_FILE), left), 0);
        expect_refusal(&shard, PHD_ERR_DAMAGED, "cut short");
    }
    assert_int_equal(truncate(file_of(&shard, PHD_DATA_FILE), 0), 0);
    expect_refusal(&shard, PHD_ERR_STORE, "emptied");
    assert_int_equal(unlink(file_of(&shard, PHD_DATA_FILE)), 0);
    expect_refusal(&shard, PHD_ERR_STORE, "missing");
}

/* Runs `body` in a process of its own, after closing the shard. */
static void expect_in_child(test_shard *shard, bool (*body)(test_shard *shard)) {
    phd_env_close(shard->env);
    shard->env = NULL;
    const pid_t child = fork();
    if (child == 0) _exit(body(shard) ? 0 : 1);
    int status = -1;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
}

static bool reads_one_quad(test_shard *shard) {
    phd_snapshot *snapshot = NULL;
    return phd_env_open(shard->folder, NULL, &shard->options, &shard->env) == PHD_OK &&
           phd_snapshot_pin(shard->env, shard->manifest, &snapshot) == PHD_OK &&
           phd_snapshot_totals(snapshot).triples == 1 && shard_check(snapshot) == PHD_OK;
}

static bool reads_but_cannot_write(test_shard *shard) {
    enum { NOBODY = 65534 };
    phd_writer *writer = NULL;
    if (chdir(shard->folder) != 0 || (geteuid() == 0 && setuid(NOBODY) != 0)) return false;
    shard->folder = ".";
    return reads_one_quad(shard) && phd_env_is_read_only(shard->env) &&
           phd_writer_begin(shard->env, shard->manifest, PHD_MIB, NULL, &writer) == PHD_ERR_IO;
}

static bool reads_in_little_address_space(test_shard *shard) {
    char *sizes = calloc(1, 200);
    FILE *file = fopen("/proc/self/statm", "r");
    const bool is_known = sizes && file && fgets(sizes, 200, file);
    const rlim_t limit = is_known ? strtoull(sizes, NULL, 10) * getpagesize() + 300 * PHD_MIB : 0;
    free(sizes);
    if (file) (void)fclose(file);
    return is_known && setrlimit(RLIMIT_AS, &(struct rlimit){limit, limit}) == 0 && reads_one_quad(shard);
}

static void test_narrow_circumstances_still_read(void **state) {
    test_shard shard = shard_create("narrow", 1);
    shard_change(&shard, PHD_MAIN_MODULE, PHD_CHANGE_ADD, &one_quad, 1);
    expect_in_child(&shard, reads_in_little_address_space);
    assert_int_equal(chmod(file_of(&shard, PHD_DATA_FILE), 0444), 0);
    assert_int_equal(chmod(file_of(&shard, PHD_LOCK_FILE), 0444), 0);
    assert_int_equal(chmod(shard.folder, 0555), 0);
    expect_in_child(&shard, reads_but_cannot_write);
    assert_int_equal(chmod(shard.folder, 0755), 0);
}

static void test_the_map_follows_another_process(void **state) {
    test_shard shard = shard_create("grown", 1);
    assert_int_equal(mdb_env_set_mapsize(shard.env->lmdb, 64 * PHD_KIB), 0);
    phd_snapshot_release(shard_pin(&shard));
    const pid_t child = fork();
    if (child == 0) {
        shard.env = NULL;
        shard_reopen(&shard);
        add_many(&shard);
        _exit(0);
    }
    assert_int_equal(waitpid(child, NULL, 0), child);
    shard.manifest = phd_mix(1);
    phd_snapshot *snapshot = shard_pin(&shard);
    assert_int_equal(phd_snapshot_totals(snapshot).triples, 20000);
    assert_ok(shard_check(snapshot));
    phd_snapshot_release(snapshot);
    phd_env_destroy(shard.env);
}

static void *open_often(void *context) {
    const test_shard *shard = context;
    for (int i = 0; i < 100; i++) {
        phd_env *env = NULL;
        if (phd_env_open(shard->folder, &shard->identity, &shard->options, &env) != PHD_OK) return context;
        phd_env_close(env);
    }
    return NULL;
}

static void test_threads_open_side_by_side(void **state) {
    test_shard shard = shard_create("side-by-side", 1);
    phd_env_close(shard.env);
    pthread_t threads[4];
    for (size_t i = 0; i < PHD_COUNT_OF(threads); i++)
        assert_int_equal(pthread_create(&threads[i], NULL, open_often, &shard), 0);
    for (size_t i = 0; i < PHD_COUNT_OF(threads); i++) {
        void *failed = NULL;
        pthread_join(threads[i], &failed);
        assert_null(failed);
    }
}

static bool is_kept(phd_snapshot *snapshot, uint64_t key) {
    phd_cached *cached = phd_cached_new(5000);
    assert_non_null(cached);
    phd_cache_put(snapshot, key, 1, cached);
    phd_cached *found = phd_cache_get(snapshot, key);
    const bool is_same = found == cached;
    phd_cached_release(found);
    phd_cached_release(cached);
    return is_same;
}

static void test_term_slots_stay_within_their_limit(void **state) {
    test_shard shard = shard_create("slots", 1);
    phd_snapshot *snapshot = shard_pin(&shard);
    const size_t used = phd_memory_used();
    for (uint64_t key = 0; key < 5000; key++) assert_true(is_kept(snapshot, key));
    assert_in_range(phd_memory_used() - used, 1, shard.options.cache_bytes);
    assert_null(phd_cache_get(snapshot, 0));
    phd_snapshot_release(snapshot);
    phd_writer *writer = shard_begin(&shard);
    assert_ok(phd_writer_snapshot(writer, &snapshot));
    assert_false(is_kept(snapshot, 0));
    phd_snapshot_release(snapshot);
    phd_writer_close(writer);
    phd_env_destroy(shard.env);
}

typedef struct {
    const char *folder;
    int held;
    char notice[1024];
    bool was_wanted;
} contest;

static void give_way(void *context, const char *message) {
    contest *lock = context;
    (void)snprintf(lock->notice, sizeof lock->notice, "%s", message);
    lock->was_wanted = phd_lock_is_wanted(lock->folder);
    phd_lock_release(lock->held);
}

static void test_a_second_writer_waits_and_says_for_whom(void **state) {
    contest lock = {.folder = test_path("lock")};
    int second = -1;
    char holder[40];
    (void)snprintf(holder, sizeof holder, "process %d,", getpid());
    assert_int_equal(mkdir(lock.folder, 0777), 0);
    assert_ok(phd_lock_take(lock.folder, &(phd_lock_options){0}, &lock.held));
    assert_int_equal(phd_lock_take(lock.folder, &(phd_lock_options){0}, &second), PHD_ERR_BUSY);
    const phd_stop soon = {.deadline = phd_clock() + 1000000};
    assert_int_equal(phd_lock_take(lock.folder, &(phd_lock_options){true, &soon, NULL}, &second),
                     PHD_ERR_TIMEOUT);
    assert_false(phd_lock_is_wanted(lock.folder));
    const phd_listener listener = {.notice = give_way, .context = &lock};
    assert_ok(phd_lock_take(lock.folder, &(phd_lock_options){true, NULL, &listener}, &second));
    assert_true(lock.was_wanted);
    assert_non_null(strstr(lock.notice, holder));
    assert_false(phd_lock_is_wanted(lock.folder));
    phd_lock_release(second);

    const pid_t child = fork();
    if (child == 0) _exit(phd_lock_take(lock.folder, &(phd_lock_options){0}, &second));
    int status = -1;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
    assert_ok(phd_lock_take(lock.folder, &(phd_lock_options){0}, &second));
    phd_lock_release(second);
    assert_int_equal(rmdir(lock.folder), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_records_are_shared_and_kept),
        cmocka_unit_test(test_creating_replaces_only_a_folder_without_data),
        cmocka_unit_test(test_wrong_folders_are_named),
        cmocka_unit_test(test_narrow_circumstances_still_read),
        cmocka_unit_test(test_the_map_follows_another_process),
        cmocka_unit_test(test_threads_open_side_by_side),
        cmocka_unit_test(test_term_slots_stay_within_their_limit),
        cmocka_unit_test(test_a_second_writer_waits_and_says_for_whom),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
