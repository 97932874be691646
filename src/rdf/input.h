/* One input file, as chunks of whole N-Triples or N-Quads lines. Compression is undone here, and the other
 * syntaxes are rewritten as N-Quads, so that one scanner feeds the loader. */
#pragma once

#include <sys/stat.h>

#include "base/buf.h"
#include "base/control.h"
#include "rdf/scanner.h"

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
    const char *base;     /* NULL for the file's URL */
    const char *encoding; /* as iconv names it; NULL for UTF-8. A byte order mark outranks it */
    const char *name;     /* in messages, and for its extension; NULL for the path */
    bool strict;
    bool lenient; /* not with `strict` */
    bool keeps_rejects;
    phd_on_read feed; /* gives the bytes, in place of a file */
    void *feed_context;
    const phd_stop *stop;
} phd_input_options;

typedef struct {
    const char *name; /* for messages */
    const char *base;
    bool quads;
    bool rewritten; /* the chunks are not the file's text, and hold no fault */
    bool recoded;
    bool misnamed; /* its content outranked its extension */
    uint64_t size; /* on disk; 0 where it is not known */
    /* Set for a plain regular file, which others may cut up with phd_input_read_range in place of calling
     * phd_input_next: its absolute path, a stamp of its size and age, and where its text begins. */
    const char *path;
    uint64_t stamp;
    uint64_t start;
} phd_input_facts;

typedef struct phd_input phd_input;

#define PHD_STANDARD_INPUT "standard input"

/* "-" is standard input. With a feed, `path` is not used. */
phd_status phd_input_open(const char *path, const phd_input_options *options, phd_input **input);
void phd_input_close(phd_input *input);
const phd_input_facts *phd_input_describe(const phd_input *input);
/* Appends about `size` bytes of whole lines to `chunk`, perhaps none; or gives PHD_DONE after the chunk that
 * ended the file. An error names the file, and the place where there is one. */
phd_status phd_input_next(phd_input *input, size_t size, phd_buf *chunk, bool *ends_file);
/* For the last chunk of a rewritten file: the liberties taken and what was skipped, with places that count
 * from the file's start; and the skipped text, as a part of a document in the file's syntax. */
const phd_scan_report *phd_input_report(const phd_input *input);
const phd_buf *phd_input_rejects(const phd_input *input);
/* Whether text that was recoded so far seems to have been UTF-8. */
bool phd_input_is_garbled(const phd_input *input);
/* How many of the file's bytes have been consumed. */
uint64_t phd_input_position(const phd_input *input);

/* Changes with a file's size or age. */
uint64_t phd_file_stamp(const struct stat *file);
/* PHD_ERR_USAGE unless iconv knows the encoding. */
phd_status phd_encoding_check(const char *encoding);

/* Reads the lines that begin in bytes [from, to) of a plain file, using `storage`, and leaves
 * PHD_SCAN_PADDING bytes of room after them. PHD_DONE if this host has no such file with that stamp. */
phd_status phd_input_read_range(const phd_input_facts *facts, uint64_t from, uint64_t to, phd_buf *storage,
                                char **text, size_t *size);

/* Whether a regular file has a data file's extension, and begins with statements in that syntax and no fault.
 */
bool phd_input_begins_soundly(const char *path);

/* `is_data` is false for a file in a folder whose name is not that of a data file. */
typedef phd_status phd_on_file(void *context, const char *file, bool is_data);
/* Calls `visit` with `path`, or if it is a folder with each file below it that is not hidden, in name order,
 * and once however many symbolic links lead to it. */
phd_status phd_input_walk(const char *path, bool may_be_empty, phd_on_file *visit, void *context);
/* Warns of the `count` files, if any, that walks found not to be data files. */
void phd_input_warn_of_others(const phd_listener *listener, const char *first, uint64_t count);
