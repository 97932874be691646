#include "query/completion.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/program.h"
#include "query/outline.h"

static const char keywords[] =
    "ABS ADD ALL AS ASC ASK AVG BASE BIND BNODE BOUND BY CEIL CLEAR COALESCE CONCAT CONSTRUCT CONTAINS "
    "COPY COUNT CREATE DATA DATATYPE DAY DEFAULT DELETE DESC DESCRIBE DISTINCT DROP ENCODE_FOR_URI EXISTS "
    "FILTER FLOOR FROM GRAPH GROUP GROUP_CONCAT HAVING HOURS IF IN INSERT INTO IRI ISBLANK ISIRI "
    "ISLITERAL ISNUMERIC ISURI LANG LANGMATCHES LCASE LIMIT LOAD MAX MD5 MIN MINUS MINUTES MONTH MOVE "
    "NAMED NOT NOW OFFSET OPTIONAL ORDER PREFIX RAND REDUCED REGEX REPLACE ROUND SAMETERM SAMPLE SECONDS "
    "SELECT SEPARATOR SERVICE SHA1 SHA256 SHA384 SHA512 SILENT STR STRAFTER STRBEFORE STRDT STRENDS "
    "STRLANG STRLEN STRSTARTS STRUUID SUBSTR SUM TIMEZONE TO TZ UCASE UNDEF UNION URI USING UUID VALUES "
    "WHERE WITH YEAR ";

static const char *const usual_declarations[] = {
    "dc: <http://purl.org/dc/elements/1.1/>",
    "dcterms: <http://purl.org/dc/terms/>",
    "foaf: <http://xmlns.com/foaf/0.1/>",
    "owl: <http://www.w3.org/2002/07/owl#>",
    "rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>",
    "rdfs: <http://www.w3.org/2000/01/rdf-schema#>",
    "skos: <http://www.w3.org/2004/02/skos/core#>",
    "xsd: <http://www.w3.org/2001/XMLSchema#>",
};

typedef struct {
    const char *query;
    const char *word;
    const char *predicates;
    char **found;
    size_t count;
    size_t capacity;
    bool failed;
} search;

/* Keeps the three parts, joined, if they go on from the word. */
static void offer(search *self, span head, span body, const char *tail) {
    char *candidate;
    if (self->count == self->capacity) {
        char **grown = realloc(self->found, (2 * self->capacity + 16) * sizeof *grown);
        self->failed |= !grown;
        if (!grown) return;
        self->found = grown;
        self->capacity = 2 * self->capacity + 16;
    }
    if (asprintf(&candidate, "%.*s%.*s%s", (int)head.size, head.start, (int)body.size, body.start, tail) <
        0) {
        self->failed = true;
    } else if (strncmp(candidate, self->word, strlen(self->word)) == 0) {
        self->found[self->count++] = candidate;
    } else {
        free(candidate);
    }
}

static span span_of(const char *string) {
    return (span){string, strlen(string)};
}

/* Moves `piece` on to the next of a list whose items each end in `end`. */
static bool next_piece(span *piece, const char *list, char end) {
    const char *start = piece->start ? piece->start + piece->size + 1 : list;
    const char *stop = strchr(start, end);
    if (stop) *piece = (span){start, (size_t)(stop - start)};
    return stop != NULL;
}

static bool is_name_byte(char byte) {
    return (unsigned char)byte >= 0x80 || isalnum((unsigned char)byte) || byte == '_';
}

/* In the case of what was typed. */
static void offer_keywords(search *self) {
    const size_t typed = strlen(self->word);
    for (span each = {0}; next_piece(&each, keywords, ' ');) {
        if (each.size < typed || strncasecmp(each.start, self->word, typed) != 0) continue;
        char rest[16];
        snprintf(rest, sizeof rest, "%.*s", (int)(each.size - typed), each.start + typed);
        for (char *at = rest; *at && islower((unsigned char)self->word[typed - 1]); at++)
            *at = (char)tolower(*at);
        offer(self, span_of(self->word), span_of(rest), " ");
    }
}

static void offer_variables(search *self) {
    for (const char *at = self->query; (at = strpbrk(at, "?$")) && at < self->word; at++) {
        size_t size = 0;
        while (is_name_byte(at[1 + size])) size++;
        if (size > 0) offer(self, (span){self->word, 1}, (span){at + 1, size}, " ");
    }
}

