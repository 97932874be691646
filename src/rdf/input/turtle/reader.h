/* What the parts of the Turtle and TriG reader share. It writes each term in its N-Quads spelling, keeps its
 * own stack, and so can pause after any triple. Escapes, labels and messages are the scanner's.
 * I1. Line feeds follow the window, as they follow the scanner's chunk.
 * I2. A token is read only when all of it is in the window. Moving to the next token may move the window.
 * A function that gives false or NULL has set scanner.status. */
#pragma once

#include "rdf/input/rewriter.h"
#include "rdf/input/turtle/prefixes.h"
#include "rdf/scan/state.h"

typedef enum { PHD_TURTLE_STATEMENT, PHD_TURTLE_BRACKETS, PHD_TURTLE_COLLECTION } phd_turtle_level;

typedef enum {
    PHD_TURTLE_VERB,
    PHD_TURTLE_VERB_OR_END,
    PHD_TURTLE_AFTER_SEMICOLON,
    PHD_TURTLE_OBJECT,
    PHD_TURTLE_AFTER_OBJECT
} phd_turtle_step;

/* A subject being described. Its spelling, and then its predicate's, lie in `terms`. */
typedef struct {
    size_t subject, predicate;
    phd_turtle_level level;
    phd_turtle_step step;
} phd_turtle_frame;

typedef struct {
    phd_scanner scanner; /* first; its `at` and `end` are the window's */
    phd_rewrite_job *job;

    phd_buf window;
    bool stream_failed; /* so the error is not one of the text */
    phd_place origin;   /* of the window's first byte; the column counts from 0 */
    const char *at;
    const char *whole; /* a token that begins before this ends in the window, unless it is a long string */

    phd_turtle_prefixes prefixes;
    phd_buf base; /* with a NUL after it; empty if its directive was skipped */
    phd_buf name; /* of the prefix being declared */
    phd_buf terms;
    phd_turtle_frame *frames;
    size_t depth, frame_capacity;
    uint64_t blank_count;
    bool in_graph;
    phd_buf graph;     /* its name and a space; nothing for the default graph */
    bool graph_faulty; /* its opening was skipped, and `graph` holds that text */

    /* Under --lenient, what a fault would take back: the text from `mark`, and all that came of it. */
    const char *mark;
    size_t mark_output; /* the chunk's size */
    uint64_t mark_liberties[PHD_LIBERTIES];
    phd_buf lead;     /* the terms that the text needs before it, if the mark is within a statement */
    bool base_is_new; /* since it was last written to the rejects */
} phd_turtle;

/* window.c */
/* Reads more of the file, which must not have ended. */
bool phd_turtle_refill(phd_turtle *reader);
/* Where the token or comment at `at` ends, by a rough reading that takes any bytes. */
const char *phd_turtle_skim(const char *at, const char *end);
/* Brings all of the token at `at` into the window. */
bool phd_turtle_hold_token(phd_turtle *reader);
/* Passes the "{" at `at`, and brings the token after it into the window. `in_name` says that the brace is a
 * stray part of a name, as in e:a{b: it touches both sides, and no statement begins after it. */
bool phd_turtle_pass_brace(phd_turtle *reader, bool *in_name);
bool phd_turtle_seek_slowly(phd_turtle *reader);
phd_place phd_turtle_locate(const phd_scanner *scanner, const char *at);

static inline bool phd_turtle_is_space(char byte) {
    return byte == ' ' || byte == '\n' || byte == '\t' || byte == '\r';
}

/* Moves to the next token. At the file's end, `at` is the window's end, and a line feed. */
static inline bool phd_turtle_seek(phd_turtle *reader) {
    const char *at = reader->at;
    while (at < reader->whole && phd_turtle_is_space(*at)) at++;
    reader->at = at;
    return (at < reader->whole && *at != '#') || phd_turtle_seek_slowly(reader);
}

/* tokens.c. Each reads at `at`, moves past what it read, and appends the spelling. */
bool phd_turtle_fail(phd_turtle *reader, const char *message);
/* The end of the bare word or the prefix at `at`, which may be empty. */
const char *phd_turtle_word_end(const char *at);
/* Whether the token at `at` is this word, which is in lower case. */
bool phd_turtle_is_keyword(const char *at, const char *word, bool any_case);
/* Decodes and resolves what is in angle brackets. The term is valid until the next one is read. */
bool phd_turtle_reference(phd_turtle *reader, phd_term *iri);
/* An IRI or a prefixed name; if there is neither, it fails with `expected`. */
bool phd_turtle_iri(phd_turtle *reader, phd_buf *out, const char *expected);
/* That, or a blank node's label. */
bool phd_turtle_node(phd_turtle *reader, phd_buf *out, const char *expected);
/* That, or a literal. */
bool phd_turtle_value(phd_turtle *reader, phd_buf *out);

/* directives.c */
/* Whether a directive begins at `at`. */
bool phd_turtle_is_directive(const char *at);
bool phd_turtle_directive(phd_turtle *reader);

/* recovery.c */
void phd_turtle_set_mark(phd_turtle *reader, const phd_buf *chunk);
/* After a syntax error: takes back the statement, and moves on to where the next one begins. */
bool phd_turtle_skip_statement(phd_turtle *reader, phd_buf *chunk);
