#include "rdf/input/turtle_source.h"

#include <inttypes.h>

#include "base/memory.h"
#include "base/system.h"
#include "base/utf8.h"
#include "rdf/characters.h"
#include "rdf/scanner.h"

#define PIECE_SIZE (64 * PHD_KIB)
#define HISTORY_SIZE (4 * PHD_KIB)

enum { LOOKAHEAD = 2 };

void phd_turtle_source_init(phd_turtle_source *source, phd_stream *stream) {
    *source = (phd_turtle_source){.stream = stream};
    const uint64_t random[2] = {phd_random_id(), phd_random_id()};
    memcpy(source->mark, random, sizeof source->mark);
    /* Four characters from planes 4 to 7. */
    for (size_t i = 0; i < sizeof source->mark; i++)
        source->mark[i] = (char)(i % 4 ? 0x80 | (source->mark[i] & 0x3f) : 0xf1);
}

/* Moves a place past the window's first `size` bytes, and gives where their last line begins. */
static size_t move_place(const phd_turtle_source *source, size_t size, uint64_t *line, uint64_t *column) {
    const char *text = source->window.data;
    size_t start = size;
    while (start && !phd_is_line_end(text[start - 1])) start--;
    uint64_t ends = 0;
    for (size_t i = 0; i < start; i++)
        ends += (text[i] == '\n') | ((text[i] == '\r') & (text[i + 1] != '\n'));
    *line += ends;
    *column = (start ? 0 : *column) + phd_utf8_length(text + start, size - start);
    return start;
}

static phd_status refill(phd_turtle_source *source) {
    phd_buf *window = &source->window;
    if (source->at > HISTORY_SIZE) {
        const size_t dropped = source->at - HISTORY_SIZE;
        move_place(source, dropped, &source->line, &source->column);
        window->size -= dropped;
        memmove(window->data, window->data + dropped, window->size);
        source->at = HISTORY_SIZE;
    }
    const size_t before = window->size;
    PHD_TRY(phd_stream_read(source->stream, PIECE_SIZE, window));
    source->stream_ended = window->size - before < PIECE_SIZE;
    if (!phd_buf_terminated(window)) return phd_fail_memory();
    /* serd holds a token on a heap of its own, which nothing else bounds. */
    source->unbroken += window->size - before;
    if (source->unbroken > PHD_MAX_TERM_SIZE + 2 * PIECE_SIZE)
        phd_turtle_source_fail(source, NULL, 0, "a term is longer than the limit of 1 GiB");
    else if (source->unbroken > phd_memory_limit() / 2 + PIECE_SIZE)
        return phd_fail_memory();
    return source->status;
}

static bool wants_mark(const phd_turtle_source *source, size_t at) {
    const char *text = source->window.data;
    if (text[at] == '\\') return at >= 1 && (text[at - 1] == '"' || text[at - 1] == '\'');
    return at >= 2 && text[at - 2] == '_' && text[at - 1] == ':' && (text[at] | 0x20) == 'b' &&
           phd_is_digit(text[at + 1]);
}

static size_t next_pause(const phd_turtle_source *source) {
    const char *text = source->window.data;
    const size_t end = source->window.size - (source->stream_ended ? 0 : LOOKAHEAD);
    for (size_t at = source->at ? source->at - 1 : 0; at < end; at++) {
        at += strcspn(text + at, "_\\");
        const size_t place = text[at] == '_' ? at + 2 : at;
        if (place > source->at && place < end && wants_mark(source, place)) return place;
    }
    return end;
}

__attribute__((noinline)) static size_t read_at_pause(phd_turtle_source *source, char *byte) {
    if (source->status == PHD_OK && !source->stream_ended && source->window.size - source->at <= LOOKAHEAD)
        source->status = refill(source);
    source->exhausted = source->status != PHD_OK || source->at == source->window.size;
    if (source->exhausted) return 0;
    if (wants_mark(source, source->at) && source->mark_given < sizeof source->mark) {
        source->marked = true;
        source->pause = source->at;
        *byte = source->mark[source->mark_given++];
        return 1;
    }
    source->mark_given = 0;
    source->pause = next_pause(source);
    *byte = source->window.data[source->at++];
    return 1;
}

size_t phd_turtle_source_read(void *byte, size_t size, size_t count, void *context) {
    (void)size, (void)count;
    phd_turtle_source *source = context;
    if (source->at >= source->pause) return read_at_pause(source, byte);
    *(char *)byte = source->window.data[source->at++];
    return 1;
}

void phd_turtle_source_unmark(const phd_turtle_source *source, const char *text, size_t size, phd_buf *out) {
    for (const char *mark;
         source->marked && (mark = memmem(text, size, source->mark, sizeof source->mark));) {
        const size_t before = (size_t)(mark - text);
        phd_buf_put(out, text, before);
        text += before + sizeof source->mark;
        size -= before + sizeof source->mark;
    }
    phd_buf_put(out, text, size);
}

/* serd holds one byte that it has not yet used. */
static size_t used_size(const phd_turtle_source *source) {
    return source->at - (source->at && !source->exhausted && !source->mark_given);
}

bool phd_turtle_source_passed_integer(const phd_turtle_source *source) {
    const size_t used = used_size(source);
    return used >= 2 && source->window.data[used - 1] == '.' && phd_is_digit(source->window.data[used - 2]);
}

void phd_turtle_source_fail(phd_turtle_source *source, const char *token, size_t size, const char *message) {
    if (source->status != PHD_OK) return;
    const char *text = source->window.data;
    size_t at = used_size(source);
    for (size_t end = source->at; token && end >= size && source->at - end < HISTORY_SIZE; end--) {
        if (memcmp(text + end - size, token, size) != 0) continue;
        at = end - size;
        break;
    }
    uint64_t line = source->line, column = source->column;
    const size_t start = move_place(source, at, &line, &column);
    source->status =
        phd_fail(PHD_ERR_SYNTAX, "%s:%" PRIu64 ":%" PRIu64 ": %s%s", source->stream->name, line + 1,
                 column + 1, source->exhausted && !token ? "the file seems cut short: " : "", message);
    phd_error_set_line_excerpt(text + start, source->window.size - start, at - start);
    source->pause = 0;
}
