/* What a change of data does to each replica module, and what it costs. */
#include "base/memory.h"
#include "dist/adapt/replicate.h"
#include "support/adapting.h"
#include "support/stores.h"

#define FIGURE_10 "?d subOrgOf ?u . ?u a University . ?s memberOf ?d . ?d a Department"

/* Builds the pattern's tree from the given core, whatever the scores say. */
static void plant(test_bench *bench, const char *pattern, const char *core) {
    phd_write *write = NULL;
    phd_session *session = NULL;
    phd_index index;
    assert_ok(phd_write_begin(bench->master, &(phd_lock_options){0}, &write));
    assert_ok(phd_write_enlist(write));
    assert_ok(phd_session_begin(bench->master, NULL, &session));
    assert_ok(phd_index_read(&write->epoch.query_index, bench->master->placement, &index));
    const uint32_t first = index.count;
    test_graft(&index, pattern, core, 0);
    for (uint32_t n = first; n < index.count; n++) {
        phd_recipe recipe;
        if (!index.nodes[n].copied) continue;
        assert_ok(phd_recipe_of(session, &index, n, &recipe));
        assert_ok(phd_replicate_stage(write, session, &recipe, UINT64_MAX));
        assert_ok(phd_write_apply(write, index.nodes[n].module, PHD_CHANGE_ADD, &index.nodes[n].size));
    }
    assert_ok(phd_index_write(&index, &write->epoch.query_index));
    phd_session_close(session);
    assert_ok(phd_write_commit(write));
    phd_write_close(write);
    phd_index_free(&index);
}

static test_bench store_with(uint32_t workers, phd_placement placement, double max_replication,
                             const char *data) {
    test_bench bench = test_bench_new(workers, placement, data);
    phd_settings settings = test_bench_settings(&bench);
    settings.max_replication = max_replication;
    test_bench_configure(&bench, settings);
    return bench;
}

static uint32_t owner_of(const char *word, uint32_t workers) {
    const phd_term term = test_iri(word);
    return phd_shard_of_hash(phd_term_hash(&term), workers);
}

/* A name that begins with `stem` and hashes to this worker. */
static const char *name_on(const char *stem, uint32_t worker, uint32_t workers, char name[32]) {
    for (uint32_t i = 0; snprintf(name, 32, "%s%u", stem, i), owner_of(name, workers) != worker; i++)
        continue;
    return name;
}

