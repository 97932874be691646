/* Telling what a file holds. */
#pragma once

#include "rdf/input.h"

/* How much of a file is looked at. */
enum { PHD_DETECT_SIZE = 32768 };

/* By the extension, in either case and below that of any compression; else PHD_SYNTAX_DETECT. */
phd_syntax phd_syntax_of_name(const char *name);
/* Whether the extension is .rdf, which no other kind of XML has. */
bool phd_is_named_rdf(const char *name);

/* Fails for the first bytes of an archive or of another file that is not text, and says what it is. */
phd_status phd_refuse_binary(const char *name, const char *head, size_t size);

typedef struct {
    phd_syntax syntax;
    bool misnamed;
} phd_detection;

/* Settles options->syntax, from the name and the first bytes of text after any byte order mark. Under any
 * syntax it fails for text that is known not to be RDF, and says what it is. */
phd_status phd_syntax_detect(const char *name, const char *head, size_t size,
                             const phd_input_options *options, phd_detection *found);
