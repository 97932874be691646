/* The N-Triples and N-Quads scanner. It reads one chunk of whole lines at a time, and knows nothing of the
 * chunks around it, so that chunks can be read side by side. One scanner serves one thread. */
#pragma once

#include "rdf/term.h"

typedef enum {
    PHD_PARSER_FASTEST, /* vectorised, for the processor at hand */
    PHD_PARSER_PORTABLE,
    PHD_PARSER_RAPTOR,
    PHD_PARSER_BASELINE, /* vectorised, for every processor of this architecture */
    PHD_PARSERS
} phd_parser_choice;

/* What is taken, with a warning, because it has only one meaning. Errors under `strict`. */
typedef enum {
    PHD_LIBERTY_RELATIVE_IRI,
    PHD_LIBERTY_IRI_CHARACTER,
    PHD_LIBERTY_SURROGATE_PAIR,
    PHD_LIBERTY_MISNAMED,
    PHD_LIBERTY_GARBLED,
    PHD_LIBERTIES
} phd_liberty;

/* Names it, in words that can follow "FILE:LINE:COLUMN: ". */
const char *phd_liberty_text(phd_liberty liberty);

typedef struct {
    phd_parser_choice parser;
    bool quads;
    bool strict;
    bool lenient;     /* a faulty line is skipped, and is no error */
    bool recoded;     /* the file is in another encoding; a byte that it does not allow is left invalid */
    bool ends_file;   /* the chunk is the last of its file */
    phd_buf *rejects; /* gets the skipped lines; may be NULL */
    const char *base; /* for relative IRIs; may be NULL */
} phd_scan_options;

typedef struct {
    phd_term at[PHD_POSITIONS]; /* the graph is PHD_TERM_NONE where the line names none */
    uint8_t repeated;           /* a hint: bit i says that at[i] is as in the chunk's previous statement */
} phd_statement;

/* Lines count from 0 within the chunk; columns count characters from 1. */
typedef struct {
    uint64_t line;
    uint64_t column;
} phd_place;

enum { PHD_REASON_SIZE = 160 };

typedef struct {
    uint64_t lines;       /* line ends passed */
    uint64_t handed_back; /* statements that PHD_PARSER_RAPTOR could not read, and left to the scanner */
    uint64_t liberties[PHD_LIBERTIES];
    phd_place first_liberty[PHD_LIBERTIES];
    uint64_t skipped;
    phd_place first_skip;
    char skip_reason[PHD_REASON_SIZE]; /* of the first */
    phd_place error;                   /* after PHD_ERR_SYNTAX, whose message holds no place */
} phd_scan_report;

/* Counts something that was skipped at report->error, for the reason in the thread's error. */
void phd_scan_report_skip(phd_scan_report *report);
/* Puts "FILE:LINE:COLUMN: " before the thread's error, and gives PHD_ERR_SYNTAX. */
phd_status phd_error_place(const char *file, phd_place place);
/* Says, in the thread's error, that what it tells of can be skipped. */
void phd_error_suggest_lenient(void);

/* This many bytes after a chunk must be writable: the scanner puts sentinels there. */
enum { PHD_SCAN_PADDING = 128 };

typedef struct phd_scanner phd_scanner;

phd_status phd_scanner_new(phd_scanner **scanner);
void phd_scanner_free(phd_scanner *scanner);
/* Borrows `text` and options->base until the next start. */
phd_status phd_scanner_start(phd_scanner *scanner, char *text, size_t size, const phd_scan_options *options);
/* Up to `capacity` statements, or PHD_DONE with none. Their text is valid until the next start. */
phd_status phd_scanner_next(phd_scanner *scanner, phd_statement *statements, size_t capacity, size_t *count);
const phd_scan_report *phd_scanner_report(const phd_scanner *scanner);

/* Like phd_error_set_excerpt, for bytes that need not be UTF-8 and may run on past the line's end. */
void phd_error_set_line_excerpt(const char *line, size_t size, size_t at);
