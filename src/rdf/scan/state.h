/* What the parts of the scanner share.
 * I1. Line feeds follow the chunk, so every search for the end of a token stops without a bounds check.
 * I2. The chunk is never changed: a term that differs from its spelling is built in the arena.
 * A reader takes the first byte of its token and gives the byte after it, or NULL with `status` set. */
#pragma once

#include "rdf/characters.h"
#include "rdf/scanner.h"

#define PHD_CUT_SHORT "the file seems cut short: "

typedef struct phd_raptor_lines phd_raptor_lines;

/* Gives the first byte from `at` that needs a closer look. It may read 32 bytes past that one. */
typedef const char *phd_scan_search(const char *at);

/* One way of reading lines. All give the same statements. */
typedef struct {
    phd_scan_search *in_iri;
    phd_scan_search *in_string;
    /* Reads up to `capacity` statements; it gives fewer at the end of the chunk, or with `status` set. */
    size_t (*read)(phd_scanner *scanner, phd_statement *statements, size_t capacity);
} phd_scan_kernel;

struct phd_scanner {
    const char *at; /* the start of the line being read */
    const char *end;
    const phd_scan_kernel *kernel;
    phd_scan_options options;
    phd_scan_report report;
    phd_status status;
    const char *fault; /* where `status` arose */
    bool saw_turtle;   /* a fault has looked like Turtle */
    /* Set by a reader whose tokens do not lie on the line at `at`. */
    phd_place (*locate)(const phd_scanner *scanner, const char *at);
    /* The counts from before the last line that took a liberty, in case it is skipped. */
    const char *liberal_line;
    uint64_t earlier_liberties[PHD_LIBERTIES];
    /* The previous statement's terms. A subject's spelling is kept only if it is a plain IRI. */
    const char *subject_spelling;
    size_t subject_size;
    phd_term predicate;
    phd_term graph;
    phd_buf decoded;
    phd_buf resolved;
    phd_arena arena;
    phd_raptor_lines *raptor;
};

const phd_scan_kernel *phd_scan_kernel_for(phd_parser_choice parser);

/* tokens.c: the whole grammar of each token. */
const char *phd_scan_wide_characters(phd_scanner *scanner, const char *at);
/* Appends the character to `decoded`. */
const char *phd_scan_escape(phd_scanner *scanner, const char *at, bool in_iri);
/* Leaves a relative IRI as it is. */
const char *phd_scan_reference(phd_scanner *scanner, const char *at, phd_term *term);
const char *phd_scan_iri(phd_scanner *scanner, const char *at, phd_term *term);
const char *phd_scan_string(phd_scanner *scanner, const char *at, phd_term *term);
const char *phd_scan_blank(phd_scanner *scanner, const char *at, phd_term *term);
/* As phd_scan_blank, but a colon may follow. */
const char *phd_scan_label(phd_scanner *scanner, const char *at, phd_term *term);
/* Whether a character past ASCII may stand in a label or a prefixed name. */
bool phd_scan_is_name_character(uint32_t code, bool first);
const char *phd_scan_language(phd_scanner *scanner, const char *at, phd_term *term);
/* Stops at the line's end. */
const char *phd_scan_comment(phd_scanner *scanner, const char *at);

/* faults.c. Those that give a pointer give NULL. */
const char *phd_scan_fail(phd_scanner *scanner, const char *at, const char *message);
/* At the end of a language tag: whether it goes on as a locale's name does, as in en_US. If so, it fails. */
bool phd_scan_refuses_locale(phd_scanner *scanner, const char *at);
const char *phd_scan_fail_encoding(phd_scanner *scanner, const char *at);
const char *phd_scan_fail_memory(phd_scanner *scanner);
/* Nothing that may stand at this position begins at `at`; PHD_G stands for the dot too. */
const char *phd_scan_fail_expected(phd_scanner *scanner, const char *at, uint32_t position);
/* Counts the liberty; under `strict` it fails instead. */
bool phd_scan_take_liberty(phd_scanner *scanner, const char *at, phd_liberty liberty);

/* raptor.c */
phd_status phd_raptor_lines_new(phd_raptor_lines **lines);
void phd_raptor_lines_free(phd_raptor_lines *lines);
size_t phd_raptor_lines_read(phd_scanner *scanner, phd_statement *statements, size_t capacity);

static inline const char *phd_scan_past_spaces(const char *at) {
    while (*at == ' ' || *at == '\t') at++;
    return at;
}

/* Moves to the line after the one that ends at `at`. */
static inline void phd_scan_end_line(phd_scanner *scanner, const char *at) {
    scanner->report.lines += at < scanner->end;
    scanner->at = at + 1 + (at[0] == '\r' && at[1] == '\n');
}

static inline void phd_scan_forget_previous(phd_scanner *scanner) {
    scanner->subject_size = 0;
    scanner->predicate = scanner->graph = (phd_term){.kind = PHD_TERM_KINDS};
}

static inline void phd_term_drop_string_type(phd_term *term) {
    static const char string_type[] = PHD_XSD "string";
    if (term->suffix_size == sizeof string_type - 1 &&
        memcmp(term->suffix, string_type, sizeof string_type - 1) == 0)
        *term = (phd_term){term->text, "", term->size, 0, PHD_TERM_STRING};
}
