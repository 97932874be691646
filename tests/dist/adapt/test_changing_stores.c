/* Random inserts, deletes, queries, evictions and restarts, through the public interface. After each change
 * the answers are the naive evaluator's, every module equals one computed afresh, the limit holds, and what
 * ran in parallel still does. */
#include "support/testing.h"
#include "support/trial.h"

enum { ROUNDS = 12, STEPS = 24, RUNS_TO_ADAPT = 5, QUERIES = 6, MOST_EDGES = 4 };
enum { VALUES = 10, PREDICATES = 3, GRAPHS = 3, QUADS = VALUES * PREDICATES * VALUES * GRAPHS };

/* The last value and the last predicate are not in the first load. */
static const char *const values[VALUES] = {"<x:v0>", "<x:v1>", "<x:v2>", "<x:v3>", "<x:v4>",
                                           "<x:v5>", "<x:v6>", "<x:v7>", "<x:v8>", "<x:late>"};
static const char *const predicates[PREDICATES] = {"<x:p0>", "<x:p1>", "<x:new>"};
static const char *const graphs[GRAPHS] = {NULL, "<x:g>", "<x:h>"};

typedef struct {
    unsigned s, p, o, g;
} quad;

typedef struct {
    test_trial *trial;
    bool holds[QUADS];
    bool roomy; /* whether the limit is out of reach */
    double max_replication;
    struct {
        phd_buf text;
        bool parallel;
    } queries[QUERIES];
} game;

static struct { unsigned stayed_parallel, with_rows, replicas_changed, evictions; } seen;

static quad quad_at(unsigned place) {
    return (quad){place % VALUES, place / VALUES % PREDICATES, place / VALUES / PREDICATES % VALUES,
                  place / VALUES / PREDICATES / VALUES};
}

static unsigned place_of(quad q) {
    return q.s + VALUES * (q.p + PREDICATES * (q.o + VALUES * q.g));
}

static unsigned below(game *g, unsigned bound) {
    return test_trial_below(g->trial, bound);
}

static quad random_quad(game *g, bool early) {
    quad q = {.s = below(g, VALUES - early)};
    q.p = below(g, PREDICATES - early);
    q.o = below(g, VALUES - early);
    q.g = below(g, 3) ? 0 : 1 + below(g, GRAPHS - 1);
    return q;
}

/* Mostly a quad that is there, or that triple in another graph. */
static quad likely_quad(game *g) {
    unsigned place = below(g, QUADS);
    for (unsigned tries = 0; tries < QUADS && !g->holds[place]; tries++) place = (place + 1) % QUADS;
    quad q = quad_at(place);
    if (below(g, 4) == 0) q.g = below(g, GRAPHS);
    return q;
}

/* Appends up to `most` quads, as N-Quads or as the data of an update, and changes the model likewise. */
static void write_quads(game *g, bool adding, unsigned most, bool as_update, phd_buf *out) {
    for (unsigned left = 1 + below(g, most); left; left--) {
        const quad q = adding && below(g, 4) ? random_quad(g, false) : likely_quad(g);
        if (as_update && q.g) phd_buf_printf(out, "GRAPH %s { ", graphs[q.g]);
        phd_buf_printf(out, "%s %s %s %s.\n", values[q.s], predicates[q.p], values[q.o],
                       q.g && !as_update ? graphs[q.g] : "");
        if (as_update && q.g) phd_buf_text(out, "} ");
        g->holds[place_of(q)] = adding;
    }
}

static void change_by_file(game *g, bool adding) {
    phd_buf text = {0};
    write_quads(g, adding, below(g, 4) ? 4 : 30, false, &text);
    const char *path = test_file("change.nq", text.data, text.size);
    assert_ok(test_store_load(&g->trial->store, &path, 1, TEST_FLAGS("delete", adding ? "false" : "true")));
    phd_buf_free(&text);
}

