#pragma once

#include <stddef.h>

/* As memmem, but with no tables to set up, which take longer than the search of a short text does. */
const char *phd_find_text(const char *text, size_t size, const char *part, size_t part_size);
