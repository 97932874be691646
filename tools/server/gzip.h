/* The gzip coding of responses. */
#pragma once

#include "server/bytes.h"

typedef struct z_stream_s gzip;

/* NULL when memory is short. */
gzip *gzip_new(void);
/* Replaces the text with its part of the stream, which may be empty. False, with the text as it was, when
 * memory is short. */
bool gzip_next(gzip *self, bytes *text, bool is_last);
void gzip_free(gzip *self);
/* All three, for a text that is complete. */
bool gzip_whole(bytes *text);