/* Turns the default graph's triples of one predicate round, and gives them another. */
static void write_reversal(game *g, phd_buf *out) {
    const unsigned from = below(g, PREDICATES), to = below(g, PREDICATES);
    bool matched[VALUES * VALUES];
    phd_buf_printf(out, "DELETE { ?s %s ?o } INSERT { ?o %s ?s } WHERE { ?s %s ?o }", predicates[from],
                   predicates[to], predicates[from]);
    for (unsigned i = 0; i < VALUES * VALUES; i++) {
        bool *holds = &g->holds[place_of((quad){i / VALUES, from, i % VALUES, 0})];
        matched[i] = *holds;
        *holds = false;
    }
    for (unsigned i = 0; i < VALUES * VALUES; i++)
        g->holds[place_of((quad){i % VALUES, to, i / VALUES, 0})] |= matched[i];
}

static void write_move(game *g, phd_buf *out) {
    const unsigned to = 1 + below(g, GRAPHS - 1), size = QUADS / GRAPHS;
    phd_buf_printf(out, "MOVE DEFAULT TO %s", graphs[to]);
    memcpy(g->holds + (size_t)to * size, g->holds, size);
    memset(g->holds, 0, size);
}

static void change_by_update(game *g) {
    phd_buf text = {0};
    for (unsigned left = 1 + below(g, 3); left; left--) {
        const unsigned kind = below(g, 16);
        if (kind == 0) {
            write_move(g, &text);
        } else if (kind < 4) {
            write_reversal(g, &text);
        } else {
            phd_buf_text(&text, kind < 11 ? "INSERT DATA { " : "DELETE DATA { ");
            write_quads(g, kind < 11, 5, true, &text);
            phd_buf_text(&text, "}");
        }
        if (left > 1) phd_buf_text(&text, " ;\n");
    }
    phd_result *result;
    if (phd_store_query(g->trial->store.handle, text.data, text.size, NULL, &result) != PHD_OK)
        test_trial_fail(g->trial, phd_buf_terminated(&text), phd_error_message());
    phd_result_close(result);
    phd_buf_free(&text);
}

static void tell_trial(game *g) {
    test_rows_free(&g->trial->quads);
    g->trial->quads = test_rows_of_quads();
    for (unsigned place = 0; place < QUADS; place++) {
        const quad q = quad_at(place);
        if (g->holds[place]) test_trial_add(g->trial, values[q.s], predicates[q.p], values[q.o], graphs[q.g]);
    }
}

static int keep_output(void *context, const char *bytes, size_t size) {
    phd_buf_put(context, bytes, size);
    return 0;
}

static uint64_t figure(game *g, const char *key) {
    phd_options *options;
    phd_buf json = {0};
    assert_ok(phd_options_new(&options));
    assert_ok(phd_options_set(options, "json", "true"));
    assert_ok(phd_store_info(g->trial->store.handle, options, keep_output, &json));
    const char *at = strstr(phd_buf_terminated(&json), key);
    if (!at) fail_now("no %s in %s", key, json.data);
    const uint64_t value = strtoull(at + strlen(key), NULL, 10);
    phd_buf_free(&json);
    phd_options_free(options);
    return value;
}

/* A tree of variables, or a cycle. Its last vertex may be a constant. */
static void learn_query(game *g, unsigned slot) {
    phd_buf *text = &g->queries[slot].text;
    const unsigned edges = 2 + below(g, MOST_EDGES - 1);
    const char *vertices[MOST_EDGES + 1] = {"?a", "?b", "?c", "?d", "?e"};
    if (below(g, 2)) vertices[edges] = below(g, 4) ? values[below(g, VALUES)] : "?a";
    phd_buf_clear(text);
    phd_buf_text(text, below(g, 5) ? "SELECT * { {" : "SELECT * { GRAPH ?g {");
    for (unsigned e = 0; e < edges; e++) {
        const char *ends[] = {vertices[below(g, 2) ? e : below(g, e + 1)], vertices[e + 1]};
        const unsigned reversed = below(g, 2);
        phd_buf_printf(text, " %s %s %s .", ends[reversed], predicates[below(g, PREDICATES)],
                       ends[!reversed]);
    }
    phd_buf_text(text, " } }");
    /* A pattern with a triple that matches nothing is parallel without any replica. */
    test_trial *trial = g->trial;
    const bool ran = test_trial_run(trial, phd_buf_terminated(text), 1);
    const bool counts = ran && (trial->rows > 0 || !trial->figures.parallel);
    g->queries[slot].parallel =
        counts && test_trial_run(trial, text->data, RUNS_TO_ADAPT) && trial->figures.parallel;
}

