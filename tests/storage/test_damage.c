/* A damaged folder gives an error or the right answer, and the check finds what checksums cannot. */
#include <fcntl.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "storage/disk/guard.h"
#include "storage/table/block.h"
#include "storage/table/cursor.h"
#include "storage/table/run_writer.h"
#include "support/shard.h"

enum { QUADS = 4000, PAGE = 4096 };

typedef struct {
    test_shard shard;
    quad_set model;
    char path[4096];
    char *bytes;
    size_t size;
} specimen;

static void make_specimen(specimen *store) {
    static phd_quad quads[QUADS];
    uint64_t seed = 1;
    *store = (specimen){.shard = shard_create("damage", 1)};
    for (uint64_t i = 0; i < QUADS; i++)
        quads[i] = (phd_quad){{1 + i, 1 + i % 2, 1 + test_below(&seed, 1 << 20), i % 50 == 0}};
    shard_change(&store->shard, PHD_MAIN_MODULE, PHD_CHANGE_ADD, quads, QUADS);
    quad_set_change(&store->model, PHD_CHANGE_ADD, quads, QUADS);
    phd_env_close(store->shard.env);
    store->shard.env = NULL;
    (void)snprintf(store->path, sizeof store->path, "%s/data.mdb", store->shard.folder);
    store->bytes = test_read_file(store->path, &store->size);
}

static void free_specimen(specimen *store) {
    test_remove_tree(store->shard.folder);
    free(store->bytes);
    free(store->model.quads);
}

static void overwrite(const specimen *store, size_t at, const void *bytes, size_t size) {
    const int file = open(store->path, O_WRONLY);
    assert_int_equal(pwrite(file, bytes, size, (off_t)at), size);
    close(file);
}

/* Whatever succeeds must be right. Gives whether anything failed. */
static bool reads_fail(phd_snapshot *snapshot, const quad_set *model, size_t step) {
    quad_set found;
    bool failed = quad_set_read(snapshot, PHD_MAIN_MODULE, &found) != PHD_OK;
    assert_true(failed || quad_set_equal(&found, model));
    free(found.quads);
    for (size_t i = 0; i < model->count; i += step) {
        const phd_id *quad = model->quads[i].at;
        const phd_access access = {.constant = {quad[PHD_S], i % 3 ? quad[PHD_P] : 0},
                                   .graph_mode = PHD_GRAPHS_MERGED};
        uint64_t count = 0;
        const phd_status status = phd_snapshot_count(snapshot, &access, NULL, &count);
        assert_int_equal(status == PHD_OK ? count == 1 : status == PHD_ERR_DAMAGED, true);
        failed |= status != PHD_OK;
    }
    return failed;
}

static bool is_noticed(specimen *store, size_t cache_bytes, size_t step) {
    test_shard *shard = &store->shard;
    phd_env *env = NULL;
    phd_snapshot *snapshot = NULL;
    shard->options.cache_bytes = cache_bytes;
    phd_status status = phd_env_open(shard->folder, &shard->identity, &shard->options, &env);
    if (status == PHD_OK) status = phd_snapshot_pin(env, shard->manifest, &snapshot);
    if (status == PHD_OK) {
        const bool failed = reads_fail(snapshot, &store->model, step);
        status = shard_check(snapshot);
        if (failed) assert_int_equal(status, PHD_ERR_DAMAGED);
    }
    if (status != PHD_OK) assert_non_null(strstr(phd_error_message(), shard->folder));
    phd_snapshot_release(snapshot);
    phd_env_close(env);
    return status != PHD_OK;
}

/* A write may succeed, if it needs nothing that is damaged. Either way the old version must not read wrong.
 */
static void try_to_write(specimen *store) {
    test_shard *shard = &store->shard;
    phd_env *env = NULL;
    phd_writer *writer = NULL;
    uint64_t changed = 0;
    phd_status status = phd_env_open(shard->folder, &shard->identity, &shard->options, &env);
    if (status == PHD_OK) status = phd_writer_begin(env, shard->manifest, shard->budget, NULL, &writer);
    if (status == PHD_OK) status = phd_writer_stage(writer, &(phd_quad){{7, 7, 7, 7}}, 1);
    if (status == PHD_OK) status = phd_writer_apply(writer, PHD_MAIN_MODULE, PHD_CHANGE_ADD, &changed);
    if (status == PHD_OK) status = phd_writer_prepare(writer, 1);
    if (status != PHD_OK) assert_non_null(strstr(phd_error_message(), shard->folder));
    phd_writer_close(writer);
    phd_env_close(env);
    (void)is_noticed(store, 0, 401);
    overwrite(store, 0, store->bytes, store->size);
}

