/* An N-Triples file in memory, as numbers. It must have one triple on each line, with single spaces. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    const char *text;
    uint32_t size;
} term;

typedef struct {
    uint32_t subject, predicate, object;
} triple;

typedef struct {
    term *terms;
    uint32_t term_count;
    triple *triples; /* without repeats, in the file's order */
    size_t triple_count;
    uint32_t type; /* the term rdf:type */
} graph;

/* Zeroed. These two end the program if they fail. */
void *allocate(size_t count, size_t size);
graph read_graph(const char *path);

/* Whether the triple joins two vertices. Literals and classes are none. */
static inline bool is_edge(const graph *data, const triple *at) {
    return at->predicate != data->type && data->terms[at->object].text[0] != '"';
}
