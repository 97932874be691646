/* Text that is not UTF-8: telling its encoding, and recoding it. */
#pragma once

#include "base/buf.h"

/* The encoding to recode a file from, or NULL for none. A byte order mark or the zeros of UTF-16 and UTF-32
 * outrank `given`, which may be NULL. */
const char *phd_encoding_choose(const char *head, size_t size, const char *given);

typedef struct {
    const char *message;
    const char *name; /* as iconv knows it; NULL if no encoding is likely */
} phd_encoding_guess;

/* For an error: what text that begins with an invalid byte is likely to be. Nothing is read by a guess. */
phd_encoding_guess phd_encoding_guess_from(const char *text, size_t size);

/* Puts the guess in the hint of the thread's error. */
void phd_encoding_suggest(const char *name);

typedef struct phd_recoder phd_recoder;

phd_status phd_recoder_new(const char *encoding, phd_recoder **recoder);
void phd_recoder_free(phd_recoder *recoder);
/* Whether some stretch of what it was given seems to have been UTF-8 already. */
bool phd_recoder_saw_utf8(const phd_recoder *recoder);
/* Moves the whole characters of `coded` to `out`, as UTF-8. A byte that the encoding does not allow becomes
 * the byte FF and its value in hexadecimal, so that the reader of the text finds it, and knows its place. */
phd_status phd_recoder_run(phd_recoder *recoder, phd_buf *coded, bool last, phd_buf *out);
