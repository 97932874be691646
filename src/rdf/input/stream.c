#include "rdf/input/stream.h"

#include <errno.h>
#include <poll.h>
#include <unistd.h>

#include "base/memory.h"

#define RAW_SIZE (128 * PHD_KIB)

enum { PATIENCE_MS = 50 };

static phd_status wait_for_bytes(phd_stream *stream) {
    for (struct pollfd wanted = {.fd = stream->descriptor, .events = POLLIN};;) {
        PHD_TRY(phd_stop_check(stream->stop));
        const int ready = stream->may_block ? poll(&wanted, 1, PATIENCE_MS) : 1;
        if (ready > 0) return PHD_OK;
        if (ready < 0 && errno != EINTR) return phd_fail_errno(errno, "could not read \"%s\"", stream->name);
    }
}

/* As read(2). */
static ssize_t read_some(const phd_stream *stream, char *bytes, size_t size) {
    if (!stream->feed) return read(stream->descriptor, bytes, size);
    size_t got = 0;
    const int code = stream->feed(stream->feed_context, bytes, size, &got);
    if (code == 0 && got <= size) return (ssize_t)got;
    errno = code ? code : EOVERFLOW;
    return -1;
}

static phd_status read_raw(phd_stream *stream, size_t size, phd_buf *out) {
    if (!phd_buf_room(out, size)) return phd_fail_memory();
    while (size && !stream->raw_ended) {
        PHD_TRY(wait_for_bytes(stream));
        const ssize_t got = read_some(stream, out->data + out->size, size);
        if (got < 0 && !stream->feed && (errno == EINTR || errno == EAGAIN)) continue;
        if (got < 0) return phd_fail_errno(errno, "could not read \"%s\"", stream->name);
        stream->raw_ended = got == 0;
        stream->position += (uint64_t)got;
        out->size += (size_t)got;
        size -= (size_t)got;
    }
    return PHD_OK;
}

static phd_status fail_damaged(const phd_stream *stream, const char *fault, const char *reason) {
    phd_error_set(PHD_ERR_SYNTAX, "%s: the %s data %s%s", stream->name, stream->decoder->name, fault, reason);
    phd_error_set_hint("Check that the file was copied or downloaded in full.");
    return PHD_ERR_SYNTAX;
}

static phd_status read_decoded(phd_stream *stream, size_t size, phd_buf *out) {
    phd_decoding *decoding = &stream->decoding;
    decoding->out = phd_buf_room(out, size);
    if (!decoding->out) return phd_fail_memory();
    for (decoding->out_left = size; decoding->out_left;) {
        if (decoding->in_left == 0) {
            phd_buf_clear(&stream->raw);
            PHD_TRY(read_raw(stream, RAW_SIZE, &stream->raw));
            decoding->in = stream->raw.data;
            decoding->in_left = stream->raw.size;
        }
        decoding->last = decoding->in_left == 0;
        if (decoding->last && decoding->complete) break;
        const size_t room = decoding->out_left;
        const phd_status status = stream->decoder->step(stream->decoder_state, decoding);
        if (status == PHD_ERR_SYNTAX) return fail_damaged(stream, "is damaged: ", phd_error_message());
        PHD_TRY(status);
        if (decoding->last && !decoding->complete && decoding->out_left == room)
            return fail_damaged(stream, "seems cut short", "");
    }
    out->size += size - decoding->out_left;
    return PHD_OK;
}

static phd_status read_fresh(phd_stream *stream, size_t size, phd_buf *out) {
    PHD_TRY(phd_stop_check(stream->stop));
    return stream->decoder ? read_decoded(stream, size, out) : read_raw(stream, size, out);
}

/* Recodes until `ahead` holds `size` bytes that have not been given, or all there are. */
static phd_status recode_ahead(phd_stream *stream, size_t size) {
    phd_buf *ahead = &stream->ahead;
    if (ahead->size - stream->ahead_at >= size) return PHD_OK;
    ahead->size -= stream->ahead_at;
    memmove(ahead->data, ahead->data + stream->ahead_at, ahead->size);
    stream->ahead_at = 0;
    while (ahead->size < size && !stream->coded_ended) {
        const size_t before = stream->coded.size;
        PHD_TRY(read_fresh(stream, RAW_SIZE, &stream->coded));
        stream->coded_ended = stream->coded.size - before < RAW_SIZE;
        PHD_TRY(phd_recoder_run(stream->recoder, &stream->coded, stream->coded_ended, ahead));
    }
    return PHD_OK;
}

phd_status phd_stream_recode(phd_stream *stream, const char *encoding) {
    const size_t size = stream->ahead.size;
    PHD_TRY(phd_recoder_new(encoding, &stream->recoder));
    phd_buf_put(&stream->coded, stream->ahead.data, size);
    PHD_TRY(phd_buf_status(&stream->coded));
    phd_buf_clear(&stream->ahead);
    return recode_ahead(stream, size + 1);
}

phd_status phd_stream_start(phd_stream *stream) {
    char magic[PHD_MAGIC_SIZE] = {0};
    PHD_TRY(read_raw(stream, sizeof magic, &stream->raw));
    memcpy(magic, stream->raw.data, stream->raw.size);
    stream->decoder = phd_decoder_for(magic);
    if (!stream->decoder) {
        phd_buf_put(&stream->ahead, magic, stream->raw.size);
        return phd_buf_status(&stream->ahead);
    }
    stream->decoding = (phd_decoding){.in = stream->raw.data, .in_left = stream->raw.size};
    stream->decoder_state = stream->decoder->open();
    return stream->decoder_state ? PHD_OK : phd_fail_memory();
}

void phd_stream_release(phd_stream *stream) {
    if (stream->decoder_state) stream->decoder->close(stream->decoder_state);
    phd_recoder_free(stream->recoder);
    phd_buf_free(&stream->coded);
    phd_buf_free(&stream->raw);
    phd_buf_free(&stream->ahead);
}

phd_status phd_stream_peek(phd_stream *stream, size_t size) {
    return read_fresh(stream, size, &stream->ahead);
}

phd_status phd_stream_read(phd_stream *stream, size_t size, phd_buf *out) {
    if (stream->recoder) PHD_TRY(recode_ahead(stream, size));
    const size_t ready = PHD_MIN(size, stream->ahead.size - stream->ahead_at);
    if (!phd_buf_room(out, size)) return phd_fail_memory();
    if (ready) phd_buf_put(out, stream->ahead.data + stream->ahead_at, ready);
    stream->ahead_at += ready;
    return stream->recoder ? PHD_OK : read_fresh(stream, size - ready, out);
}
