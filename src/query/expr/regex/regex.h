/* XPath regular expressions. A search gives the right answer or a status, and it can always be stopped.
 * For one thread at a time. */
#pragma once

#include "base/control.h"
#include "rdf/term.h"

typedef struct phd_regex phd_regex;

/* Copies the text of both terms, and borrows `stop`. A pattern or flags that XPath rejects give a regex that
 * is not valid, which must not be used to search. */
phd_status phd_regex_new(const phd_term *pattern, const phd_term *flags, const phd_stop *stop,
                         phd_regex **regex);
/* Why XPath rejects the pattern or the flags, or NULL. */
phd_status phd_regex_find_fault(const phd_term *pattern, const phd_term *flags, const char **fault);
void phd_regex_free(phd_regex *regex);
bool phd_regex_is_valid(const phd_regex *regex);
bool phd_regex_is_from(const phd_regex *regex, const phd_term *pattern, const phd_term *flags);

/* Looks for a match that starts at byte `from` or later. */
phd_status phd_regex_search(phd_regex *regex, const char *text, size_t size, size_t from, bool *found);
/* Appends the result of fn:replace. `valid` is false for a bad replacement, or a pattern that matches "". */
phd_status phd_regex_replace(phd_regex *regex, const phd_term *subject, const phd_term *replacement,
                             phd_buf *out, bool *valid);

/* For replace.c. */
bool phd_regex_is_literal(const phd_regex *regex);
uint32_t phd_regex_group_count(const phd_regex *regex);
/* The start and end of a group in the last match, 0 being the whole. They are equal if it took no part. */
const size_t *phd_regex_group(const phd_regex *regex, uint32_t group);
