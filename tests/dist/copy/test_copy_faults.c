/* Backups and compactions that die, fail or are cancelled at each step. This program's own versions of some
 * system calls stand in for the C library's, also towards LMDB. */
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <signal.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/memory.h"
#include "support/shell.h"
#include "support/writes.h"

typedef enum { DEATH, FULL_DISK, NO_MEMORY, LOST_MESSAGE, CANCELLATION } fault;

/* Under ASan each LMDB environment takes long to open, so fewer steps are tried. */
#ifdef __SANITIZE_ADDRESS__
enum { THINNING = 3 };
#else
enum { THINNING = 1 };
#endif

static fault disk_fault;
static atomic_long disk_countdown;

static long intercept(long call, long a, const void *b, long c, const void *d) {
    const bool fires = atomic_fetch_sub(&disk_countdown, 1) == 1;
    if (fires && disk_fault == FULL_DISK) {
        errno = ENOSPC;
        return -1;
    }
    const long result = syscall(call, a, b, c, d, 0);
    if (fires) raise(SIGKILL);
    return result;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's names are reserved */
PHD_API int fsync(int descriptor) {
    return (int)intercept(SYS_fsync, descriptor, NULL, 0, NULL);
}

PHD_API int fdatasync(int descriptor) {
    return (int)intercept(SYS_fdatasync, descriptor, NULL, 0, NULL);
}

PHD_API int renameat(int from_folder, const char *from, int to_folder, const char *to) {
    return (int)intercept(SYS_renameat2, from_folder, from, to_folder, to);
}

PHD_API int rename(const char *from, const char *to) {
    return renameat(AT_FDCWD, from, AT_FDCWD, to);
}

/* LMDB's last step of a commit. */
PHD_API ssize_t pwrite(int descriptor, const void *bytes, size_t size, off_t offset) {
    const ssize_t result = syscall(SYS_pwrite64, descriptor, bytes, size, offset);
    const bool commits = disk_fault == DEATH && (fcntl(descriptor, F_GETFL) & O_DSYNC);
    if (commits && atomic_fetch_sub(&disk_countdown, 1) == 1) raise(SIGKILL);
    return result;
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

static const char *store_path, *copy_path;
static test_state original;

static int make_store(void **state) {
    store_path = test_path("store");
    copy_path = test_path("copy");
    test_put_back(store_path);
    original = test_state_at(store_path);
    return original.replica_triples == 0;
}

static int find_litter(const char *path, const struct stat *about, int kind, struct FTW *place) {
    return strstr(path, "compacting") || strstr(path, "unfinished");
}

static bool has_litter(const char *path) {
    return nftw(path, find_litter, 8, FTW_PHYS) != 0;
}

/* With a small heap, malloc maps LMDB's large arrays afresh. Clearing used ones would take most of the time.
 */
static const phd_options small_heap = {.memory = 16 * PHD_MIB};

static phd_store *open_at(const char *path) {
    phd_store *store;
    assert_ok(phd_store_open(path, &small_heap, &store));
    return store;
}

static void expect_state_at(const char *path, test_state wanted) {
    phd_store *store = open_at(path);
    assert_ok(phd_store_check(store, NULL));
    assert_true(test_states_equal(test_state_of(store), wanted));
    phd_store_close(store);
}

static void expect_original_at(const char *path) {
    expect_state_at(path, original);
}

static phd_status run(phd_store *store, bool compact, const phd_options *options) {
    return compact ? phd_store_compact(store, options) : phd_store_backup(store, copy_path, options);
}

static bool dies(bool compact, long nth) {
    const pid_t child = fork();
    if (child < 0) fail_now("cannot fork");
    if (child == 0) {
        alarm(120);
        phd_store *store;
        disk_fault = DEATH;
        disk_countdown = nth;
        _exit(phd_store_open(store_path, &small_heap, &store) != PHD_OK ||
              run(store, compact, NULL) != PHD_OK);
    }
    int status = -1;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_true(status == 0 || status == SIGKILL);
    return status != 0;
}

typedef enum { NEW_READER, OLD_READER, OLD_WRITER, SURVIVORS } survivor;

static long count_steps(bool compact) {
    test_put_back(store_path);
    disk_fault = DEATH;
    disk_countdown = 0;
    phd_store *store = open_at(store_path);
    assert_ok(run(store, compact, NULL));
    phd_store_close(store);
    test_remove_tree(copy_path);
    return -disk_countdown;
}

/* The last steps seal, commit and move the files. The ones before them are those of an ordinary write. */
enum { LAST_STEPS = 12, STRIDE = 7 };

static long step_before(long step, long steps) {
    return step - (step > steps - LAST_STEPS ? 1L : STRIDE) * THINNING;
}

static void a_compaction_dies_at_each_step(void **state) {
    const test_state loaded = test_rehearse(TEST_LOAD).after;
    const long steps = count_steps(true);
    assert_true(steps > 2 * LAST_STEPS);
    for (long step = steps; step > 0; step = step_before(step, steps)) {
        for (survivor first = 0; first < SURVIVORS; first++) {
            if ((THINNING > 1 || step <= steps - LAST_STEPS) && first != step / THINNING % SURVIVORS)
                continue;
            test_put_back(store_path);
            phd_store *store = first == NEW_READER ? NULL : open_at(store_path);
            if (store) (void)test_state_of(store);
            assert_true(dies(true, step));
            if (!store) store = open_at(store_path);
            if (first != OLD_WRITER) assert_true(test_states_equal(test_state_of(store), original));
            assert_ok(test_write_run(store, TEST_LOAD));
            phd_store_close(store);
            expect_state_at(store_path, loaded);
            assert_false(has_litter(store_path));
        }
    }
}

static void a_compaction_follows_one_that_died(void **state) {
    const long steps = count_steps(true);
    for (long step = steps; step > 0; step = step_before(step, steps)) (void)dies(true, step);
    assert_false(dies(true, 0));
    expect_original_at(store_path);
    assert_false(has_litter(store_path));
}

static void a_backup_dies_at_each_step(void **state) {
    uint32_t outcomes[2] = {0};
    const long steps = count_steps(false);
    for (long step = steps; step > 0; step = step_before(step, steps)) {
        assert_true(dies(false, step));
        phd_store *copy;
        const bool opens = phd_store_open(copy_path, NULL, &copy) == PHD_OK;
        phd_store_close(copy);
        if (opens) expect_original_at(copy_path);
        if (!opens)
            assert_int_equal(phd_store_open(copy_path, &(phd_options){.create = true}, &copy), PHD_ERR_STORE);
        outcomes[opens]++;
        test_remove_tree(copy_path);
    }
    assert_true(outcomes[false] > 1 && outcomes[true] > 0);
    expect_original_at(store_path);
}

typedef struct {
    phd_cancel *token;
    long countdown;
} canceller;

static void cancel_in_time(void *context, const char *phase, uint64_t done, uint64_t total,
                           uint64_t triples) {
    canceller *self = context;
    if (--self->countdown == 0) phd_cancel_request(self->token);
}

static phd_status run_with_fault(phd_store *store, bool compact, fault kind, long nth, bool *fired) {
    canceller cancel = {.countdown = kind == CANCELLATION ? nth : 0};
    assert_ok(phd_cancel_new(&cancel.token));
    phd_options options = {.callbacks = {.progress = cancel_in_time, .progress_context = &cancel}};
    phd_options_set_cancel(&options, cancel.token);
    disk_fault = FULL_DISK;
    disk_countdown = kind == FULL_DISK ? nth : 0;
    phd_network_fail_nth(store->master->network, kind == LOST_MESSAGE ? (uint64_t)nth : 0);
    phd_memory_fail_nth(kind == NO_MEMORY ? (uint64_t)nth : 0);
    const phd_status status = run(store, compact, &options);
    *fired = !phd_memory_fail_nth(0) && !phd_network_fail_nth(store->master->network, 0) &&
             atomic_exchange(&disk_countdown, 0) <= 0 && cancel.countdown <= 0;
    phd_cancel_free(cancel.token);
    return status;
}

static void fail_at_each_step(fault kind, phd_status wanted, long stride, uint32_t least_failures) {
    for (int compact = 0; compact < 2; compact++) {
        test_put_back(store_path);
        phd_store *store = open_at(store_path);
        uint32_t failures = 0;
        bool fired = true;
        for (long nth = 1 + compact % stride; fired; nth += stride * THINNING) {
            const phd_status status = run_with_fault(store, compact, kind, nth, &fired);
            if (status != PHD_OK && (!fired || status != wanted))
                fail_now("%ld: %s", nth, phd_error_message());
            failures += status != PHD_OK;
            test_await_idle_workers(store);
            assert_false(has_litter(store_path));
            assert_true(test_states_equal(test_state_of(store), original));
            assert_int_equal(access(copy_path, F_OK) == 0, !compact && status == PHD_OK);
            if (compact || status != PHD_OK) continue;
            expect_original_at(copy_path);
            test_remove_tree(copy_path);
        }
        phd_store_close(store);
        expect_original_at(store_path);
        assert_true(failures >= least_failures / THINNING);
    }
}

static void the_disk_is_full_at_each_step(void **state) {
    fail_at_each_step(FULL_DISK, PHD_ERR_FULL, 1, 15);
}

static void allocations_fail(void **state) {
    fail_at_each_step(NO_MEMORY, PHD_ERR_MEMORY, 19, 20);
}

static void messages_are_lost(void **state) {
    fail_at_each_step(LOST_MESSAGE, PHD_ERR_PEER, 3, 10);
}

static void each_phase_is_cancelled(void **state) {
    fail_at_each_step(CANCELLATION, PHD_ERR_CANCELLED, 1, 5);
}

/* A flipped bit may lie in a free page, or in a table that the copy derives afresh. */
static void damage_is_never_copied(void **state) {
    char path[4096];
    snprintf(path, sizeof path, "%s/worker-0/data.mdb", store_path);
    uint32_t refusals = 0;
    for (off_t at = 3 * 4096 - 20;; at += 4096) {
        test_put_back(store_path);
        const int file = open(path, O_RDWR);
        uint8_t byte = 0;
        const bool inside = pread(file, &byte, 1, at) == 1;
        byte ^= 4;
        if (inside) assert_int_equal(pwrite(file, &byte, 1, at), 1);
        close(file);
        if (!inside) break;
        phd_store *store;
        if (phd_store_open(store_path, &small_heap, &store) != PHD_OK) continue;
        const phd_status status = phd_store_backup(store, copy_path, NULL);
        phd_store_close(store);
        if (status == PHD_OK) {
            expect_original_at(copy_path);
            test_remove_tree(copy_path);
        } else {
            assert_int_equal(status, PHD_ERR_DAMAGED);
            assert_has_text(phd_error_message(), "worker-0");
            assert_int_equal(access(copy_path, F_OK), -1);
            refusals++;
        }
    }
    assert_true(refusals >= 2);
}

int main(int argc, char **argv) {
    test_use_memory_disk();
    if (argc > 1) cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_compaction_dies_at_each_step),
        cmocka_unit_test(a_compaction_follows_one_that_died),
        cmocka_unit_test(a_backup_dies_at_each_step),
        cmocka_unit_test(the_disk_is_full_at_each_step),
        cmocka_unit_test(allocations_fail),
        cmocka_unit_test(messages_are_lost),
        cmocka_unit_test(each_phase_is_cancelled),
        cmocka_unit_test(damage_is_never_copied),
    };
    return cmocka_run_group_tests(tests, make_store, NULL);
}
