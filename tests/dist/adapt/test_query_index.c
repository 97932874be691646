/* The query index (paper, section 5): grafting, matching, evicting, and its bytes. */
#include <jansson.h>

#include "dist/adapt/draw.h"
#include "dist/adapt/embedding.h"
#include "dist/adapt/eviction.h"
#include "support/motifs.h"

#define Q1 "?d subOrgOf ?u . ?d a department . ?s memberOf ?d"
#define Q2 "?s undergradFrom ?u . ?u a university"
#define Q3 "?d subOrgOf ?u . ?p worksFor ?d"

static phd_index new_index(phd_placement placement) {
    phd_index index;
    assert_ok(phd_index_read(&(phd_buf){0}, placement, &index));
    return index;
}

static void reread(phd_index *index) {
    phd_buf bytes = {0};
    const phd_placement placement = index->placement;
    phd_index_prune(index);
    assert_ok(phd_index_write(index, &bytes));
    phd_index_free(index);
    assert_ok(phd_index_read(&bytes, placement, index));
    phd_buf_free(&bytes);
}

/* The module that each triple reads, as "2 3 0"; or "none". */
static const char *modules_for(const phd_index *index, const char *text) {
    static char modules[256];
    const phd_motif motif = test_motif_of(text);
    phd_embedding embedding;
    if (!phd_embedding_find(index, &motif, &embedding)) return "none";
    size_t size = 0;
    for (uint32_t e = 0; e < motif.edge_count; e++)
        size +=
            (size_t)snprintf(modules + size, sizeof modules - size, e ? " %u" : "%u",
                             embedding.nodes[e] == PHD_NO_NODE ? 0 : index->nodes[embedding.nodes[e]].module);
    return modules;
}

static void test_the_queries_of_section_5(void **state) {
    phd_index index = new_index(PHD_PLACE_RANDOM);
    test_graft(&index, Q1, "?u", 1);
    assert_string_equal(modules_for(&index, Q1), "2 3 4");
    assert_string_equal(modules_for(&index, Q1 " . " Q2), "none");
    test_graft(&index, Q2, "?u", 1);
    reread(&index);
    assert_int_equal(index.count, 1 + 5); /* one root */
    assert_string_equal(modules_for(&index, Q1 " . " Q2), "2 3 4 5 6");
    assert_string_equal(modules_for(&index, "?d subOrgOf MIT . ?s undergradFrom MIT"), "2 5");
    assert_string_equal(modules_for(&index, "?d a department . ?s memberOf ?d"), "none");
    assert_string_equal(modules_for(&index, Q3), "none");

    test_graft(&index, Q3, "?p", 1);
    assert_string_equal(modules_for(&index, Q3), "8 7"); /* subOrgOf again, at the second level */
    assert_string_equal(modules_for(&index, Q1), "2 3 4");
    phd_index_free(&index);
}

static void test_a_variable_serves_a_constant_but_not_the_reverse(void **state) {
    phd_index index = new_index(PHD_PLACE_RANDOM);
    test_graft(&index, "?x p A . ?x q ?y", "A", 1);
    assert_string_equal(modules_for(&index, "?x p A . ?x q B"), "2 3");
    assert_string_equal(modules_for(&index, "?x p B . ?x q ?y"), "none");
    assert_string_equal(modules_for(&index, "?x p ?a . ?x q ?y"), "none");
    test_graft(&index, "?x p ?a . ?x q ?y", "?a", 100);
    assert_string_equal(modules_for(&index, "?x p A . ?x q B"), "5 6"); /* the narrow ones may go stale */
    phd_index_free(&index);
}

static void test_grafting_reuses_nodes(void **state) {
    phd_index index = new_index(PHD_PLACE_RANDOM);
    test_graft(&index, "?x p ?y . ?y q ?z", "?x", 1);
    test_graft(&index, "?x p ?y . ?y r ?z", "?x", 1);
    assert_int_equal(test_module_count(&index), 3);
    test_graft(&index, "A p B . B q C . A s ?w", "A", 1); /* a general branch serves all below A p B */
    assert_int_equal(test_module_count(&index), 4);
    assert_string_equal(modules_for(&index, "A p B . B q C . A s ?w"), "2 3 6");
    test_graft(&index, "?x p B . B t ?z", "?x", 1); /* t for every ?y would copy too much */
    assert_int_equal(test_module_count(&index), 6);
    phd_index_free(&index);
}

