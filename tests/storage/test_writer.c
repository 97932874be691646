/* Writes: statistics, isolation, sweeping, and failures that must lose nothing. */
#include <pthread.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/memory.h"
#include "storage/disk/environment.h"
#include "storage/view.h"
#include "support/shard.h"

enum { MANY = 60000 };

static phd_quad quads[MANY];

static void fill_quads(size_t count, uint32_t vertices, uint64_t seed) {
    for (size_t i = 0; i < count; i++)
        quads[i] = (phd_quad){{1 + test_below(&seed, vertices), 1 + test_below(&seed, 5),
                               1 + test_below(&seed, vertices), test_below(&seed, 3)}};
}

static void assert_shard_holds(const test_shard *shard, const quad_set *model) {
    phd_snapshot *snapshot = shard_pin(shard);
    assert_module_holds(snapshot, PHD_MAIN_MODULE, model);
    assert_ok(shard_check(snapshot));
    phd_snapshot_release(snapshot);
}

static void add_to_both(test_shard *shard, quad_set *model, size_t count) {
    assert_int_equal(shard_change(shard, PHD_MAIN_MODULE, PHD_CHANGE_ADD, quads, count),
                     quad_set_change(model, PHD_CHANGE_ADD, quads, count));
}

static size_t commits_of(const test_shard *shard) {
    MDB_envinfo info;
    mdb_env_info(shard->env->lmdb, &info);
    return info.me_last_txnid;
}

static void test_scores_of_figure_5(void **state) {
    enum {
        WILLIAMS = 1,
        JAMES,
        DAVID,
        STANFORD_CS,
        MIT_CS,
        STANFORD,
        MIT,
        DEPARTMENT,
        LISA,
        JOHN,
        BEN,
        PETER
    };
    enum { WORKS_FOR = 20, ADVISOR, SUB_ORG_OF, TYPE, GRAD_FROM, MEMBER_OF };
    static const phd_quad graph[] = {
        {{WILLIAMS, WORKS_FOR, STANFORD_CS}},
        {{JAMES, WORKS_FOR, STANFORD_CS}},
        {{DAVID, WORKS_FOR, MIT_CS}},
        {{LISA, ADVISOR, WILLIAMS}},
        {{JOHN, ADVISOR, WILLIAMS}},
        {{LISA, ADVISOR, JAMES}},
        {{BEN, ADVISOR, JAMES}},
        {{JAMES, GRAD_FROM, MIT}},
        {{PETER, ADVISOR, DAVID}},
        {{DAVID, GRAD_FROM, STANFORD}},
        {{STANFORD_CS, SUB_ORG_OF, STANFORD}},
        {{STANFORD_CS, TYPE, DEPARTMENT}},
        {{MIT_CS, SUB_ORG_OF, MIT}},
        {{MIT_CS, TYPE, DEPARTMENT}},
    };
    test_shard shard = shard_create("figure", 1);
    for (size_t i = 0; i < PHD_COUNT_OF(graph); i += 7)
        shard_change(&shard, PHD_MAIN_MODULE, PHD_CHANGE_ADD, graph + i, 7);
    phd_snapshot *snapshot = shard_pin(&shard);
    phd_predicate_stats stats;
    assert_ok(phd_snapshot_predicate(snapshot, PHD_MAIN_MODULE, WORKS_FOR, &stats));
    assert_memory_equal(&stats, (&(phd_predicate_stats){WORKS_FOR, 3, 3, 2, 3 + 4 + 3, 4 + 3}), sizeof stats);
    assert_ok(phd_snapshot_predicate(snapshot, PHD_MAIN_MODULE, MEMBER_OF, &stats));
    assert_int_equal(stats.triples, 0);
    phd_snapshot_release(snapshot);
    phd_env_destroy(shard.env);
}

enum { VERTICES = 60 };

typedef struct {
    const quad_set *model;
    uint32_t module;
    uint64_t triples;
} recount;

static phd_status recount_predicate(void *context, const phd_predicate_stats *stats) {
    recount *all = context;
    uint64_t degrees[VERTICES + 1] = {0};
    bool is_subject[VERTICES + 1] = {0};
    bool is_object[VERTICES + 1] = {0};
    phd_predicate_stats expected = {.predicate = stats->predicate};
    for (size_t i = 0; i < all->model->count; i++) {
        const phd_id *quad = all->model->quads[i].at;
        degrees[quad[PHD_S]] += all->module == PHD_MAIN_MODULE;
        degrees[quad[PHD_O]] += all->module == PHD_MAIN_MODULE;
        if (quad[PHD_P] != stats->predicate) continue;
        expected.triples++;
        is_subject[quad[PHD_S]] = is_object[quad[PHD_O]] = true;
    }
    for (int vertex = 1; vertex <= VERTICES; vertex++) {
        expected.subjects += is_subject[vertex];
        expected.objects += is_object[vertex];
        expected.subject_degrees += is_subject[vertex] * degrees[vertex];
        expected.object_degrees += is_object[vertex] * degrees[vertex];
    }
    assert_true(stats->triples > 0);
    assert_memory_equal(stats, &expected, sizeof expected);
    all->triples += stats->triples;
    return PHD_OK;
}

