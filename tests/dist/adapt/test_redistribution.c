/* What redistributing puts on each worker, and that it is all or nothing. */
#include "base/memory.h"
#include "dist/adapt/recipe.h"
#include "dist/statistics.h"
#include "support/adapting.h"

#define PATH "?d subOrgOf ?u . ?s memberOf ?d"

/* Table 1 of the paper, and enough else that universities have the highest degree. */
static test_bench academic_store(uint32_t workers, phd_placement placement, const char *mit) {
    phd_buf data = {0};
    phd_buf_printf(&data,
                   "Stanford-CS subOrgOf Stanford\nStanford-ENG subOrgOf Stanford\nMIT-CS subOrgOf %s\n"
                   "Ben memberOf Stanford-CS\nProf.James memberOf Stanford-ENG\nJohn memberOf Stanford-ENG\n"
                   "Peter memberOf MIT-CS\nLisa memberOf Chess-Club\n",
                   mit);
    for (uint32_t i = 0; i < 20; i++) phd_buf_printf(&data, "%s offers c%u\n", i % 2 ? mit : "Stanford", i);
    const test_bench bench = test_bench_new(workers, placement, phd_buf_terminated(&data));
    phd_buf_free(&data);
    return bench;
}

static phd_id id_of(phd_session *session, const char *word) {
    const phd_term term = test_iri(word);
    phd_id id;
    assert_ok(session->source.terms.intern(session->source.terms.context, &term, 1, &id));
    return id;
}

static uint64_t count_on(const phd_session *session, uint32_t worker, const phd_access *access) {
    phd_snapshot *snapshot = NULL;
    uint64_t count;
    assert_ok(
        phd_snapshot_pin(session->master->hosted[worker]->env, session->epoch.manifests[worker], &snapshot));
    assert_ok(phd_snapshot_count(snapshot, access, NULL, &count));
    phd_snapshot_release(snapshot);
    return count;
}

static void test_table_1(void **state) {
    char mit[16] = "MIT";
    const phd_term stanford = test_iri("Stanford");
    const uint32_t w1 = phd_shard_of_hash(phd_term_hash(&stanford), 2), w2 = 1 - w1;
    for (uint32_t i = 0;; i++) { /* a name that hashes to the other worker, as in the paper */
        const phd_term term = test_iri(mit);
        if (phd_shard_of_hash(phd_term_hash(&term), 2) == w2) break;
        snprintf(mit, sizeof mit, "MIT%u", i);
    }
    test_bench bench = academic_store(2, PHD_PLACE_RANDOM, mit);
    assert_int_equal(test_bench_run(&bench, PATH, 3), 0);
    assert_int_equal(test_bench_run(&bench, PATH, 1), 1);

    const test_pattern path = test_pattern_of(PATH);
    phd_session *session = NULL;
    uint32_t modules[2];
    phd_cover cover = {.modules = modules};
    assert_ok(phd_session_begin(bench.master, NULL, &session));
    assert_ok(phd_adapter_cover(bench.adapter, session, path.triples, path.count, &cover));
    assert_int_equal(cover.core.var, path.triples[0].at[PHD_O].var);
    phd_estimate sizes[2];
    assert_ok(phd_session_estimate(session, (phd_access[]){{.module = modules[0]}, {.module = modules[1]}}, 2,
                                   sizes));
    assert_int_equal(sizes[0].matches, 3);
    assert_int_equal(sizes[1].matches, 4);
    const struct {
        const char *subject;
        uint32_t edge, worker;
    } table[] = {{"Stanford-CS", 0, w1}, {"Stanford-ENG", 0, w1}, {"MIT-CS", 0, w2}, {"Ben", 1, w1},
                 {"Prof.James", 1, w1},  {"John", 1, w1},         {"Peter", 1, w2}};
    for (size_t t = 0; t < PHD_COUNT_OF(table); t++) {
        const phd_access access = {.module = modules[table[t].edge],
                                   .constant = {id_of(session, table[t].subject),
                                                id_of(session, table[t].edge ? "memberOf" : "subOrgOf")}};
        assert_int_equal(count_on(session, table[t].worker, &access), 1);
        assert_int_equal(count_on(session, 1 - table[t].worker, &access), 0);
    }
    assert_int_equal(session->totals.replica_triples, 7);
    phd_session_close(session);
    assert_ok(test_bench_check(&bench));
    test_bench_close(&bench);
}

enum { VALUES = 12, PREDICATES = 3, GRAPHS = 3, QUADS = 90 };

typedef struct {
    bool has[VALUES][PREDICATES][VALUES][GRAPHS];
    phd_id ids[VALUES];
} small_graph;

static bool label_is(const phd_term *label, uint32_t value) {
    return phd_label_is_variable(label) || (uint32_t)(label->text[label->size - 1] - '0') == value;
}

