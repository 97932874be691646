/* Cutting text at line ends. A cut never parts a carriage return from its line feed. */
#pragma once

#include "rdf/input/stream.h"

/* Room for a literal of the greatest size, with some escapes and the other terms. */
#define PHD_MAX_LINE_SIZE ((size_t)2 << 30)

/* Appends about `size` bytes of whole lines to `chunk`. `rest` carries the bytes after them to the next call.
 */
phd_status phd_lines_next(phd_stream *stream, phd_buf *rest, size_t size, phd_buf *chunk, bool *ends_file);
