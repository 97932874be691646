/* A rough reading of a query that is still being typed: enough to tell whether it is over, and which prefixes
 * it declares. The library's parser is the judge of everything else. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    const char *start;
    size_t size;
} span;

typedef struct {
    span name; /* with its colon; empty for BASE */
    span iri;  /* without its brackets */
} declaration;

typedef struct {
    bool is_blank;
    bool has_body; /* anything after its BASE and PREFIX declarations */
    bool is_update;
    bool is_open;          /* within brackets or a long string */
    bool is_whole;         /* it has the parts that its form needs */
    const char *semicolon; /* the last token, if that is one and is outside all brackets; or NULL */
} outline;

outline outline_of(const char *query);
/* Finds the next BASE or PREFIX declaration of the prologue from `*at` on, and moves past it. */
bool outline_next_declaration(const char **at, declaration *found);
