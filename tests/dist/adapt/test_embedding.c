/* Matching against a model of the modules: whatever embedding is found, joining its modules on each worker
 * gives every match of the pattern exactly once. */
#include "dist/adapt/embedding.h"
#include "dist/adapt/eviction.h"
#include "support/motifs.h"

enum { WORKERS = 3, VALUES = 6, PREDICATES = 2, TRIPLES = 16, MOST_NODES = 128 };
#define ANY UINT32_MAX

/* A set of triples is a word. */
typedef struct {
    uint32_t at[TRIPLES][3];
    uint64_t held[MOST_NODES][WORKERS];
} model;

/* The constants are v0, v1... and p0, p1... */
static uint32_t value_of(const phd_term *term) {
    return phd_label_is_variable(term) ? ANY : (uint32_t)(term->text[term->size - 1] - '0');
}

static bool fits(uint32_t wanted, uint32_t value) {
    return wanted == ANY || wanted == value;
}

static bool is_propagated(const model *m, const phd_index *index, uint32_t n, uint32_t worker,
                          uint32_t value) {
    const phd_index_node *node = &index->nodes[n];
    if (node->depth == 0) return value % WORKERS == worker && fits(value_of(&node->label), value);
    for (uint32_t t = 0; t < TRIPLES; t++)
        if (m->held[n][worker] & phd_bit(t) && m->at[t][node->outward ? PHD_O : PHD_S] == value) return true;
    return false;
}

static void distribute(model *m, const phd_index *index) {
    assert_true(index->count <= MOST_NODES);
    memset(m->held, 0, sizeof m->held);
    for (uint32_t n = 0; n < index->count; n++) {
        const phd_index_node *node = &index->nodes[n];
        for (uint32_t t = 0; node->depth && t < TRIPLES; t++)
            for (uint32_t w = 0; w < WORKERS; w++)
                if (m->at[t][PHD_P] == value_of(&node->predicate) &&
                    fits(value_of(&node->label), m->at[t][node->outward ? PHD_O : PHD_S]) &&
                    is_propagated(m, index, node->parent, w, m->at[t][node->outward ? PHD_S : PHD_O]))
                    m->held[n][w] |= phd_bit(t);
    }
}

/* A sum of hashes of the matches, with edge e read from sources[e]. */
static uint64_t join(const model *m, const phd_motif *motif, const uint64_t *sources, uint32_t *values,
                     uint32_t e, uint64_t hash) {
    if (e == motif->edge_count) return hash;
    const phd_motif_edge *edge = &motif->edges[e];
    const uint32_t subject = values[edge->subject], object = values[edge->object];
    uint64_t sum = 0;
    for (uint32_t t = 0; t < TRIPLES; t++) {
        if (!(sources[e] & phd_bit(t)) || m->at[t][PHD_P] != value_of(&edge->predicate) ||
            !fits(subject, m->at[t][PHD_S]))
            continue;
        values[edge->subject] = m->at[t][PHD_S];
        if (fits(values[edge->object], m->at[t][PHD_O])) {
            values[edge->object] = m->at[t][PHD_O];
            sum += join(m, motif, sources, values, e + 1, phd_mix(hash + t + 1));
        }
        values[edge->subject] = subject;
        values[edge->object] = object;
    }
    return sum;
}

static void assert_exact(const model *m, const phd_motif *motif, const phd_embedding *embedding) {
    uint64_t sources[PHD_MOTIF_EDGES], sum = 0;
    uint32_t values[PHD_MOTIF_VERTICES];
    for (uint32_t v = 0; v < PHD_MOTIF_VERTICES; v++)
        values[v] = v < motif->vertex_count ? value_of(&motif->vertices[v].term) : ANY;
    for (uint32_t w = 0; w < WORKERS; w++) {
        if (values[embedding->core] != ANY && values[embedding->core] % WORKERS != w) continue;
        uint64_t main_index = 0;
        for (uint32_t t = 0; t < TRIPLES; t++) main_index |= m->at[t][PHD_S] % WORKERS == w ? phd_bit(t) : 0;
        for (uint32_t e = 0; e < motif->edge_count; e++)
            sources[e] = embedding->nodes[e] == PHD_NO_NODE ? main_index : m->held[embedding->nodes[e]][w];
        sum += join(m, motif, sources, values, 0, 1);
    }
    memset(sources, 0xff, sizeof sources);
    assert_int_equal(sum, join(m, motif, sources, values, 0, 1));
}

