/* Saying what is wrong with a line, and where. */
#include <inttypes.h>
#include <stdio.h>
#include <strings.h>

#include "base/memory.h"
#include "base/utf8.h"
#include "rdf/input/encoding.h"
#include "rdf/scan/state.h"

const char *phd_liberty_text(phd_liberty liberty) {
    switch (liberty) {
    case PHD_LIBERTY_RELATIVE_IRI: return "an IRI is relative";
    case PHD_LIBERTY_IRI_CHARACTER: return "an IRI holds a character that should be escaped";
    case PHD_LIBERTY_MISNAMED:
        return "a file is not in the syntax of its extension, and is read by its content";
    case PHD_LIBERTY_GARBLED: return "a file seems to hold UTF-8, which --encoding has garbled";
    default: return "a character is escaped as a surrogate pair";
    }
}

void phd_scan_report_skip(phd_scan_report *report) {
    if (report->skipped++) return;
    report->first_skip = report->error;
    const size_t size = strnlen(phd_error_message(), PHD_REASON_SIZE - 1);
    snprintf(report->skip_reason, PHD_REASON_SIZE, "%.*s",
             (int)phd_utf8_valid_size(phd_error_message(), size), phd_error_message());
}

phd_status phd_error_place(const char *file, phd_place place) {
    phd_error bare, placed;
    phd_error_save(&bare);
    phd_error_set(PHD_ERR_SYNTAX, "%s:%" PRIu64 ":%" PRIu64 ": %s", file, place.line + 1, place.column,
                  bare.message);
    phd_error_save(&placed);
    memcpy(placed.hint, bare.hint, sizeof placed.hint);
    memcpy(placed.excerpt, bare.excerpt, sizeof placed.excerpt);
    return phd_error_restore(&placed);
}

void phd_error_suggest_lenient(void) {
    phd_error error;
    phd_error_save(&error);
    phd_error_set_hint("%s%s--lenient skips what cannot be read, and --rejects FILE keeps it.", error.hint,
                       *error.hint ? " " : "");
}

static phd_place place_of(const phd_scanner *scanner, const char *at) {
    if (scanner->locate) return scanner->locate(scanner, at);
    return (phd_place){scanner->report.lines, phd_utf8_length(scanner->at, (size_t)(at - scanner->at)) + 1};
}

void phd_error_set_line_excerpt(const char *line, size_t size, size_t at) {
    /* An excerpt is valid text even where the line is not, so this works on a copy of a part. */
    enum { REACH = 200 };
    char part[2 * REACH] = "";
    size_t from = at > REACH ? at - REACH : 0, length = 0;
    for (size_t i = from; i < at; i++)
        if (phd_is_line_end(line[i])) from = i + 1;
    while (from < at && (line[from] & 0xc0) == 0x80) from++;
    for (; length < sizeof part && from + length < size && !phd_is_line_end(line[from + length]); length++)
        part[length] = line[from + length];
    for (size_t valid = 0; (valid += phd_utf8_valid_size(part + valid, length - valid)) < length;)
        part[valid] = '?';
    phd_error_set_excerpt(part, length, at - from);
}

const char *phd_scan_fail(phd_scanner *scanner, const char *at, const char *message) {
    const bool cut_short = at >= scanner->end && scanner->options.ends_file;
    /* A crash or a broken download leaves runs of them, and an excerpt cannot show them. */
    if (at[0] == 0 && at[1] == 0) message = "the file seems damaged: it holds zero bytes here";
    scanner->status = phd_fail(PHD_ERR_SYNTAX, "%s%s", cut_short ? PHD_CUT_SHORT : "", message);
    if (cut_short) phd_error_set_hint("Check that it was copied or downloaded in full.");
    scanner->fault = at;
    if (scanner->report.skipped) return NULL; /* only the first is shown */
    scanner->report.error = place_of(scanner, at);
    phd_error_set_line_excerpt(scanner->at, (size_t)(scanner->end - scanner->at), (size_t)(at - scanner->at));
    return NULL;
}

const char *phd_scan_fail_memory(phd_scanner *scanner) {
    scanner->status = phd_fail_memory();
    return NULL;
}

bool phd_scan_refuses_locale(phd_scanner *scanner, const char *at) {
    if (at[0] != '_' || !phd_is_letter(at[1])) return false;
    phd_scan_fail(scanner, at, "a language tag joins its parts with \"-\", as in en-US");
    return true;
}

const char *phd_scan_fail_encoding(phd_scanner *scanner, const char *at) {
    const char *after = at + 1;
    while (after - at < 3 && (*after & 0xc0) == 0x80) after++;
    if (after == scanner->end && scanner->options.ends_file && (uint8_t)*at >= 0xc2)
        return phd_scan_fail(scanner, after, "it ends inside a character");
    if (scanner->options.recoded)
        return phd_scan_fail(scanner, at, "a byte is not valid in the file's encoding");
    const phd_encoding_guess guess = phd_encoding_guess_from(at, (size_t)(scanner->end - at));
    phd_scan_fail(scanner, at, guess.message);
    if (guess.name) phd_encoding_suggest(guess.name);
    return NULL;
}

static bool looks_like_turtle(const char *at, uint32_t position) {
    if (position == PHD_G) return *at == ';' || *at == ',';
    if (position == PHD_S)
        return *at == '[' || strncmp(at, "@prefix", 7) == 0 || strncmp(at, "@base", 5) == 0 ||
               strncasecmp(at, "prefix ", 7) == 0 || strncasecmp(at, "base ", 5) == 0;
    if (position == PHD_P && at[0] == 'a' && at[1] == ' ') return true;
    if (position == PHD_O && (*at == '[' || *at == '(' || *at == '\'' || phd_is_digit(*at))) return true;
    while (phd_is_letter(*at) || phd_is_digit(*at)) at++;
    return at[0] == ':' && at[1] != '/';
}

const char *phd_scan_fail_expected(phd_scanner *scanner, const char *at, uint32_t position) {
    static const char *const expected[] = {"expected a subject: an IRI or a blank node",
                                           "expected a predicate: an IRI",
                                           "expected an object: an IRI, a blank node or a literal",
                                           "expected \".\" after the object", "expected a datatype: an IRI"};
    uint32_t code;
    if (phd_utf8_decode(at, 4, &code) == 0) return phd_scan_fail_encoding(scanner, at);
    if (looks_like_turtle(at, position)) {
        scanner->saw_turtle = true;
        phd_scan_fail(scanner, at,
                      "this looks like Turtle, but the file is being read as one statement a line");
        phd_error_set_hint("Load it with --format ttl.");
    } else if (position == PHD_G && (*at == '<' || (at[0] == '_' && at[1] == ':'))) {
        phd_scan_fail(scanner, at, "expected \".\" after the object; a fourth term looks like N-Quads");
        phd_error_set_hint("Load it with --format nq.");
    } else {
        phd_scan_fail(scanner, at, expected[PHD_MIN(position, PHD_POSITIONS)]);
    }
    return NULL;
}

bool phd_scan_take_liberty(phd_scanner *scanner, const char *at, phd_liberty liberty) {
    if (scanner->options.strict) {
        phd_scan_fail(scanner, at, phd_liberty_text(liberty));
        phd_error_set_hint("Without --strict this is accepted, with a warning.");
        return false;
    }
    if (scanner->liberal_line != scanner->at)
        memcpy(scanner->earlier_liberties, scanner->report.liberties, sizeof scanner->earlier_liberties);
    scanner->liberal_line = scanner->at;
    if (scanner->report.liberties[liberty]++ == 0)
        scanner->report.first_liberty[liberty] = place_of(scanner, at);
    return true;
}
