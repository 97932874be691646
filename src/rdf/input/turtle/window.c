/* The stretch of a Turtle file that is in memory, and places in it. */
#include <inttypes.h>

#include "base/memory.h"
#include "base/utf8.h"
#include "rdf/input/lines.h"
#include "rdf/input/turtle/reader.h"

#define PIECE_SIZE (64 * PHD_KIB)

enum {
    HISTORY = 256, /* kept before the token, for an error to show */
    LOOKAHEAD = 16 /* no reader looks further past a token */
};

/* The place of text[size], given that of text[0]. */
static phd_place moved_place(phd_place place, const char *text, size_t size) {
    size_t start = size;
    while (start && !phd_is_line_end(text[start - 1])) start--;
    for (size_t done = 0; done < start;) {
        /* A narrow count lets the compiler use the full width of a vector. */
        const size_t stop = PHD_MIN(start, done + 192);
        uint8_t ends = 0;
        for (size_t i = done; i < stop; i++)
            ends += (uint8_t)((text[i] == '\n') | ((text[i] == '\r') & (text[i + 1] != '\n')));
        place.line += ends;
        done = stop;
    }
    place.column = (start ? 0 : place.column) + phd_utf8_length(text + start, size - start);
    return place;
}

phd_place phd_turtle_locate(const phd_scanner *scanner, const char *at) {
    phd_place place =
        moved_place(((const phd_turtle *)scanner)->origin, scanner->at, (size_t)(at - scanner->at));
    place.column++;
    return place;
}

static bool fail_long(phd_turtle *reader, phd_place place, phd_status status, const char *fault) {
    reader->scanner.status = phd_fail(status, "%s:%" PRIu64 ":%" PRIu64 ": what begins here %s",
                                      reader->job->stream->name, place.line + 1, place.column, fault);
    phd_error_set_hint("A long string may lack its closing quotes.%s",
                       status == PHD_ERR_MEMORY ? " If not, allow more with --memory." : "");
    return false;
}

bool phd_turtle_refill(phd_turtle *reader) {
    phd_scanner *scanner = &reader->scanner;
    phd_buf *window = &reader->window;
    const size_t at = (size_t)(reader->at - window->data);
    const size_t needed = reader->mark ? (size_t)(reader->mark - window->data) : at;
    const size_t dropped = needed > HISTORY ? needed - HISTORY : 0;
    if (window->size - needed > PHD_MAX_LINE_SIZE)
        return fail_long(reader, phd_turtle_locate(scanner, window->data + needed), PHD_ERR_LIMIT,
                         "passes the limit of 1 GiB");
    reader->origin = moved_place(reader->origin, window->data, dropped);
    window->size -= dropped;
    if (dropped) memmove(window->data, window->data + dropped, window->size);

    /* A long token is skimmed again after each piece, so the pieces grow with it. */
    const size_t kept = window->size, wanted = PHD_MAX(PIECE_SIZE, kept / 4);
    if (!phd_buf_room(window, wanted + PHD_SCAN_PADDING)) {
        if (kept < phd_memory_limit() / 8) return phd_scan_fail_memory(scanner);
        return fail_long(reader, phd_turtle_locate(scanner, window->data + needed - dropped), PHD_ERR_MEMORY,
                         "does not fit in memory");
    }
    scanner->status = phd_stream_read(reader->job->stream, wanted, window);
    reader->stream_failed = scanner->status != PHD_OK;
    if (reader->stream_failed) return false;
    memset(window->data + window->size, '\n', PHD_SCAN_PADDING);
    scanner->at = window->data;
    scanner->end = window->data + window->size;
    scanner->options.ends_file = window->size - kept < wanted;
    reader->at = window->data + at - dropped;
    if (reader->mark) reader->mark = window->data + needed - dropped;
    reader->whole = scanner->end;
    while (!scanner->options.ends_file && reader->whole > reader->at && !phd_is_line_end(reader->whole[-1]))
        reader->whole--;
    return true;
}

static const char *skim_string(const char *at, const char *end) {
    const char quote = *at;
    const bool is_long = at[1] == quote && at[2] == quote;
    for (at += is_long ? 3 : 1; at < end; at++) {
        if (*at == '\\' && !phd_is_line_end(at[1]))
            at++;
        else if (!is_long && (*at == quote || phd_is_line_end(*at)))
            return at + (*at == quote);
        else if (*at == quote && at[1] == quote && at[2] == quote)
            return at + 3;
    }
    return end;
}

static bool is_delimiter(char byte) {
    return phd_turtle_is_space(byte) || (byte && strchr("<>\"'()[]{},;#^", byte));
}

const char *phd_turtle_skim(const char *at, const char *end) {
    if (*at == '"' || *at == '\'') return skim_string(at, end);
    if (*at == '#') {
        while (!phd_is_line_end(*at)) at++;
    } else if (*at == '<') {
        for (at++; !phd_is_line_end(*at) && *at != '<' && *at != '>';) at++;
        at += *at == '>';
    } else if (is_delimiter(*at)) {
        at++;
    } else {
        while (!is_delimiter(*at)) at += 1 + (at[0] == '\\' && !phd_is_line_end(at[1]));
    }
    return at;
}

bool phd_turtle_hold_token(phd_turtle *reader) {
    while (!reader->scanner.options.ends_file) {
        const char *after = phd_turtle_skim(reader->at, reader->scanner.end);
        if (reader->scanner.end - after >= LOOKAHEAD) {
            reader->whole = PHD_MAX(reader->whole, after);
            break;
        }
        if (!phd_turtle_refill(reader)) return false;
    }
    return true;
}

bool phd_turtle_pass_brace(phd_turtle *reader, bool *in_name) {
    const bool touches = reader->at > reader->scanner.at && !is_delimiter(reader->at[-1]);
    reader->at++;
    if (!phd_turtle_hold_token(reader)) return false;
    const char *at = reader->at;
    *in_name = touches && !is_delimiter(*at) &&
               !memchr(at, ':', (size_t)(phd_turtle_skim(at, reader->scanner.end) - at));
    return true;
}

bool phd_turtle_seek_slowly(phd_turtle *reader) {
    phd_scanner *scanner = &reader->scanner;
    for (;;) {
        while (reader->at < scanner->end && phd_turtle_is_space(*reader->at)) reader->at++;
        if (reader->at == scanner->end) {
            if (scanner->options.ends_file) return true;
            if (!phd_turtle_refill(reader)) return false;
            continue;
        }
        if (reader->at >= reader->whole && !phd_turtle_hold_token(reader)) return false;
        if (*reader->at != '#') return true;
        const char *after = phd_scan_comment(scanner, reader->at);
        if (!after) return false;
        reader->at = after;
    }
}