static uint64_t distinct_at(const quad_set *model, int position) {
    uint64_t seen = 0;
    for (size_t i = 0; i < model->count; i++) seen |= (uint64_t)1 << model->quads[i].at[position];
    return __builtin_popcountll(seen);
}

static void test_statistics_follow_every_change(void **state) {
    test_shard shard = shard_create("statistics", 1);
    quad_set models[2] = {{0}};
    uint64_t seed = 6;
    phd_writer *writer = shard_begin(&shard);
    for (uint32_t step = 0; step < 200; step++) {
        const uint32_t module = step % 2;
        quad_set *model = &models[module];
        const phd_change change = model->count && test_below(&seed, 2) ? PHD_CHANGE_REMOVE : PHD_CHANGE_ADD;
        const size_t count = 1u << test_below(&seed, 9);
        fill_quads(count, VERTICES, step);
        for (size_t i = 0; change == PHD_CHANGE_REMOVE && i < count; i++)
            quads[i] = model->quads[test_below(&seed, model->count)];
        assert_int_equal(shard_apply(writer, module, change, quads, count),
                         quad_set_change(model, change, quads, count));

        phd_snapshot *snapshot = NULL;
        recount all = {model, module, 0};
        assert_ok(phd_writer_snapshot(writer, &snapshot));
        assert_ok(phd_snapshot_predicates(snapshot, module, recount_predicate, &all));
        assert_int_equal(all.triples, model->count);
        const phd_totals totals = phd_snapshot_totals(snapshot);
        assert_int_equal(totals.subjects, distinct_at(&models[0], PHD_S));
        assert_int_equal(totals.objects, distinct_at(&models[0], PHD_O));
        assert_int_equal(totals.predicates, distinct_at(&models[0], PHD_P));
        assert_int_equal(totals.replica_triples, models[1].count);
        phd_snapshot_release(snapshot);
        if (step % 10 == 9) shard_commit(&shard, writer);
        if (step % 10 == 9) writer = shard_begin(&shard);
    }
    assert_ok(phd_writer_drop_module(writer, 1));
    assert_int_equal(phd_writer_drop_module(writer, PHD_MAIN_MODULE), PHD_ERR_USAGE);
    shard_commit(&shard, writer);
    phd_snapshot *snapshot = shard_pin(&shard);
    assert_module_holds(snapshot, 1, &(quad_set){0});
    phd_snapshot_release(snapshot);
    assert_shard_holds(&shard, &models[0]);
    free(models[0].quads);
    free(models[1].quads);
    phd_env_destroy(shard.env);
}

static uint64_t predicate_rows_written(const test_shard *shard) {
    phd_snapshot *snapshot = shard_pin(shard);
    const phd_table *table = &phd_snapshot_manifest(snapshot)->main.predicates;
    const uint64_t rows = table->levels[table->level_count - 1].added.count;
    phd_snapshot_release(snapshot);
    return rows;
}

/* Vertices 1 and 2 pass back and forth between few predicates and many; the check recounts everything. */
static void test_a_vertex_with_many_predicates(void **state) {
    enum { PREDICATES = 150, WIDE = 5000 };
    test_shard shard = shard_create("wide", 1);
    quad_set model = {0};
    uint64_t seed = 3;
    for (uint32_t step = 0; step < 120; step++) {
        const phd_change change =
            test_below(&seed, 4) < (step / 20 % 2 ? 3 : 1) ? PHD_CHANGE_REMOVE : PHD_CHANGE_ADD;
        const size_t count = 1u << test_below(&seed, 10);
        for (size_t i = 0; i < count; i++) {
            quads[i] = (phd_quad){{1 + test_below(&seed, 2), 1 + test_below(&seed, PREDICATES)}};
            quads[i].at[PHD_O] = 1 + test_below(&seed, 3);
        }
        assert_int_equal(shard_change(&shard, PHD_MAIN_MODULE, change, quads, count),
                         quad_set_change(&model, change, quads, count));
        assert_shard_holds(&shard, &model);
    }
    for (size_t i = 0; i < WIDE; i++) quads[i] = (phd_quad){{10, 1000 + i, 1000 + i}};
    add_to_both(&shard, &model, WIDE);
    quads[0].at[PHD_O] = 11;
    add_to_both(&shard, &model, 1);
    assert_int_equal(predicate_rows_written(&shard), 1);
    assert_shard_holds(&shard, &model);
    free(model.quads);
    phd_env_destroy(shard.env);
}

