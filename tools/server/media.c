#include "server/media.h"

#include <stdlib.h>
#include <string.h>

#include "common/program.h"

#define BLANKS " \t"

/* In the order of preference, where a client has none. */
static const media_choice for_rows[] = {
    {"json", "application/sparql-results+json"},
    {"xml", "application/sparql-results+xml"},
    {"tsv", "text/tab-separated-values"},
    {"csv", "text/csv"},
    {"json", "application/json"},
    {"xml", "application/xml"},
    {"xml", "text/xml"},
    {"table", "text/plain"},
    {0},
};

static const media_choice for_graphs[] = {
    {"ttl", "text/turtle"},
    {"nt", "application/n-triples"},
    {"rdfxml", "application/rdf+xml"},
    {"ttl", "application/x-turtle"},
    {"ttl", "application/turtle"},
    {"ttl", "application/trig"},
    {"ttl", "text/n3"},
    {"nt", "application/n-quads"},
    {"nt", "text/plain"},
    {"rdfxml", "application/xml"},
    {"rdfxml", "text/xml"},
    {0},
};

static const media_choice for_uploads[] = {
    {"ttl", "text/turtle"},
    {"ttl", "application/x-turtle"},
    {"ttl", "application/turtle"},
    {"ttl", "text/n3"},
    {"nt", "application/n-triples"},
    {"nq", "application/n-quads"},
    {"nq", "text/x-nquads"},
    {"trig", "application/trig"},
    {"trig", "application/x-trig"},
    {"rdfxml", "application/rdf+xml"},
    {"rdfxml", "application/xml"},
    {"rdfxml", "text/xml"},
    {"", "text/plain"},
    {"", "application/octet-stream"},
    {"", "application/x-www-form-urlencoded"}, /* what curl sends unless it is told */
    {"", "application/gzip"},
    {"", "application/x-gzip"},
    {"", "application/zstd"},
    {"", "application/x-bzip2"},
    {"", "application/x-xz"},
};

typedef struct {
    const char *text;
    size_t size;
} span;

static bool span_is(span self, const char *text) {
    return strlen(text) == self.size && strncasecmp(self.text, text, self.size) == 0;
}

static span word_at(const char *text) {
    text += strspn(text, BLANKS "\"");
    return (span){text, strcspn(text, BLANKS "\";,=")};
}

/* The next ";" or "," outside quotes, or the end. */
static const char *next_separator(const char *at) {
    for (bool quoted = false; *at && (quoted || (*at != ';' && *at != ',')); at++) {
        if (quoted && *at == '\\' && at[1])
            at++;
        else if (*at == '"')
            quoted = !quoted;
    }
    return at;
}

/* Finds a parameter of the item at `*at`, and moves to the next item. */
static span take_item(const char **at, const char *name) {
    span value = {0};
    for (*at = next_separator(*at); **at == ';'; *at = next_separator(*at + 1)) {
        const span word = word_at(*at + 1);
        if (span_is(word, name) && word.text[word.size] == '=') value = word_at(word.text + word.size + 1);
    }
    *at += **at == ',';
    return value;
}

static double take_quality(const char **at) {
    const span quality = take_item(at, "q");
    return quality.size ? strtod(quality.text, NULL) : 1;
}

bool media_is(const char *header, const char *type) {
    return header && span_is(word_at(header), type);
}

bool media_is_utf8(const char *header) {
    const span charset = header ? take_item(&header, "charset") : (span){0};
    return charset.size == 0 || span_is(charset, "utf-8") || span_is(charset, "utf8") ||
           span_is(charset, "us-ascii");
}

bool media_is_listed(const char *header, const char *item) {
    for (const char *at = header; at && *at;) {
        const bool named = span_is(word_at(at), item);
        if (take_quality(&at) > 0 && named) return true;
    }
    return false;
}

typedef enum { MATCH_NONE, MATCH_ANY, MATCH_FAMILY, MATCH_EXACT } closeness;

typedef struct {
    double quality;
    closeness closeness;
    size_t position;
} rating;

static closeness match(span range, const char *type) {
    if (span_is(range, type)) return MATCH_EXACT;
    if (range.size == 0 || range.text[range.size - 1] != '*') return MATCH_NONE;
    if (span_is(range, "*/*") || span_is(range, "*")) return MATCH_ANY;
    const size_t family = strcspn(type, "/") + 1;
    return range.size == family + 1 && strncasecmp(range.text, type, family) == 0 ? MATCH_FAMILY : MATCH_NONE;
}

static bool is_better(rating one, rating other) {
    if (one.quality != other.quality) return one.quality > other.quality;
    return one.closeness != other.closeness ? one.closeness > other.closeness : one.position < other.position;
}

static const media_choice *offers_for(phd_shape shape) {
    return shape == PHD_SHAPE_GRAPH ? for_graphs : for_rows;
}

media_choice media_choose(const char *accept, phd_shape shape) {
    const media_choice *offers = offers_for(shape);
    if (!accept || !accept[strspn(accept, BLANKS)]) return offers[0];
    /* The closest range rates a type, so that "text/csv;q=0" holds beside a wildcard. */
    rating ratings[COUNT_OF(for_rows) + COUNT_OF(for_graphs)] = {{0}};
    for (const char *at = accept; *at;) {
        const span range = word_at(at);
        const double quality = take_quality(&at);
        for (size_t i = 0; offers[i].format; i++) {
            const closeness found = match(range, offers[i].type);
            if (found > ratings[i].closeness) ratings[i] = (rating){quality, found, (size_t)(at - accept)};
        }
    }
    size_t best = 0;
    for (size_t i = 1; offers[i].format; i++) best = is_better(ratings[i], ratings[best]) ? i : best;
    return ratings[best].quality > 0 ? offers[best] : (media_choice){0};
}

media_choice media_named(const char *format, phd_shape shape) {
    const char *name;
    for (size_t i = 0; (name = phd_format_name(shape, i)); i++) {
        if (strcmp(name, format) == 0) return (media_choice){name, phd_format_media_type(name)};
    }
    return (media_choice){0};
}

const char *media_syntax(const char *content_type) {
    if (!content_type || !content_type[0]) return "";
    for (size_t i = 0; i < COUNT_OF(for_uploads); i++) {
        if (media_is(content_type, for_uploads[i].type)) return for_uploads[i].format;
    }
    return NULL;
}
