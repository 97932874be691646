/* Random connected patterns on random graphs give the naive evaluator's rows, before and after the store
 * redistributes them. */
#include <inttypes.h>

#include "query/scramble.h"
#include "support/testing.h"
#include "support/trial.h"

enum { ROUNDS = 45, PATTERNS = 8, RUNS = 6, MOST_EDGES = 5, PREDICATES = 4, NAME_SIZE = 16 };

typedef enum { STAR, CHAIN, CYCLE, TANGLE, SHAPES } layout;

typedef struct {
    unsigned edge_count;
    unsigned vertex_count;
    unsigned ends[MOST_EDGES][2];
    unsigned predicates[MOST_EDGES]; /* from PREDICATES up, a variable */
    bool constant[MOST_EDGES + 1];
} pattern;

static unsigned vertex_count;
static struct { unsigned compared, with_rows, redistributions, parallel; } seen;

/* The low numbers are hubs. */
static const char *vertex(test_trial *trial, char name[NAME_SIZE]) {
    snprintf(name, NAME_SIZE, ":v%u",
             test_trial_below(trial, test_trial_chance(trial, 25) ? 3 : vertex_count));
    return name;
}

static const char *object(test_trial *trial, char name[NAME_SIZE]) {
    static const char *const others[] = {"1", "01", "'a'", "'a'@en", ":p0", "2.5"};
    return test_trial_chance(trial, 12) ? TRIAL_PICK(trial, others) : vertex(trial, name);
}

static const char *const predicates[] = {":p0", ":p1", ":p2", ("<" PHD_RDF "type>"), "?p", "?q", "?x0"};

static void load_triples(test_trial *trial, unsigned count) {
    for (unsigned i = 0; i < count; i++) {
        char from[NAME_SIZE], to[NAME_SIZE];
        const char *subject = test_trial_chance(trial, 3) ? ":p1" : vertex(trial, from);
        const char *predicate = predicates[test_trial_below(trial, PREDICATES)];
        const char *graph = test_trial_chance(trial, 10) ? ":g" : NULL;
        test_trial_add(trial, subject, predicate, object(trial, to), graph);
    }
    test_trial_load(trial);
}

static pattern random_pattern(test_trial *trial) {
    const layout kind = test_trial_below(trial, SHAPES);
    const bool open_predicates = test_trial_chance(trial, 20);
    pattern made = {.edge_count = 1 + test_trial_below(trial, MOST_EDGES), .vertex_count = 1};
    for (unsigned i = 0; i < made.edge_count; i++) {
        const unsigned known = made.vertex_count;
        const unsigned from = kind == STAR ? 0 : kind == TANGLE ? test_trial_below(trial, known) : known - 1;
        unsigned to = 0;
        if (kind == TANGLE && test_trial_chance(trial, 30))
            to = test_trial_below(trial, known);
        else if (kind != CYCLE || i + 1 < made.edge_count)
            to = made.vertex_count++;
        const bool reversed = test_trial_chance(trial, 40);
        made.ends[i][reversed] = from;
        made.ends[i][!reversed] = to;
        made.predicates[i] = test_trial_below(trial, open_predicates ? PHD_COUNT_OF(predicates) : PREDICATES);
    }
    for (unsigned i = 0; i < made.vertex_count; i++) made.constant[i] = test_trial_chance(trial, 15);
    return made;
}

/* Whether its predicates are constants and its variables alone hold it together. */
static bool can_be_redistributed(const pattern *shape) {
    unsigned degrees[MOST_EDGES + 1] = {0};
    for (unsigned i = 0; i < shape->edge_count; i++) {
        if (shape->predicates[i] >= PREDICATES) return false;
        for (int end = 0; end < 2; end++)
            if (shape->constant[shape->ends[i][end]] && ++degrees[shape->ends[i][end]] > 1) return false;
    }
    return true;
}

/* Each call picks the constants anew. */
static const char *write_query(test_trial *trial, const pattern *shape, phd_buf *query) {
    char names[MOST_EDGES + 1][NAME_SIZE];
    const char *vertices[MOST_EDGES + 1];
    for (unsigned i = 0; i < shape->vertex_count; i++) {
        snprintf(names[i], NAME_SIZE, "?x%u", i);
        vertices[i] = shape->constant[i] ? object(trial, names[i]) : names[i];
    }
    phd_buf_clear(query);
    phd_buf_text(query, test_trial_chance(trial, 75) ? "SELECT * {" : "SELECT ?x1 {");
    for (unsigned i = 0; i < shape->edge_count; i++)
        phd_buf_printf(query, TRIAL_PART " %s %s %s ." TRIAL_PART_END, vertices[shape->ends[i][0]],
                       predicates[shape->predicates[i]], vertices[shape->ends[i][1]]);
    phd_buf_text(query, " }");
    return phd_buf_terminated(query);
}

