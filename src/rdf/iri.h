/* IRI references (RFC 3986 and 3987). */
#pragma once

#include "base/buf.h"

bool phd_iri_is_absolute(const char *iri, size_t size);
/* Appends `reference` resolved against the absolute `base`. An absolute reference is kept as it is. */
void phd_iri_resolve(phd_buf *out, const char *base, const char *reference, size_t size);
/* Appends the file: URL of a path, which need not be absolute. */
phd_status phd_iri_of_path(phd_buf *out, const char *path);
/* Sets `out` to the path of a file: URL or of a relative reference, with a NUL after it. */
phd_status phd_iri_to_path(phd_buf *out, const char *iri, size_t size);
