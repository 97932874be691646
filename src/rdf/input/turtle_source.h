/* The bytes that serd reads. It takes them one at a time, since only then do we know where it is.
 *
 * serd 0.30 misreads two things. It renames the label b1 to B1, to keep it from those that it makes, and so
 * merges or refuses some nodes. And in a long string it does not decode an escape that follows a quote.
 * So a random mark goes after the colon of each "_:b1" and "_:B1", and between each quote and backslash,
 * wherever they stand. The mark is valid in labels, names, IRIs, strings and comments alike, and is taken
 * out of every term again. */
#pragma once

#include "rdf/input/stream.h"

enum { PHD_TURTLE_MARK_SIZE = 16 };

typedef struct {
    phd_stream *stream;
    phd_status status;
    phd_buf window; /* a stretch of the file around `at` */
    size_t at;      /* the next byte to give */
    size_t pause;   /* bytes up to here need no thought */
    bool stream_ended;
    bool exhausted;        /* serd has been told of the end */
    uint64_t line, column; /* of the window's first byte, from 0 */
    size_t unbroken;       /* bytes read since the reader last cleared this */
    char mark[PHD_TURTLE_MARK_SIZE];
    size_t mark_given;
    bool marked; /* ever */
} phd_turtle_source;

void phd_turtle_source_init(phd_turtle_source *source, phd_stream *stream);
/* A SerdSource for pages of one byte. */
size_t phd_turtle_source_read(void *byte, size_t size, size_t count, void *context);
/* Appends text from serd without the marks. */
void phd_turtle_source_unmark(const phd_turtle_source *source, const char *text, size_t size, phd_buf *out);
/* Whether serd has just read a digit and a dot. It gives the integer in "<s> <p> 1." no datatype. */
bool phd_turtle_source_passed_integer(const phd_turtle_source *source);
/* Sets `status`, unless it is set, to a syntax error at the latest `token`; or if that is NULL or long past,
 * where serd is. */
void phd_turtle_source_fail(phd_turtle_source *source, const char *token, size_t size, const char *message);