static void test_a_snapshot_outlives_its_manifest(void **state) {
    test_shard shard = shard_create("isolation", 1);
    quad_set model = {0};
    fill_quads(5000, 500, 1);
    add_to_both(&shard, &model, 5000);
    const uint64_t old_name = shard.manifest;
    phd_snapshot *old = shard_pin(&shard);
    shard_change(&shard, PHD_MAIN_MODULE, PHD_CHANGE_REMOVE, quads, 5000);
    for (uint64_t i = 0; i < 4; i++) {
        fill_quads(5000, 500, 2 + i);
        shard_change(&shard, PHD_MAIN_MODULE, PHD_CHANGE_ADD, quads, 5000);
    }
    assert_module_holds(old, PHD_MAIN_MODULE, &model);
    phd_snapshot_release(old);
    assert_int_equal(phd_snapshot_pin(shard.env, old_name, &old), PHD_ERR_BUSY);
    free(model.quads);
    phd_env_destroy(shard.env);
}

static void test_a_small_write_is_one_commit(void **state) {
    test_shard shard = shard_create("small", 1);
    fill_quads(3000, 500, 1);
    for (size_t i = 0; i < 3000; i += 300) {
        const size_t before = commits_of(&shard);
        shard_change(&shard, PHD_MAIN_MODULE, PHD_CHANGE_ADD, quads + i, 300);
        assert_int_equal(commits_of(&shard), before + 1);
    }
    const size_t before = commits_of(&shard);
    phd_writer *writer = shard_begin(&shard);
    assert_int_equal(shard_apply(writer, PHD_MAIN_MODULE, PHD_CHANGE_ADD, quads, 3000), 0);
    assert_false(phd_writer_has_changes(writer));
    assert_int_equal(shard_apply(writer, PHD_MAIN_MODULE, PHD_CHANGE_REMOVE, quads, 1), 1);
    assert_true(phd_writer_has_changes(writer));
    phd_writer_close(writer);
    assert_int_equal(commits_of(&shard), before);
    phd_env_destroy(shard.env);
}

static void test_churn_and_abandoned_writes_stop_growing(void **state) {
    test_shard shard = shard_create("churn", 1);
    quad_set model = {0};
    fill_quads(10000, 5000, 1);
    add_to_both(&shard, &model, 10000);
    uint64_t settled = 0;
    for (uint64_t round = 0; round < 24; round++) {
        fill_quads(round % 2 ? 6000 : 1000, 5000, 1);
        shard_change(&shard, PHD_MAIN_MODULE, PHD_CHANGE_REMOVE, quads, round % 2 ? 6000 : 1000);
        shard_change(&shard, PHD_MAIN_MODULE, PHD_CHANGE_ADD, quads, round % 2 ? 6000 : 1000);
        /* Prepared, but never named by the master. The next write reuses its run numbers. */
        phd_writer *writer = shard_begin(&shard);
        fill_quads(3000, 5000, 100 + round);
        shard_apply(writer, round % 2, PHD_CHANGE_ADD, quads, 3000);
        assert_ok(phd_writer_prepare(writer, 1 + round));
        phd_writer_close(writer);
        /* An idle snapshot must not hold pages. */
        phd_snapshot_release(shard_pin(&shard));
        if (round == 7) settled = phd_env_disk_bytes(shard.env);
    }
    assert_in_range(phd_env_disk_bytes(shard.env), settled, settled + settled / 8);
    assert_shard_holds(&shard, &model);
    free(model.quads);
    phd_env_destroy(shard.env);
}