static void verify(game *g) {
    test_trial *trial = g->trial;
    if (phd_store_check(trial->store.handle, NULL) != PHD_OK) test_trial_fail(trial, "", phd_error_message());
    assert_int_equal(figure(g, "\"triples\":"), trial->quads.count);
    assert_true((double)figure(g, "\"replica_triples\":") <= g->max_replication * (double)trial->quads.count);
    for (unsigned slot = 0; slot < QUERIES; slot++) {
        const char *query = g->queries[slot].text.data;
        if (!g->queries[slot].parallel || !test_trial_run(trial, query, 1)) continue;
        g->queries[slot].parallel = trial->figures.parallel && trial->figures.join_bytes == 0;
        if (g->roomy && !g->queries[slot].parallel) test_trial_fail(trial, query, "it is no longer parallel");
        seen.stayed_parallel += g->queries[slot].parallel;
        seen.evictions += !g->queries[slot].parallel;
        seen.with_rows += trial->rows > 0;
    }
}

static void change(game *g) {
    const uint64_t before = figure(g, "\"replica_triples\":");
    const unsigned way = below(g, 4);
    if (way < 2)
        change_by_file(g, way == 0);
    else
        change_by_update(g);
    seen.replicas_changed += figure(g, "\"replica_triples\":") != before;
    tell_trial(g);
    verify(g);
}

/* Leaves next to no room. */
static void tighten(game *g) {
    char text[32];
    snprintf(text, sizeof text, "%.2f",
             0.05 + (double)figure(g, "\"replica_triples\":") / (double)g->trial->quads.count);
    test_store_configure(&g->trial->store, "max-replication", text);
    g->max_replication = strtod(text, NULL);
}

static void play(test_trial *trial) {
    game g = {.trial = trial, .roomy = test_trial_chance(trial, 65), .max_replication = 1000};
    trial->max_replication = "1000";
    trial->workers = 2 + trial->seed / TEST_PLACEMENTS % 3;
    trial->union_default_graph = test_trial_chance(trial, 25);
    for (unsigned left = 10 + below(&g, 30); left; left--) g.holds[place_of(random_quad(&g, true))] = true;
    tell_trial(&g);
    test_trial_load(trial);
    for (unsigned slot = 0; slot < QUERIES / 2; slot++) learn_query(&g, slot);
    if (!g.roomy) tighten(&g);
    for (unsigned step = 0; step < STEPS; step++) {
        const unsigned kind = below(&g, 40);
        if (kind == 0) {
            assert_ok(phd_store_evict(trial->store.handle, NULL));
            for (unsigned slot = 0; slot < QUERIES; slot++) g.queries[slot].parallel = false;
        } else if (kind < 3) {
            test_store_reopen(&trial->store);
        } else if (kind < 11) {
            learn_query(&g, below(&g, QUERIES));
        } else {
            change(&g);
        }
    }
    for (unsigned slot = 0; slot < QUERIES; slot++) phd_buf_free(&g.queries[slot].text);
}

static void test_random_histories(void **state) {
    test_trial_rounds(ROUNDS, play);
    print_message("%u changes moved replicas; after a change %u queries stayed parallel, %u were evicted, %u "
                  "had rows\n",
                  seen.replicas_changed, seen.stayed_parallel, seen.evictions, seen.with_rows);
    if (getenv("PHD_TEST_ROUNDS")) return;
    assert_true(seen.replicas_changed > ROUNDS * STEPS / 4 && seen.stayed_parallel > ROUNDS * STEPS / 2);
    assert_true(seen.with_rows > ROUNDS * STEPS / 4 && seen.evictions > 0);
}

int main(void) {
    test_use_memory_disk();
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_random_histories)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
