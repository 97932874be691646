/* UTF-8. Overlong forms, surrogates and values past U+10FFFF are invalid. */
#pragma once

#include "base/buf.h"

/* The length of the character at `text`, or 0 if it is invalid or `size` is 0. */
size_t phd_utf8_decode(const char *text, size_t size, uint32_t *code);
void phd_utf8_put(phd_buf *out, uint32_t code);
/* The size of the longest valid prefix. */
size_t phd_utf8_valid_size(const char *text, size_t size);
/* The number of characters in valid text. */
size_t phd_utf8_length(const char *text, size_t size);
