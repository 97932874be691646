#include "support/trial.h"

#include "query/scramble.h"
#include "query/syntax/parser.h"
#include "rdf/ntriples.h"
#include "support/naive.h"
#include "support/testing.h"

enum { FILES = 3, RUNS_TO_ADAPT = 6 };

uint32_t test_trial_below(test_trial *trial, uint32_t bound) {
    return test_below(&trial->random, bound);
}

bool test_trial_chance(test_trial *trial, uint32_t percent) {
    return test_trial_below(trial, 100) < percent;
}

void test_trial_add(test_trial *trial, const char *subject, const char *predicate, const char *object,
                    const char *graph) {
    const char *const texts[PHD_POSITIONS] = {subject, predicate, object, graph};
    phd_term *quad = test_rows_add(&trial->quads, NULL);
    for (int at = 0; at < PHD_POSITIONS; at++)
        if (texts[at]) quad[at] = test_term(&trial->quads.arena, texts[at]);
}

/* A quad's files follow from its terms, so that they stay the same while others are shrunk away. */
static void load_quads(test_store *store, const test_rows *quads, size_t first) {
    static const char *const names[FILES] = {"a.nq", "b.nq", "c.nq"};
    const char *paths[FILES];
    for (size_t file = 0; file < FILES; file++) {
        phd_buf text = {0};
        for (size_t i = first; i < quads->count; i++) {
            const phd_term *quad = test_rows_at(quads, i);
            const uint64_t hash =
                phd_term_hash(&quad[PHD_S]) / 7 + phd_term_hash(&quad[PHD_O]) / 3 + quad[PHD_G].size;
            /* A label means one node only within its file. */
            const bool has_blank = quad[PHD_S].kind == PHD_TERM_BLANK || quad[PHD_O].kind == PHD_TERM_BLANK;
            if (has_blank ? file == 0 : hash % FILES == file || hash % 11 == file)
                phd_ntriples_statement(&text, quad);
        }
        paths[file] = test_file(names[file], phd_buf_terminated(&text), text.size);
        phd_buf_free(&text);
    }
    assert_ok(test_store_load(store, paths, FILES, NULL));
}

static test_store make_store(const test_trial *trial, const test_rows *quads) {
    test_store store = test_store_create(trial->workers, trial->placement);
    load_quads(&store, quads, 0);
    test_store_configure(&store, "adapt", trial->adapt);
    test_store_configure(&store, "max-replication", trial->max_replication);
    test_store_configure(&store, "patience", "0");
    return store;
}

void test_trial_load(test_trial *trial) {
    if (trial->store.handle)
        load_quads(&trial->store, &trial->quads, trial->loaded);
    else
        trial->store = make_store(trial, &trial->quads);
    trial->loaded = trial->quads.count;
}

void test_trial_delete(test_trial *trial, int position, const char *term) {
    const phd_term unwanted = test_term(&trial->quads.arena, term);
    test_rows kept = test_rows_of_quads();
    phd_buf text = {0};
    for (size_t i = 0; i < trial->quads.count; i++) {
        const phd_term *quad = test_rows_at(&trial->quads, i);
        if (phd_term_equal(&quad[position], &unwanted))
            phd_ntriples_statement(&text, quad);
        else
            test_rows_add(&kept, quad);
    }
    const char *path = test_file("deleted.nq", phd_buf_terminated(&text), text.size);
    assert_ok(test_store_load(&trial->store, &path, 1, TEST_FLAGS("delete", "true")));
    phd_buf_free(&text);
    test_rows_free(&trial->quads);
    trial->quads = kept;
    trial->loaded = kept.count;
}

/* free() it. */
static char *unmarked(const char *query) {
    char *text = malloc(sizeof TEST_PREFIXES + strlen(query));
    if (!text) fail_now("out of memory");
    char *end = stpcpy(text, TEST_PREFIXES);
    for (; *query; query++)
        if (*query != TRIAL_PART[0] && *query != TRIAL_PART_END[0]) *end++ = *query;
    *end = 0;
    return text;
}

/* PHD_DONE if there is no single right answer. */
static phd_status expect(const test_trial *trial, const test_rows *quads, const char *text, test_rows *want) {
    phd_parsed_query *query;
    *want = (test_rows){0};
    PHD_TRY(phd_parse_query(text, strlen(text), "query", 1, NULL, &query));
    const naive_outcome outcome = naive_answer(query, quads, trial->union_default_graph, want);
    phd_parsed_query_free(query);
    return outcome == NAIVE_EXACT ? PHD_OK : PHD_DONE;
}

static bool answers(test_trial *trial, test_store *store, const char *text, const test_rows *want,
                    bool print) {
    const char *const *flags =
        TEST_FLAGS("union-default-graph", trial->union_default_graph ? "true" : "false");
    test_rows got;
    phd_buf plan = {0};
    const phd_status status =
        test_store_analyze(store, text, flags, &got, &trial->figures, trial->see_plan ? &plan : NULL);
    const bool right = status == PHD_OK && test_rows_match(want, &got);
    if (right && trial->see_plan) trial->see_plan(plan.data);
    phd_buf_free(&plan);
    if (!right && print) {
        if (status != PHD_OK) fprintf(stderr, "error: %s\n", phd_error_message());
        test_rows_print("wanted", want);
        test_rows_print("got", &got);
        test_store_print_plan(store, text, flags);
    }
    test_rows_free(&got);
    return right;
}

