/* What the readers of the two formats share: the bytes, and the page of rows that they fill. */
#pragma once

#include "remote/results.h"

typedef struct {
    phd_status (*open)(phd_results *results);
    /* Reads on a little, and sets `has_head` and `has_ended` when they are so. */
    phd_status (*advance)(phd_results *results);
    void (*close)(phd_results *results);
} phd_results_format;

extern const phd_results_format phd_results_json, phd_results_xml;

struct phd_results {
    phd_results_options options;
    const phd_results_format *format;
    void *state;          /* the format's */
    const char *at, *end; /* the bytes at hand */
    size_t since_row;     /* bytes fetched since the last row ended */

    phd_results_head head;
    const char **names;
    size_t name_capacity;
    phd_arena name_text;
    bool has_head;
    bool has_ended;

    phd_term *terms; /* the whole rows, then the one that is being read */
    size_t term_capacity;
    size_t row_count;
    bool was_given; /* the whole rows */
    bool in_row;
    uint32_t next_column; /* a guess */
    phd_arena text, spare_text;
    phd_buf label;
};

/* Once the bytes at hand are used up: more of them, or PHD_DONE. */
phd_status phd_results_fetch(phd_results *results);
#define phd_results_fail(results, what)                                                                      \
    phd_fail(PHD_ERR_REMOTE, "the results from %s cannot be read: %s", (results)->options.name, (what))

phd_status phd_results_add_column(phd_results *results, const char *name, size_t size);
phd_status phd_results_begin_row(phd_results *results);
/* Copies the term. Its suffix, if it has a kind that takes one, is as the document had it. */
phd_status phd_results_bind(phd_results *results, const phd_buf *name, phd_term_kind kind,
                            const phd_buf *text, const phd_buf *suffix);
void phd_results_end_row(phd_results *results);
void phd_results_set_boolean(phd_results *results, bool value);

static inline bool phd_buf_is(const phd_buf *buf, const char *text) {
    return buf->size == strlen(text) && (buf->size == 0 || memcmp(buf->data, text, buf->size) == 0);
}

static inline bool phd_results_is_space(char byte) {
    return byte == ' ' || byte == '\n' || byte == '\r' || byte == '\t';
}
