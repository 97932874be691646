/* Media types: reading Content-Type, and choosing by Accept and Accept-Encoding. Headers may be NULL. */
#pragma once

#include <phdstore.h>

/* Whether a Content-Type is of this type, whatever its parameters. */
bool media_is(const char *header, const char *type);
/* Whether it names no charset, or one whose text is UTF-8. */
bool media_is_utf8(const char *header);
/* Whether a list with q-values names this very item, and does not rule it out. */
bool media_is_listed(const char *header, const char *item);

typedef struct {
    const char *format; /* the library's name; NULL if there is no choice */
    const char *type;
} media_choice;

media_choice media_choose(const char *accept, phd_shape shape);
/* The format of that name, if it can hold the shape. */
media_choice media_named(const char *format, phd_shape shape);
/* The library's name for the syntax of an upload; "" for a type that tells nothing; NULL for one that is not
 * read. */
const char *media_syntax(const char *content_type);
