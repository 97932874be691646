#include "remote/upload.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system.h"
#include "rdf/input.h"
#include "rdf/iri.h"

enum { PATIENCE_MS = 20 };

static bool is_standard_input(const char *path) {
    return strcmp(path, "-") == 0;
}

static phd_status pass_over(phd_upload *self, const char *path) {
    if (!self->passed_over++) phd_buf_put(&self->first_passed_over, path, strlen(path) + 1);
    return phd_buf_status(&self->first_passed_over);
}

static phd_status add_file(void *context, const char *path, bool is_data) {
    phd_upload *self = context;
    if (!is_data) return pass_over(self, path);
    struct stat file = {0};
    if (!is_standard_input(path) && (stat(path, &file) != 0 || access(path, R_OK) != 0))
        return phd_fail_errno(errno, "could not read \"%s\"", path);
    self->has_stream |= !S_ISREG(file.st_mode);
    self->total += (uint64_t)file.st_size;
    self->count++;
    phd_buf_put(&self->paths, path, strlen(path) + 1);
    return phd_buf_status(&self->paths);
}

phd_status phd_upload_add(phd_upload *upload, const char *path) {
    return is_standard_input(path) ? add_file(upload, path, true)
                                   : phd_input_walk(path, false, add_file, upload);
}

const char *phd_upload_begin(phd_upload *upload) {
    snprintf(upload->content_type, sizeof upload->content_type,
             "multipart/form-data; boundary=%016" PRIx64 "%016" PRIx64, phd_random_id(), phd_random_id());
    upload->boundary = strchr(upload->content_type, '=') + 1;
    return upload->content_type;
}

static void close_file(phd_upload *self) {
    if (self->path && !is_standard_input(self->path)) close(self->descriptor);
    self->path = NULL;
}

static phd_status begin_part(phd_upload *self) {
    phd_buf *out = &self->frame;
    out->size = self->framed = 0;
    self->has_ended = self->next == self->paths.size;
    phd_buf_printf(out, "%s--%s%s\r\n", self->next ? "\r\n" : "", self->boundary,
                   self->has_ended ? "--" : "");
    if (self->has_ended) return phd_buf_status(out);

    const char *path = self->paths.data + self->next;
    const bool is_piped = is_standard_input(path);
    self->next += strlen(path) + 1;
    self->descriptor = is_piped ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (self->descriptor < 0) return phd_fail_errno(errno, "could not read \"%s\"", path);
    self->path = path;
    phd_buf_text(out, "Content-Disposition: form-data; name=\"");
    PHD_TRY(phd_iri_of_path(out, is_piped ? "/dev/stdin" : path));
    phd_buf_text(out, "\"; filename=\"");
    for (const char *at = is_piped ? PHD_STANDARD_INPUT : path; *at; at++) {
        if (*at == '"' || *at == '\\' || (uint8_t)*at < ' ')
            phd_buf_printf(out, "%%%02X", (unsigned)*at);
        else
            phd_buf_char(out, *at);
    }
    phd_buf_text(out, "\"\r\nContent-Type: application/octet-stream\r\n\r\n");
    return phd_buf_status(out);
}

/* It may give nothing, and closes the file at its end. */
static phd_status read_file(phd_upload *self, char *bytes, size_t capacity, size_t *size) {
    if (poll(&(struct pollfd){.fd = self->descriptor, .events = POLLIN}, 1, PATIENCE_MS) <= 0) return PHD_OK;
    const ssize_t got = read(self->descriptor, bytes, capacity);
    if (got < 0)
        return errno == EINTR || errno == EAGAIN ? PHD_OK
                                                 : phd_fail_errno(errno, "could not read \"%s\"", self->path);
    if (got == 0) close_file(self);
    self->sent += *size = (size_t)got;
    const phd_listener *listener = self->listener;
    if (listener->progress)
        listener->progress(listener->context, "sending", self->sent, self->has_stream ? 0 : self->total, 0);
    return PHD_OK;
}

phd_status phd_upload_read(void *upload, char *bytes, size_t capacity, size_t *size) {
    phd_upload *self = upload;
    for (*size = 0; *size == 0;) {
        PHD_TRY(phd_stop_check(self->stop));
        if (self->framed < self->frame.size) {
            *size = PHD_MIN(capacity, self->frame.size - self->framed);
            memcpy(bytes, self->frame.data + self->framed, *size);
            self->framed += *size;
        } else if (self->has_ended) {
            break;
        } else {
            PHD_TRY(self->path ? read_file(self, bytes, capacity, size) : begin_part(self));
        }
    }
    return PHD_OK;
}

void phd_upload_free(phd_upload *upload) {
    close_file(upload);
    phd_buf_free(&upload->paths);
    phd_buf_free(&upload->first_passed_over);
    phd_buf_free(&upload->frame);
}
