/* Every shape of access, on random modules that change, against a loop over a plain array. */
#include "support/shard.h"

enum { REPLICA = 7, MOST_KEYS = 300, MOST_ROWS = 700, GRAPH_LIST = 4 };

typedef struct {
    uint32_t workers;
    uint32_t quads;
    uint32_t vertices;
    uint32_t predicates;
    uint32_t graphs; /* named ones */
    bool has_default;
} universe;

typedef struct {
    uint64_t key;
    phd_id at[PHD_POSITIONS];
} row;

typedef struct {
    row *items;
    size_t count;
    size_t capacity;
} row_list;

typedef struct {
    phd_access access;
    phd_id graphs[GRAPH_LIST];
    row keys[MOST_KEYS]; /* `at` holds the key's columns */
    uint32_t key_count;
} question;

static phd_id random_id(const universe *world, int position, uint64_t *seed) {
    if (position == PHD_G && (!world->graphs || (world->has_default && test_below(seed, 2)))) return 0;
    const uint32_t bound = position == PHD_P   ? world->predicates
                           : position == PHD_G ? world->graphs
                                               : world->vertices;
    /* A few hubs make groups that span blocks. */
    const uint64_t number = 1 + test_below(seed, test_below(seed, 5) || bound < 2 ? bound : 2);
    if (position == PHD_O && number % 7 == 0) return phd_id_of_integer((int64_t)number - 20);
    const phd_term_kind kind = position == PHD_O && number % 3 == 0 ? PHD_TERM_STRING : PHD_TERM_IRI;
    return phd_id_of_number(kind, number, position == PHD_O ? number % world->workers : 0, world->workers);
}

static phd_quad random_quad(const universe *world, const quad_set *model, uint32_t percent_present,
                            uint64_t *seed) {
    if (model->count && test_below(seed, 100) < percent_present)
        return model->quads[test_below(seed, model->count)];
    phd_quad quad;
    for (int i = 0; i < PHD_POSITIONS; i++) quad.at[i] = random_id(world, i, seed);
    return quad;
}

static int compare_rows(const void *a, const void *b) {
    const uint64_t *left = a;
    const uint64_t *right = b;
    for (int i = 0; i <= PHD_POSITIONS; i++)
        if (left[i] != right[i]) return left[i] < right[i] ? -1 : 1;
    return 0;
}

static void push(row_list *rows, row item) {
    if (rows->count == rows->capacity) {
        rows->capacity = 2 * rows->capacity + 64;
        row *grown = realloc(rows->items, rows->capacity * sizeof item);
        if (!grown) fail_now("out of memory");
        rows->items = grown;
    }
    rows->items[rows->count++] = item;
}

static void choose_keys(const universe *world, const quad_set *model, uint64_t *seed, question *ask) {
    const uint32_t drawn = ask->access.key_count ? test_below(seed, test_below(seed, 2) ? MOST_KEYS : 6) : 1;
    for (uint32_t i = 0; i < drawn; i++) {
        const phd_quad quad = random_quad(world, model, 60, seed);
        for (int k = 0; k < ask->access.key_count; k++)
            ask->keys[i].at[k] = quad.at[ask->access.key_position[k]];
    }
    qsort(ask->keys, drawn, sizeof(row), compare_rows);
    for (uint32_t i = 0; i < drawn; i++)
        if (!i || compare_rows(&ask->keys[ask->key_count - 1], &ask->keys[i]))
            ask->keys[ask->key_count++] = ask->keys[i];
}

