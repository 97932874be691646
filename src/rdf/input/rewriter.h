/* Rewriting another syntax as N-Quads, a chunk at a time. */
#pragma once

#include "rdf/input.h"
#include "rdf/input/stream.h"

typedef struct {
    phd_stream *stream;
    phd_syntax syntax;
    const char *base;
    bool is_vouched_for; /* --format or the extension .rdf says that XML is RDF/XML */
    bool strict;
    bool lenient;
    bool keeps_rejects;
    /* Begins the labels of blank nodes that have none. It is random, so that no document's labels meet them.
     */
    char blank_prefix[20];
    /* Of the chunk being made; both are empty when it begins. */
    phd_scan_report report;
    phd_buf rejects;
} phd_rewrite_job;

typedef struct {
    /* Borrows the job. A state that it sets is to be closed even if it fails. */
    phd_status (*open)(phd_rewrite_job *job, void **state);
    /* As phd_input_next, but not to be called after the file's end or a failure. */
    phd_status (*next)(void *state, size_t size, phd_buf *chunk, bool *ends_file);
    void (*close)(void *state);
} phd_rewriter;

extern const phd_rewriter phd_turtle_rewriter, phd_rdfxml_rewriter;
