/* One input file, as chunks of whole N-Triples or N-Quads lines. Compression is undone here, and the other
 * syntaxes are rewritten as N-Quads, so that one scanner feeds the loader. */
#pragma once

#include "base/buf.h"
#include "base/control.h"

typedef enum {
    PHD_SYNTAX_DETECT, /* by name, then by content */
    PHD_SYNTAX_NTRIPLES,
    PHD_SYNTAX_NQUADS,
    PHD_SYNTAX_TURTLE,
    PHD_SYNTAX_TRIG,
    PHD_SYNTAX_RDFXML
} phd_syntax;

typedef struct {
    phd_syntax syntax;
    const char *base; /* NULL for the file's URL */
    bool strict;
    const phd_stop *stop;
} phd_input_options;

typedef struct {
    const char *name; /* for messages */
    const char *base;
    bool quads;
    bool rewritten; /* line numbers in the chunks are not the file's */
    uint64_t size;  /* on disk; 0 where it is not known */
    /* Set for a plain regular file, which others may cut up with phd_input_read_range in place of calling
     * phd_input_next: its absolute path, a stamp of its size and age, and where its text begins. */
    const char *path;
    uint64_t stamp;
    uint64_t start;
} phd_input_facts;

typedef struct phd_input phd_input;

/* "-" is standard input. */
phd_status phd_input_open(const char *path, const phd_input_options *options, phd_input **input);
void phd_input_close(phd_input *input);
const phd_input_facts *phd_input_describe(const phd_input *input);
/* Appends about `size` bytes of whole lines to `chunk`, or gives PHD_DONE. */
phd_status phd_input_next(phd_input *input, size_t size, phd_buf *chunk, bool *ends_file);
/* How many of the file's bytes have been consumed. */
uint64_t phd_input_position(const phd_input *input);

/* Reads the lines that begin in bytes [from, to) of a plain file, using `storage`, and leaves
 * PHD_SCAN_PADDING bytes of room after them. PHD_DONE if this host has no such file with that stamp. */
phd_status phd_input_read_range(const phd_input_facts *facts, uint64_t from, uint64_t to, phd_buf *storage,
                                char **text, size_t *size);

/* Calls `visit` with `path`, or if it is a folder with each data file below it, in name order. */
phd_status phd_input_walk(const char *path, phd_status (*visit)(void *context, const char *file),
                          void *context);
