/* Who may do what. The checks reply to a request that they refuse, and give false. */
#pragma once

#include "server/request.h"

/* For every request: it must name this server as its Host. */
bool guard_host(request *self);
/* For what only an operator may do, even on a read-only server. */
bool guard_operator(request *self);
bool guard_write(request *self);
/* As guard_operator, with no reply. */
bool is_from_operator(const request *self);

/* Adds the headers that tell a browser what a page may do with the response. */
void guard_response(request *self);
