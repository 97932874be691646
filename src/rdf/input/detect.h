/* Telling what a file holds. */
#pragma once

#include "rdf/input.h"

/* How much of a file is looked at. */
enum { PHD_DETECT_SIZE = 32768 };

/* By the extension, in either case and below that of any compression; else PHD_SYNTAX_DETECT. */
phd_syntax phd_syntax_of_name(const char *name);

/* Settles a `syntax` that is PHD_SYNTAX_DETECT, from the name and the first bytes after any byte order mark.
 * Under any syntax it fails for content that is known not to be RDF, and says what it is. */
phd_status phd_syntax_detect(const char *name, const char *head, size_t size, phd_syntax *syntax);
