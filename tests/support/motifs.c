#include "support/motifs.h"

enum { MOST_WORDS = 8192, WORD_SIZE = 48, MOST_VARIABLES = 256 };

static char words[MOST_WORDS][WORD_SIZE];
static uint32_t word_count;
static const char *variable_names[MOST_VARIABLES];
static uint32_t variable_count;

static const char *keep(const char *prefix, const char *word) {
    char text[WORD_SIZE];
    snprintf(text, sizeof text, "%s%s", prefix, word);
    for (uint32_t i = 0; i < word_count; i++)
        if (strcmp(words[i], text) == 0) return words[i];
    if (word_count == MOST_WORDS) fail_now("too many words");
    return memcpy(words[word_count++], text, sizeof text);
}

phd_term test_iri(const char *word) {
    return phd_term_of(PHD_TERM_IRI, strcmp(word, "a") == 0 ? PHD_RDF "type" : keep(TEST_NAMESPACE, word));
}

static phd_operand operand_of(const char *word) {
    if (word[0] != '?') return (phd_operand){PHD_NO_VAR, test_iri(word)};
    const char *name = keep("", word + 1);
    phd_var var = 0;
    while (var < variable_count && variable_names[var] != name) var++;
    if (var == MOST_VARIABLES) fail_now("too many variables");
    if (var == variable_count) variable_names[variable_count++] = name;
    return (phd_operand){.var = var};
}

test_pattern test_pattern_of(const char *text) {
    static const phd_prefix prefix = {"", TEST_NAMESPACE};
    test_pattern pattern = {.query = {.var_names = variable_names, .prefix_count = 1, .prefixes = &prefix}};
    char word[32];
    uint32_t count = 0;
    for (int size = 0; sscanf(text, "%31s%n", word, &size) == 1; text += size) {
        if (strcmp(word, ".") == 0) continue;
        if (count / 3 == PHD_COUNT_OF(pattern.triples)) fail_now("too many triples");
        pattern.triples[count / 3].at[count % 3] = operand_of(word);
        count++;
    }
    assert_int_equal(count % 3, 0);
    pattern.count = count / 3;
    pattern.query.var_count = variable_count;
    return pattern;
}

phd_motif test_motif_of(const char *text) {
    const test_pattern pattern = test_pattern_of(text);
    phd_motif motif;
    if (!phd_motif_of(pattern.triples, pattern.count, &motif)) fail_now("no motif for %s", text);
    return motif;
}

test_pattern test_random_pattern(uint64_t *seed, uint32_t most, uint32_t predicates, uint32_t constants) {
    char vertices[PHD_MOTIF_VERTICES][16];
    for (uint32_t v = 0; v <= most; v++) {
        const bool constant = test_below(seed, 5) == 0;
        snprintf(vertices[v], sizeof vertices[v], constant ? "v%u" : "?x%u",
                 constant ? test_below(seed, constants) : v);
    }
    char text[PHD_MOTIF_EDGES * 48];
    size_t size = 0;
    for (uint32_t left = 2 + test_below(seed, most - 1), used = 1; left; left--) {
        const uint32_t near = test_below(seed, used);
        const uint32_t far = test_below(seed, 4) ? used++ : test_below(seed, used);
        const bool outward = test_below(seed, 2);
        size +=
            (size_t)snprintf(text + size, sizeof text - size, "%s p%u %s ", vertices[outward ? near : far],
                             test_below(seed, predicates), vertices[outward ? far : near]);
    }
    return test_pattern_of(text);
}

void test_graft(phd_index *index, const char *text, const char *core, uint64_t size) {
    const phd_motif motif = test_motif_of(text);
    const phd_operand wanted = operand_of(core);
    phd_scores scores[PHD_MOTIF_EDGES] = {{0, 0}};
    for (uint32_t e = 0; e < motif.edge_count; e++) {
        const phd_operand *s = &motif.vertices[motif.edges[e].subject];
        const phd_operand *o = &motif.vertices[motif.edges[e].object];
        scores[e].subject = s->var == wanted.var && phd_term_equal(&s->term, &wanted.term);
        scores[e].object = o->var == wanted.var && phd_term_equal(&o->term, &wanted.term);
    }
    phd_branch branches[PHD_MOTIF_EDGES];
    phd_tree tree = {.branches = branches};
    phd_tree_build(&motif, scores, &tree);
    const uint32_t first_new = index->count;
    assert_ok(phd_index_graft(index, &tree));
    for (uint32_t n = first_new; n < index->count; n++)
        if (index->nodes[n].copied) index->nodes[n].size = size;
}

uint32_t test_module_count(const phd_index *index) {
    uint32_t count = 0;
    for (uint32_t n = 0; n < index->count; n++) count += index->nodes[n].copied && !index->nodes[n].removed;
    return count;
}