static void test_overwritten_pages(void **state) {
    specimen store;
    make_specimen(&store);
    uint64_t seed = 2;
    size_t noticed = 0;
    for (size_t at = 0; at < store.size; at += PAGE)
        for (int kind = 0; kind < 4; kind++) {
            char page[PAGE];
            memset(page, kind ? 0xff : 0, PAGE);
            for (size_t i = 0; kind == 2 && i < PAGE; i++) page[i] = (char)test_random(&seed);
            if (kind == 3) memcpy(page, store.bytes + (at + PAGE) % store.size, PAGE);
            overwrite(&store, at, page, PAGE);
            noticed += is_noticed(&store, kind % 2 << 20, 41);
            try_to_write(&store);
        }
    assert_true(noticed > 2 * store.size / PAGE);
    assert_false(is_noticed(&store, 0, 41));
    free_specimen(&store);
}

static bool flip_is_noticed(specimen *store, size_t at, uint32_t bit, size_t step) {
    const char flipped = (char)(store->bytes[at] ^ 1 << bit);
    overwrite(store, at, &flipped, 1);
    const bool noticed = is_noticed(store, bit % 2 << 20, step);
    overwrite(store, at, store->bytes + at, 1);
    return noticed;
}

/* LMDB's own fields are at the start of a page. */
static void test_flipped_bits_in_page_headers(void **state) {
    specimen store;
    make_specimen(&store);
    uint64_t seed = 3;
    size_t noticed = 0;
    for (int round = 0; round < 400; round++) {
        const size_t page = test_below(&seed, store.size / PAGE);
        const size_t at = page * PAGE + test_below(&seed, page < 2 ? 152 : 28);
        noticed += flip_is_noticed(&store, at, test_below(&seed, 8), 97);
    }
    assert_true(noticed > 50);
    free_specimen(&store);
}

/* A block's key is in its leaf, after LMDB's 8 bytes about it, and perhaps in a branch page too. */
static void test_flipped_bits_in_keys(void **state) {
    specimen store;
    make_specimen(&store);
    shard_reopen(&store.shard);
    phd_snapshot *snapshot = shard_pin(&store.shard);
    phd_entry entries[6];
    uint32_t count = 0;
    assert_ok(phd_snapshot_read(snapshot, PHD_DB_PREDICATE_SUBJECT, NULL, 0, entries, 6, &count));
    assert_int_equal(count, 6);
    uint8_t keys[2][PHD_KEY_SIZE];
    for (int i = 0; i < 2; i++) memcpy(keys[i], entries[4 + i].key, entries[4 + i].key_size);
    phd_snapshot_release(snapshot);
    phd_env_close(store.shard.env);
    size_t copies = 0;
    for (int i = 0; i < 2; i++)
        for (size_t at = 8, size = entries[4 + i].key_size; at + size <= store.size; at++) {
            if (memcmp(store.bytes + at, keys[i], size) != 0) continue;
            size_t noticed = 0;
            for (size_t bit = 0; bit < 8 * (8 + size); bit++)
                noticed += flip_is_noticed(&store, at - 8 + bit / 8, bit % 8, 53);
            assert_true(noticed > 8 * size / 2);
            copies++;
        }
    assert_true(copies >= 2);
    free_specimen(&store);
}

static void push_tuple(phd_draft *draft, phd_table *table, const uint64_t *tuple, bool removes) {
    phd_run_writer *writer = NULL;
    phd_level level = {0};
    assert_ok(phd_run_writer_new(draft, table->db, &writer));
    assert_ok(phd_run_writer_add_one(writer, tuple));
    assert_ok(phd_run_writer_finish(writer, removes ? &level.removed : &level.added));
    phd_run_writer_free(writer);
    assert_ok(phd_table_push(draft, table, &level));
}

