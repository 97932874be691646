/* Any bytes as a JSON string. */
#pragma once

#include <jansson.h>

#include "server/bytes.h"

/* NULL when memory is short, which jansson's functions pass on. */
static inline json_t *json_text(const char *text, size_t size) {
    bytes repaired = {0};
    bytes_put_repaired(&repaired, text, size);
    json_t *string = repaired.failed ? NULL : json_stringn(repaired.data, repaired.size);
    bytes_free(&repaired);
    return string;
}
