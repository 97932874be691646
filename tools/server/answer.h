/* Sending a query's result so that a cut one never looks whole. A small result goes out in one piece. A large
 * one is computed as the client reads it, in chunks whose last is sent only if all went well. HTTP/1.0 has no
 * such mark, so there it is computed to the end first. */
#pragma once

#include "server/request.h"

/* Takes over the result of the request's job, and replies. */
void answer_send(request *self, phd_result *result);
/* Runs a query of the server's own as that job, and frees the text. */
void answer_query(request *self, bytes *query);
void answer_free(request *self);
