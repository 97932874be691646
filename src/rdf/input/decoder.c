#include "rdf/input/decoder.h"

#define ZLIB_CONST
#include <bzlib.h>
#include <limits.h>
#include <lzma.h>
#include <string.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include "base/memory.h"

static void advance(phd_decoding *decoding, const void *in, const void *out) {
    const size_t read = (size_t)((const char *)in - decoding->in);
    const size_t written = (size_t)((const char *)out - decoding->out);
    decoding->in += read;
    decoding->in_left -= read;
    decoding->out += written;
    decoding->out_left -= written;
}

static uint32_t narrow(size_t size) {
    return (uint32_t)PHD_MIN(size, UINT_MAX);
}

static void release(void *context, void *memory) {
    (void)context;
    phd_free(memory);
}

/* Zstandard's stable interface takes no allocator, so its window is held to half the limit instead. */
static void *zstd_open(void) {
    ZSTD_DCtx *context = ZSTD_createDCtx();
    const ZSTD_bounds bounds = ZSTD_dParam_getBounds(ZSTD_d_windowLogMax);
    const int allowed = 62 - __builtin_clzll(PHD_MAX(phd_memory_limit(), 16 * PHD_MIB));
    if (context) ZSTD_DCtx_setParameter(context, ZSTD_d_windowLogMax, PHD_MIN(allowed, bounds.upperBound));
    return context;
}

static phd_status zstd_step(void *state, phd_decoding *decoding) {
    ZSTD_inBuffer in = {decoding->in, decoding->in_left, 0};
    ZSTD_outBuffer out = {decoding->out, decoding->out_left, 0};
    const size_t result = ZSTD_decompressStream(state, &out, &in);
    const ZSTD_ErrorCode code = ZSTD_getErrorCode(result);
    if (code == ZSTD_error_memory_allocation || code == ZSTD_error_frameParameter_windowTooLarge)
        return phd_fail_memory();
    if (ZSTD_isError(result)) return phd_fail(PHD_ERR_SYNTAX, "%s", ZSTD_getErrorName(result));
    advance(decoding, decoding->in + in.pos, decoding->out + out.pos);
    decoding->complete = result == 0;
    return PHD_OK;
}

static void zstd_close(void *state) {
    ZSTD_freeDCtx(state);
}

static void *gzip_allocate(void *context, uInt count, uInt size) {
    (void)context;
    return phd_alloc(count, size);
}

static void *gzip_open(void) {
    enum { GZIP_HEADER = 16 };
    z_stream *stream = phd_alloc(1, sizeof *stream);
    if (!stream) return NULL;
    *stream = (z_stream){.zalloc = gzip_allocate, .zfree = release};
    if (inflateInit2(stream, GZIP_HEADER + MAX_WBITS) == Z_OK) return stream;
    phd_free(stream);
    return NULL;
}

static phd_status gzip_step(void *state, phd_decoding *decoding) {
    z_stream *stream = state;
    stream->next_in = (const Bytef *)decoding->in;
    stream->avail_in = narrow(decoding->in_left);
    stream->next_out = (Bytef *)decoding->out;
    stream->avail_out = narrow(decoding->out_left);
    const int result = inflate(stream, Z_NO_FLUSH);
    if (result == Z_MEM_ERROR) return phd_fail_memory();
    if (result != Z_OK && result != Z_STREAM_END && result != Z_BUF_ERROR)
        return phd_fail(PHD_ERR_SYNTAX, "%s", stream->msg ? stream->msg : "it cannot be decoded");
    advance(decoding, stream->next_in, stream->next_out);
    decoding->complete = result == Z_STREAM_END;
    if (decoding->complete) inflateReset(stream);
    return PHD_OK;
}

static void gzip_close(void *state) {
    inflateEnd(state);
    phd_free(state);
}

static void *bzip2_allocate(void *context, int count, int size) {
    (void)context;
    return phd_alloc((size_t)count, (size_t)size);
}

