/* The body of a request. It is all taken in before any work starts, so a slow sender holds nothing that
 * others wait for: text in memory, and uploads in a nameless file. Failures reply to the request. */
#pragma once

#include <stdint.h>

#include "server/bytes.h"

typedef struct request request;

typedef enum { BODY_DROPPED, BODY_TEXT, BODY_UPLOAD } body_kind;

/* One document of an upload. Its texts may be NULL. */
typedef struct {
    char *field, *file_name, *type;
    int file;
    uint64_t at, end;
} body_part;

typedef struct {
    body_kind kind;
    uint64_t received;
    bytes text;
    int file; /* or -1 */
    struct MHD_PostProcessor *splitter;
    body_part *parts; /* at least one, once an upload has ended well */
    size_t part_count;
} body;

/* From Content-Length; 0 if there is none. */
uint64_t body_declared_size(const request *self);
void body_expect_text(request *self);
/* One document, or the files of a multipart/form-data. */
void body_expect_upload(request *self);
void body_take(request *self, const char *data, size_t size);
void body_end(request *self);
/* A phd_on_read, of a body_part. */
int body_read_part(void *part, char *data, size_t capacity, size_t *size);
void body_free(request *self);