static void test_runs_merged_within_a_write_give_their_pages_back(void **state) {
    uint64_t sizes[2];
    fill_quads(MANY, 1 << 20, 1);
    for (int in_steps = 0; in_steps < 2; in_steps++) {
        test_shard shard = shard_create("steps", 1);
        phd_writer *writer = shard_begin(&shard);
        const size_t step = in_steps ? MANY / 40 : MANY;
        for (size_t i = 0; i < MANY; i += step) shard_apply(writer, 1, PHD_CHANGE_ADD, quads + i, step);
        shard_commit(&shard, writer);
        MDB_txn *txn = NULL;
        MDB_stat stat;
        assert_ok(phd_env_read(shard.env, &txn));
        assert_int_equal(mdb_stat(txn, shard.env->dbs[PHD_DB_REPLICA_PREDICATE_SUBJECT], &stat), 0);
        phd_env_end_read(shard.env, txn);
        sizes[in_steps] = stat.ms_leaf_pages;
        assert_shard_holds(&shard, &(quad_set){0});
        phd_env_destroy(shard.env);
    }
    assert_in_range(sizes[1], sizes[0] / 2, sizes[0] + sizes[0] / 4);
}

static void test_a_killed_writer_changes_nothing(void **state) {
    test_shard shard = shard_create("killed", 1);
    quad_set model = {0};
    fill_quads(MANY, 1 << 20, 1);
    add_to_both(&shard, &model, 2000);
    const size_t before = commits_of(&shard);
    phd_env_close(shard.env);
    shard.env = NULL;
    shard.budget = 4 * PHD_MIB;
    const pid_t child = fork();
    if (child == 0) {
        shard_reopen(&shard);
        shard_apply(shard_begin(&shard), PHD_MAIN_MODULE, PHD_CHANGE_ADD, quads, MANY);
        (void)raise(SIGKILL);
    }
    assert_int_equal(waitpid(child, NULL, 0), child);
    shard_reopen(&shard);
    assert_true(commits_of(&shard) > before + 1);
    assert_shard_holds(&shard, &model);
    add_to_both(&shard, &model, MANY / 2);
    assert_shard_holds(&shard, &model);
    free(model.quads);
    phd_env_destroy(shard.env);
}

static phd_status try_write(test_shard *shard, size_t count, const phd_stop *stop) {
    phd_writer *writer = NULL;
    uint64_t changed = 0;
    phd_status status = phd_writer_begin(shard->env, shard->manifest, shard->budget, stop, &writer);
    for (uint32_t step = 0; status == PHD_OK && step < 3; step++) {
        status = phd_writer_stage(writer, quads, step == 2 ? count / 2 : count);
        if (status == PHD_OK)
            status =
                phd_writer_apply(writer, step % 2, step == 2 ? PHD_CHANGE_REMOVE : PHD_CHANGE_ADD, &changed);
    }
    if (status == PHD_OK) status = phd_writer_prepare(writer, shard->manifest + 1);
    phd_writer_close(writer);
    return status;
}

static void test_a_full_disk_or_a_stop_loses_nothing(void **state) {
    test_shard shard = shard_create("full", 1);
    quad_set model = {0};
    fill_quads(MANY, 1 << 20, 1);
    add_to_both(&shard, &model, 2000);
    struct rlimit usual;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &usual), 0);
    (void)signal(SIGXFSZ, SIG_IGN);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){600 * PHD_KIB, usual.rlim_max}), 0);
    const phd_status status = try_write(&shard, MANY, NULL);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &usual), 0);
    assert_int_equal(status, PHD_ERR_FULL);
    assert_non_null(strstr(phd_error_message(), shard.folder));
    assert_int_equal(try_write(&shard, MANY, &(phd_stop){.cancelled = true}), PHD_ERR_CANCELLED);
    shard_reopen(&shard);
    assert_shard_holds(&shard, &model);
    add_to_both(&shard, &model, 4000);
    assert_shard_holds(&shard, &model);
    free(model.quads);
    phd_env_destroy(shard.env);
}

static phd_status open_write_and_read(test_shard shard) {
    phd_snapshot *snapshot = NULL;
    uint64_t count = 0;
    PHD_TRY(phd_env_open(shard.folder, NULL, &shard.options, &shard.env));
    phd_status status = try_write(&shard, 400, NULL);
    if (status == PHD_OK) status = phd_snapshot_pin(shard.env, shard.manifest + 1, &snapshot);
    if (status == PHD_OK) status = phd_snapshot_count(snapshot, &(phd_access){.constant = {1}}, NULL, &count);
    if (status == PHD_OK) status = shard_check(snapshot);
    phd_snapshot_release(snapshot);
    phd_env_close(shard.env);
    return status;
}

