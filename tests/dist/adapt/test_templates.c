/* Canonical forms, and the counts of templates (paper, section 4.4). */
#include <sys/stat.h>

#include "base/memory.h"
#include "dist/adapt/canonical.h"
#include "dist/adapt/counts.h"
#include "support/motifs.h"

static const phd_settings DEFAULTS = {
    .frequency_threshold = 3, .proactivity_threshold = 10, .max_replication = 1, .patience = 1};
static const phd_index EMPTY = {.placement = PHD_PLACE_RANDOM, .first_root = PHD_NO_NODE};

static uint64_t form_of(const test_pattern *pattern, bool exact, phd_motif *form) {
    phd_motif motif, split;
    assert_true(phd_motif_of(pattern->triples, pattern->count, &motif));
    assert_true(phd_motif_split_constants(&motif, &split));
    return phd_motif_canonical(&split, exact, form);
}

static uint64_t key_of(const char *text, bool exact) {
    const test_pattern pattern = test_pattern_of(text);
    phd_motif form;
    return form_of(&pattern, exact, &form);
}

static void test_which_patterns_share_a_template(void **state) {
    static const struct {
        const char *first, *second;
        bool same;
    } cases[] = {
        {"?x p A . ?x q ?y", "?b q B . ?b p ?c", true},
        {"?x p A . ?x q A", "?x p A . ?x q B", true},
        {"?x p A . ?y q A", "?x p ?z . ?y q ?z", true},
        {"?x a C . ?y a C . ?x p D . ?y p D", "?x a C . ?y a E . ?x p D . ?y p D", true},
        {"?x p ?y . ?x q ?y", "?x p ?y . ?x q ?z", false},
        {"?x p ?y . ?y q ?z", "?x p ?y . ?z q ?y", false},
        {"?x p ?y . ?x q ?z", "?x p ?y . ?x r ?z", false},
        {"?x p ?x . ?x q ?y", "?x p ?z . ?x q ?y", false},
    };
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        if ((key_of(cases[i].first, false) == key_of(cases[i].second, false)) != cases[i].same)
            fail_now("%s against %s", cases[i].first, cases[i].second);
        assert_int_not_equal(key_of(cases[i].first, true), key_of(cases[i].second, true));
    }
    phd_motif split;
    const phd_motif apart = test_motif_of("?x p A . ?y p B");
    assert_false(phd_motif_split_constants(&apart, &split));
}

static void shuffle(uint64_t *seed, test_pattern *pattern) {
    const phd_var mask = test_below(seed, 256);
    for (uint32_t i = 0; i < pattern->count; i++) {
        const uint32_t other = test_below(seed, i + 1);
        phd_triple_pattern triple = pattern->triples[i];
        for (uint32_t position = 0; position < 3; position++)
            if (triple.at[position].var != PHD_NO_VAR) triple.at[position].var ^= mask;
        pattern->triples[i] = pattern->triples[other];
        pattern->triples[other] = triple;
    }
}

static void assert_same_form(const phd_motif *a, const phd_motif *b, bool labels) {
    assert_int_equal(a->vertex_count, b->vertex_count);
    assert_int_equal(a->edge_count, b->edge_count);
    for (uint32_t v = 0; labels && v < a->vertex_count; v++)
        assert_true(phd_term_equal(&a->vertices[v].term, &b->vertices[v].term));
    for (uint32_t e = 0; e < a->edge_count; e++) {
        assert_int_equal(a->edges[e].subject, b->edges[e].subject);
        assert_int_equal(a->edges[e].object, b->edges[e].object);
        assert_true(phd_term_equal(&a->edges[e].predicate, &b->edges[e].predicate));
    }
}

static void assert_form_is_stable(uint64_t *seed, test_pattern pattern) {
    for (int exact = 0; exact < 2; exact++) {
        phd_motif form, again;
        const uint64_t key = form_of(&pattern, exact, &form);
        shuffle(seed, &pattern);
        assert_int_equal(form_of(&pattern, exact, &again), key);
        assert_same_form(&form, &again, true);
    }
}

static void test_names_and_order_do_not_matter(void **state) {
    uint64_t seed = 1;
    for (uint32_t round = 0; round < 3000; round++)
        assert_form_is_stable(&seed, test_random_pattern(&seed, round % 50 ? 8 : 63, 1 + round % 3, 4));
}

/* Refinement alone cannot tell the triangles' vertices from the hexagon's. */
static void test_regular_patterns_need_the_search(void **state) {
    char text[1024];
    size_t size = 0;
    for (uint32_t v = 0; v < 12; v++)
        size += (size_t)snprintf(text + size, sizeof text - size, "?hub q ?x%u ?x%u p ?x%u ", v, v,
                                 v < 6 ? v / 3 * 3 + (v + 1) % 3 : 6 + (v + 1) % 6);
    uint64_t seed = 2;
    test_pattern pattern = test_pattern_of(text);
    for (uint32_t round = 0; round < 50; round++) {
        shuffle(&seed, &pattern);
        assert_form_is_stable(&seed, pattern);
    }
}

