/* Data of shapes that LUBM lacks, each of which strains one part of a store. */
#pragma once

#include <stdint.h>

enum { GEN_FEWEST_TRIPLES = 100, GEN_MOST_TRIPLES = 2000000000 };

#define GEN_SHAPE_NAMES "predicates, graphs, shared-object, literals, ordered or shuffled"

typedef struct gen_shape gen_shape;

/* NULL if there is none. */
const gen_shape *gen_shape_named(const char *name);
/* Writes that many distinct statements. */
void gen_shaped(const gen_shape *shape, uint32_t triples, uint64_t seed);
