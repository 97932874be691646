/* The log, on standard error. Lines are gathered, and a thread of its own writes them, so a request costs no
 * system call and never waits for the reader. If that falls far behind, lines are dropped and counted. */
#pragma once

#include "server/bytes.h"

bool log_start(void);
/* The text must be escaped already. It gets the time before it, and a newline. */
void log_line(const bytes *line);
/* Escapes the text. */
void log_event(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Writes what is left, unless the reader has stalled. */
void log_stop(void);
