/* N-Triples and N-Quads. All scanners agree, and what they accept prints and reads back. */
#include <stdlib.h>

#include "base/utf8.h"
#include "harness.h"
#include "rdf/ntriples.h"
#include "rdf/scanner.h"

enum { QUADS = 1, STRICT = 2, ENDS_FILE = 4, HAS_BASE = 8, LENIENT = 16 };

typedef struct {
    phd_status status;
    phd_scan_report report;
    phd_buf printed;
    phd_buf rejects;
    phd_buf terms; /* which printing has had no chance to blur */
} reading;

static void record(const phd_statement *statement, const phd_statement *previous, reading *out) {
    for (int i = 0; i < PHD_POSITIONS; i++) {
        const phd_term *term = &statement->at[i];
        REQUIRE(phd_utf8_valid_size(term->text, term->size) == term->size);
        if (statement->repeated >> i & 1) REQUIRE(previous && phd_term_equal(term, &previous->at[i]));
        phd_buf_term(&out->terms, term);
    }
    phd_ntriples_statement(&out->printed, statement->at);
}

static reading scan(const char *bytes, size_t size, phd_scan_options options) {
    reading out = {0};
    options.rejects = &out.rejects;
    char *text = fuzz_copy(bytes, size, PHD_SCAN_PADDING);
    phd_scanner *scanner = NULL;
    REQUIRE_OK(phd_scanner_new(&scanner));
    REQUIRE_OK(phd_scanner_start(scanner, text, size, &options));
    phd_statement batch[3], previous;
    for (size_t count = 0, seen = 0; out.status == PHD_OK;) {
        out.status = phd_scanner_next(scanner, batch, PHD_COUNT_OF(batch), &count);
        for (size_t i = 0; i < count; previous = batch[i++])
            record(&batch[i], seen++ ? &previous : NULL, &out);
    }
    out.report = *phd_scanner_report(scanner);
    phd_scanner_free(scanner);
    free(text);
    return out;
}

static void free_reading(reading *self) {
    phd_buf_free(&self->printed);
    phd_buf_free(&self->rejects);
    phd_buf_free(&self->terms);
}

void fuzz_one(uint8_t choice, const char *bytes, size_t size) {
    phd_scan_options options = {.parser = PHD_PARSER_PORTABLE,
                                .quads = choice & QUADS,
                                .strict = choice & STRICT,
                                .lenient = (choice & (LENIENT | STRICT)) == LENIENT,
                                .ends_file = choice & ENDS_FILE,
                                .base = choice & HAS_BASE ? "http://e/b/c?d" : NULL};
    reading plain = scan(bytes, size, options);
    REQUIRE(plain.status == PHD_DONE || (plain.status == PHD_ERR_SYNTAX && !options.lenient));

    static const phd_parser_choice vectorised[] = {PHD_PARSER_BASELINE, PHD_PARSER_FASTEST};
    for (size_t i = 0; i < PHD_COUNT_OF(vectorised); i++) {
        options.parser = vectorised[i];
        reading twin = scan(bytes, size, options);
        REQUIRE(twin.status == plain.status && fuzz_same_bytes(&twin.terms, &plain.terms));
        REQUIRE(memcmp(&twin.report, &plain.report, sizeof twin.report) == 0);
        REQUIRE(fuzz_same_bytes(&twin.rejects, &plain.rejects));
        free_reading(&twin);
    }

    options.strict = options.lenient = false;
    reading again = scan(plain.printed.data, plain.printed.size, options);
    REQUIRE(again.status == PHD_DONE && fuzz_same_bytes(&again.terms, &plain.terms));
    free_reading(&again);
    free_reading(&plain);
}

void fuzz_set_up(void) {
    static const char *const seeds[] = {
        "<http://e/a> <http://e/p> <http://e/b> .\n<http://e/a> <http://e/p> _:o.\r\n# note\n\n",
        "_:a.b <http://e/p> \"x\\n\\u00e9\\U0001F600\xc3\xa9\"@en-GB <http://e/g> . # note\r",
        "<http://e/\\u0041> <p>\t\"1\"^^<http://www.w3.org/2001/XMLSchema#string> _:g .",
        "<http://e/The_\"Rock\"> <../p> \"\\uD83D\\uDE00\" .\n<http://e/a b> <http://e/{p}> \"cut",
    };
    for (size_t i = 0; i < PHD_COUNT_OF(seeds); i++) {
        fuzz_seed(LENIENT | QUADS | HAS_BASE | ENDS_FILE, seeds[i], strlen(seeds[i]));
        fuzz_seed(STRICT, seeds[i], strlen(seeds[i]));
    }
}
