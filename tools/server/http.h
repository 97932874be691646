/* HTTP, through libmicrohttpd. Each connection has a thread, which also runs its queries: a small one is
 * answered with no hand-off, and a slow one delays no other connection. */
#pragma once

#include "server/server.h"

/* Serves on a socket that listens, which stays the caller's. NULL on failure. */
struct MHD_Daemon *http_start(server *shared, int listener);