static void choose_question(const universe *world, const quad_set *model, uint64_t *seed, question *ask) {
    memset(ask, 0, sizeof *ask);
    phd_access *access = &ask->access;
    access->graph_mode = test_below(seed, PHD_GRAPH_MODES);
    access->first_only = test_below(seed, 5) == 0;
    access->by_object = test_below(seed, 2);
    const phd_quad sample = random_quad(world, model, 85, seed);
    for (int i = 0; i < (access->graph_mode >= PHD_GRAPHS_NAMED ? PHD_POSITIONS : PHD_G); i++) {
        const uint32_t role = test_below(seed, 8);
        if (role < (i == PHD_P ? 4 : 2)) {
            access->constant[i] = sample.at[i];
        } else if (role < (i == PHD_P ? 5 : 4)) {
            const uint32_t place = test_below(seed, access->key_count + 1);
            access->key_position[access->key_count++] = access->key_position[place];
            access->key_position[place] = i;
        } else if (test_below(seed, 4)) {
            access->wanted |= 1 << i;
        }
    }
    access->graphs = ask->graphs;
    access->has_graph_list =
        (access->graph_mode == PHD_GRAPHS_MERGED || access->graph_mode == PHD_GRAPHS_NAMED) &&
        test_below(seed, 2);
    /* The first two graphs are large. */
    const uint64_t skipped = test_below(seed, 2) ? 2 : 0;
    for (uint64_t i = 1; access->has_graph_list && i <= GRAPH_LIST; i++)
        if (test_below(seed, 2)) ask->graphs[access->graph_count++] = (skipped + i) * world->workers;
    choose_keys(world, model, seed, ask);
}

static bool is_admitted(const phd_access *access, const phd_quad *quad) {
    for (int i = 0; i < PHD_POSITIONS; i++)
        if (access->constant[i] && access->constant[i] != quad->at[i]) return false;
    const phd_id graph = quad->at[PHD_G];
    if (access->graph_mode == PHD_GRAPHS_DEFAULT) return graph == 0;
    if (access->graph_mode == PHD_GRAPHS_NAMED && graph == 0) return false;
    for (uint32_t i = 0; i < access->graph_count; i++)
        if (access->graphs[i] == graph) return true;
    return !access->has_graph_list;
}

/* All matches, whether or not only the first is asked for. */
static row_list expect(const question *ask, const quad_set *model) {
    const phd_access *access = &ask->access;
    row_list rows = {0};
    const phd_quad *previous = NULL;
    for (const phd_quad *quad = model->quads; quad != model->quads + model->count; quad++) {
        if (!is_admitted(access, quad)) continue;
        if (access->graph_mode == PHD_GRAPHS_MERGED && previous &&
            !memcmp(previous, quad, PHD_G * sizeof(phd_id)))
            continue;
        previous = quad;
        row item = {0};
        for (int k = 0; k < access->key_count; k++) item.at[k] = quad->at[access->key_position[k]];
        const row *key = bsearch(&item, ask->keys, ask->key_count, sizeof item, compare_rows);
        if (!key) continue;
        item.key = key - ask->keys;
        for (int i = 0; i < PHD_POSITIONS; i++) item.at[i] = access->wanted >> i & 1 ? quad->at[i] : 0;
        push(&rows, item);
    }
    if (rows.count) qsort(rows.items, rows.count, sizeof(row), compare_rows);
    return rows;
}

static row_list answer(phd_matcher *matcher, const question *ask, uint32_t capacity) {
    static phd_id key_columns[PHD_POSITIONS][MOST_KEYS];
    static phd_id columns[PHD_POSITIONS][MOST_ROWS];
    static uint32_t key_of[MOST_ROWS];
    phd_keys keys = {.count = ask->key_count};
    phd_matches matches = {.capacity = capacity, .key = ask->access.key_count ? key_of : NULL};
    for (int i = 0; i < PHD_POSITIONS; i++) {
        for (uint32_t k = 0; k < keys.count; k++) key_columns[i][k] = ask->keys[k].at[i];
        if (i < ask->access.key_count) keys.columns[i] = key_columns[i];
        if (ask->access.wanted >> i & 1) matches.at[i] = columns[i];
    }
    row_list rows = {0};
    phd_matcher_start(matcher, &keys);
    for (phd_status status = PHD_OK; status != PHD_DONE;) {
        status = phd_matcher_next(matcher, &matches);
        if (status != PHD_DONE) assert_ok(status);
        assert_true(matches.count <= capacity);
        for (uint32_t n = 0; n < matches.count; n++) {
            row item = {.key = matches.key ? key_of[n] : 0};
            for (int i = 0; i < PHD_POSITIONS; i++) item.at[i] = matches.at[i] ? columns[i][n] : 0;
            push(&rows, item);
        }
    }
    return rows;
}

