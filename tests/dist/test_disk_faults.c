/* Dies or fails at each step that a write takes on the disk. This program's own pwrite, writev and fdatasync
 * stand in for the C library's, also towards LMDB. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/shell.h"
#include "support/writes.h"

enum { FOLDERS = 3, MASTER = 0, META_SIZE = 2 * 4096 };

typedef enum { NONE, DEATH, DEATH_BEFORE_THE_EPOCH, FULL_DISK, BROKEN_DISK } fault;
typedef enum { PAGES, SYNC, META, OTHER_FILE } action;

static struct {
    pthread_mutex_t mutex;
    fault kind;
    uint32_t countdown; /* in steps: the pages of one commit are one, and any other call is one */
    bool fired;
    bool unsynced[FOLDERS];
    uint32_t commits[FOLDERS];
    uint32_t early_commits; /* that a loss of power could keep, without what they name */
} disk = {.mutex = PTHREAD_MUTEX_INITIALIZER};

static void arm(fault kind, uint32_t nth) {
    pthread_mutex_lock(&disk.mutex);
    disk.kind = kind;
    disk.countdown = nth;
    disk.fired = false;
    memset(disk.unsynced, 0, sizeof disk.unsynced);
    pthread_mutex_unlock(&disk.mutex);
}

/* The folder whose LMDB file this is, or -1. */
static int folder_of(int descriptor) {
    static const char *const files[FOLDERS] = {"/master/data.mdb", "/worker-0/data.mdb",
                                               "/worker-1/data.mdb"};
    char link[64], path[PATH_MAX] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    if (readlink(link, path, sizeof path - 1) < 0) return -1;
    for (int folder = 0; folder < FOLDERS; folder++)
        if (strstr(path, files[folder])) return folder;
    return -1;
}

static void note_commit(int folder, int descriptor) {
    bool early = disk.unsynced[folder] || !(fcntl(descriptor, F_GETFL) & O_DSYNC);
    for (int other = 0; folder == MASTER && other < FOLDERS; other++) early |= disk.unsynced[other];
    disk.early_commits += early;
    disk.commits[folder]++;
}

