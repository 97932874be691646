/* Rewriting another syntax as N-Quads. The libraries that read those push statements and cannot pause, so
 * each runs on a thread of its own, which waits while a full chunk lies untaken. */
#pragma once

#include "rdf/input.h"
#include "rdf/input/stream.h"
#include "rdf/term.h"

typedef struct phd_rewriter phd_rewriter;

/* The stack of the rewriting thread. */
#define PHD_REWRITER_STACK ((size_t)16 << 20)

typedef struct {
    phd_stream *stream;
    phd_syntax syntax;
    const char *base;
    bool strict;
} phd_rewrite_job;

/* Borrows what the job points to. */
phd_status phd_rewriter_new(const phd_rewrite_job *job, phd_rewriter **rewriter);
void phd_rewriter_free(phd_rewriter *rewriter);
/* As phd_input_next, but not to be called after the file's end. */
phd_status phd_rewriter_next(phd_rewriter *rewriter, size_t size, phd_buf *chunk, bool *ends_file);

/* For the readers below, on the rewriting thread. */
phd_status phd_rewriter_put(phd_rewriter *rewriter, const phd_term quad[PHD_POSITIONS]);
/* Begins the labels of blank nodes that have none. It is random, so that no document's labels meet them. */
const char *phd_rewriter_blank_prefix(const phd_rewriter *rewriter);

phd_status phd_rewrite_turtle(phd_rewriter *rewriter, const phd_rewrite_job *job);
phd_status phd_rewrite_rdfxml(phd_rewriter *rewriter, const phd_rewrite_job *job);