static const char *spoil(phd_draft *draft, int how) {
    phd_manifest *manifest = phd_draft_manifest(draft);
    const uint64_t tuple[PHD_MAX_WIDTH] = {9, 1, 9, 9, 9, 9};
    switch (how) {
    case 0: push_tuple(draft, &manifest->main.pairs[PHD_AS_OBJECT], tuple, false); return "two orders";
    case 1: push_tuple(draft, &manifest->main.pairs[PHD_AS_SUBJECT], tuple, true); return "do not add up";
    case 2: push_tuple(draft, &manifest->vertices, tuple, false); return "vertex table";
    case 3: push_tuple(draft, &manifest->graphs, tuple, false); return "graph table";
    case 4: push_tuple(draft, &manifest->main.predicates, tuple, false); return "statistics are wrong";
    case 5: manifest->main.predicates.level_count = 0; return "no statistics";
    case 6: manifest->distinct[PHD_AS_OBJECT]++; return "subjects and objects";
    case 7: manifest->main.named_triples--; return "named graphs";
    case 8: manifest->vertices.levels[0].added.count++; return "missing";
    default: return NULL;
    }
}

static void test_the_check_finds_tables_that_disagree(void **state) {
    specimen store;
    make_specimen(&store);
    shard_reopen(&store.shard);
    const char *fault = "";
    for (int how = 0; fault; how++) {
        phd_draft *draft = NULL;
        phd_snapshot *snapshot = NULL;
        assert_ok(phd_draft_begin(store.shard.env, store.shard.manifest, 1 << 20, NULL, &draft));
        fault = spoil(draft, how);
        assert_ok(phd_draft_snapshot(draft, &snapshot));
        assert_int_equal(shard_check(snapshot), fault ? PHD_ERR_DAMAGED : PHD_OK);
        if (fault && !strstr(phd_error_message(), fault))
            fail_now("no \"%s\" in: %s", fault, phd_error_message());
        phd_snapshot_release(snapshot);
        phd_draft_close(draft);
    }
    phd_snapshot *snapshot = shard_pin(&store.shard);
    assert_int_equal(phd_snapshot_check(snapshot, &(uint64_t){QUADS}, NULL), PHD_ERR_DAMAGED);
    assert_non_null(strstr(phd_error_message(), "names no term"));
    phd_snapshot_release(snapshot);
    phd_env_close(store.shard.env);
    free_specimen(&store);
}

static void test_the_check_finds_a_misplaced_triple(void **state) {
    test_shard shard = shard_create("misplaced", 2);
    phd_env_close(shard.env);
    shard.identity.placement = PHD_PLACE_SUBJECT;
    assert_ok(phd_env_create(shard.folder, &shard.identity, &shard.options, &shard.env));
    for (phd_id subject = 2; subject <= 3; subject++) {
        shard_change(&shard, PHD_MAIN_MODULE, PHD_CHANGE_ADD, &(phd_quad){{subject, 5, 5}}, 1);
        phd_snapshot *snapshot = shard_pin(&shard);
        assert_int_equal(shard_check(snapshot), subject == 2 ? PHD_OK : PHD_ERR_DAMAGED);
        phd_snapshot_release(snapshot);
    }
    assert_non_null(strstr(phd_error_message(), "another worker"));
    phd_env_destroy(shard.env);
}

static void leave(int number) {
    _exit(number);
}

static void test_faults_outside_the_guard_are_passed_on(void **state) {
    for (int handled = 0; handled < 2; handled++) {
        const pid_t child = fork();
        if (child == 0) {
            (void)signal(SIGBUS, handled ? leave : SIG_DFL);
            phd_guard_install();
            (void)raise(SIGBUS);
            _exit(0);
        }
        int status = 0;
        assert_int_equal(waitpid(child, &status, 0), child);
        assert_int_equal(handled ? WEXITSTATUS(status) : WTERMSIG(status), SIGBUS);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_overwritten_pages),
        cmocka_unit_test(test_flipped_bits_in_page_headers),
        cmocka_unit_test(test_flipped_bits_in_keys),
        cmocka_unit_test(test_the_check_finds_tables_that_disagree),
        cmocka_unit_test(test_the_check_finds_a_misplaced_triple),
        cmocka_unit_test(test_faults_outside_the_guard_are_passed_on),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