static void test_a_wide_star_stays_within_the_budget(void **state) {
    char text[1024];
    size_t size = 0;
    for (uint32_t v = 0; v < PHD_MOTIF_EDGES; v++)
        size += (size_t)snprintf(text + size, sizeof text - size, "?hub p c%u ", v);
    uint64_t seed = 3;
    assert_form_is_stable(&seed, test_pattern_of(text));
}

static phd_template *count_run(phd_counts *counts, const phd_settings *settings, const char *text,
                               phd_motif *form) {
    const test_pattern pattern = test_pattern_of(text);
    const uint64_t key = form_of(&pattern, settings->adapt == PHD_ADAPT_REACTIVE, form);
    phd_template *entry = phd_counts_add_run(counts, settings, form, key, 100);
    if (!entry) fail_now("%s was not counted", text);
    return entry;
}

/* Runs the patterns in order, and compares what the last would have redistributed. */
static void assert_choice(const phd_settings *settings, const phd_index *index, const char *const *runs,
                          const char *expected) {
    phd_counts counts = {0};
    phd_motif form, chosen;
    const phd_template *entry = count_run(&counts, settings, *runs, &form);
    while (*++runs) entry = count_run(&counts, settings, *runs, &form);
    phd_template_choose(entry, settings, index, &form);
    assert_int_equal(phd_motif_canonical(&form, true, &chosen), key_of(expected, true));
    phd_counts_free(&counts);
}

static void test_the_template_of_figure_9(void **state) {
    const char *const runs[] = {"?d subOrgOf Stanford . ?d a dept", "?d subOrgOf MIT . ?d a dept",
                                "?d subOrgOf ?u . ?d a dept", NULL};
    phd_settings settings = DEFAULTS;
    settings.proactivity_threshold = 2;
    assert_choice(&settings, &EMPTY, runs, "?d subOrgOf ?u . ?d a dept");
    const char *const constants[] = {runs[2], runs[0], runs[1], NULL};
    assert_choice(&settings, &EMPTY, constants, "?d subOrgOf ?u . ?d a dept");
    settings.proactivity_threshold = 3;
    assert_choice(&settings, &EMPTY, constants, "?d subOrgOf MIT . ?d a dept"); /* a tie: the latest */
}

static void test_the_most_frequent_value_wins_unless_it_is_served(void **state) {
    const char *const runs[] = {"?x p A . ?x q ?y", "?x p A . ?x q ?y", "?x p B . ?x q ?y", NULL};
    assert_choice(&DEFAULTS, &EMPTY, runs, runs[0]);
    phd_index index = EMPTY;
    test_graft(&index, runs[0], "A", 1);
    assert_choice(&DEFAULTS, &index, runs, runs[2]);
    phd_index_free(&index);
}

static uint32_t runs_until_due(phd_counts *counts, const phd_settings *settings, bool lengthen) {
    phd_motif form;
    for (uint32_t runs = 1; runs < 1000; runs++) {
        phd_template *entry = count_run(counts, settings, "?x p A . ?x q ?y", &form);
        if (!phd_template_is_due(entry, settings, &EMPTY)) continue;
        phd_template_end_window(entry, lengthen);
        return runs;
    }
    return 0;
}

static void test_windows_double_until_the_limit_is_raised(void **state) {
    phd_counts counts = {0};
    phd_settings settings = DEFAULTS;
    assert_int_equal(runs_until_due(&counts, &settings, false), 4);
    assert_int_equal(runs_until_due(&counts, &settings, true), 4);
    assert_int_equal(runs_until_due(&counts, &settings, true), 8);
    settings.max_replication = 0.5;
    assert_int_equal(runs_until_due(&counts, &settings, true), 16);
    settings.max_replication = 0.6;
    assert_int_equal(runs_until_due(&counts, &settings, false), 4);
    phd_counts_free(&counts);
}

static void test_patience_waits_for_the_traffic(void **state) {
    static const struct {
        double patience;
        uint32_t cost_module, runs;
    } cases[] = {{1, 0, 20}, {2.5, 0, 50}, {0, 0, 4}, {1, 7, 4}};
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        phd_counts counts = {0};
        phd_settings settings = DEFAULTS;
        phd_motif form;
        settings.patience = cases[i].patience;
        phd_template *entry = count_run(&counts, &settings, "?x p A . ?x q ?y", &form);
        entry->cost = 2000;
        entry->cost_module = cases[i].cost_module;
        assert_int_equal(1 + runs_until_due(&counts, &settings, false), cases[i].runs);
        phd_counts_free(&counts);
    }
}

