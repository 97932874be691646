/* What the word before the cursor may become: a keyword, a prefix, a variable or one of the predicates. */
#pragma once

#include "query/text.h"

/* Where the word that ends at `cursor` begins. */
size_t completion_word_start(const char *query, size_t cursor);
/* Adds each candidate for the last word of `query` to `candidates`, sorted, without repeats, and each on a
 * line of its own. `predicates` has one IRI on each line. False if memory is short. */
bool completion_list(const char *query, const char *predicates, text *candidates);
/* The size of the start that all lines of `candidates` share, in whole characters. */
size_t completion_shared_size(const char *candidates);
