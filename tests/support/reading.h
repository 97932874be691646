/* Reading RDF in tests. Statements come back as N-Quads text, in the order they were read. */
#pragma once

#include "rdf/input.h"
#include "rdf/scanner.h"
#include "support/testing.h"

/* Appends the chunk's statements to `out`, and checks the scanner's hints on the way. `report` may be NULL.
 */
phd_status test_scan(const char *text, size_t size, phd_scan_options options, phd_buf *out,
                     phd_scan_report *report);
/* The same for a whole file, read in chunks of about `chunk_size`. `lines` may be NULL. */
phd_status test_read_rdf(const char *path, phd_input_options options, size_t chunk_size, phd_buf *out,
                         uint64_t *lines);

typedef struct {
    phd_buf statements, rejects;
    phd_scan_report report; /* of all the chunks */
} test_reading;

/* The same, with all that was found on the way. */
phd_status test_read_all(const char *path, phd_input_options options, size_t chunk_size,
                         test_reading *reading);
void test_reading_free(test_reading *reading);
/* A phd_on_read that takes its bytes from a phd_wire, a few thousand at a time. */
int test_feed(void *wire, char *bytes, size_t capacity, size_t *size);

/* Whether two such texts are one set of statements, but for the labels of blank nodes. */
bool test_same_statements(const phd_buf *a, const phd_buf *b);

static inline const char *test_text_of(phd_buf *buf) {
    const char *text = phd_buf_terminated(buf);
    if (!text) fail_now("out of memory");
    return text;
}