static void test_subject_placement_copies_no_edge_that_leaves_the_core(void **state) {
    phd_index index = new_index(PHD_PLACE_SUBJECT);
    assert_string_equal(modules_for(&index, "?x p ?y . ?x ?any ?x . ?x a C"), "0 0 0");
    assert_string_equal(modules_for(&index, "?x p ?y . ?y q ?z"), "none");
    test_graft(&index, "?x a C . ?x p ?y . ?y q ?z", "?x", 1);
    assert_int_equal(index.count, 3);
    assert_int_equal(test_module_count(&index), 1);
    assert_string_equal(modules_for(&index, "?x other ?w . ?x p ?y . ?y q ?z"), "0 0 3");
    phd_index_free(&index);
}

static void use(phd_index *index, const uint64_t *last_uses) {
    for (uint32_t n = 0; n < index->count; n++) index->nodes[n].last_use = last_uses[n];
}

static void test_eviction_takes_stale_leaves_oldest_first(void **state) {
    phd_index index = new_index(PHD_PLACE_RANDOM);
    uint32_t evicted;
    test_graft(&index, "?x p ?y . ?y q ?z", "?x", 10);
    test_graft(&index, "?x r ?y . ?y s ?z", "?x", 10);
    reread(&index);
    test_graft(&index, "?x p ?y . ?y t ?z", "?x", 10);
    use(&index, (uint64_t[]){0, 1, 5, 2, 7, 0});
    assert_int_equal(phd_eviction_floor(&index, 5), 50);
    assert_int_equal(phd_eviction_floor(&index, 7), 40); /* r is old, but has a child that is not */
    assert_int_equal(phd_eviction_floor(&index, 8), 20);
    assert_false(phd_eviction_make_room(&index, 49, 5, &evicted));
    assert_true(phd_eviction_make_room(&index, 35, 8, &evicted));
    assert_int_equal(evicted, 2);
    assert_false(phd_eviction_make_room(&index, 19, 8, &evicted));
    reread(&index);
    assert_string_equal(modules_for(&index, "?x p ?y . ?y t ?z"), "2 6");
    assert_int_equal(test_module_count(&index), 2);
    assert_int_equal(index.pattern_count, 1);
    test_graft(&index, "?x p ?y . ?y q ?z", "?x", 10);
    assert_string_equal(modules_for(&index, "?x p ?y . ?y q ?z"), "2 7"); /* numbers are not reused */
    phd_index_free(&index);
}

static void test_a_newcomer_outbids_half_its_worth_of_leaves_in_use(void **state) {
    static const struct {
        double worth;
        uint64_t floor;
    } bids[] = {{0, 170}, {3, 170}, {4, 160}, {9, 160}, {10, 60}, {210, 20 + 20}, {1e9, 20 + 20}};
    for (size_t i = 0; i < PHD_COUNT_OF(bids); i++) {
        phd_index index = new_index(PHD_PLACE_RANDOM);
        test_graft(&index, "?x p ?y", "?x", 10);
        test_graft(&index, "?x q ?y", "?x", 100);
        test_graft(&index, "?x r ?y", "?x", 20);
        test_graft(&index, "?x s ?y", "?x", 20);
        reread(&index);
        test_graft(&index, "?x t ?y", "?x", 20);
        use(&index, (uint64_t[]){9, 9, 9, 9, 9, 9});
        const double worths[] = {0, 2, 3, 100, 0, 1}; /* that of s is not known */
        for (uint32_t n = 0; n < index.count; n++) index.nodes[n].worth = worths[n];
        assert_ok(phd_eviction_outbid(&index, 5, bids[i].worth));
        assert_int_equal(phd_eviction_floor(&index, 5), bids[i].floor);
        uint32_t evicted;
        assert_int_equal(phd_eviction_make_room(&index, 159, 5, &evicted), bids[i].floor < 160);
        if (bids[i].floor < 160)
            assert_int_equal(phd_index_size(&index), 70); /* q, the cheapest for its size */
        phd_index_free(&index);
    }
}

