/* SPARQL Query Results XML Format, with one row on each line. */
#include "base/utf8.h"
#include "query/results/format.h"

#define OPENING "<?xml version=\"1.0\"?>\n<sparql xmlns=\"http://www.w3.org/2005/sparql-results#\">\n"

static phd_status refuse(uint32_t code) {
    phd_error_set(PHD_ERR_UNSUPPORTED, "a result holds the character U+%04X, which XML 1.0 cannot", code);
    phd_error_set_hint("Use another format, such as json for rows or nt for a graph.");
    return PHD_ERR_UNSUPPORTED;
}

/* U+FFFE and U+FFFF. */
static phd_status check_noncharacters(const char *text, size_t size) {
    const char *end = text + size;
    for (const char *at = text; (at = memchr(at, 0xef, (size_t)(end - at))); at++) {
        uint32_t code = 0;
        if (phd_utf8_decode(at, (size_t)(end - at), &code) && code >= 0xfffe) return refuse(code);
    }
    return PHD_OK;
}

/* Line ends and tabs are escaped, because parsers would normalise them. */
phd_status phd_xml_put_text(phd_buf *out, const char *text, size_t size) {
    if (size > 0) PHD_TRY(check_noncharacters(text, size));
    for (size_t at = 0; at < size; at++) {
        const size_t plain = phd_plain_size(text + at, size - at, "<>&\"");
        phd_buf_put(out, text + at, plain);
        at += plain;
        if (at == size) break;
        switch (text[at]) {
        case '<': phd_buf_text(out, "&lt;"); break;
        case '>': phd_buf_text(out, "&gt;"); break;
        case '&': phd_buf_text(out, "&amp;"); break;
        case '"': phd_buf_text(out, "&quot;"); break;
        case '\t': phd_buf_text(out, "&#9;"); break;
        case '\n': phd_buf_text(out, "&#10;"); break;
        case '\r': phd_buf_text(out, "&#13;"); break;
        default: return refuse((uint8_t)text[at]);
        }
    }
    return PHD_OK;
}

static phd_status put_term(phd_buf *out, const phd_term *term) {
    static const struct {
        const char *open, *close;
    } tags[PHD_TERM_KINDS] = {
        [PHD_TERM_NONE] = {"", ""},
        [PHD_TERM_IRI] = {"<uri>", "</uri>"},
        [PHD_TERM_BLANK] = {"<bnode>", "</bnode>"},
        [PHD_TERM_STRING] = {"<literal>", "</literal>"},
        [PHD_TERM_LANG] = {"<literal xml:lang=\"", "</literal>"},
        [PHD_TERM_TYPED] = {"<literal datatype=\"", "</literal>"},
    };
    phd_buf_text(out, tags[term->kind].open);
    if (term->kind == PHD_TERM_LANG || term->kind == PHD_TERM_TYPED) {
        PHD_TRY(phd_xml_put_text(out, term->suffix, term->suffix_size));
        phd_buf_text(out, "\">");
    }
    PHD_TRY(phd_xml_put_text(out, term->text, term->size));
    phd_buf_text(out, tags[term->kind].close);
    return PHD_OK;
}

static phd_status put_name(phd_printer *printer, uint32_t column) {
    const char *name = printer->options.names[column];
    return phd_xml_put_text(&printer->out, name, strlen(name));
}

static phd_status xml_begin(phd_printer *printer) {
    phd_buf_text(&printer->out, OPENING "<head>");
    for (uint32_t i = 0; i < printer->options.columns; i++) {
        phd_buf_text(&printer->out, "<variable name=\"");
        PHD_TRY(put_name(printer, i));
        phd_buf_text(&printer->out, "\"/>");
    }
    phd_buf_text(&printer->out, "</head>\n<results>\n");
    return PHD_OK;
}

static phd_status xml_row(phd_printer *printer, const phd_term *row) {
    phd_buf *out = &printer->out;
    phd_buf_text(out, "<result>");
    for (uint32_t i = 0; i < printer->options.columns; i++) {
        if (row[i].kind == PHD_TERM_NONE) continue;
        phd_buf_text(out, "<binding name=\"");
        PHD_TRY(put_name(printer, i));
        phd_buf_text(out, "\">");
        PHD_TRY(put_term(out, &row[i]));
        phd_buf_text(out, "</binding>");
    }
    phd_buf_text(out, "</result>\n");
    return PHD_OK;
}

static phd_status xml_end(phd_printer *printer) {
    phd_buf_text(&printer->out, "</results>\n</sparql>\n");
    return PHD_OK;
}

const phd_format phd_format_xml = {
    .name = "xml",
    .media_type = "application/sparql-results+xml",
    .holds_rows = true,
    .boolean = {OPENING "<head/>\n<boolean>false</boolean>\n</sparql>\n",
                OPENING "<head/>\n<boolean>true</boolean>\n</sparql>\n"},
    .begin = xml_begin,
    .row = xml_row,
    .end = xml_end,
};
