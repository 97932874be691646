/* Loading files: the master deals out chunks, and workers parse them, intern terms and route quads. */
#pragma once

#include "dist/commit.h"
#include "rdf/input.h"
#include "rdf/scanner.h"

typedef struct {
    phd_change change;
    phd_syntax syntax;
    phd_parser_choice parser;
    bool strict;
    bool lenient;
    bool shares_labels;   /* a blank node label is one node in all the files */
    bool one_graph;       /* a statement that names a graph is an error */
    const char *rejects;  /* the file for what `lenient` skips, or NULL */
    const char *encoding; /* NULL for UTF-8 */
    const char *base;     /* NULL for each file's URL */
    const char *graph;    /* NULL for the default graph */
    size_t chunk_size;    /* 0 for the usual */
    const phd_listener *listener;
    /* If set, the one input in place of any paths. It is called on the caller's thread. */
    phd_on_read feed;
    void *feed_context;
    const char *name; /* the feed's, in messages and for its extension; may be NULL */
} phd_load_options;

typedef struct {
    uint64_t read;
    uint64_t skipped;
    uint64_t changed; /* left to whoever applies them */
} phd_load_counts;

/* Stages the quads of files, folders or "-" within an enlisted write, for phd_adapter_apply. When adding,
 * blank node labels get a prefix that makes them their file's own. When removing, they are the store's
 * labels. */
phd_status phd_load_files(phd_write *write, const char *const *paths, size_t count,
                          const phd_load_options *options, phd_load_counts *counts);

/* Reads them in the same way in this process, and stores nothing. */
phd_status phd_check_files(const char *const *paths, size_t count, const phd_load_options *options,
                           const phd_stop *stop, phd_load_counts *counts);

void phd_buf_load_options(phd_buf *buf, const phd_load_options *options);

phd_write_handler phd_on_load_find, phd_on_load_begin, phd_on_load_chunk, phd_on_load_terms,
    phd_on_load_claims, phd_on_load_arbitrate, phd_on_load_end;