static void test_the_number_of_nodes_is_bounded(void **state) {
    phd_index index = new_index(PHD_PLACE_RANDOM);
    for (uint32_t i = 0; i <= PHD_INDEX_NODES / 3; i++) {
        char text[64], core[16];
        snprintf(core, sizeof core, "c%u", i);
        snprintf(text, sizeof text, "?x p %s . ?x q ?y", core);
        test_graft(&index, text, core, 0);
    }
    reread(&index);
    uint32_t evicted;
    assert_true(index.count > PHD_INDEX_NODES);
    assert_true(phd_eviction_make_room(&index, 0, 1, &evicted));
    reread(&index);
    assert_in_range(index.count, PHD_INDEX_NODES - 2, PHD_INDEX_NODES);
    phd_index_free(&index);
}

static void test_patterns_are_described(void **state) {
    phd_index index = new_index(PHD_PLACE_SUBJECT);
    test_graft(&index, "?x a C . ?y p ?x . ?y q D", "?x", 21);
    index.nodes[1].hits = 7;
    index.nodes[2].hits = 3;
    index.patterns[0].branches[2].label = phd_term_of(PHD_TERM_STRING, "\"\n\\");
    phd_buf out = {0};
    phd_draw_patterns(&index, &out);
    const char *drawn = "pattern 1: 42 triples, 3 hits\n"
                        "?v0\n"
                        "├─ ?v0 a <http://e/C>  [main index]\n"
                        "└─ ?v2 <http://e/p> ?v0  [module 2, 21 triples]\n"
                        "   └─ ?v2 <http://e/q> \"\\\"\\n\\\\\"  [module 3, 21 triples]\n";
    assert_string_equal(phd_buf_terminated(&out), drawn);

    phd_buf_clear(&out);
    phd_draw_patterns_as_json(&index, &out);
    json_t *list = json_loadb(out.data, out.size, 0, NULL);
    json_t *expected = json_pack("[{s:[sss],s:s,s:s,s:i,s:i}]", "triples", "?v0 a <http://e/C>",
                                 "?v2 <http://e/p> ?v0", "?v2 <http://e/q> \"\\\"\\n\\\\\"", "core", "?v0",
                                 "tree", strchr(drawn, '\n') + 1, "size", 42, "hits", 3);
    assert_true(json_equal(list, expected));
    json_decref(list);
    json_decref(expected);
    phd_buf_free(&out);
    phd_index_free(&index);
}

static void test_damaged_bytes_are_refused_or_harmless(void **state) {
    phd_index index = new_index(PHD_PLACE_SUBJECT);
    test_graft(&index, Q1, "?u", 1);
    test_graft(&index, Q3, "?p", 1);
    phd_buf bytes = {0}, out = {0};
    assert_ok(phd_index_write(&index, &bytes));
    phd_index_free(&index);
    for (size_t i = 1; i < bytes.size; i++) {
        assert_int_equal(phd_index_read(&(phd_buf){.data = bytes.data, .size = i}, PHD_PLACE_SUBJECT, &index),
                         PHD_ERR_DAMAGED);
        phd_index_free(&index);
        for (int flip = 1; flip < 256; flip <<= 1) {
            bytes.data[i] = (char)(bytes.data[i] ^ flip);
            if (phd_index_read(&bytes, PHD_PLACE_SUBJECT, &index) == PHD_OK) {
                modules_for(&index, Q1);
                phd_buf_clear(&out);
                phd_draw_patterns(&index, &out);
                reread(&index);
            }
            phd_index_free(&index);
            bytes.data[i] = (char)(bytes.data[i] ^ flip);
        }
    }
    phd_buf_free(&bytes);
    phd_buf_free(&out);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_the_queries_of_section_5),
        cmocka_unit_test(test_a_variable_serves_a_constant_but_not_the_reverse),
        cmocka_unit_test(test_grafting_reuses_nodes),
        cmocka_unit_test(test_subject_placement_copies_no_edge_that_leaves_the_core),
        cmocka_unit_test(test_eviction_takes_stale_leaves_oldest_first),
        cmocka_unit_test(test_a_newcomer_outbids_half_its_worth_of_leaves_in_use),
        cmocka_unit_test(test_the_number_of_nodes_is_bounded),
        cmocka_unit_test(test_patterns_are_described),
        cmocka_unit_test(test_damaged_bytes_are_refused_or_harmless),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
