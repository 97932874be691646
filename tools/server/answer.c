#include "server/answer.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "server/gzip.h"
#include "server/log.h"
#include "server/media.h"
#include "server/reply.h"
#include "server/spool.h"
#include "server/work.h"

/* Until this much is ready nothing is sent, so that an early failure gets a status. */
enum { HELD_BACK = 1 << 16 };
enum { LARGEST_SPOOLED = 1 << 30 };

typedef struct answer {
    phd_result *result; /* NULL once it has ended */
    const char *type;
    bytes ready;
    size_t taken;
    gzip *packer; /* or NULL */
} answer;

static void close_result(request *self, bool whole) {
    answer *out = self->answer;
    work_end(self, whole ? out->result : NULL);
    phd_result_close(out->result);
    out->result = NULL;
}

/* Replaces what is ready with the next part. */
static phd_status compute(request *self) {
    answer *out = self->answer;
    out->ready.size = out->taken = 0;
    phd_status status = PHD_OK;
    while (status == PHD_OK && out->ready.size < HELD_BACK)
        status = phd_result_write_some(out->result, self->options, bytes_take_output, &out->ready);
    if (status == PHD_DONE) close_result(self, true);
    return status == PHD_DONE ? PHD_OK : status;
}

static bool pack(answer *out) {
    return !out->packer || gzip_next(out->packer, &out->ready, !out->result);
}

/* The time that a part took to compute is not the client's. Switching the limit off and on restarts it. */
static void restart_idle_time(const request *self) {
    const unsigned seconds =
        MHD_get_connection_info(self->connection, MHD_CONNECTION_INFO_CONNECTION_TIMEOUT)->connection_timeout;
    MHD_set_connection_option(self->connection, MHD_CONNECTION_OPTION_TIMEOUT, 0U);
    MHD_set_connection_option(self->connection, MHD_CONNECTION_OPTION_TIMEOUT, seconds);
}

static ssize_t read_chunk(void *context, uint64_t position, char *chunk, size_t capacity) {
    (void)position;
    request *self = context;
    answer *out = self->answer;
    while (out->taken == out->ready.size) {
        if (!out->result) return MHD_CONTENT_READER_END_OF_STREAM;
        const phd_status status = compute(self);
        restart_idle_time(self);
        if (status == PHD_OK && pack(out)) continue;
        if (status != PHD_OK && !self->job.stopped) log_event("error: %s", phd_error_message());
        self->was_cut = true;
        return MHD_CONTENT_READER_END_WITH_ERROR;
    }
    const size_t left = out->ready.size - out->taken, size = left < capacity ? left : capacity;
    memcpy(chunk, out->ready.data + out->taken, size);
    out->taken += size;
    self->sent_bytes += size;
    return (ssize_t)size;
}

static bool send_chunks(request *self) {
    if (!jobs_start_sending(&self->server->jobs, &self->job))
        return reply_busy(self, "too many large results are being sent");
    reply_with(self, MHD_HTTP_OK, self->answer->type,
               MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, HELD_BACK, read_chunk, self, NULL));
    return true;
}

static bool refuse_spooling(request *self, int code) {
    return reply_error(self, MHD_HTTP_INSUFFICIENT_STORAGE, "Ask with HTTP/1.1, which streams it.",
                       "could not keep the result on the server's disk: %s", strerror(code));
}

static bool fill_spool(request *self, int file, uint64_t *size) {
    answer *out = self->answer;
    for (;;) {
        *size += out->ready.size;
        const int code =
            *size > LARGEST_SPOOLED ? EFBIG : spool_append(file, out->ready.data, out->ready.size);
        if (code) return refuse_spooling(self, code);
        if (!out->result) return true;
        const phd_status status = compute(self);
        if (status != PHD_OK) return reply_failure(self, status);
        if (!pack(out)) return reply_no_memory(self);
    }
}

static bool send_spooled(request *self) {
    const int file = spool_open(self->server);
    if (file < 0) return refuse_spooling(self, errno);
    uint64_t size = 0;
    const bool filled = fill_spool(self, file, &size);
    struct MHD_Response *response = filled ? MHD_create_response_from_fd64(size, file) : NULL;
    if (!response) {
        close(file);
        return filled && reply_no_memory(self);
    }
    reply_with(self, MHD_HTTP_OK, self->answer->type, response);
    self->sent_bytes = self->is_head ? 0 : size;
    return true;
}

static bool send_large(request *self) {
    answer *out = self->answer;
    if (reply_wants_gzip(self)) out->packer = gzip_new();
    if (!pack(out)) return reply_no_memory(self);
    if (!(self->has_chunks ? send_chunks(self) : send_spooled(self))) return false;
    if (out->packer) reply_header(self, MHD_HTTP_HEADER_CONTENT_ENCODING, "gzip");
    return true;
}

static bool choose_format(request *self) {
    const phd_shape shape = phd_result_shape(self->answer->result);
    /* Some clients send a "format" of their own kind beside Accept, so one that does not fit is no error. */
    const parameter *named = parameters_find(&self->parameters, "format");
    media_choice choice = named ? media_named(named->value, shape) : (media_choice){0};
    if (!choice.format) choice = media_choose(request_header(self, MHD_HTTP_HEADER_ACCEPT), shape);
    self->answer->type = choice.type;
    if (choice.format) return work_set(self, self->options, "format", choice.format);
    return reply_error(self, MHD_HTTP_NOT_ACCEPTABLE,
                       shape == PHD_SHAPE_GRAPH
                           ? "Accept text/turtle, application/n-triples or application/rdf+xml."
                           : "Accept application/sparql-results+json, application/sparql-results+xml, "
                             "text/tab-separated-values or text/csv.",
                       "none of the accepted media types can hold this result");
}

static bool send_result(request *self) {
    answer *out = self->answer;
    if (!choose_format(self)) return false;
    const phd_status status = compute(self);
    if (status != PHD_OK) return reply_failure(self, status);
    if (out->result) return send_large(self);
    reply_bytes(self, MHD_HTTP_OK, out->type, &out->ready);
    return true;
}

void answer_send(request *self, phd_result *result) {
    self->answer = calloc(1, sizeof *self->answer);
    if (!self->answer) {
        phd_result_close(result);
        reply_no_memory(self);
        return;
    }
    self->answer->result = result;
    if (!send_result(self)) close_result(self, false);
}

void answer_free(request *self) {
    if (!self->answer) return;
    close_result(self, self->is_head);
    gzip_free(self->answer->packer);
    bytes_free(&self->answer->ready);
    free(self->answer);
}

void answer_query(request *self, bytes *query) {
    phd_result *result;
    const phd_status status = query->failed ? PHD_ERR_MEMORY
                                            : phd_store_query(self->server->store, query->data, query->size,
                                                              self->options, &result);
    if (status == PHD_OK)
        answer_send(self, result);
    else if (query->failed)
        reply_no_memory(self);
    else
        reply_failure(self, status);
    bytes_free(query);
}