static void run_until_adapted(test_trial *trial, const pattern *shape, const char *query) {
    if (!test_trial_run(trial, query, RUNS)) return;
    seen.compared++;
    seen.with_rows += trial->rows > 0;
    if (!can_be_redistributed(shape) || strcmp(trial->max_replication, "1000") != 0) return;
    seen.parallel++;
    if (trial->figures.parallel && trial->figures.join_bytes == 0) return;
    test_trial_fail(trial, query, "the pattern did not turn parallel with 0 join bytes");
}

static void play(test_trial *trial) {
    vertex_count = 5 + test_trial_below(trial, 20);
    trial->scrambled = trial->seed % 2;
    trial->union_default_graph = test_trial_chance(trial, 15);
    load_triples(trial, vertex_count * (2 + test_trial_below(trial, 4)));
    pattern shapes[PATTERNS];
    phd_buf query = {0};
    for (unsigned i = 0; i < PATTERNS; i++) {
        shapes[i] = random_pattern(trial);
        run_until_adapted(trial, &shapes[i], write_query(trial, &shapes[i], &query));
        if (test_trial_chance(trial, 15)) load_triples(trial, 1 + test_trial_below(trial, 10));
        char name[NAME_SIZE];
        if (test_trial_chance(trial, 15))
            test_trial_delete(trial, i % 2 ? PHD_S : PHD_O, vertex(trial, name));
        if (test_trial_chance(trial, 20)) assert_ok(phd_store_check(trial->store.handle, NULL));

        /* Kin of earlier patterns meet replicas that may or may not serve them. */
        for (unsigned kin = 0; kin < 3; kin++) {
            pattern other = shapes[test_trial_below(trial, i + 1)];
            if (test_trial_chance(trial, 40))
                other.constant[test_trial_below(trial, other.vertex_count)] ^= true;
            if (test_trial_chance(trial, 40))
                other.edge_count = 1 + test_trial_below(trial, other.edge_count);
            test_trial_run(trial, write_query(trial, &other, &query), 1);
        }
    }
    seen.redistributions += trial->redistributions;
    phd_buf_free(&query);
}

static void test_random_patterns(void **state) {
    (void)state;
    test_trial_rounds(ROUNDS, play);
    print_message("%u patterns, %u with rows, %u required to turn parallel; %u redistributions\n",
                  seen.compared, seen.with_rows, seen.parallel, seen.redistributions);
    if (getenv("PHD_TEST_ROUNDS")) return;
    assert_true(seen.with_rows > ROUNDS * PATTERNS / 3);
    assert_true(seen.parallel > ROUNDS && seen.redistributions > ROUNDS);
}

static void play_with_cycles(test_trial *trial) {
    static const char *const forms[] = {"*", "?a", "DISTINCT ?a", "DISTINCT ?b ?c", "(COUNT(*) AS ?n)"};
    static const char *const links[] = {":p0", ":p1", "^:p0", "^:p1"};
    static const char *const ends[] = {"", "", "?a :p2 ?c", "?c :p2 ?d . ?d :p0 ?a",
                                       "OPTIONAL { ?c :p2 ?d . ?d :p1 ?a }"};
    vertex_count = 6 + test_trial_below(trial, 10);
    trial->scrambled = true;
    trial->union_default_graph = test_trial_chance(trial, 30);
    load_triples(trial, vertex_count * 14);
    phd_buf query = {0};
    for (unsigned i = 0; i < PATTERNS; i++) {
        phd_buf_clear(&query);
        phd_buf_printf(&query, "SELECT %s {", TRIAL_PICK(trial, forms));
        for (int edge = 0; edge < 3; edge++)
            phd_buf_printf(&query, " ?%c %s ?%c .", "abc"[edge], TRIAL_PICK(trial, links), "bca"[edge]);
        phd_buf_printf(&query, " %s }", TRIAL_PICK(trial, ends));
        seen.with_rows += test_trial_run(trial, phd_buf_terminated(&query), RUNS) && trial->rows > 1;
    }
    phd_buf_free(&query);
}

static void test_dense_cycles(void **state) {
    (void)state;
    enum { FEW_ROUNDS = 10 };
    const uint64_t before = phd_scramble_count(PHD_SEEN_INTERSECTION);
    seen.with_rows = 0;
    test_trial_rounds(FEW_ROUNDS, play_with_cycles);
    const uint64_t intersections = phd_scramble_count(PHD_SEEN_INTERSECTION) - before;
    print_message("%u with rows; %" PRIu64 " batches intersected\n", seen.with_rows, intersections);
    assert_true(getenv("PHD_TEST_ROUNDS") ||
                (seen.with_rows > FEW_ROUNDS * PATTERNS / 2 && intersections > 100));
}

int main(void) {
    test_use_memory_disk();
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_random_patterns),
                                       cmocka_unit_test(test_dense_cycles)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
