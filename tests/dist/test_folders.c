/* Folders that are damaged, or that do not belong together, are refused by name and left as they are. */
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system.h"
#include "dist/commit.h"
#include "storage/mark.h"
#include "storage/table/table.h"
#include "storage/view.h"
#include "support/shell.h"
#include "support/writes.h"

enum { PAGE = 4096, META_FIELDS = 152, COMMIT_NUMBER_AT = 144 };

static test_rehearsal load;
static const char *older, *newer, *stranger;

static const char *in(const char *store, const char *name) {
    static char paths[4][4096];
    static unsigned turn;
    char path[sizeof paths[0]];
    snprintf(path, sizeof path, "%s/%s", store, name);
    return memcpy(paths[turn++ % PHD_COUNT_OF(paths)], path, sizeof path);
}

static int make_stores(void **state) {
    load = test_rehearse(TEST_LOAD);
    test_put_back(older = test_path("older"));
    test_put_back(newer = test_path("newer"));
    phd_store *store = test_open(newer);
    assert_ok(test_write_run(store, TEST_LOAD));
    phd_store_close(store);
    const test_store other = test_store_create(2, "random");
    phd_store_close(other.handle);
    stranger = other.path;
    return 0;
}

static void expect_named(phd_status status, const char *folder, const char *words) {
    assert_true(status == PHD_ERR_DAMAGED || status == PHD_ERR_STORE);
    assert_has_text(phd_error_message(), in(load.path, folder));
    assert_has_text(phd_error_message(), words);
}

static void expect_refusal(const char *folder, const char *words) {
    phd_store *store;
    const phd_status status = phd_store_open(load.path, NULL, &store);
    if (status != PHD_OK) {
        expect_named(status, folder, words);
        return;
    }
    test_digest digest;
    expect_named(phd_store_check(store, NULL), folder, words);
    expect_named(test_digest_store(store, &digest), folder, words);
    expect_named(test_write_run(store, TEST_LOAD), folder, words);
    phd_store_close(store);
}

static void claim_a_newer_format(const char *folder) {
    phd_env *env;
    char version = PHD_FORMAT_VERSION + 1;
    assert_ok(phd_env_open(folder, NULL, &(phd_env_options){0}, &env));
    assert_ok(phd_env_put_record(env, "phd-store", &(phd_buf){.data = &version, .size = 1}));
    phd_env_close(env);
}

/* Gives the words that the error must hold, or NULL after the last kind. */
static const char *spoil(const char *folder, int kind) {
    const char *path = in(load.path, folder), *file = in(path, "data.mdb");
    switch (kind) {
    case 0: return truncate(file, 5 * PAGE) ? "?" : "cut short";
    case 1: return truncate(file, 100) ? "?" : "cut short";
    case 2: return truncate(file, 0) ? "?" : "emptied";
    case 3: return unlink(file) ? "?" : "missing";
    case 4: test_remove_tree(path); return "missing";
    case 5: claim_a_newer_format(path); return "newer than this release";
    case 6: test_copy_tree(in(older, folder), path); return "copy";
    case 7: test_copy_tree(in(newer, "worker-0"), path); return "worker";
    default: return NULL;
    }
}

static void test_each_kind_of_damage_is_named(void **state) {
    static const char *const folders[] = {"worker-1", "master"};
    for (size_t i = 0; i < PHD_COUNT_OF(folders); i++) {
        test_copy_tree(newer, load.path);
        const char *words;
        for (int kind = 0; (words = spoil(folders[i], kind)); kind++) {
            expect_refusal(folders[i], words);
            test_copy_tree(in(newer, folders[i]), in(load.path, folders[i]));
            assert_true(test_states_equal(test_state_at(load.path), load.after));
        }
    }
    test_copy_tree(in(stranger, "worker-1"), in(load.path, "worker-1"));
    expect_refusal("worker-1", "another store");
}

static void test_a_lost_master_is_not_made_anew(void **state) {
    test_copy_tree(newer, load.path);
    test_remove_tree(in(load.path, "master"));
    phd_options *options = test_options(TEST_FLAGS("create", "true", "workers", "2"));
    phd_store *store;
    expect_named(phd_store_open(load.path, options, &store), "worker-", "holds data");
    phd_options_free(options);
    test_copy_tree(in(newer, "master"), in(load.path, "master"));
    assert_true(test_states_equal(test_state_at(load.path), load.after));
}

