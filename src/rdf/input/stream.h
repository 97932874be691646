/* The bytes of a file, pipe or feed, with any compression undone, as UTF-8. One thread at a time reads it. */
#pragma once

#include "base/buf.h"
#include "base/control.h"
#include "rdf/input/decoder.h"
#include "rdf/input/encoding.h"

typedef struct {
    int descriptor;
    bool may_block;
    const char *name;
    const phd_stop *stop;
    phd_on_read feed; /* if set, the descriptor is not used */
    void *feed_context;
    uint64_t position; /* in the file's own bytes */
    const phd_decoder *decoder;
    void *decoder_state;
    phd_decoding decoding;
    phd_buf raw;
    bool raw_ended;
    phd_recoder *recoder;
    phd_buf coded; /* decompressed, and not yet recoded */
    bool coded_ended;
    phd_buf ahead; /* decoded, and not yet given from `ahead_at` on */
    size_t ahead_at;
} phd_stream;

/* Finds the compression. The first six fields are set, and the rest zero. The descriptor is borrowed. */
phd_status phd_stream_start(phd_stream *stream);
void phd_stream_release(phd_stream *stream);
/* Before the first read: fills `ahead` with `size` bytes or more, or with all there are. */
phd_status phd_stream_peek(phd_stream *stream, size_t size);
/* After a peek: takes all bytes, those in `ahead` too, to be in this encoding, and peeks again. */
phd_status phd_stream_recode(phd_stream *stream, const char *encoding);
/* Appends `size` bytes; fewer only at the end. */
phd_status phd_stream_read(phd_stream *stream, size_t size, phd_buf *out);
