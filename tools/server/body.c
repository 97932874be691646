#include "server/body.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "server/media.h"
#include "server/reply.h"
#include "server/spool.h"

enum { MOST_PARTS = 10000, SPLITTER_BUFFER = 1 << 16 };
/* All texts together may be as large as a few of the largest. Small ones always pass. */
enum { LARGEST_TEXTS_AT_ONCE = 4, SMALL_TEXT = 1 << 16 };

uint64_t body_declared_size(const request *self) {
    const char *length = request_header(self, MHD_HTTP_HEADER_CONTENT_LENGTH);
    return length ? strtoull(length, NULL, 10) : 0;
}

static bool check_size(request *self, uint64_t size) {
    const bool is_text = self->body.kind == BODY_TEXT;
    const uint64_t limit = is_text ? self->server->settings.max_body : self->server->settings.max_upload;
    return size <= limit || reply_error(self, MHD_HTTP_CONTENT_TOO_LARGE,
                                        is_text ? "Send data to /store, or raise --max-body."
                                                : "Split it, or raise --max-upload.",
                                        "the body is larger than %" PRIu64 " bytes", limit);
}

static bool is_plain(const char *coding) {
    return !coding || media_is(coding, "identity");
}

static bool refuse_coding(request *self, const char *coding) {
    return reply_error(self, MHD_HTTP_UNSUPPORTED_MEDIA_TYPE,
                       "A document for /store may be compressed with gzip, zstd, bzip2 or xz.",
                       "this body cannot have the Content-Encoding %s", coding);
}

void body_expect_text(request *self) {
    const char *coding = request_header(self, MHD_HTTP_HEADER_CONTENT_ENCODING);
    self->body.kind = BODY_TEXT;
    if (is_plain(coding) || refuse_coding(self, coding)) check_size(self, body_declared_size(self));
}

static bool copy_text(const char *text, char **copy) {
    *copy = text ? strdup(text) : NULL;
    return !text || *copy;
}

static bool add_part(request *self, const char *field, const char *file_name, const char *type) {
    body *in = &self->body;
    if (in->part_count == MOST_PARTS)
        return reply_error(self, MHD_HTTP_CONTENT_TOO_LARGE, NULL, "an upload has at most %d files",
                           MOST_PARTS);
    body_part *parts = realloc(in->parts, (in->part_count + 1) * sizeof *parts);
    if (!parts) return reply_no_memory(self);
    in->parts = parts;
    const uint64_t start = in->part_count ? parts[in->part_count - 1].end : 0;
    body_part *part = &parts[in->part_count++];
    *part = (body_part){.file = in->file, .at = start, .end = start};
    return (copy_text(field, &part->field) && copy_text(file_name, &part->file_name) &&
            copy_text(type, &part->type)) ||
           reply_no_memory(self);
}

static bool refuse_spooling(request *self, int code) {
    return reply_error(self, MHD_HTTP_INSUFFICIENT_STORAGE, "The store is unchanged.",
                       "could not keep the upload on the server's disk: %s", strerror(code));
}

static bool extend_part(request *self, const char *data, size_t size) {
    const int code = spool_append(self->body.file, data, size);
    self->body.parts[self->body.part_count - 1].end += size;
    return code == 0 || refuse_spooling(self, code);
}

static enum MHD_Result take_piece(void *context, enum MHD_ValueKind kind, const char *field,
                                  const char *file_name, const char *type, const char *transfer_encoding,
                                  const char *data, uint64_t offset, size_t size) {
    (void)kind;
    (void)transfer_encoding;
    request *self = context;
    if (size == 0) return MHD_YES;
    if (offset == 0 && !add_part(self, field, file_name, type)) return MHD_NO;
    return extend_part(self, data, size) ? MHD_YES : MHD_NO;
}

static bool refuse_multipart(request *self) {
    return reply_error(self, MHD_HTTP_BAD_REQUEST, "The store is unchanged.",
                       "the multipart/form-data is malformed or cut short");
}

/* The library knows these by their content. */
static bool is_known_coding(const char *coding) {
    static const char *const known[] = {"gzip", "x-gzip", "zstd", "bzip2", "x-bzip2", "xz"};
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        if (strcasecmp(coding, known[i]) == 0) return true;
    }
    return false;
}

void body_expect_upload(request *self) {
    body *in = &self->body;
    const char *type = request_header(self, MHD_HTTP_HEADER_CONTENT_TYPE);
    const char *coding = request_header(self, MHD_HTTP_HEADER_CONTENT_ENCODING);
    const bool has_parts = media_is(type, MHD_HTTP_POST_ENCODING_MULTIPART_FORMDATA);
    in->kind = BODY_UPLOAD;
    if (!is_plain(coding) && (has_parts || !is_known_coding(coding))) refuse_coding(self, coding);
    if (self->status || !check_size(self, body_declared_size(self))) return;
    in->file = spool_open(self->server);
    if (in->file < 0) {
        refuse_spooling(self, errno);
    } else if (!has_parts) {
        add_part(self, NULL, NULL, type);
    } else {
        in->splitter = MHD_create_post_processor(self->connection, SPLITTER_BUFFER, take_piece, self);
        if (!in->splitter) refuse_multipart(self);
    }
}

static void take_text(request *self, const char *data, size_t size) {
    bytes *text = &self->body.text;
    bytes_put(text, data, size);
    if (text->failed) {
        reply_no_memory(self);
        return;
    }
    const uint64_t all = atomic_fetch_add(&self->server->buffered_bytes, size) + size;
    if (text->size > SMALL_TEXT && all > LARGEST_TEXTS_AT_ONCE * self->server->settings.max_body)
        reply_busy(self, "too many large requests are arriving at once");
}

void body_take(request *self, const char *data, size_t size) {
    body *in = &self->body;
    if (!check_size(self, in->received += size)) return;
    if (in->kind == BODY_TEXT)
        take_text(self, data, size);
    else if (!in->splitter)
        extend_part(self, data, size);
    else if (MHD_post_process(in->splitter, data, size) != MHD_YES && !self->status)
        refuse_multipart(self);
}

void body_end(request *self) {
    body *in = &self->body;
    if (!in->splitter) return;
    const bool whole = MHD_destroy_post_processor(in->splitter) == MHD_YES;
    in->splitter = NULL;
    if (!whole)
        refuse_multipart(self);
    else if (in->part_count == 0)
        add_part(self, NULL, NULL, NULL);
}

int body_read_part(void *part, char *data, size_t capacity, size_t *size) {
    body_part *self = part;
    const uint64_t left = self->end - self->at;
    const ssize_t got = pread(self->file, data, left < capacity ? left : capacity, (off_t)self->at);
    if (got < 0) return errno;
    self->at += *size = (size_t)got;
    return 0;
}

void body_free(request *self) {
    body *in = &self->body;
    if (in->splitter) MHD_destroy_post_processor(in->splitter);
    for (size_t i = 0; i < in->part_count; i++) {
        free(in->parts[i].field);
        free(in->parts[i].file_name);
        free(in->parts[i].type);
    }
    free(in->parts);
    if (in->file >= 0) close(in->file);
    if (in->text.size) self->server->buffered_bytes -= in->text.size;
    bytes_free(&in->text);
}
