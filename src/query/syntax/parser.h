/* The SPARQL parser. */
#pragma once

#include "query/syntax/algebra.h"

/* `text` is UTF-8. `name` stands for FILE in errors, whose lines count from `first_line`. `base` may be NULL.
 * It may be an update. The result does not borrow from the arguments. */
phd_status phd_parse_query(const char *text, size_t size, const char *name, uint64_t first_line,
                           const char *base, phd_parsed_query **query);
/* The same, where an update is expected: a text with no operation is one too. */
phd_status phd_parse_as_update(const char *text, size_t size, const char *name, uint64_t first_line,
                               const char *base, phd_parsed_query **query);
void phd_parsed_query_free(phd_parsed_query *query);
