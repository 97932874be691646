/* Graphs as RDF/XML, with one triple on each line, so that it streams. */
#include "query/results/format.h"
#include "rdf/characters.h"

static phd_status rdfxml_begin(phd_printer *printer) {
    phd_buf_text(&printer->out, "<?xml version=\"1.0\"?>\n<rdf:RDF xmlns:rdf=\"" PHD_RDF "\">\n");
    return PHD_OK;
}

static phd_status put_attribute(phd_buf *out, const char *name, const char *text, size_t size) {
    phd_buf_printf(out, " %s=\"", name);
    PHD_TRY(phd_xml_put_text(out, text, size));
    phd_buf_char(out, '"');
    return PHD_OK;
}

/* A label need not be an XML name, so it is spelled as one. */
static phd_status put_node(phd_buf *out, const char *iri_attribute, const phd_term *node) {
    if (node->kind == PHD_TERM_IRI) return put_attribute(out, iri_attribute, node->text, node->size);
    phd_buf_text(out, " rdf:nodeID=\"b");
    for (const char *at = node->text; at < node->text + node->size; at++) {
        if (phd_is_letter(*at) || phd_is_digit(*at) || *at == '_') {
            phd_buf_char(out, *at);
        } else {
            phd_buf_printf(out, "-%02x", (uint8_t)*at);
        }
    }
    phd_buf_char(out, '"');
    return PHD_OK;
}

/* These mean something else as the name of an element. */
static bool is_syntax(const phd_term *predicate) {
    static const char *const names[] = {
        PHD_RDF "RDF",      PHD_RDF "ID",        PHD_RDF "about",           PHD_RDF "parseType",
        PHD_RDF "resource", PHD_RDF "nodeID",    PHD_RDF "datatype",        PHD_RDF "Description",
        PHD_RDF "li",       PHD_RDF "aboutEach", PHD_RDF "aboutEachPrefix", PHD_RDF "bagID"};
    for (size_t i = 0; i < PHD_COUNT_OF(names); i++) {
        if (phd_term_is_iri(predicate, names[i])) return true;
    }
    return false;
}

static phd_status put_property(phd_buf *out, const phd_term *predicate, const phd_term *object) {
    const size_t start = phd_xml_name_start(predicate);
    if (start == 0 || start == predicate->size || is_syntax(predicate)) {
        phd_error_set(PHD_ERR_UNSUPPORTED, "RDF/XML cannot hold the predicate <%.*s>", (int)predicate->size,
                      predicate->text);
        phd_error_set_hint("Use the format nt or ttl.");
        return PHD_ERR_UNSUPPORTED;
    }
    const int size = (int)(predicate->size - start);
    phd_buf_printf(out, "<p:%.*s", size, predicate->text + start);
    PHD_TRY(put_attribute(out, "xmlns:p", predicate->text, start));
    if (object->kind == PHD_TERM_IRI || object->kind == PHD_TERM_BLANK) {
        PHD_TRY(put_node(out, "rdf:resource", object));
        phd_buf_text(out, "/>");
        return PHD_OK;
    }
    if (object->kind != PHD_TERM_STRING)
        PHD_TRY(put_attribute(out, object->kind == PHD_TERM_LANG ? "xml:lang" : "rdf:datatype",
                              object->suffix, object->suffix_size));
    phd_buf_char(out, '>');
    PHD_TRY(phd_xml_put_text(out, object->text, object->size));
    phd_buf_printf(out, "</p:%.*s>", size, predicate->text + start);
    return PHD_OK;
}

static phd_status rdfxml_row(phd_printer *printer, const phd_term *row) {
    phd_buf *out = &printer->out;
    phd_buf_text(out, "<rdf:Description");
    PHD_TRY(put_node(out, "rdf:about", &row[PHD_S]));
    phd_buf_char(out, '>');
    PHD_TRY(put_property(out, &row[PHD_P], &row[PHD_O]));
    phd_buf_text(out, "</rdf:Description>\n");
    return PHD_OK;
}

static phd_status rdfxml_end(phd_printer *printer) {
    phd_buf_text(&printer->out, "</rdf:RDF>\n");
    return PHD_OK;
}

const phd_format phd_format_rdfxml = {
    .name = "rdfxml",
    .media_type = "application/rdf+xml",
    .holds_graphs = true,
    .begin = rdfxml_begin,
    .row = rdfxml_row,
    .end = rdfxml_end,
};
