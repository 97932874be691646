/* What the library and its raptor2 module know of each other. The module is loaded on first use, because
 * raptor2 brings some forty libraries that would slow every start. It calls nothing of ours but a sink. */
#pragma once

#include "rdf/term.h"

#define PHD_RAPTOR_SYMBOL "phd_raptor_module"

typedef struct {
    /* The terms are as raptor2 gives them: not normalised, and valid during the call. False stops it. */
    bool (*statement)(void *context, const phd_term quad[PHD_POSITIONS]);
    /* `line` counts from 1, or is 0 where it is not known. */
    void (*error)(void *context, const char *message, uint64_t line);
    void *context;
} phd_raptor_sink;

typedef struct phd_raptor_parser phd_raptor_parser;

/* One parser serves one thread. */
typedef struct {
    const char *version; /* PHD_VERSION */
    /* `syntax` is raptor2's name for it. Unlabelled blank nodes get `blank_prefix` and a number. Both
     * are borrowed. NULL when memory is short. */
    phd_raptor_parser *(*open)(const char *syntax, const char *blank_prefix, const phd_raptor_sink *sink);
    /* Begins a document. This and `feed` give false after any error. */
    bool (*start)(phd_raptor_parser *parser, const char *base);
    bool (*feed)(phd_raptor_parser *parser, const char *bytes, size_t size, bool last);
    uint64_t (*line)(phd_raptor_parser *parser);
    void (*close)(phd_raptor_parser *parser);
} phd_raptor_api;

phd_status phd_raptor_load(const phd_raptor_api **api);