/* A first load that fails removes its store, beginning with the master's name. It may die just then. */
static void test_a_store_that_was_half_removed_is_replaced(void **state) {
    test_store store = test_store_create(2, "random");
    test_copy_tree(in(store.path, "master"), in(store.path, "master.new"));
    assert_ok(test_write_run(store.handle, TEST_LOAD));
    const test_state wanted = test_state_of(store.handle);
    phd_store_close(store.handle);
    test_remove_tree(in(store.path, "master"));
    phd_options *options = test_options(TEST_FLAGS("create", "true", "workers", "2"));
    assert_ok(phd_store_open(store.path, options, &store.handle));
    phd_options_free(options);
    assert_int_equal(test_state_of(store.handle).contents.rows, 0);
    assert_ok(test_write_run(store.handle, TEST_LOAD));
    assert_true(test_states_equal(test_state_of(store.handle), wanted));
    test_store_destroy(&store);
}

static void flip(const char *file, size_t bit) {
    const int descriptor = open(file, O_RDWR);
    uint8_t byte = 0;
    assert_ok(phd_read_at(descriptor, &byte, 1, bit / 8, file));
    byte ^= 1 << bit % 8;
    assert_ok(phd_write_at(descriptor, &byte, 1, bit / 8, file));
    close(descriptor);
}

/* Whatever succeeds must be right. Gives whether the check failed. */
static bool flip_is_noticed(const char *folder, size_t bit, test_state right) {
    flip(in(in(load.path, folder), "data.mdb"), bit);
    phd_store *store;
    phd_status status = phd_store_open(load.path, NULL, &store);
    if (status == PHD_OK) {
        test_digest digest;
        const phd_status answered = test_digest_store(store, &digest);
        assert_true(answered != PHD_OK || test_digests_equal(digest, right.contents));
        status = phd_store_check(store, NULL);
        assert_true(answered == PHD_OK || status != PHD_OK);
    }
    if (status != PHD_OK && !strstr(phd_error_message(), in(load.path, folder)))
        fail_now("bit %zu of %s: %s", bit, folder, phd_error_message());
    phd_store_close(store);
    flip(in(in(load.path, folder), "data.mdb"), bit);
    return status != PHD_OK;
}

/* They have no checksum, and each of the two names a sound state. */
static void test_flipped_bits_in_meta_pages(void **state) {
    static const char *const folders[] = {"master", "worker-1"};
    const size_t stride = getenv("PHD_TEST_ROUNDS") ? 1 : 61 * TEST_STRIDE;
    test_copy_tree(newer, load.path);
    for (size_t i = 0; i < PHD_COUNT_OF(folders); i++) {
        size_t noticed = 0;
        for (size_t page = 0; page < 2; page++) {
            for (size_t bit = 0; bit < 8; bit += TEST_STRIDE)
                noticed +=
                    flip_is_noticed(folders[i], 8 * (page * PAGE + COMMIT_NUMBER_AT) + bit, load.after);
            for (size_t bit = 0; bit < 8 * META_FIELDS; bit += stride)
                (void)flip_is_noticed(folders[i], 8 * page * PAGE + bit, load.after);
        }
        assert_true(noticed > 0);
    }
}

static void test_a_flipped_bit_in_a_block_of_each_table(void **state) {
    test_put_back(load.path);
    size_t size, bits[PHD_DBS] = {0}, tried = 0;
    char *bytes = test_read_file(in(older, "worker-1/data.mdb"), &size);
    phd_store *store = test_open(older);
    phd_epoch epoch;
    phd_snapshot *snapshot;
    assert_ok(phd_epoch_read(store->master->env, &epoch));
    assert_ok(phd_snapshot_pin(store->master->hosted[1]->env, epoch.manifests[1], &snapshot));
    for (phd_db db = 0; db <= PHD_DB_TERM_TEXT; db++) {
        phd_entry entry;
        uint32_t found = 0;
        assert_ok(phd_snapshot_read(snapshot, db, NULL, 0, &entry, 1, &found));
        const char *at = found ? memmem(bytes, size, entry.value, entry.value_size) : NULL;
        if (at) bits[db] = 8 * (size_t)(at - bytes) + 4 * (size_t)entry.value_size;
    }
    phd_snapshot_release(snapshot);
    phd_epoch_free(&epoch);
    phd_store_close(store);
    free(bytes);
    for (phd_db db = 0; db < PHD_DBS; db++) {
        tried += bits[db] != 0;
        if (bits[db] && !flip_is_noticed("worker-1", bits[db], load.before))
            fail_now("not found in %s", phd_db_name(db));
    }
    assert_true(tried >= 9);
}

