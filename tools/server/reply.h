/* Making a request's response, which http.c sends when the protocol allows. A later reply replaces an
 * earlier one. Functions that give a bool give false, so that a check can end with one. */
#pragma once

#include "server/request.h"

/* Takes over the response, which is NULL if memory was short. `type` may be NULL; it gets its charset. */
void reply_with(request *self, unsigned status, const char *type, struct MHD_Response *response);
/* Takes over the bytes, and compresses them if the client would like that. */
void reply_bytes(request *self, unsigned status, const char *type, bytes *content);
void reply_empty(request *self, unsigned status);
/* Takes over the value, which is NULL if memory was short. */
void reply_json(request *self, unsigned status, json_t *value);
/* After one of the above. */
void reply_header(request *self, const char *name, const char *value);

bool reply_wants_json(const request *self);
bool reply_wants_gzip(const request *self);

/* `hint` may be NULL. */
bool reply_error(request *self, unsigned status, const char *hint, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
/* The library's last error, or else why the request's job was stopped. */
bool reply_failure(request *self, phd_status status);
bool reply_no_memory(request *self);
/* 503, with Retry-After. */
bool reply_busy(request *self, const char *reason);
