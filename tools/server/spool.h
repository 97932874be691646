/* Nameless files, for what is too large to hold in memory. */
#pragma once

#include "server/server.h"

/* In the master's folder, or else the temporary one. -1 and errno on failure. */
int spool_open(const server *self);
/* 0 or an errno value. */
int spool_append(int file, const char *data, size_t size);
