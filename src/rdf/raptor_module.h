/* What the library and its raptor2 module know of each other. The module is loaded on first use, because
 * raptor2 brings some forty libraries that would slow every start. It calls nothing of ours but a sink. */
#pragma once

#include "rdf/term.h"

#define PHD_RAPTOR_SYMBOL "phd_raptor_module"

typedef struct {
    /* The terms are as raptor2 gives them: not normalised, and valid during the call. False stops it. */
    bool (*statement)(void *context, const phd_term quad[PHD_POSITIONS]);
    void (*error)(void *context, const char *message); /* may be NULL */
    void *context;
} phd_raptor_sink;

typedef struct phd_raptor_parser phd_raptor_parser;

typedef struct {
    bool opens;
    bool is_rdf;          /* rdf:RDF */
    bool holds_xml;       /* its rdf:parseType makes its content an XML literal */
    bool after_text;      /* more than spaces lies between it and the last tag */
    const char *language; /* its own xml:lang, or NULL */
    size_t language_size;
} phd_xml_tag;

/* Takes an XML document respelled: in UTF-8, with no DTD, entity, CDATA section or empty-element tag.
 * False stops the reader. */
typedef struct {
    bool (*text)(void *context, const char *bytes, size_t size);
    /* An attribute of the coming tag, whose value has spaces other than single ones between words. */
    bool (*spaced_value)(void *context, const char *space, const char *name, const char *value, size_t size);
    /* The text so far ends in this tag. */
    bool (*tag)(void *context, const phd_xml_tag *tag);
    void (*error)(void *context, const char *message);
    void *context;
} phd_xml_sink;

/* Lines and columns count from 1. `text` is the part of the document around it. */
typedef struct {
    uint64_t line, column;
    const char *text;
    size_t size, at;
} phd_xml_place;

typedef struct phd_xml_reader phd_xml_reader;

/* One parser or reader serves one thread at a time. */
typedef struct {
    const char *version; /* PHD_VERSION */
    /* `syntax` is raptor2's name for it. Unlabelled blank nodes get `blank_prefix` and a number. Both
     * are borrowed. NULL when memory is short. */
    phd_raptor_parser *(*open)(const char *syntax, const char *blank_prefix, const phd_raptor_sink *sink);
    /* Begins a document; `strict` refuses a repeated rdf:ID, for which it must remember them all. This and
     * `feed` give false after any error. */
    bool (*start)(phd_raptor_parser *parser, const char *base, bool strict);
    bool (*feed)(phd_raptor_parser *parser, const char *bytes, size_t size, bool last);
    void (*close)(phd_raptor_parser *parser);

    /* After `open`, which readies libxml2. `is_utf8` outranks the document's declaration. NULL when memory is
     * short. It reads no other file, and refuses entities that expand too far. */
    phd_xml_reader *(*xml_open)(const phd_xml_sink *sink, bool is_utf8);
    bool (*xml_feed)(phd_xml_reader *reader, const char *bytes, size_t size, bool last);
    phd_xml_place (*xml_where)(const phd_xml_reader *reader);
    void (*xml_close)(phd_xml_reader *reader);
} phd_raptor_api;

phd_status phd_raptor_load(const phd_raptor_api **api);
