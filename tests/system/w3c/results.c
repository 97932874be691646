#include "system/w3c/results.h"

#include <jansson.h>
#include <libxml/parser.h>

#include "support/testing.h"
#include "system/w3c/graphs.h"

#define RS "http://www.w3.org/2001/sw/DataAccess/tests/result-set#"

const char *w3c_format_of(const char *url) {
    static const char *const formats[][2] = {
        {".srx", "xml"}, {".srj", "json"}, {".csv", "csv"}, {".tsv", "tsv"}};
    for (size_t i = 0; i < PHD_COUNT_OF(formats); i++)
        if (!strcmp(strrchr(url, '.'), formats[i][0])) return formats[i][1];
    return NULL;
}

static void set_cell(test_rows *rows, size_t row, const char *name, phd_term term) {
    const size_t column = test_rows_column(rows, name ? name : "");
    if (column == rows->width) fail_now("a binding of ?%s, which is no column", name);
    assert_true(phd_term_copy(&rows->arena, &term, &test_rows_at(rows, row)[column]));
}

/* XML and JSON name the kinds of term alike. */
static void bind(test_rows *rows, const char *name, const char *kind, const char *text, const char *datatype,
                 const char *language) {
    if (!kind || !text) fail_now("a binding with no kind or no text");
    phd_term term = test_literal(&rows->arena, text, datatype, language);
    if (!strcmp(kind, "uri")) term.kind = PHD_TERM_IRI;
    if (!strcmp(kind, "bnode")) term.kind = PHD_TERM_BLANK;
    set_cell(rows, rows->count - 1, name, term);
}

static bool is_element(const xmlNode *node, const char *name) {
    return node->ns && !strcmp((const char *)node->ns->href, "http://www.w3.org/2005/sparql-results#") &&
           !strcmp((const char *)node->name, name);
}

static const char *attribute(xmlNode *node, const char *name) {
    const xmlAttr *found = xmlHasProp(node, (const xmlChar *)name);
    return found && found->children ? (const char *)found->children->content : NULL;
}

static void read_element(xmlNode *node, test_rows *rows) {
    const bool is_term = is_element(node, "uri") || is_element(node, "bnode") || is_element(node, "literal");
    if (is_element(node, "variable")) test_rows_add_column(rows, attribute(node, "name"));
    if (is_element(node, "result")) test_rows_add(rows, NULL);
    if (is_term || is_element(node, "boolean")) {
        char *text = (char *)xmlNodeGetContent(node);
        if (is_term)
            bind(rows, attribute(node->parent, "name"), (const char *)node->name, text,
                 attribute(node, "datatype"), attribute(node, "lang"));
        else if (strstr(text, "true"))
            test_rows_add(rows, NULL);
        xmlFree(text);
    }
    for (xmlNode *child = xmlFirstElementChild(node); child; child = xmlNextElementSibling(child))
        read_element(child, rows);
}

static bool parse_xml(const char *text, test_rows *rows) {
    xmlDoc *document = xmlReadMemory(text, (int)strlen(text), NULL, NULL, XML_PARSE_NONET);
    const bool sound = document && is_element(xmlDocGetRootElement(document), "sparql");
    if (sound) read_element(xmlDocGetRootElement(document), rows);
    xmlFreeDoc(document);
    return sound;
}

static const char *member(const json_t *object, const char *key) {
    return json_string_value(json_object_get(object, key));
}

static bool parse_json(const char *text, test_rows *rows) {
    json_t *document = json_loads(text, JSON_REJECT_DUPLICATES, NULL), *item, *term;
    const json_t *vars = json_object_get(json_object_get(document, "head"), "vars");
    const json_t *bindings = json_object_get(json_object_get(document, "results"), "bindings");
    const json_t *boolean = json_object_get(document, "boolean");
    const char *name;
    for (size_t i = 0; (item = json_array_get(vars, i)); i++)
        test_rows_add_column(rows, json_string_value(item));
    for (size_t i = 0; (item = json_array_get(bindings, i)); i++) {
        test_rows_add(rows, NULL);
        json_object_foreach(item, name, term) {
            bind(rows, name, member(term, "type"), member(term, "value"), member(term, "datatype"),
                 member(term, "xml:lang"));
        }
    }
    if (json_is_true(boolean)) test_rows_add(rows, NULL);
    json_decref(document);
    return bindings || boolean;
}