static void test_an_older_state_can_be_chosen(void **state) {
    test_copy_tree(newer, load.path);
    test_copy_tree(in(older, "master"), in(load.path, "master"));
    expect_refusal("master", "older copy");
    assert_has_text(phd_error_hint(), PHD_MARK_FILE);
    shell_expect(0, "rm '%s'/*/" PHD_MARK_FILE, load.path);
    assert_true(test_states_equal(test_state_at(load.path), load.before));

    test_copy_tree(newer, load.path);
    shell_expect(0, "rm '%s'/worker-*/" PHD_MARK_FILE " && cp -r '%s'/* '%s'", older, older, load.path);
    assert_true(test_states_equal(test_state_at(load.path), load.before));
}

/* The worker of a killed job may get its lock only after another job's write, and begin on what was before.
 */
static void test_an_orphan_sweeps_nothing(void **state) {
    for (int marked = 0; marked < 2; marked++) {
        test_put_back(load.path);
        phd_store *store = test_open(load.path);
        phd_write *orphan;
        assert_ok(phd_write_begin(store->master, &(phd_lock_options){0}, &orphan));
        phd_lock_release(orphan->lock);
        orphan->lock = -1;
        assert_ok(test_write_run(store, TEST_LOAD));
        if (!marked) shell_expect(0, "rm '%s'/*/" PHD_MARK_FILE, load.path);
        assert_int_equal(phd_write_enlist(orphan), marked ? PHD_ERR_DAMAGED : PHD_OK);
        phd_write_close(orphan);
        phd_store_close(store);
        assert_true(test_states_equal(test_state_at(load.path), load.after));
    }
}

static void release_on_notice(void *lock, const char *message) {
    char wanted[64];
    snprintf(wanted, sizeof wanted, "waiting for process %d on ", (int)getpid());
    assert_has_text(message, wanted);
    assert_has_text(message, "/worker-1");
    phd_lock_release(*(int *)lock);
    *(int *)lock = -1;
}

static void test_an_orphan_with_a_lock_is_named(void **state) {
    static const char update[] = "CLEAR ALL";
    test_put_back(load.path);
    phd_store *store = test_open(load.path);
    int lock;
    phd_options options = {0};
    phd_options_on_notice(&options, release_on_notice, &lock);

    assert_ok(phd_lock_take(in(load.path, "worker-1"), &(phd_lock_options){0}, &lock));
    assert_int_equal(test_write_run(store, TEST_REDISTRIBUTE), PHD_DONE);
    assert_ok(phd_store_compact(store, &options));
    assert_int_equal(lock, -1);

    phd_result *result;
    assert_ok(phd_lock_take(in(load.path, "worker-1"), &(phd_lock_options){0}, &lock));
    assert_ok(phd_store_query(store, update, sizeof update - 1, &options, &result));
    assert_int_equal(lock, -1);
    phd_result_close(result);
    assert_ok(phd_store_check(store, NULL));
    phd_store_close(store);
}

int main(int argc, char **argv) {
    test_use_memory_disk();
    if (argc > 1) cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_each_kind_of_damage_is_named),
        cmocka_unit_test(test_a_lost_master_is_not_made_anew),
        cmocka_unit_test(test_a_store_that_was_half_removed_is_replaced),
        cmocka_unit_test(test_flipped_bits_in_meta_pages),
        cmocka_unit_test(test_a_flipped_bit_in_a_block_of_each_table),
        cmocka_unit_test(test_an_orphan_sweeps_nothing),
        cmocka_unit_test(test_an_orphan_with_a_lock_is_named),
        cmocka_unit_test(test_an_older_state_can_be_chosen),
    };
    return cmocka_run_group_tests(tests, make_stores, NULL);
}