/* Follows the definition from the root down: gives the node's propagating values on a worker, as a set. */
static uint32_t expect(const small_graph *graph, const phd_index *index, uint32_t n, uint32_t worker,
                       uint32_t workers, uint64_t *size) {
    const phd_index_node *node = &index->nodes[n];
    uint32_t values = 0;
    if (node->depth == 0) {
        for (uint32_t v = 0; v < VALUES; v++)
            if (label_is(&node->label, v) && phd_id_owner(graph->ids[v], workers) == worker)
                values |= 1u << v;
        return values;
    }
    const uint32_t sources = expect(graph, index, node->parent, worker, workers, size);
    const uint32_t p = (uint32_t)(node->predicate.text[node->predicate.size - 1] - '0');
    *size = 0;
    for (uint32_t i = 0; i < VALUES * VALUES * GRAPHS; i++) {
        const uint32_t source = i % VALUES, target = i / VALUES % VALUES, g = i / VALUES / VALUES;
        if (!(sources >> source & 1) || !label_is(&node->label, target) ||
            !graph->has[node->outward ? source : target][p][node->outward ? target : source][g])
            continue;
        values |= 1u << target;
        ++*size;
    }
    return values;
}

static uint32_t assert_modules(test_bench *bench, small_graph *graph) {
    phd_session *session = NULL;
    phd_index index;
    assert_ok(phd_session_begin(bench->master, NULL, &session));
    assert_ok(phd_index_read(&session->epoch.query_index, bench->master->placement, &index));
    for (uint32_t v = 0; v < VALUES; v++) {
        char word[8];
        snprintf(word, sizeof word, "v%u", v);
        graph->ids[v] = id_of(session, word);
    }
    for (uint32_t n = 0; n < index.count; n++) {
        for (uint32_t w = 0; index.nodes[n].copied && w < bench->master->workers; w++) {
            uint64_t size = 0;
            expect(graph, &index, n, w, bench->master->workers, &size);
            const phd_access all = {.module = index.nodes[n].module, .graph_mode = PHD_GRAPHS_EVERY};
            assert_int_equal(count_on(session, w, &all), size);
        }
    }
    const uint32_t modules = test_module_count(&index);
    phd_index_free(&index);
    phd_session_close(session);
    return modules;
}

static void adapt_to(test_bench *bench, const test_pattern *pattern) {
    phd_session *session = NULL;
    bool redistributed;
    assert_ok(phd_session_begin(bench->master, NULL, &session));
    phd_adapter_observe(bench->adapter, session, pattern->triples, pattern->count, 0);
    phd_session_close(session);
    assert_ok(phd_adapter_run(bench->adapter, NULL, NULL, &redistributed));
}

static void test_modules_follow_their_definition(void **state) {
    uint64_t seed = 1;
    for (uint32_t round = 0; round < 6; round++) {
        small_graph graph = {0};
        phd_buf data = {0};
        for (uint32_t i = 0; i < QUADS; i++) {
            const uint32_t s = i % VALUES, p = test_below(&seed, PREDICATES), o = test_below(&seed, VALUES);
            for (uint32_t copies = 1 + test_below(&seed, 2); copies; copies--) {
                const uint32_t g = test_below(&seed, GRAPHS);
                graph.has[s][p][o][g] = true;
                phd_buf_printf(&data, g ? "v%u p%u v%u g%u\n" : "v%u p%u v%u\n", s, p, o, g);
            }
        }
        test_bench bench =
            test_bench_new(2 + round / 3 * 3, (phd_placement)(round % 3), phd_buf_terminated(&data));
        phd_buf_free(&data);
        phd_settings settings = test_bench_settings(&bench);
        settings.frequency_threshold = 0;
        settings.max_replication = 8;
        test_bench_configure(&bench, settings);
        for (uint32_t i = 0; i < 12; i++) {
            const test_pattern pattern = test_random_pattern(&seed, 4, PREDICATES, 10);
            adapt_to(&bench, &pattern);
        }
        assert_true(assert_modules(&bench, &graph) >= 5);
        assert_ok(test_bench_check(&bench));
        test_bench_close(&bench);
    }
}

/* More propagating values, and more matches of one value, than fit in a batch. */
static void test_large_modules(void **state) {
    enum { COUNT = 70000 };
    phd_buf data = {0};
    for (uint32_t i = 0; i < COUNT; i++)
        phd_buf_printf(&data, "x%u in h%u\nx%u has y%u\n", i, i % 100 ? 0 : 1, i % 5 ? i : 0, i);
    test_bench bench = test_bench_new(2, PHD_PLACE_RANDOM, phd_buf_terminated(&data));
    phd_buf_free(&data);
    assert_int_equal(test_bench_run(&bench, "?x in ?h . ?x has ?y", 4), 1);
    assert_int_equal(test_bench_measure(&bench).totals.replica_triples, 2 * COUNT);
    assert_ok(test_bench_check(&bench));
    test_bench_close(&bench);
}

typedef enum { MISSING, MISPLACED, SWAPPED, WRONG_SIZE, UNLISTED, DAMAGES } damage;