static bool fails_afresh(test_trial *trial, const test_rows *quads, const char *query, bool print) {
    char *text = unmarked(query);
    test_rows want;
    bool fails = false;
    if (expect(trial, quads, text, &want) == PHD_OK) {
        test_store store = make_store(trial, quads);
        for (unsigned run = 1; run <= RUNS_TO_ADAPT && !fails; run++) {
            fails = !answers(trial, &store, text, &want, print);
            if (fails && print) fprintf(stderr, "in run %u on a new store\n", run);
            if (!fails) test_store_adapt(&store);
        }
        test_store_destroy(&store);
    }
    test_rows_free(&want);
    free(text);
    return fails;
}

static bool shrink_query(test_trial *trial, char *query) {
    char *shorter = strdup(query);
    if (!shorter) fail_now("out of memory");
    bool shrunk = false;
    for (size_t start = 0; query[start];) {
        size_t end = start + 1;
        for (int depth = query[start] == TRIAL_PART[0]; depth > 0; end++)
            depth += (query[end] == TRIAL_PART[0]) - (query[end] == TRIAL_PART_END[0]);
        stpcpy(mempcpy(shorter, query, start), query + end);
        if (end > start + 1 && fails_afresh(trial, &trial->quads, shorter, false)) {
            stpcpy(query, shorter);
            shrunk = true;
        } else {
            start++;
        }
    }
    free(shorter);
    return shrunk;
}

static bool shrink_data(test_trial *trial, const char *query) {
    const size_t before = trial->quads.count;
    for (size_t left_out = before; left_out-- > 0;) {
        test_rows fewer = test_rows_of_quads();
        for (size_t i = 0; i < trial->quads.count; i++)
            if (i != left_out) test_rows_add(&fewer, test_rows_at(&trial->quads, i));
        const bool fails = fails_afresh(trial, &fewer, query, false);
        test_rows_free(fails ? &trial->quads : &fewer);
        if (fails) trial->quads = fewer;
    }
    return trial->quads.count < before;
}

void test_trial_fail(test_trial *trial, const char *query, const char *why) {
    phd_buf data = {0};
    for (size_t i = 0; i < trial->quads.count; i++)
        phd_ntriples_statement(&data, test_rows_at(&trial->quads, i));
    char *text = unmarked(query);
    fprintf(stderr,
            "data:\n%squery: %s\nworkers %u, placement %s, adapt %s, max-replication %s, patience 0%s\n",
            phd_buf_terminated(&data), text, trial->workers, trial->placement, trial->adapt,
            trial->max_replication, trial->union_default_graph ? ", union-default-graph" : "");
    free(text);
    phd_buf_free(&data);
    fail_now("%s; repeat it with PHD_TEST_SEED=%llu PHD_TEST_ROUNDS=1", why, (unsigned long long)trial->seed);
}

static void report_wrong_answer(test_trial *trial, const char *query, const char *text,
                                const test_rows *want) {
    if (!fails_afresh(trial, &trial->quads, query, false)) {
        const bool passing = answers(trial, &trial->store, text, want, true);
        test_trial_fail(trial, query,
                        passing ? "a wrong answer, which did not repeat"
                                : "a wrong answer, which depends on the store's history");
    }
    char *small = strdup(query);
    if (!small) fail_now("out of memory");
    for (bool shrunk = true; shrunk;) {
        shrunk = shrink_query(trial, small);
        shrunk |= shrink_data(trial, small);
    }
    fails_afresh(trial, &trial->quads, small, true);
    test_trial_fail(trial, small, "a wrong answer");
    free(small);
}

bool test_trial_run(test_trial *trial, const char *query, unsigned times) {
    char *text = unmarked(query);
    if (getenv("PHD_TEST_VERBOSE")) fprintf(stderr, "seed %llu: %s\n", (unsigned long long)trial->seed, text);
    test_rows want;
    const phd_status status = expect(trial, &trial->quads, text, &want);
    if (status > PHD_DONE) test_trial_fail(trial, query, phd_error_message());
    for (unsigned run = 0; run < times && status == PHD_OK; run++) {
        if (test_trial_chance(trial, 3)) test_store_reopen(&trial->store);
        if (trial->scrambled) phd_scramble(test_random(&trial->random) | 1);
        if (!answers(trial, &trial->store, text, &want, false))
            report_wrong_answer(trial, query, text, &want);
        phd_scramble(0);
        bool redistributed;
        if (phd_store_adapt(trial->store.handle, NULL, &redistributed) != PHD_OK)
            test_trial_fail(trial, query, phd_error_message());
        trial->redistributions += redistributed;
    }
    trial->rows = want.count;
    test_rows_free(&want);
    free(text);
    return status == PHD_OK;
}

static uint64_t setting(const char *name, uint64_t usual) {
    const char *text = getenv(name);
    return text ? strtoull(text, NULL, 10) : usual;
}

void test_trial_rounds(unsigned usual_rounds, void (*play)(test_trial *trial)) {
    const uint64_t first = setting("PHD_TEST_SEED", 1), rounds = setting("PHD_TEST_ROUNDS", usual_rounds);
    for (uint64_t seed = first; seed - first < rounds; seed++) {
        test_trial trial = {.seed = seed,
                            .random = seed * 0x2545f4914f6cdd1du,
                            .workers = 1 + seed % 5,
                            .placement = test_placements[seed % TEST_PLACEMENTS],
                            .quads = test_rows_of_quads()};
        trial.adapt = test_trial_chance(&trial, 70) ? "proactive" : "reactive";
        trial.max_replication = test_trial_chance(&trial, 70) ? "1000" : "1";
        play(&trial);
        if (phd_store_check(trial.store.handle, NULL) != PHD_OK)
            test_trial_fail(&trial, "", phd_error_message());
        test_store_destroy(&trial.store);
        test_rows_free(&trial.quads);
    }
}