static void test_every_allocation_may_fail(void **state) {
    test_shard shard = shard_create("faults", 1);
    quad_set model = {0};
    fill_quads(400, 40, 1);
    add_to_both(&shard, &model, 300);
    phd_env_close(shard.env);
    shard.env = NULL;
    const size_t used = phd_memory_used();
    uint64_t nth = 0;
    for (bool fired = true; fired;) {
        phd_memory_fail_nth(++nth);
        const phd_status status = open_write_and_read(shard);
        fired = !phd_memory_fail_nth(0);
        if (!fired || status != PHD_ERR_MEMORY) assert_ok(status);
        assert_int_equal(phd_memory_used(), used);
    }
    assert_true(nth > 100);
    shard_reopen(&shard);
    assert_shard_holds(&shard, &model);
    free(model.quads);
    phd_env_destroy(shard.env);
}

typedef struct {
    const test_shard *shard;
    uint64_t manifest;
    const quad_set *model;
    atomic_int wrong;
} reading;

static void *read_often(void *context) {
    reading *read = context;
    for (int round = 0; round < 20; round++) {
        phd_snapshot *snapshot = NULL;
        read->wrong += phd_snapshot_pin(read->shard->env, read->manifest, &snapshot) != PHD_OK;
        for (size_t i = round; snapshot && i < read->model->count; i += 97) {
            phd_access access = {.graph_mode = PHD_GRAPHS_EVERY};
            uint64_t count = 0;
            memcpy(access.constant, read->model->quads[i].at, PHD_G * sizeof(phd_id));
            read->wrong += phd_snapshot_count(snapshot, &access, NULL, &count) != PHD_OK || count != 1;
        }
        phd_snapshot_release(snapshot);
    }
    return NULL;
}

static void test_threads_read_beside_a_writer(void **state) {
    test_shard shard = shard_create("threads", 1);
    quad_set model = {0};
    fill_quads(MANY, 1 << 20, 1);
    add_to_both(&shard, &model, MANY / 2);
    reading read = {&shard, shard.manifest, &model, 0};
    pthread_t threads[3];
    for (size_t i = 0; i < PHD_COUNT_OF(threads); i++)
        assert_int_equal(pthread_create(&threads[i], NULL, read_often, &read), 0);
    for (int round = 0; round < 3; round++) assert_ok(try_write(&shard, 5000, NULL));
    for (size_t i = 0; i < PHD_COUNT_OF(threads); i++) pthread_join(threads[i], NULL);
    assert_int_equal(read.wrong, 0);
    free(model.quads);
    phd_env_destroy(shard.env);
}

static uint64_t bytes_after_many_changes(const char *name, bool traced) {
    enum { CHANGES = 400, EACH = 100 };
    test_shard shard = shard_create(name, 1);
    quad_set model = {0};
    fill_quads((size_t)CHANGES * EACH, 1 << 30, 7);
    phd_writer *writer = shard_begin(&shard);
    for (size_t i = 0; i < CHANGES; i++) {
        phd_trace trace;
        const phd_change change = i % 2 ? PHD_CHANGE_REMOVE : PHD_CHANGE_ADD;
        const phd_quad *some = quads + i / 2 * EACH;
        const size_t count = EACH - i % 2;
        assert_ok(phd_writer_stage(writer, some, count));
        assert_ok(traced ? phd_writer_apply_traced(writer, PHD_MAIN_MODULE, change, &trace)
                         : phd_writer_apply(writer, PHD_MAIN_MODULE, change, &trace.changed));
        assert_int_equal(trace.changed, quad_set_change(&model, change, some, count));
    }
    shard_commit(&shard, writer);
    assert_shard_holds(&shard, &model);
    const uint64_t bytes = phd_env_disk_bytes(shard.env);
    free(model.quads);
    phd_env_close(shard.env);
    return bytes;
}

static void test_a_long_write_keeps_only_its_last_trace(void **state) {
    assert_in_range(bytes_after_many_changes("traced", true), 0,
                    2 * bytes_after_many_changes("plain", false));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_scores_of_figure_5),
        cmocka_unit_test(test_a_long_write_keeps_only_its_last_trace),
        cmocka_unit_test(test_statistics_follow_every_change),
        cmocka_unit_test(test_a_vertex_with_many_predicates),
        cmocka_unit_test(test_a_snapshot_outlives_its_manifest),
        cmocka_unit_test(test_a_small_write_is_one_commit),
        cmocka_unit_test(test_churn_and_abandoned_writes_stop_growing),
        cmocka_unit_test(test_runs_merged_within_a_write_give_their_pages_back),
        cmocka_unit_test(test_a_killed_writer_changes_nothing),
        cmocka_unit_test(test_a_full_disk_or_a_stop_loses_nothing),
        cmocka_unit_test(test_every_allocation_may_fail),
        cmocka_unit_test(test_threads_read_beside_a_writer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
