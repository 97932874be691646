#include "server/gzip.h"

#include <stdlib.h>
#include <zlib.h>

enum { WITH_GZIP_HEADER = 16, MEMORY_LEVEL = 8, STEP = 1 << 15 };

gzip *gzip_new(void) {
    gzip *self = calloc(1, sizeof *self);
    if (self && deflateInit2(self, Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS + WITH_GZIP_HEADER, MEMORY_LEVEL,
                             Z_DEFAULT_STRATEGY) == Z_OK)
        return self;
    free(self);
    return NULL;
}

bool gzip_next(gzip *self, bytes *text, bool is_last) {
    bytes packed = {0};
    size_t left = text->size;
    self->next_in = (Bytef *)text->data;
    while ((self->next_out = (Bytef *)bytes_room(&packed, STEP))) {
        const uInt offered = left < STEP ? (uInt)left : STEP;
        self->avail_in = offered;
        self->avail_out = STEP;
        deflate(self, is_last && offered == left ? Z_FINISH : Z_NO_FLUSH);
        left -= offered - self->avail_in;
        packed.size += STEP - self->avail_out;
        if (left == 0 && self->avail_out > 0) break;
    }
    const bool done = !packed.failed;
    bytes_free(done ? text : &packed);
    if (done) *text = packed;
    return done;
}

void gzip_free(gzip *self) {
    if (self) deflateEnd(self);
    free(self);
}

bool gzip_whole(bytes *text) {
    gzip *self = gzip_new();
    const bool done = self && gzip_next(self, text, true);
    gzip_free(self);
    return done;
}
