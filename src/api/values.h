/* The values of options and settings, read strictly and whatever the locale. Each reader gives
 * PHD_ERR_USAGE, with a message that names `name`, and leaves `value` alone if the text will not do. */
#pragma once

#include "base/buf.h"

phd_status phd_value_switch(const char *name, const char *text, bool *value);
phd_status phd_value_count(const char *name, const char *text, uint32_t least, uint32_t most,
                           uint32_t *value);
phd_status phd_value_number(const char *name, const char *text, double least, double most, double *value);
/* Bytes, with K, M, G or T for powers of 1024. */
phd_status phd_value_size(const char *name, const char *text, size_t least, size_t *value);
/* The position of `text` among `choices`, which are written "a|b|c". */
phd_status phd_value_choice(const char *name, const char *text, const char *choices, uint32_t *value);

void phd_buf_choice(phd_buf *out, const char *choices, uint32_t value);
/* In a form that phd_value_number and JSON both read. */
void phd_buf_number(phd_buf *out, double value, int digits);
