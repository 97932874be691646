/* A parsed query as one line of nested brackets, to compare with what a test expects. */
#pragma once

#include "query/syntax/algebra.h"

/* A variable whose name a lower-numbered one also has gets a ' for each such one. */
void test_print_algebra(phd_buf *out, const phd_parsed_query *query);