static phd_motif random_motif(uint64_t *seed) {
    const test_pattern pattern = test_random_pattern(seed, 5, PREDICATES, 3);
    phd_motif motif;
    assert_true(phd_motif_of(pattern.triples, pattern.count, &motif));
    return motif;
}

static void graft_at_random(uint64_t *seed, phd_index *index, const phd_motif *motif) {
    phd_motif split;
    phd_scores scores[PHD_MOTIF_EDGES];
    phd_branch branches[PHD_MOTIF_EDGES];
    phd_tree tree = {.branches = branches};
    assert_true(phd_motif_split_constants(motif, &split));
    for (uint32_t e = 0; e < split.edge_count; e++)
        scores[e] = (phd_scores){test_below(seed, 4), test_below(seed, 4)};
    phd_tree_build(&split, scores, &tree);
    assert_int_equal(tree.count, split.edge_count);
    assert_ok(phd_index_graft(index, &tree));
    for (uint32_t n = 0; n < index->count; n++) {
        index->nodes[n].size = index->nodes[n].copied ? 1 + test_below(seed, 9) : 0;
        index->nodes[n].last_use = test_below(seed, 9);
    }
}

static void evict_and_reread(uint64_t *seed, phd_index *index) {
    phd_buf bytes = {0};
    uint32_t evicted;
    const phd_placement placement = index->placement;
    const uint64_t limit = phd_eviction_floor(index, 5) + test_below(seed, 100);
    assert_true(phd_eviction_make_room(index, limit, 5, &evicted));
    assert_true(phd_index_size(index) <= limit);
    assert_ok(phd_index_write(index, &bytes));
    phd_index_free(index);
    assert_ok(phd_index_read(&bytes, placement, index));
    phd_buf_free(&bytes);

    uint64_t listed[MOST_NODES / 64] = {0};
    for (uint32_t p = 0; p < index->pattern_count; p++)
        for (const phd_branch *b = index->patterns[p].branches;
             b < index->patterns[p].branches + index->patterns[p].count; b++)
            if (b->node != PHD_NO_NODE) listed[b->node / 64] |= phd_bit(b->node % 64);
    for (uint32_t n = 0; n < index->count; n++)
        assert_true(!index->nodes[n].copied || listed[n / 64] & phd_bit(n % 64));
}

static bool check_if_served(const model *m, const phd_index *index, const phd_motif *motif) {
    phd_embedding embedding;
    if (!phd_embedding_find(index, motif, &embedding)) return false;
    assert_exact(m, motif, &embedding);
    phd_branch branches[PHD_MOTIF_EDGES];
    phd_tree tree = {.branches = branches};
    phd_embedding_tree(index, motif, &embedding, &tree);
    assert_int_equal(tree.count, motif->edge_count);
    return true;
}

static void test_each_match_appears_once(void **state) {
    uint64_t seed = 1;
    uint32_t strangers_served = 0;
    for (uint32_t round = 0; round < 200; round++) {
        model m;
        for (uint32_t t = 0; t < TRIPLES; t++)
            for (uint32_t position = 0; position < 3; position++)
                m.at[t][position] = test_below(&seed, position == PHD_P ? PREDICATES : VALUES);
        phd_index index;
        assert_ok(phd_index_read(&(phd_buf){0}, round % 2 ? PHD_PLACE_RANDOM : PHD_PLACE_SUBJECT, &index));
        for (uint32_t step = 0; step < 15; step++) {
            const phd_motif grafted = random_motif(&seed);
            graft_at_random(&seed, &index, &grafted);
            evict_and_reread(&seed, &index);
            distribute(&m, &index);
            assert_true(check_if_served(&m, &index, &grafted));
            for (uint32_t i = 0; i < 10; i++) {
                const phd_motif stranger = random_motif(&seed);
                strangers_served += check_if_served(&m, &index, &stranger);
            }
        }
        phd_index_free(&index);
    }
    assert_in_range(strangers_served, 5000, 25000);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_each_match_appears_once)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
