/* The short spellings of terms in Turtle: prefixed names, bare numbers and booleans. Each reads back as the
 * same term. */
#pragma once

#include "query/syntax/algebra.h"

/* Every IRI is tried against each, so a generated query's further prefixes go unused. */
enum { PHD_MAX_SHORTENING_PREFIXES = 256 };

typedef struct {
    uint32_t count;
    struct {
        const char *name;
        const char *iri;
        size_t size;
    } at[PHD_MAX_SHORTENING_PREFIXES];
} phd_namespaces;

/* Borrows the text. Of two declarations of one name, the later holds. */
void phd_namespaces_init(phd_namespaces *prefixes, const phd_prefix *declared, uint32_t count);
/* Does nothing if the name is taken. */
void phd_namespaces_add(phd_namespaces *prefixes, const char *name, const char *iri);

/* `prefixes` may be NULL. Writes nothing for PHD_TERM_NONE. */
void phd_spell_term(phd_buf *out, const phd_namespaces *prefixes, const phd_term *term);
/* Where the longest XML name that ends the IRI starts; its size if there is none. */
size_t phd_xml_name_start(const phd_term *iri);
