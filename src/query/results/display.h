/* Text on a terminal, where a character takes 0, 1 or 2 cells. */
#pragma once

#include "base/buf.h"

/* Appends the text, with \uXXXX for each character that would move the cursor, turn the direction of
 * writing, or not be seen. */
void phd_display_put(phd_buf *out, const char *text, size_t size);
/* The size of the longest start of such text that fits `room` cells, but at least one character. `width`
 * gets the cells that it takes. */
size_t phd_display_fit(const char *text, size_t size, size_t room, size_t *width);
