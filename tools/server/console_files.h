/* The files of the web console, which the build embeds (cmake/console.cmake). */
#pragma once

#include <stddef.h>

typedef struct {
    const char *name;
    const char *tag; /* an ETag */
    const char *data;
    size_t size;
} console_file;

/* The last one has no name. */
extern const console_file console_files[];