static void check_order(const phd_access *access, const row_list *rows) {
    bool has_end = access->constant[PHD_S] || access->constant[PHD_O];
    bool predicate_is_known = access->constant[PHD_P] || access->wanted >> PHD_P & 1;
    for (int k = 0; k < access->key_count; k++) {
        has_end |= access->key_position[k] == PHD_S || access->key_position[k] == PHD_O;
        predicate_is_known |= access->key_position[k] == PHD_P;
    }
    const int end = access->by_object ? PHD_O : PHD_S;
    for (size_t i = 1; i < rows->count; i++) {
        const row *item = &rows->items[i];
        assert_true(item[-1].key + access->first_only <= item->key);
        if (!has_end && predicate_is_known && item[-1].key == item->key &&
            item[-1].at[PHD_P] == item->at[PHD_P])
            assert_true(item[-1].at[end] <= item->at[end]);
    }
}

static void check_rows(const phd_access *access, row_list *found, const row_list *expected) {
    size_t count = 0;
    for (size_t i = 0; i < expected->count; i++)
        count += !access->first_only || !i || expected->items[i].key != expected->items[i - 1].key;
    assert_int_equal(found->count, count);
    if (!found->items || !expected->items) return;
    check_order(access, found);
    qsort(found->items, count, sizeof(row), compare_rows);
    if (!access->first_only) assert_int_equal(memcmp(found->items, expected->items, count * sizeof(row)), 0);
    for (size_t i = 0; access->first_only && i < count; i++)
        assert_non_null(
            bsearch(&found->items[i], expected->items, expected->count, sizeof(row), compare_rows));
}

static void check_counts(phd_snapshot *snapshot, const phd_access *access, size_t expected) {
    uint64_t count = 0;
    assert_ok(phd_snapshot_count(snapshot, access, NULL, &count));
    assert_int_equal(count, expected);
    assert_ok(phd_snapshot_estimate(snapshot, access, &count));
    assert_true(count >= expected);
}

static void ask_questions(phd_snapshot *snapshot, uint32_t module, const universe *world,
                          const quad_set *model, uint64_t *seed) {
    static question ask;
    for (int round = 0; round < 60; round++) {
        choose_question(world, model, seed, &ask);
        ask.access.module = module;
        phd_matcher *matcher = NULL;
        assert_ok(phd_matcher_open(snapshot, &ask.access, &matcher));
        row_list expected = expect(&ask, model);
        for (int start = 0; start < 2; start++) {
            row_list found = answer(matcher, &ask, 1 + test_below(seed, start ? MOST_ROWS : 9));
            check_rows(&ask.access, &found, &expected);
            if (start && !ask.access.key_count) check_counts(snapshot, &ask.access, found.count);
            free(found.items);
        }
        free(expected.items);
        phd_matcher_close(matcher);
    }
}

typedef struct {
    const quad_set *model;
    phd_id last;
    size_t quads;
} graph_listing;

static phd_status visit_graph(void *context, phd_id graph) {
    graph_listing *listing = context;
    const size_t before = listing->quads;
    for (size_t i = 0; i < listing->model->count; i++)
        listing->quads += listing->model->quads[i].at[PHD_G] == graph;
    assert_true(graph > listing->last && listing->quads > before);
    listing->last = graph;
    return PHD_OK;
}

static void change_at_random(phd_writer *writer, uint32_t module, const universe *world, uint32_t count,
                             quad_set *model, uint64_t *seed) {
    const phd_change change = model->count && test_below(seed, 2) ? PHD_CHANGE_REMOVE : PHD_CHANGE_ADD;
    phd_quad *quads = malloc((count + 1) * sizeof *quads);
    if (!quads) fail_now("out of memory");
    for (uint32_t i = 0; i < count; i++)
        quads[i] = random_quad(world, model, change == PHD_CHANGE_ADD ? 10 : 80, seed);
    assert_int_equal(shard_apply(writer, module, change, quads, count),
                     quad_set_change(model, change, quads, count));
    free(quads);
}

