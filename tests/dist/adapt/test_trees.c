/* Scores, cores and redistribution trees (paper, sections 4.1 and 4.2). */
#include <math.h>

#include "dist/adapt/draw.h"
#include "support/motifs.h"

static void assert_tree(const char *text, const phd_scores *scores, const char *expected) {
    const test_pattern pattern = test_pattern_of(text);
    const phd_motif motif = test_motif_of(text);
    phd_branch branches[PHD_MOTIF_EDGES];
    phd_tree tree = {.branches = branches};
    phd_index index;
    phd_buf out = {0};
    assert_ok(phd_index_read(&out, PHD_PLACE_RANDOM, &index));
    phd_tree_build(&motif, scores, &tree);
    assert_ok(phd_index_graft(&index, &tree));
    phd_draw_tree(&index, 0, &tree, &(phd_names){&pattern.query, &motif}, &out);
    assert_string_equal(phd_buf_terminated(&out), expected);
    phd_buf_free(&out);
    phd_index_free(&index);
}

#define NEW "  [not copied yet]\n"
#define NEVER                                                                                                \
    { -INFINITY, -INFINITY }

/* The paper's text gives the three scores at ?d, and that ?u scores highest; the others are made up to fit.
 */
static void test_figures_7_and_8(void **state) {
    const char *text =
        "?d subOrgOf ?u . ?d a department . ?s memberOf ?d . ?s undergradFrom ?u . ?u a university";
    const phd_scores scores[] = {{3, 5}, {1, 1}, {2, 4}, {2, 4.5}, {1, 1}};
    const phd_motif motif = test_motif_of(text);
    assert_true(phd_score_vertex(&motif, scores, motif.edges[0].subject) == 4);
    assert_tree(text, scores,
                "?u\n"
                "├─ ?d :subOrgOf ?u" NEW "│  ├─ ?d a :department" NEW "│  └─ ?s :memberOf ?d" NEW
                "├─ ?s :undergradFrom ?u" NEW "└─ ?u a :university" NEW);
}

static void test_a_cycle_closes_under_the_higher_score(void **state) {
    const char *text = "?x advisor ?y . ?y teacherOf ?z . ?x takes ?z";
    assert_tree(text, (phd_scores[]){{2, 9}, {9, 5}, {2, 5}},
                "?y\n├─ ?x :advisor ?y" NEW "└─ ?y :teacherOf ?z" NEW "   └─ ?x :takes ?z" NEW);
    assert_tree(text, (phd_scores[]){{6, 9}, {9, 5}, {2, 5}},
                "?y\n├─ ?x :advisor ?y" NEW "│  └─ ?x :takes ?z" NEW "└─ ?y :teacherOf ?z" NEW);
}

static void test_edges_hang_under_a_class_only_if_they_must(void **state) {
    assert_tree("?x a C . ?y a C . ?x p ?y", (phd_scores[]){NEVER, NEVER, NEVER},
                "?x\n├─ ?x a :C" NEW "└─ ?x :p ?y" NEW "   └─ ?y a :C" NEW);
    assert_tree("?x a C . ?y a C", (phd_scores[]){NEVER, NEVER}, "?x\n└─ ?x a :C" NEW "   └─ ?y a :C" NEW);
}

static void test_with_no_score_the_core_is_a_subject_variable(void **state) {
    assert_tree("c p ?x . ?x a ?t", (phd_scores[]){NEVER, NEVER}, "?x\n├─ :c :p ?x" NEW "└─ ?x a ?t" NEW);
}

static void test_types_and_outliers_score_minus_infinity(void **state) {
    phd_predicate_summary store[30];
    for (uint32_t i = 0; i < 30; i++) store[i] = (phd_predicate_summary){i + 1, 10, 3 + i % 2, 5 + i % 3};
    store[1].subject_score = 1000;
    store[2].object_score = 1000;
    const phd_motif motif = test_motif_of("?x a C . ?x p ?y . ?x q ?y . ?x r ?y . ?x absent ?y");
    phd_scores scores[5];
    phd_score_edges(&motif, (phd_id[]){1, 2, 3, 4, 99}, store, 30, scores);
    const phd_scores expected[] = {NEVER, NEVER, NEVER, {4, 5}, {0, 0}};
    assert_memory_equal(scores, expected, sizeof expected);

    for (uint32_t i = 0; i < 30; i++) store[i] = (phd_predicate_summary){i + 1, 10, 0.1, 7};
    phd_score_edges(&motif, (phd_id[]){1, 2, 3, 4, 99}, store, 30, scores);
    assert_true(scores[1].object == 7); /* no spread, so no outlier */
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_figures_7_and_8),
        cmocka_unit_test(test_a_cycle_closes_under_the_higher_score),
        cmocka_unit_test(test_edges_hang_under_a_class_only_if_they_must),
        cmocka_unit_test(test_with_no_score_the_core_is_a_subject_variable),
        cmocka_unit_test(test_types_and_outliers_score_minus_infinity),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