/* A full disk stays full, but it takes a meta page, which has its place already. */
static long intercept(action what, long call, int descriptor, const void *bytes, size_t size, off_t offset) {
    pthread_mutex_lock(&disk.mutex);
    const int folder = folder_of(descriptor);
    if (folder < 0) what = OTHER_FILE;
    if (disk.kind == DEATH_BEFORE_THE_EPOCH && folder == MASTER) raise(SIGKILL);
    const bool counts = what == PAGES ? !disk.unsynced[folder] : what != META || disk.kind != FULL_DISK;
    const bool fires = counts && disk.countdown && --disk.countdown == 0;
    disk.fired |= fires;
    const bool full = disk.kind == FULL_DISK && disk.fired && what != META;
    const bool fails = full || (disk.kind == BROKEN_DISK && fires);
    const long result = fails ? -1 : syscall(call, descriptor, bytes, size, offset);
    if (fires && disk.kind == DEATH) raise(SIGKILL);
    if (what == META) note_commit(folder, descriptor);
    if (what == PAGES || what == SYNC) disk.unsynced[folder] = what == PAGES;
    if (fails) errno = full ? ENOSPC : EIO;
    pthread_mutex_unlock(&disk.mutex);
    return result;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's names are reserved */
PHD_API ssize_t pwrite(int descriptor, const void *bytes, size_t size, off_t offset) {
    return intercept(offset < META_SIZE ? META : PAGES, SYS_pwrite64, descriptor, bytes, size, offset);
}

PHD_API ssize_t writev(int descriptor, const struct iovec *parts, int count) {
    return intercept(PAGES, SYS_writev, descriptor, parts, (size_t)count, 0);
}

PHD_API int fdatasync(int descriptor) {
    return (int)intercept(SYNC, SYS_fdatasync, descriptor, NULL, 0, 0);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

/* Runs the write in a process of its own. Gives whether that was killed. */
static bool dies(const char *path, test_write write, fault kind, uint32_t nth) {
    const pid_t child = fork();
    if (child < 0) fail_now("cannot fork");
    if (child == 0) {
        alarm(120);
        phd_store *store;
        arm(kind, nth);
        const bool done =
            phd_store_open(path, NULL, &store) == PHD_OK && test_write_run(store, write) == PHD_OK;
        if (!done) fprintf(stderr, "%s: %s\n", test_write_names[write], phd_error_message());
        _exit(!done);
    }
    int status = -1;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_true(status == 0 || status == SIGKILL);
    return status != 0;
}

/* A redistribution that failed is put off for some runs. */
static phd_status insist(phd_store *store, test_write write) {
    phd_status status = PHD_DONE;
    for (int run = 0; status == PHD_DONE && run < 10000; run++) status = test_write_run(store, write);
    return status;
}

/* Gives whether the write took effect. If not, it must do so when it is tried again. */
static bool expect_old_or_new(const test_rehearsal *rehearsal, test_write write) {
    phd_store *store = test_open(rehearsal->path);
    assert_ok(phd_store_check(store, NULL));
    const test_state found = test_state_of(store);
    const bool took_effect = test_states_equal(found, rehearsal->after);
    if (!took_effect) {
        if (!test_states_equal(found, rehearsal->before))
            fail_now("%s shows in part", test_write_names[write]);
        assert_ok(insist(store, write));
        assert_ok(phd_store_check(store, NULL));
        assert_true(test_states_equal(test_state_of(store), rehearsal->after));
    }
    phd_store_close(store);
    return took_effect;
}

static void die_at_each_step(test_write write, bool after_a_failed_write) {
    const test_rehearsal rehearsal = test_rehearse(write);
    const char *start = test_path("start");
    test_put_back(start);
    if (after_a_failed_write) assert_true(dies(start, TEST_LOAD, DEATH_BEFORE_THE_EPOCH, 0));
    uint32_t outcomes[2] = {0};
    for (uint32_t nth = 1; !outcomes[true]; nth++) {
        test_copy_tree(start, rehearsal.path);
        assert_true(dies(rehearsal.path, write, DEATH, nth));
        outcomes[expect_old_or_new(&rehearsal, write)]++;
    }
    assert_true(outcomes[false] >= 8);
}

static void test_death_at_each_step(void **state) {
    for (test_write write = 0; write < TEST_WRITES; write += TEST_STRIDE) die_at_each_step(write, false);
}

static void test_death_at_each_step_of_a_sweep(void **state) {
    if (TEST_STRIDE > 1) skip();
    die_at_each_step(TEST_REDISTRIBUTE, true);
}

/* While another process keeps a folder open, LMDB hides a commit whose writer died at its very end. A reader
 * must not take that write for lost, and a second writer must not sweep it. */
static void test_a_death_in_the_last_step_beside_a_reader(void **state) {
    enum { LAST_STEP = 3 * FOLDERS };
    const test_rehearsal rehearsal = test_rehearse(TEST_LOAD);
    for (int reader_is_next = 0; reader_is_next < 2; reader_is_next++) {
        test_put_back(rehearsal.path);
        phd_store *reader = test_open(rehearsal.path);
        assert_true(dies(rehearsal.path, TEST_LOAD, DEATH, LAST_STEP));
        if (reader_is_next) assert_true(test_states_equal(test_state_of(reader), rehearsal.after));
        assert_true(dies(rehearsal.path, TEST_REDISTRIBUTE, DEATH_BEFORE_THE_EPOCH, 0));
        phd_store_close(reader);
        assert_true(test_states_equal(test_state_at(rehearsal.path), rehearsal.after));
    }
}

static phd_status fail_step(phd_store *store, test_write write, fault kind, uint32_t nth) {
    arm(kind, nth);
    const phd_status status = insist(store, write);
    const bool fired = disk.fired;
    arm(NONE, 0);
    test_await_idle_workers(store);
    if (status == PHD_OK) return status;
    assert_true(fired);
    assert_has_text(phd_error_message(), store->master->path);
    assert_has_text(phd_error_message(), kind == FULL_DISK ? "the disk is full" : "Input/output error");
    assert_int_equal(status, kind == FULL_DISK ? PHD_ERR_FULL : PHD_ERR_IO);
    return status;
}

/* What one attempt leaves gives the next more steps, to sweep it. So each begins from the same store. */
static void fail_at_each_step(test_write write, fault kind) {
    const test_rehearsal rehearsal = test_rehearse(write);
    uint32_t failures = 0, doubts = 0;
    for (;; failures++) {
        test_put_back(rehearsal.path);
        phd_store *store = test_open(rehearsal.path);
        const phd_status status = fail_step(store, write, kind, failures + 1);
        doubts += status != PHD_OK && strstr(phd_error_hint(), "wholly or not at all");
        if (kind == BROKEN_DISK) {
            phd_store_close(store);
            store = test_open(rehearsal.path);
        }
        if (status != PHD_OK) {
            assert_true(test_states_equal(test_state_of(store), rehearsal.before));
            assert_ok(insist(store, write));
        }
        assert_ok(phd_store_check(store, NULL));
        assert_true(test_states_equal(test_state_of(store), rehearsal.after));
        phd_store_close(store);
        if (status == PHD_OK) break;
    }
    assert_true(failures >= 6);
    assert_int_equal(doubts, kind == BROKEN_DISK);
}

static void test_a_full_disk_at_each_step(void **state) {
    for (test_write write = 0; write < TEST_WRITES; write += TEST_STRIDE) fail_at_each_step(write, FULL_DISK);
}

static void test_a_broken_disk_at_each_step(void **state) {
    fail_at_each_step(TEST_LOAD, BROKEN_DISK);
}

static void test_queries_need_no_room(void **state) {
    const test_rehearsal rehearsal = test_rehearse(TEST_LOAD);
    arm(FULL_DISK, 1);
    const test_state found = test_state_at(rehearsal.path);
    arm(NONE, 0);
    assert_true(test_states_equal(found, rehearsal.before));
    assert_true(test_states_equal(test_state_at(rehearsal.path), rehearsal.before));
}

static void test_all_is_synced_before_it_is_named(void **state) {
    for (test_write write = 0; write < TEST_WRITES; write += TEST_STRIDE) {
        phd_store *store = test_open(test_rehearse(write).path);
        arm(NONE, 0);
        memset(disk.commits, 0, sizeof disk.commits);
        disk.early_commits = 0;
        assert_ok(test_write_run(store, write));
        assert_int_equal(disk.early_commits, 0);
        for (int folder = 0; folder < FOLDERS; folder++) {
            assert_false(disk.unsynced[folder]);
            assert_int_equal(disk.commits[folder], 1);
        }
        phd_store_close(store);
    }
}

int main(int argc, char **argv) {
    test_use_memory_disk();
    if (argc > 1) cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_all_is_synced_before_it_is_named),
        cmocka_unit_test(test_death_at_each_step),
        cmocka_unit_test(test_death_at_each_step_of_a_sweep),
        cmocka_unit_test(test_a_death_in_the_last_step_beside_a_reader),
        cmocka_unit_test(test_a_full_disk_at_each_step),
        cmocka_unit_test(test_a_broken_disk_at_each_step),
        cmocka_unit_test(test_queries_need_no_room),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
