/* The server's run: starting its threads, watching over its jobs, and draining at a signal. */
#pragma once

#include "server/server.h"

/* Gives an exit status. */
int lifetime_run(invocation *call, server *shared);