static void *bzip2_open(void) {
    return phd_zalloc(1, sizeof(bz_stream));
}

/* The library has no reset, so each frame starts it afresh. */
static phd_status bzip2_step(void *state, phd_decoding *decoding) {
    bz_stream *stream = state;
    if (!stream->state) {
        *stream = (bz_stream){.bzalloc = bzip2_allocate, .bzfree = release};
        if (BZ2_bzDecompressInit(stream, 0, 0) != BZ_OK) return phd_fail_memory();
    }
    stream->next_in = (char *)decoding->in;
    stream->avail_in = narrow(decoding->in_left);
    stream->next_out = decoding->out;
    stream->avail_out = narrow(decoding->out_left);
    const int result = BZ2_bzDecompress(stream);
    if (result == BZ_MEM_ERROR) return phd_fail_memory();
    if (result != BZ_OK && result != BZ_STREAM_END) return phd_fail(PHD_ERR_SYNTAX, "a check failed");
    advance(decoding, stream->next_in, stream->next_out);
    decoding->complete = result == BZ_STREAM_END;
    if (decoding->complete) BZ2_bzDecompressEnd(stream);
    return PHD_OK;
}

static void bzip2_close(void *state) {
    bz_stream *stream = state;
    if (stream->state) BZ2_bzDecompressEnd(stream);
    phd_free(stream);
}

static void *xz_allocate(void *context, size_t count, size_t size) {
    (void)context;
    return phd_alloc(count, size);
}

static void *xz_open(void) {
    static const lzma_allocator allocator = {.alloc = xz_allocate, .free = release};
    lzma_stream *stream = phd_zalloc(1, sizeof *stream);
    if (!stream) return NULL;
    stream->allocator = &allocator;
    if (lzma_stream_decoder(stream, UINT64_MAX, LZMA_CONCATENATED) == LZMA_OK) return stream;
    phd_free(stream);
    return NULL;
}

static phd_status xz_step(void *state, phd_decoding *decoding) {
    lzma_stream *stream = state;
    stream->next_in = (const uint8_t *)decoding->in;
    stream->avail_in = decoding->in_left;
    stream->next_out = (uint8_t *)decoding->out;
    stream->avail_out = decoding->out_left;
    const lzma_ret result = lzma_code(stream, decoding->last ? LZMA_FINISH : LZMA_RUN);
    if (result == LZMA_MEM_ERROR) return phd_fail_memory();
    if (result != LZMA_OK && result != LZMA_STREAM_END && result != LZMA_BUF_ERROR)
        return phd_fail(PHD_ERR_SYNTAX, "a check failed");
    advance(decoding, stream->next_in, stream->next_out);
    decoding->complete = result == LZMA_STREAM_END;
    return PHD_OK;
}

static void xz_close(void *state) {
    lzma_end(state);
    phd_free(state);
}

const phd_decoder *phd_decoder_for(const char magic[PHD_MAGIC_SIZE]) {
    static const phd_decoder zstd = {"Zstandard", zstd_open, zstd_step, zstd_close};
    static const phd_decoder gzip = {"gzip", gzip_open, gzip_step, gzip_close};
    static const phd_decoder bzip2 = {"bzip2", bzip2_open, bzip2_step, bzip2_close};
    static const phd_decoder xz = {"xz", xz_open, xz_step, xz_close};
    uint32_t word;
    memcpy(&word, magic, sizeof word);
    if (word == ZSTD_MAGICNUMBER || (word & ZSTD_MAGIC_SKIPPABLE_MASK) == ZSTD_MAGIC_SKIPPABLE_START)
        return &zstd;
    if (memcmp(magic, "\x1f\x8b", 2) == 0) return &gzip;
    if (memcmp(magic, "BZh", 3) == 0 && magic[3] >= '1' && magic[3] <= '9') return &bzip2;
    return memcmp(magic, "\3757zXZ", PHD_MAGIC_SIZE) == 0 ? &xz : NULL;
}
