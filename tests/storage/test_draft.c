/* Bursts that are written in the background: none is lost or out of order, and a failure is never passed
 * over. */
#include <signal.h>
#include <sys/resource.h>

#include "base/memory.h"
#include "storage/draft.h"
#include "storage/table/cursor.h"
#include "storage/table/run_writer.h"
#include "support/testing.h"

enum { BURST = 512 * 1024, TUPLES = 400000 }; /* about seven bursts */

static phd_env *create_env(const char *name) {
    phd_env *env;
    assert_ok(phd_env_create(test_path(name), &(phd_identity){.store_id = 7, .workers = 1},
                             &(phd_env_options){.neighbours = 1}, &env));
    return env;
}

static phd_status append_run(phd_draft *draft, uint64_t count, phd_run *run) {
    phd_run_writer *writer;
    assert_ok(phd_run_writer_new(draft, PHD_DB_TERM_HASH, &writer));
    phd_status status = PHD_OK;
    for (uint64_t i = 0; status == PHD_OK && i < count; i++)
        status = phd_run_writer_add_one(writer, (const uint64_t[]){i, phd_mix(i)});
    if (status == PHD_OK) status = phd_run_writer_finish(writer, run);
    phd_run_writer_free(writer);
    return status;
}

static void expect_run(phd_draft *draft, phd_run run) {
    phd_snapshot *snapshot;
    phd_cursor *cursor;
    assert_ok(phd_draft_snapshot(draft, &snapshot));
    assert_ok(phd_cursor_open(snapshot, &(phd_table){PHD_DB_TERM_HASH, 1, {{.added = run}}}, &cursor));
    assert_ok(phd_cursor_seek(cursor, NULL, 0));
    uint64_t tuple[PHD_MAX_WIDTH];
    for (uint64_t i = 0; i < run.count; i++) {
        assert_ok(phd_cursor_next(cursor, tuple));
        if (tuple[0] != i || tuple[1] != phd_mix(i)) fail_now("tuple %lu differs", (unsigned long)i);
    }
    phd_cursor_close(cursor);
    phd_snapshot_release(snapshot);
}

static void test_a_snapshot_reads_every_burst(void **state) {
    phd_env *env = create_env("whole");
    phd_draft *draft;
    assert_ok(phd_draft_begin(env, 0, BURST, NULL, &draft));
    for (uint64_t count = TUPLES / 4; count <= TUPLES / 2; count += TUPLES / 32) {
        phd_run run;
        assert_ok(append_run(draft, count, &run));
        assert_int_equal(run.count, count);
        expect_run(draft, run);
    }
    phd_draft_close(draft);
    phd_env_close(env);
    assert_int_equal(phd_memory_used(), 0);
}

static void test_a_lost_burst_fails_all_that_follows(void **state) {
    phd_env *env = create_env("full");
    phd_draft *draft;
    assert_ok(phd_draft_begin(env, 0, BURST, NULL, &draft));
    struct rlimit usual;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &usual), 0);
    (void)signal(SIGXFSZ, SIG_IGN);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){3 * BURST, usual.rlim_max}), 0);
    phd_run run;
    const phd_status status = append_run(draft, TUPLES, &run);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &usual), 0);
    assert_int_equal(status, PHD_ERR_FULL);
    phd_snapshot *snapshot;
    assert_int_equal(phd_draft_snapshot(draft, &snapshot), PHD_ERR_FULL);
    assert_int_equal(phd_draft_commit(draft, 1), PHD_ERR_FULL);
    phd_draft_close(draft);
    assert_int_not_equal(phd_snapshot_pin(env, 1, &snapshot), PHD_OK);
    phd_env_close(env);
    assert_int_equal(phd_memory_used(), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_snapshot_reads_every_burst),
        cmocka_unit_test(test_a_lost_burst_fails_all_that_follows),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
