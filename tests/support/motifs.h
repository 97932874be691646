/* Patterns for the tests of adapting, in a short form: "?x p ?y . ?y a C", where `a` is rdf:type and any
 * other word is an IRI below TEST_NAMESPACE. Their text lasts until the program ends. */
#pragma once

#include "dist/adapt/index.h"
#include "support/testing.h"

#define TEST_NAMESPACE "http://e/"

typedef struct {
    uint32_t count;
    phd_triple_pattern triples[2 * PHD_MOTIF_EDGES];
    phd_parsed_query query; /* only its variable names, and the prefix ":" */
} test_pattern;

phd_term test_iri(const char *word);
test_pattern test_pattern_of(const char *text);
phd_motif test_motif_of(const char *text);
/* A connected pattern of up to `most` triples, over predicates p0... and constants v0..., with self-loops,
 * cycles and repeats. */
test_pattern test_random_pattern(uint64_t *seed, uint32_t most, uint32_t predicates, uint32_t constants);

/* Grafts the pattern's tree, with `core` (such as "?x") as its core, and gives each new module this size. */
void test_graft(phd_index *index, const char *text, const char *core, uint64_t size);
uint32_t test_module_count(const phd_index *index);
