/* What the printer asks of each format. */
#pragma once

#include "query/results/printer.h"
#include "query/results/spelling.h"

struct phd_printer {
    phd_print_options options;
    phd_namespaces prefixes;
    phd_buf out;
    uint64_t rows; /* before the one being written */
    bool has_sent;
    void *state; /* the format's own */
};

/* Each function appends to `out`. All but `row` may be NULL. */
typedef struct {
    const char *name;
    const char *media_type;
    bool holds_rows;
    bool holds_graphs;
    const char *boolean[2]; /* the whole document for false and for true */
    phd_status (*begin)(phd_printer *printer);
    phd_status (*row)(phd_printer *printer, const phd_term *row);
    phd_status (*end)(phd_printer *printer);
    void (*release)(void *state);
} phd_format;

extern const phd_format phd_format_table, phd_format_tsv, phd_format_csv, phd_format_json, phd_format_xml,
    phd_format_ntriples, phd_format_turtle, phd_format_rdfxml;

/* Fit for attributes too. PHD_ERR_UNSUPPORTED for a character that XML 1.0 cannot hold. */
phd_status phd_xml_put_text(phd_buf *out, const char *text, size_t size);

/* The size of the longest start of `text` with no control character and none of the four `stops`. */
static inline size_t phd_plain_size(const char *text, size_t size, const char stops[4]) {
    typedef uint8_t block __attribute__((vector_size(16)));
    const uint8_t a = (uint8_t)stops[0], b = (uint8_t)stops[1], c = (uint8_t)stops[2], d = (uint8_t)stops[3];
    size_t at = 0;
    while (at < size && size >= sizeof(block)) {
        /* The last block overlaps the one before it. */
        const size_t from = size - at >= sizeof(block) ? at : size - sizeof(block);
        block bytes;
        memcpy(&bytes, text + from, sizeof bytes);
        const block found =
            (block)((bytes < ' ') | (bytes == a) | (bytes == b) | (bytes == c) | (bytes == d));
        uint64_t halves[2];
        memcpy(halves, &found, sizeof halves);
        if (halves[0] | halves[1]) break;
        at = from + sizeof(block);
    }
    for (; at < size; at++) {
        const uint8_t byte = (uint8_t)text[at];
        if (byte < ' ' || byte == a || byte == b || byte == c || byte == d) break;
    }
    return at;
}
