/* The socket that the server listens on. */
#pragma once

#include "server/server.h"

/* Fills in the server's `authority` and `on_loopback`. Gives an exit status. */
int listener_open(server *shared, int *listener);