static void test_counts_decay(void **state) {
    phd_counts counts = {0};
    phd_motif form;
    for (uint32_t i = 0; i < 3; i++) count_run(&counts, &DEFAULTS, "?x p A . ?x q ?y", &form);
    counts.clock += 2 * PHD_COUNTS_HALF_LIFE;
    assert_int_equal(runs_until_due(&counts, &DEFAULTS, false), 4);
    phd_counts_free(&counts);
}

static void test_counts_are_bounded_and_keep_the_frequent(void **state) {
    phd_counts counts = {0};
    phd_settings settings = DEFAULTS;
    phd_motif form = test_motif_of("?x p A . ?x q ?y");
    settings.proactivity_threshold = 1000;
    for (uint32_t i = 0; i < 2000; i++) {
        form.vertices[1].term = (phd_term){.text = (const char *)&i, .size = sizeof i, .kind = PHD_TERM_IRI};
        assert_non_null(phd_counts_add_run(&counts, &settings, &form, 0, 0));
    }
    form = test_motif_of("?x p A . ?x q ?y");
    for (uint64_t key = 1; key < PHD_COUNTS_TEMPLATES + 500; key++)
        assert_non_null(phd_counts_add_run(&counts, &settings, &form, key, 0));
    assert_int_equal(counts.template_count, PHD_COUNTS_TEMPLATES);
    assert_null(phd_counts_find(&counts, 1));
    const phd_template *frequent = phd_counts_find(&counts, 0);
    if (!frequent) fail_now("the frequent template was forgotten");
    assert_int_equal(frequent->vertices[1].count, PHD_COUNTS_VALUES);
    phd_template_choose(frequent, &settings, &EMPTY, &form);
    assert_true(phd_label_is_variable(&form.vertices[1].term));
    phd_counts_free(&counts);
}

static uint32_t templates_in(const char *folder, uint64_t generation) {
    phd_counts counts;
    phd_counts_load(folder, generation, &counts);
    const uint32_t count = counts.template_count;
    phd_counts_free(&counts);
    return count;
}

static void overwrite(const char *path, const char *bytes, size_t size) {
    FILE *file = fopen(path, "wb");
    if (!file) fail_now("cannot write %s", path);
    assert_int_equal(fwrite(bytes, 1, size, file), size);
    assert_int_equal(fclose(file), 0);
}

static void test_the_file_keeps_counts_or_loses_them(void **state) {
    const char *folder = test_path("counts");
    assert_int_equal(mkdir(folder, 0700), 0);
    phd_counts counts = {.generation = 5}, loaded;
    phd_motif form;
    for (uint32_t i = 0; i < 3; i++) count_run(&counts, &DEFAULTS, "?x p A . ?x q ?y", &form);
    phd_counts_save(test_path("missing"), &counts);
    phd_counts_save(folder, &counts);
    phd_counts_load(folder, 5, &loaded);
    assert_int_equal(loaded.bytes, counts.bytes);
    assert_int_equal(runs_until_due(&loaded, &DEFAULTS, false), 1);
    phd_counts_free(&loaded);
    phd_counts_free(&counts);
    assert_int_equal(templates_in(folder, 6), 0);

    for (uint64_t nth = 1, fired = true; fired; nth++) {
        phd_memory_fail_nth(nth);
        const uint32_t count = templates_in(folder, 5);
        fired = !phd_memory_fail_nth(0);
        assert_int_equal(count, !fired);
    }
    size_t size;
    char path[512];
    snprintf(path, sizeof path, "%s/query-counts", folder);
    char *bytes = test_read_file(path, &size);
    for (size_t i = 0; i < size; i++) {
        overwrite(path, bytes, i);
        assert_int_equal(templates_in(folder, 5), 0);
        bytes[i] ^= 4;
        overwrite(path, bytes, size);
        assert_int_equal(templates_in(folder, 5), 0);
        bytes[i] ^= 4;
    }
    free(bytes);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_which_patterns_share_a_template),
        cmocka_unit_test(test_names_and_order_do_not_matter),
        cmocka_unit_test(test_regular_patterns_need_the_search),
        cmocka_unit_test(test_a_wide_star_stays_within_the_budget),
        cmocka_unit_test(test_the_template_of_figure_9),
        cmocka_unit_test(test_the_most_frequent_value_wins_unless_it_is_served),
        cmocka_unit_test(test_windows_double_until_the_limit_is_raised),
        cmocka_unit_test(test_patience_waits_for_the_traffic),
        cmocka_unit_test(test_counts_decay),
        cmocka_unit_test(test_counts_are_bounded_and_keep_the_frequent),
        cmocka_unit_test(test_the_file_keeps_counts_or_loses_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
