/* SPARQL 1.1 Query Results CSV and TSV Formats. They define nothing for ASK, which gives one word. */
#include "query/results/format.h"

static void put_header(phd_printer *printer, const char *mark, char separator, const char *line_end) {
    for (uint32_t i = 0; i < printer->options.columns; i++) {
        if (i > 0) phd_buf_char(&printer->out, separator);
        phd_buf_text(&printer->out, mark);
        phd_buf_text(&printer->out, printer->options.names[i]);
    }
    phd_buf_text(&printer->out, line_end);
}

static phd_status tsv_begin(phd_printer *printer) {
    put_header(printer, "?", '\t', "\n");
    return PHD_OK;
}

static phd_status tsv_row(phd_printer *printer, const phd_term *row) {
    for (uint32_t i = 0; i < printer->options.columns; i++) {
        if (i > 0) phd_buf_char(&printer->out, '\t');
        phd_spell_term(&printer->out, NULL, &row[i]);
    }
    phd_buf_char(&printer->out, '\n');
    return PHD_OK;
}

static phd_status csv_begin(phd_printer *printer) {
    put_header(printer, "", ',', "\r\n");
    return PHD_OK;
}

static void put_csv_field(phd_buf *out, const phd_term *term) {
    const bool quoted = term->size == 0 || phd_plain_size(term->text, term->size, "\",,,") < term->size;
    if (quoted) phd_buf_char(out, '"');
    if (term->kind == PHD_TERM_BLANK) phd_buf_text(out, "_:");
    for (size_t at = 0; at < term->size;) {
        const char *quote = quoted ? memchr(term->text + at, '"', term->size - at) : NULL;
        const size_t end = quote ? (size_t)(quote - term->text) + 1 : term->size;
        phd_buf_put(out, term->text + at, end - at);
        if (quote) phd_buf_char(out, '"');
        at = end;
    }
    if (quoted) phd_buf_char(out, '"');
}

static phd_status csv_row(phd_printer *printer, const phd_term *row) {
    for (uint32_t i = 0; i < printer->options.columns; i++) {
        if (i > 0) phd_buf_char(&printer->out, ',');
        if (row[i].kind != PHD_TERM_NONE) put_csv_field(&printer->out, &row[i]);
    }
    phd_buf_text(&printer->out, "\r\n");
    return PHD_OK;
}

const phd_format phd_format_tsv = {
    .name = "tsv",
    .media_type = "text/tab-separated-values",
    .holds_rows = true,
    .boolean = {"false\n", "true\n"},
    .begin = tsv_begin,
    .row = tsv_row,
};
const phd_format phd_format_csv = {
    .name = "csv",
    .media_type = "text/csv",
    .holds_rows = true,
    .boolean = {"false\r\n", "true\r\n"},
    .begin = csv_begin,
    .row = csv_row,
};