static const char *read_field(const char *text, bool csv, phd_buf *field) {
    phd_buf_clear(field);
    for (bool quoted = false; *text && (quoted || !strchr(csv ? ",\r\n" : "\t\n", *text)); text++) {
        if (csv && *text == '"' && !(quoted && text[1] == '"'))
            quoted = !quoted;
        else
            phd_buf_char(field, *(text += csv && *text == '"'));
    }
    return text + (*text == '\r');
}

static phd_term term_of_field(test_rows *rows, const char *field, bool csv) {
    if (!*field) return (phd_term){0};
    return csv && strncmp(field, "_:", 2) != 0 ? phd_term_of(PHD_TERM_STRING, field)
                                               : test_term(&rows->arena, field);
}

static bool parse_separated(const char *text, bool csv, test_rows *rows) {
    phd_buf field = {0};
    bool sound = true;
    for (size_t line = 0; *text && sound; line++) {
        size_t column = 0;
        if (line > 0) test_rows_add(rows, NULL);
        for (bool more = true; more; column++) {
            text = read_field(text, csv, &field);
            const char *value = phd_buf_terminated(&field);
            if (line == 0)
                test_rows_add_column(rows, value + (!csv && *value));
            else if (column < rows->width)
                set_cell(rows, line - 1, rows->names[column], term_of_field(rows, value, csv));
            more = *text && *text++ != '\n';
        }
        sound = column == rows->width;
    }
    phd_buf_free(&field);
    return sound;
}

bool w3c_parse_result(const char *format, const char *text, test_rows *rows) {
    *rows = (test_rows){0};
    if (!strcmp(format, "xml")) return parse_xml(text, rows);
    if (!strcmp(format, "json")) return parse_json(text, rows);
    return parse_separated(text, !strcmp(format, "csv"), rows);
}

static const phd_term *required(const test_rows *graph, const phd_term *subject, const char *predicate) {
    const phd_term *object = w3c_object(graph, subject, predicate);
    if (!object) fail_now("a result set lacks %s", predicate);
    return object;
}

static test_rows table_of(const test_rows *graph) {
    test_rows rows = {0};
    const phd_term *found = w3c_object(graph, NULL, RS "boolean"), *binding;
    if (found && !strcmp(found->text, "true")) test_rows_add(&rows, NULL);
    for (size_t at = 0; (found = w3c_next_object(graph, NULL, RS "resultVariable", &at));)
        test_rows_add_column(&rows, found->text);
    for (size_t at = 0; w3c_next_object(graph, NULL, RS "solution", &at);) test_rows_add(&rows, NULL);
    for (size_t at = 0, place = 0; (found = w3c_next_object(graph, NULL, RS "solution", &at)); place++) {
        const phd_term *index = w3c_object(graph, found, RS "index");
        const size_t row = index ? strtoul(index->text, NULL, 10) - 1 : place;
        assert_true(row < rows.count);
        for (size_t next = 0; (binding = w3c_next_object(graph, found, RS "binding", &next));)
            set_cell(&rows, row, required(graph, binding, RS "variable")->text,
                     *required(graph, binding, RS "value"));
    }
    return rows;
}

test_rows w3c_read_result(const char *url, bool is_graph) {
    test_rows rows;
    const char *format = w3c_format_of(url);
    if (format) {
        char *text = test_read_file(w3c_path_of(url), NULL);
        if (!w3c_parse_result(format, text, &rows)) fail_now("cannot read %s", url);
        free(text);
        return rows;
    }
    test_rows graph = test_rows_of_graph();
    w3c_read_graph(&graph, url, NULL);
    test_rows_drop_repeats(&graph);
    if (is_graph) return graph;
    rows = table_of(&graph);
    test_rows_free(&graph);
    return rows;
}
