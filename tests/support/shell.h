/* Runs bash commands, as a user would type them. */
#pragma once

#include "support/testing.h"

typedef struct {
    int status;
    const char *out, *err; /* valid until the next command */
} shell_result;

/* The built programs are first on its PATH, $SELF is this test program, and $MPIRUN is an mpirun that works
 * as root, on few cores and without ssh. A command that hangs fails the test. */
shell_result shell_run(const char *format, ...) PHD_PRINTF(1, 2);
/* Fails the test, showing the command and all its output, unless it ended with this status. */
shell_result shell_expect(int status, const char *format, ...) PHD_PRINTF(2, 3);

size_t count_occurrences(const char *text, const char *part);

#define assert_has_text(text, part)                                                                          \
    do {                                                                                                     \
        if (!strstr((text), (part))) fail_now("\"%s\" is not in:\n%s", (part), (text));                      \
    } while (0)
