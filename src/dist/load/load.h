/* Loading files: the master deals out chunks, and workers parse them, intern terms and route quads. */
#pragma once

#include "dist/commit.h"
#include "rdf/input.h"
#include "rdf/scanner.h"

typedef struct {
    phd_syntax syntax;
    phd_parser_choice parser;
    bool strict;
    const char *base;  /* NULL for each file's URL */
    const char *graph; /* NULL for the default graph */
    size_t chunk_size; /* 0 for the usual */
    const phd_listener *listener;
} phd_load_options;

typedef struct {
    uint64_t read;
    uint64_t added;
} phd_load_counts;

/* Adds the files, folders or "-" to the main index within an enlisted write, which the caller commits.
 * Blank node labels get a prefix made of the epoch's number and the file's place, so a write takes one load.
 */
phd_status phd_load_files(phd_write *write, const char *const *paths, size_t count,
                          const phd_load_options *options, phd_load_counts *counts);

phd_write_handler phd_on_load_begin, phd_on_load_chunk, phd_on_load_terms, phd_on_load_claims,
    phd_on_load_survey, phd_on_load_arbitrate, phd_on_load_holds, phd_on_load_end;