static void change(phd_write *write, uint32_t worker, uint32_t module, phd_change kind, phd_quad quad) {
    uint64_t changed;
    assert_ok(phd_writer_stage(write->master->hosted[worker]->write->writer, &quad, 1));
    assert_ok(phd_write_apply(write, module, kind, &changed));
    assert_int_equal(changed, 1);
}

static void do_damage(test_bench *bench, damage kind) {
    phd_session *session = NULL;
    assert_ok(phd_session_begin(bench->master, NULL, &session));
    const phd_quad peter = {{id_of(session, "Peter"), id_of(session, "memberOf"), id_of(session, "MIT-CS")}};
    const phd_quad lisa = {{id_of(session, "Lisa"), peter.at[PHD_P], id_of(session, "Chess-Club")}};
    const uint32_t home = phd_id_owner(id_of(session, "MIT"), 2);
    phd_session_close(session);

    phd_write *write = NULL;
    phd_index index;
    assert_ok(phd_write_begin(bench->master, &(phd_lock_options){0}, &write));
    assert_ok(phd_write_enlist(write));
    assert_ok(phd_index_read(&write->epoch.query_index, PHD_PLACE_RANDOM, &index));
    phd_index_node *leaf = &index.nodes[index.count - 1];
    if (kind <= SWAPPED) change(write, home, leaf->module, PHD_CHANGE_REMOVE, peter);
    if (kind == MISPLACED) change(write, 1 - home, leaf->module, PHD_CHANGE_ADD, peter);
    if (kind == SWAPPED) change(write, home, leaf->module, PHD_CHANGE_ADD, lisa);
    if (kind == UNLISTED) change(write, home, leaf->module + 1, PHD_CHANGE_ADD, lisa);
    if (kind == WRONG_SIZE) leaf->size++;
    assert_ok(phd_index_write(&index, &write->epoch.query_index));
    assert_ok(phd_write_commit(write));
    phd_write_close(write);
    phd_index_free(&index);
}

static void test_check_finds_a_wrong_module(void **state) {
    static const char *const words[DAMAGES] = {"differs from", "differs from", "differs from",
                                               "the query index gives", "not in the query index"};
    for (damage kind = 0; kind < DAMAGES; kind++) {
        test_bench bench = academic_store(2, PHD_PLACE_RANDOM, "MIT");
        assert_int_equal(test_bench_run(&bench, PATH, 4), 1);
        do_damage(&bench, kind);
        assert_int_equal(test_bench_check(&bench), PHD_ERR_DAMAGED);
        if (!strstr(phd_error_message(), words[kind])) fail_now("%s", phd_error_message());
        test_bench_close(&bench);
    }
}

static bool arm(test_bench *bench, bool sends, uint64_t nth) {
    return sends ? phd_network_fail_nth(bench->master->network, nth) : phd_memory_fail_nth(nth);
}

static void fail_each_in_turn(bool sends) {
    test_bench bench = academic_store(2, PHD_PLACE_RANDOM, "MIT");
    phd_settings settings = test_bench_settings(&bench);
    settings.frequency_threshold = 0;
    uint32_t failures = 0;
    for (uint64_t nth = 1, fired = true; fired; nth++) {
        settings.max_replication += 1; /* forgets the back-off */
        test_bench_configure(&bench, settings);
        const uint64_t epoch = test_bench_measure(&bench).epoch;
        bool redistributed;
        test_bench_observe(&bench, PATH, 0);
        arm(&bench, sends, nth);
        const phd_status status = phd_adapter_run(bench.adapter, NULL, NULL, &redistributed);
        fired = !arm(&bench, sends, 0);

        const test_bench_facts facts = test_bench_measure(&bench);
        assert_int_equal(redistributed, status == PHD_OK);
        assert_int_equal(facts.epoch, epoch + redistributed);
        assert_int_equal(facts.totals.replica_triples, redistributed ? 7 : 0);
        assert_int_equal(test_bench_serves(&bench, PATH), redistributed);
        if (status != PHD_OK) {
            assert_true(fired);
            assert_int_equal(status, sends ? PHD_ERR_PEER : PHD_ERR_MEMORY);
            failures++;
            continue;
        }
        assert_ok(test_bench_check(&bench));
        assert_ok(phd_adapter_evict(bench.adapter, &(phd_lock_options){0}));
    }
    assert_true(failures > 10);
    test_bench_close(&bench);
}

static void test_a_failed_send_changes_nothing(void **state) {
    fail_each_in_turn(true);
}

static void test_a_failed_allocation_changes_nothing(void **state) {
    fail_each_in_turn(false);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_table_1),
        cmocka_unit_test(test_modules_follow_their_definition),
        cmocka_unit_test(test_large_modules),
        cmocka_unit_test(test_check_finds_a_wrong_module),
        cmocka_unit_test(test_a_failed_send_changes_nothing),
        cmocka_unit_test(test_a_failed_allocation_changes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