static const char *text(const char *format, ...) PHD_PRINTF(1, 2);
static const char *text(const char *format, ...) {
    static char line[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    return line;
}

static uint64_t replicas_on(test_bench *bench, uint32_t worker) {
    phd_session *session = NULL;
    assert_ok(test_bench_check(bench));
    assert_ok(phd_session_begin(bench->master, NULL, &session));
    const uint64_t triples = session->facts[worker].totals.replica_triples;
    phd_session_close(session);
    return triples;
}

/* How many replica modules of the worker hold the triple, whose three words are given. */
static uint64_t copies(test_bench *bench, uint32_t worker, const char *triple) {
    const test_pattern pattern = test_pattern_of(triple);
    phd_session *session = NULL;
    phd_snapshot *snapshot = NULL;
    phd_access access = {0};
    uint64_t total = 0;
    assert_ok(phd_session_begin(bench->master, NULL, &session));
    for (uint32_t at = 0; at < PHD_G; at++)
        assert_ok(
            session->source.terms.intern(session, &pattern.triples[0].at[at].term, 1, &access.constant[at]));
    assert_ok(
        phd_snapshot_pin(bench->master->hosted[worker]->env, session->epoch.manifests[worker], &snapshot));
    for (access.module = 1; access.module < 10; access.module++) {
        uint64_t count;
        assert_ok(phd_snapshot_count(snapshot, &access, NULL, &count));
        total += count;
    }
    phd_snapshot_release(snapshot);
    phd_session_close(session);
    return total;
}

static void test_the_examples_of_section_6(void **state) {
    enum { W1, W2 };
    char mit[32], eecs[32], stanford[32];
    name_on("MIT", W1, 2, mit);
    name_on("EECS", W1, 2, eecs);
    name_on("Stanford", W2, 2, stanford);
    test_bench bench = store_with(
        2, PHD_PLACE_RANDOM, 2,
        text("MIT-CS subOrgOf %s\n%s a University\nMIT-CS a Department\nPeter memberOf MIT-CS\n"
             "Stanford-CS subOrgOf %s\n%s a University\nStanford-CS a Department\nBen memberOf Stanford-CS",
             mit, mit, stanford, stanford));
    plant(&bench, FIGURE_10, "?u");
    assert_int_equal(replicas_on(&bench, W1), 4);

    /* t1 and t2: Figure 11(a). */
    test_bench_change(&bench, PHD_CHANGE_REMOVE, text("MIT-CS subOrgOf %s\n%s a University", mit, mit));
    assert_int_equal(replicas_on(&bench, W1), 0);
    assert_int_equal(replicas_on(&bench, W2), 4);

    /* t3 brings the subtree of MIT-CS; t4 is a leaf, and t5 shares its value with t3: Figure 11(b). */
    assert_true(test_bench_change(&bench, PHD_CHANGE_ADD, text("MIT-CS subOrgOf %s", eecs)).fetched_bytes >
                0);
    assert_int_equal(replicas_on(&bench, W1), 3);
    assert_int_equal(copies(&bench, W1, "Peter memberOf MIT-CS"), 1);
    assert_int_equal(copies(&bench, W1, "MIT-CS a Department"), 1);
    assert_int_equal(test_bench_change(&bench, PHD_CHANGE_ADD, text("%s a University", mit)).fetched_bytes,
                     0);
    assert_int_equal(test_bench_change(&bench, PHD_CHANGE_ADD, text("MIT-CS subOrgOf %s", mit)).fetched_bytes,
                     0);
    assert_int_equal(replicas_on(&bench, W1), 5);
    assert_int_equal(copies(&bench, W1, text("MIT-CS subOrgOf %s", mit)), 1);
    assert_int_equal(replicas_on(&bench, W2), 4);

    /* A value goes with its last triple, and a cascade asks no other worker. */
    assert_int_equal(
        test_bench_change(&bench, PHD_CHANGE_REMOVE, text("MIT-CS subOrgOf %s", mit)).fetched_bytes, 0);
    assert_int_equal(replicas_on(&bench, W1), 4);
    assert_int_equal(
        test_bench_change(&bench, PHD_CHANGE_REMOVE, text("MIT-CS subOrgOf %s", eecs)).fetched_bytes, 0);
    assert_int_equal(replicas_on(&bench, W1), 1);
    assert_true(test_bench_serves(&bench, FIGURE_10));
    test_bench_close(&bench);
}

/* Under subject placement the first edge is not copied. */
static void test_a_triple_in_another_graph_still_carries_its_value(void **state) {
    for (phd_placement placement = 0; placement < PHD_PLACEMENTS; placement++) {
        const uint64_t first = placement != PHD_PLACE_SUBJECT;
        const uint32_t home = owner_of("x", 3);
        test_bench bench = store_with(3, placement, 2, "y q z\ny q z g\nother q z");
        plant(&bench, "?x p ?y . ?y q ?z", "?x");
        test_bench_load(&bench, "x p y\nx p y h");
        assert_int_equal(replicas_on(&bench, home), 2 * first + 2);
        test_bench_change(&bench, PHD_CHANGE_REMOVE, "x p y\ny q z g");
        assert_int_equal(replicas_on(&bench, home), first + 1);
        test_bench_change(&bench, PHD_CHANGE_REMOVE, "x p y h");
        assert_int_equal(replicas_on(&bench, home), 0);
        test_bench_close(&bench);
    }
}

static char *lines(const char *before, const char *after, uint32_t count) {
    phd_buf data = {0};
    for (uint32_t i = 0; i < count; i++) phd_buf_printf(&data, "%s%u%s\n", before, i, after);
    phd_buf_terminated(&data);
    return data.data;
}

enum { WORKERS = 5, HUB = 30000 };

/* Each link from another core brings the hub's triples to one more worker. */
static const char *links_to_hub(uint32_t workers) {
    static char links[WORKERS * 48];
    char core[32];
    for (uint32_t w = 0, size = 0; w < workers; w++)
        size += (uint32_t)snprintf(links + size, sizeof links - size, "%s p hub\n",
                                   name_on("x", w, WORKERS, core));
    return links;
}

static void test_a_hub_is_fetched_only_where_it_fits(void **state) {
    char *data = lines("hub q z", "", HUB);
    test_bench bench = store_with(WORKERS, PHD_PLACE_RANDOM, 1.01, data);
    phd_free(data);
    test_bench_load(&bench, "a r b\nb s c");
    plant(&bench, "?a r ?b . ?b s ?c", "?a");
    plant(&bench, "?x p ?y . ?y q ?z", "?x");

    /* One worker needs more than its share of the cap, which the others leave to it. */
    test_bench_load(&bench, links_to_hub(1));
    assert_in_range(replicas_on(&bench, 0), HUB + 1, HUB + 3);
    assert_int_equal(test_bench_change(&bench, PHD_CHANGE_REMOVE, links_to_hub(1)).fetched_bytes, 0);

    /* The module is given up as it is gathered, and not evicted once it is there. */
    assert_int_equal(test_bench_change(&bench, PHD_CHANGE_ADD, links_to_hub(WORKERS)).triples, 2 + WORKERS);
    assert_false(test_bench_serves(&bench, "?x p ?y . ?y q ?z"));
    assert_true(test_bench_serves(&bench, "?a r ?b . ?b s ?c"));
    assert_ok(test_bench_check(&bench));
    test_bench_close(&bench);
}

/* More changed triples, values and predicates than fit in a batch or a trace. */
static void test_large_changes(void **state) {
    enum { COUNT = 40000 };
    phd_buf links = {0}, leaves = {0};
    for (uint32_t i = 0; i < COUNT; i++) {
        phd_buf_printf(&links, "x%u p y%u\n", i % 3, i);
        phd_buf_printf(&leaves, "z%u q y%u\n", i % 7, i % 5 ? i : 0);
        if (i <= PHD_TRACED_PREDICATES) phd_buf_printf(&leaves, "z r%u z\n", i);
    }
    test_bench bench = store_with(2, PHD_PLACE_SUBJECT, 2, phd_buf_terminated(&leaves));
    plant(&bench, "?x p ?y . ?z q ?y", "?x");
    const struct {
        phd_change change;
        phd_buf *data;
        uint64_t replicas;
    } steps[] = {{PHD_CHANGE_ADD, &links, COUNT / 5 * 4 + 7},
                 {PHD_CHANGE_REMOVE, &leaves, 0},
                 {PHD_CHANGE_ADD, &leaves, COUNT / 5 * 4 + 7},
                 {PHD_CHANGE_REMOVE, &links, 0}};
    for (size_t i = 0; i < PHD_COUNT_OF(steps); i++) {
        test_bench_change(&bench, steps[i].change, phd_buf_terminated(steps[i].data));
        assert_int_equal(test_bench_measure(&bench).totals.replica_triples, steps[i].replicas);
        assert_ok(test_bench_check(&bench));
    }
    phd_buf_free(&links);
    phd_buf_free(&leaves);
    test_bench_close(&bench);
}

int main(void) {
    test_use_memory_disk();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_the_examples_of_section_6),
        cmocka_unit_test(test_a_triple_in_another_graph_still_carries_its_value),
        cmocka_unit_test(test_a_hub_is_fetched_only_where_it_fits),
        cmocka_unit_test(test_large_changes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