static bool is_local_name(span name) {
    for (size_t i = 0; i < name.size; i++) {
        if (!is_name_byte(name.start[i]) && (i == 0 || name.start[i] != '-')) return false;
    }
    return name.size > 0;
}

static void offer_under_prefix(search *self, const declaration *prefix) {
    const size_t shared = prefix->iri.size;
    for (span iri = {0}; next_piece(&iri, self->predicates, '\n');) {
        if (iri.size < shared || memcmp(iri.start, prefix->iri.start, shared) != 0) continue;
        const span local = {iri.start + shared, iri.size - shared};
        if (is_local_name(local)) offer(self, prefix->name, local, " ");
    }
}

static void offer_prefixed(search *self) {
    const char *at = self->query;
    for (declaration prefix; outline_next_declaration(&at, &prefix);) {
        if (prefix.name.size == 0) continue;
        if (strncmp(self->word, prefix.name.start, prefix.name.size) == 0) {
            offer_under_prefix(self, &prefix);
        } else {
            offer(self, prefix.name, span_of(""), "");
        }
    }
}

/* Whole predicates; or, in a declaration, their namespaces. */
static void offer_iris(search *self, bool declaring) {
    for (span iri = {0}; next_piece(&iri, self->predicates, '\n');) {
        span part = iri;
        while (declaring && part.size > 0 && !strchr("/#:", part.start[part.size - 1])) part.size--;
        offer(self, span_of("<"), part, "> ");
    }
}

static bool is_keyword_before(const search *self, size_t words_back, const char *keyword) {
    const char *start = self->word, *end = start;
    for (size_t i = 0; i < words_back; i++) {
        while (start > self->query && isspace((unsigned char)start[-1])) start--;
        end = start;
        while (start > self->query && !isspace((unsigned char)start[-1])) start--;
    }
    return (size_t)(end - start) == strlen(keyword) && strncasecmp(start, keyword, strlen(keyword)) == 0;
}

static void offer_all(search *self) {
    const char first = self->word[0];
    if (is_keyword_before(self, 1, "PREFIX")) {
        for (size_t i = 0; i < COUNT_OF(usual_declarations); i++)
            offer(self, span_of(usual_declarations[i]), span_of(""), " ");
    } else if (first == '<') {
        offer_iris(self, is_keyword_before(self, 2, "PREFIX"));
    } else if (first == '?' || first == '$') {
        offer_variables(self);
    } else {
        offer_prefixed(self);
        if (first) offer_keywords(self);
    }
}

static int compare(const void *a, const void *b) {
    return strcmp(*(char *const *)a, *(char *const *)b);
}

size_t completion_word_start(const char *query, size_t cursor) {
    for (size_t at = cursor; at > 0 && !strchr("> \t\n", query[at - 1]); at--) {
        if (query[at - 1] == '<' && query[at] != '?') return at - 1;
    }
    size_t start = cursor;
    while (start > 0 && (is_name_byte(query[start - 1]) || strchr(":-", query[start - 1]))) start--;
    return start > 0 && strchr("?$", query[start - 1]) ? start - 1 : start;
}

bool completion_list(const char *query, const char *predicates, text *candidates) {
    search self = {.query = query,
                   .word = query + completion_word_start(query, strlen(query)),
                   .predicates = predicates};
    offer_all(&self);
    if (self.count > 0) qsort(self.found, self.count, sizeof *self.found, compare);
    for (size_t i = 0; i < self.count; i++) {
        if (i > 0 && strcmp(self.found[i], self.found[i - 1]) == 0) continue;
        self.failed |=
            text_add(candidates, self.found[i], strlen(self.found[i])) || text_add(candidates, "\n", 1);
    }
    for (size_t i = 0; i < self.count; i++) free(self.found[i]);
    free(self.found);
    return !self.failed;
}

size_t completion_shared_size(const char *candidates) {
    size_t shared = strcspn(candidates, "\n");
    for (span each = {0}; next_piece(&each, candidates, '\n');) {
        size_t same = 0;
        while (same < shared && each.start[same] == candidates[same]) same++;
        shared = same;
    }
    while (shared > 0 && (candidates[shared] & 0xc0) == 0x80) shared--;
    return shared;
}
