/* SPARQL 1.1 Query Results JSON Format, with one row on each line. */
#include "query/results/format.h"

static void put_escape(phd_buf *out, char byte) {
    switch (byte) {
    case '"': phd_buf_text(out, "\\\""); break;
    case '\\': phd_buf_text(out, "\\\\"); break;
    case '\n': phd_buf_text(out, "\\n"); break;
    case '\r': phd_buf_text(out, "\\r"); break;
    case '\t': phd_buf_text(out, "\\t"); break;
    default: phd_buf_printf(out, "\\u%04x", (unsigned)byte);
    }
}

static void put_string(phd_buf *out, const char *text, size_t size) {
    phd_buf_char(out, '"');
    for (size_t at = 0; at < size; at++) {
        const size_t plain = phd_plain_size(text + at, size - at, "\"\\\x7f\x7f");
        phd_buf_put(out, text + at, plain);
        at += plain;
        if (at < size) put_escape(out, text[at]);
    }
    phd_buf_char(out, '"');
}

static void put_term(phd_buf *out, const phd_term *term) {
    switch (term->kind) {
    case PHD_TERM_IRI: phd_buf_text(out, "{\"type\":\"uri\",\"value\":"); break;
    case PHD_TERM_BLANK: phd_buf_text(out, "{\"type\":\"bnode\",\"value\":"); break;
    default: phd_buf_text(out, "{\"type\":\"literal\",\"value\":");
    }
    put_string(out, term->text, term->size);
    if (term->kind == PHD_TERM_LANG || term->kind == PHD_TERM_TYPED) {
        phd_buf_text(out, term->kind == PHD_TERM_LANG ? ",\"xml:lang\":" : ",\"datatype\":");
        put_string(out, term->suffix, term->suffix_size);
    }
    phd_buf_char(out, '}');
}

static void put_name(phd_printer *printer, uint32_t column) {
    const char *name = printer->options.names[column];
    put_string(&printer->out, name, strlen(name));
}

static phd_status json_begin(phd_printer *printer) {
    phd_buf_text(&printer->out, "{\"head\":{\"vars\":[");
    for (uint32_t i = 0; i < printer->options.columns; i++) {
        if (i > 0) phd_buf_char(&printer->out, ',');
        put_name(printer, i);
    }
    phd_buf_text(&printer->out, "]},\"results\":{\"bindings\":[");
    return PHD_OK;
}

static phd_status json_row(phd_printer *printer, const phd_term *row) {
    phd_buf *out = &printer->out;
    if (printer->rows > 0) phd_buf_char(out, ',');
    phd_buf_text(out, "\n{");
    bool first = true;
    for (uint32_t i = 0; i < printer->options.columns; i++) {
        if (row[i].kind == PHD_TERM_NONE) continue;
        if (!first) phd_buf_char(out, ',');
        first = false;
        put_name(printer, i);
        phd_buf_char(out, ':');
        put_term(out, &row[i]);
    }
    phd_buf_char(out, '}');
    return PHD_OK;
}

static phd_status json_end(phd_printer *printer) {
    phd_buf_text(&printer->out, "\n]}}\n");
    return PHD_OK;
}

const phd_format phd_format_json = {
    .name = "json",
    .media_type = "application/sparql-results+json",
    .holds_rows = true,
    .boolean = {"{\"head\":{},\"boolean\":false}\n", "{\"head\":{},\"boolean\":true}\n"},
    .begin = json_begin,
    .row = json_row,
    .end = json_end,
};