static void run_universe(const universe *world, uint32_t module, uint64_t seed) {
    test_shard shard = shard_create("match", world->workers);
    quad_set model = {0};
    for (uint32_t step = 0; step < 9; step++) {
        phd_writer *writer = shard_begin(&shard);
        for (uint32_t applies = step ? 1 + test_below(&seed, 3) : 1; applies--;)
            change_at_random(writer, module, world, world->quads >> (step ? 1 + test_below(&seed, 9) : 0),
                             &model, &seed);
        phd_snapshot *snapshot = NULL;
        if (step % 3 == 1) {
            assert_ok(phd_writer_snapshot(writer, &snapshot));
            ask_questions(snapshot, module, world, &model, &seed);
            phd_snapshot_release(snapshot);
        }
        shard_commit(&shard, writer);
        /* Without a cache, every seek goes through LMDB. */
        shard.options.cache_bytes = step % 2 ? 0 : 1 << 20;
        shard_reopen(&shard);
        snapshot = shard_pin(&shard);
        assert_module_holds(snapshot, module, &model);
        ask_questions(snapshot, module, world, &model, &seed);
        assert_ok(shard_check(snapshot));
        graph_listing listing = {.model = &model};
        assert_ok(phd_snapshot_graphs(snapshot, visit_graph, &listing));
        assert_int_equal(listing.quads, phd_snapshot_totals(snapshot).named_triples);
        phd_snapshot_release(snapshot);
    }
    free(model.quads);
    phd_env_destroy(shard.env);
}

static void test_accesses_agree_with_the_model(void **state) {
    static const universe worlds[] = {
        {1, 6000, 2000, 3, 0, true},   {2, 5000, 150, 2, 3, true}, {3, 4000, 40, 4, 6, false},
        {5, 3000, 500, 200, 40, true}, {2, 300, 6, 2, 2, true},    {4, 5000, 3, 2, 600, true},
    };
    const char *rounds = getenv("PHD_TEST_ROUNDS");
    for (uint64_t round = 0; round < (rounds ? strtoull(rounds, NULL, 10) : 1); round++)
        for (size_t i = 0; i < PHD_COUNT_OF(worlds); i++) {
            run_universe(&worlds[i], PHD_MAIN_MODULE, 100 * round + i);
            if (i < 2) run_universe(&worlds[i], REPLICA, 100 * round + 50 + i);
        }
}

static void test_impossible_accesses_are_refused(void **state) {
    static const phd_access accesses[] = {
        {.key_count = 5},
        {.key_count = 1, .key_position = {PHD_POSITIONS}},
        {.key_count = 2, .key_position = {PHD_O, PHD_O}},
        {.constant = {1}, .key_count = 1, .key_position = {PHD_S}},
        {.constant = {1}, .wanted = 1 << PHD_S},
        {.wanted = 1 << PHD_G},
        {.wanted = 1 << PHD_POSITIONS},
        {.constant = {0, 0, 0, 1}, .graph_mode = PHD_GRAPHS_MERGED},
        {.graph_mode = PHD_GRAPH_MODES},
    };
    test_shard shard = shard_create("impossible", 1);
    phd_snapshot *snapshot = shard_pin(&shard);
    phd_matcher *matcher = NULL;
    for (size_t i = 0; i < PHD_COUNT_OF(accesses); i++)
        assert_int_equal(phd_matcher_open(snapshot, &accesses[i], &matcher), PHD_ERR_USAGE);
    assert_module_holds(snapshot, PHD_MAIN_MODULE, &(quad_set){0});
    assert_module_holds(snapshot, REPLICA, &(quad_set){0});
    phd_snapshot_release(snapshot);
    phd_env_destroy(shard.env);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_accesses_agree_with_the_model),
        cmocka_unit_test(test_impossible_accesses_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
