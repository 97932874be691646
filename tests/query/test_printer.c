/* Each format is read back with a parser that is not ours, and must give the terms that went in. */
#include <errno.h>
#include <jansson.h>
#include <libxml/parser.h>
#include <serd/serd.h>

#include "base/memory.h"
#include "base/utf8.h"
#include "query/results/display.h"
#include "query/results/printer.h"
#include "support/testing.h"

enum { COLUMNS = 3, ROWS = 700, CELLS = COLUMNS * ROWS };

static const char *const names[COLUMNS] = {"a", "größe", "c"};
static const phd_prefix prefixes[] = {
    {"e", "http://old.example/"}, {"e", "http://e/"}, {"", "http://e/long/"}};
static phd_arena arena;
static phd_term cells[CELLS];
static phd_buf document;

#define IRI(text) phd_term_of(PHD_TERM_IRI, text)
#define STRING(text) ((phd_term){text, NULL, sizeof(text) - 1, 0, PHD_TERM_STRING})
#define TYPED(text, type)                                                                                    \
    ((phd_term){text, PHD_XSD type, sizeof(text) - 1, sizeof(PHD_XSD type) - 1, PHD_TERM_TYPED})

static int collect(void *context, const char *bytes, size_t size) {
    phd_buf_put(context, bytes, size);
    return 0;
}

static phd_print_options options_for(phd_print_format format, phd_shape shape) {
    return (phd_print_options){.format = format,
                               .shape = shape,
                               .columns = shape == PHD_SHAPE_BOOLEAN ? 0 : COLUMNS,
                               .names = names,
                               .prefixes = prefixes,
                               .prefix_count = PHD_COUNT_OF(prefixes),
                               .output = collect,
                               .context = &document};
}

static phd_status print(phd_print_options options, const phd_term *terms, size_t rows) {
    enum { PAGE = 97 };
    phd_buf_clear(&document);
    phd_printer *printer;
    phd_status status = phd_printer_new(&options, &printer);
    for (size_t at = 0; status == PHD_OK && at < rows; at += PAGE) {
        status = phd_printer_page(printer, terms + at * options.columns, PHD_MIN(rows - at, PAGE));
    }
    if (status == PHD_OK) status = phd_printer_finish(printer);
    phd_printer_free(printer);
    return status;
}

static const char *printed(phd_print_options options, const phd_term *terms, size_t rows) {
    assert_ok(print(options, terms, rows));
    return phd_buf_terminated(&document);
}

static phd_term random_string(uint64_t *seed, bool fit_for_xml) {
    static const uint32_t odd[] = {
        '"', '\\', '\t',  '\n', '\r',  ',',    '<',    '>',    '&',    '\'',    ']',
        ' ', 0x7f, 0x85,  0xe9, 0x301, 0x2028, 0x202e, 0x4e2d, 0xfffd, 0x1f600, /* not in XML: */ 0,
        1,   0x1b, 0xffff};
    phd_buf text = {0};
    for (uint32_t left = test_below(seed, 60); left > 0; left--) {
        const uint32_t pick = test_below(seed, PHD_COUNT_OF(odd) - (fit_for_xml ? 4 : 0));
        phd_utf8_put(&text, test_below(seed, 12) ? 'a' + test_below(seed, 26) : odd[pick]);
    }
    const phd_term term = {.kind = PHD_TERM_STRING,
                           .size = (uint32_t)text.size,
                           .text = phd_arena_copy(&arena, phd_buf_terminated(&text), text.size)};
    phd_buf_free(&text);
    return term;
}

static phd_term random_iri(uint64_t *seed) {
    static const char *const iris[] = {
        "http://e/",   "http://e/a",           "http://e/a.",         "http://e/a.b-c",
        "http://e/-a", "http://e/a/b",         "http://e/long/9",     "http://e/é",
        "http://e/×",  "http://old.example/a", "http://f/?a=1&b=2,3", (PHD_RDF "type")};
    return IRI(iris[test_below(seed, PHD_COUNT_OF(iris))]);
}

static phd_term random_term(uint64_t *seed, bool fit_for_xml) {
    static const char *const lexical[] = {"1",   "-12", "007", "-0",    "+1",   "1.5", "1.10",
                                          "2.0", "1.",  ".5",  "1.0E2", "true", "",    "-"};
    static const char *const types[] = {PHD_XSD "integer", PHD_XSD "decimal", PHD_XSD "double",
                                        PHD_XSD "boolean", "http://e/t&t"};
    phd_term term = random_string(seed, fit_for_xml);
    switch (test_below(seed, 5)) {
    case 0: return random_iri(seed);
    case 1: return phd_term_of(PHD_TERM_BLANK, test_below(seed, 2) ? "x1" : "x2");
    case 2: term.kind = PHD_TERM_LANG, term.suffix = "en-gb"; break;
    case 3:
        term = phd_term_of(PHD_TERM_TYPED, lexical[test_below(seed, PHD_COUNT_OF(lexical))]);
        term.suffix = types[test_below(seed, PHD_COUNT_OF(types))];
        break;
    default: return term;
    }
    term.suffix_size = (uint32_t)strlen(term.suffix);
    return term;
}

static void make_rows(bool fit_for_xml) {
    uint64_t seed = 1;
    for (size_t i = 0; i < CELLS; i++)
        cells[i] = test_below(&seed, 6) ? random_term(&seed, fit_for_xml) : (phd_term){0};
}

static void expect_term(const phd_term *want, const char *type, const char *text, size_t size,
                        const char *language, const char *datatype) {
    if (!text) fail_now("cell %td has no text", want - cells);
    phd_term got = {.text = text, .size = (uint32_t)size, .suffix = language ? language : datatype};
    got.kind = language ? PHD_TERM_LANG : datatype ? PHD_TERM_TYPED : PHD_TERM_STRING;
    if (strcmp(type, "literal") != 0) got.kind = strcmp(type, "uri") == 0 ? PHD_TERM_IRI : PHD_TERM_BLANK;
    if (got.kind == PHD_TERM_BLANK) assert_string_equal(type, "bnode");
    if (got.suffix) got.suffix_size = (uint32_t)strlen(got.suffix);
    if (!phd_term_equal(want, &got))
        fail_now("cell %td: \"%s\" came back as \"%.*s\"", want - cells, want->text, (int)size, text);
}

static void test_json_reads_back(void **state) {
    make_rows(false);
    json_t *root =
        json_loads(printed(options_for(PHD_PRINT_JSON, PHD_SHAPE_ROWS), cells, ROWS), JSON_ALLOW_NUL, NULL);
    json_t *vars, *rows;
    assert_int_equal(json_unpack(root, "{s{so}s{so}!}", "head", "vars", &vars, "results", "bindings", &rows),
                     0);
    assert_string_equal(json_string_value(json_array_get(vars, 1)), names[1]);
    assert_int_equal(json_array_size(rows), ROWS);
    for (size_t i = 0; i < CELLS; i++) {
        json_t *binding = json_object_get(json_array_get(rows, i / COLUMNS), names[i % COLUMNS]);
        assert_int_equal(binding != NULL, cells[i].kind != PHD_TERM_NONE);
        if (!binding) continue;
        const char *type, *text, *language = NULL, *datatype = NULL;
        size_t size;
        assert_int_equal(json_unpack(binding, "{ss ss% s?s s?s !}", "type", &type, "value", &text, &size,
                                     "xml:lang", &language, "datatype", &datatype),
                         0);
        expect_term(&cells[i], type, text, size, language, datatype);
    }
    json_decref(root);
}

static void expect_binding(xmlNode *binding, size_t cell) {
    assert_non_null(binding);
    xmlNode *term = xmlFirstElementChild(binding);
    char *parts[] = {(char *)xmlGetProp(binding, BAD_CAST "name"), (char *)xmlNodeGetContent(term),
                     (char *)xmlNodeGetLang(term), (char *)xmlGetProp(term, BAD_CAST "datatype")};
    assert_string_equal(parts[0], names[cell % COLUMNS]);
    expect_term(&cells[cell], (const char *)term->name, parts[1], strlen(parts[1]), parts[2], parts[3]);
    for (size_t i = 0; i < PHD_COUNT_OF(parts); i++) xmlFree(parts[i]);
}

static void test_xml_reads_back(void **state) {
    make_rows(true);
    xmlDoc *tree = xmlParseDoc(BAD_CAST printed(options_for(PHD_PRINT_XML, PHD_SHAPE_ROWS), cells, ROWS));
    assert_non_null(tree);
    xmlNode *root = xmlDocGetRootElement(tree), *results = xmlLastElementChild(root);
    assert_string_equal(root->ns->href, "http://www.w3.org/2005/sparql-results#");
    assert_int_equal(xmlChildElementCount(xmlFirstElementChild(root)), COLUMNS);
    assert_int_equal(xmlChildElementCount(results), ROWS);
    size_t cell = 0;
    for (xmlNode *row = xmlFirstElementChild(results); row; row = xmlNextElementSibling(row)) {
        xmlNode *binding = xmlFirstElementChild(row);
        for (size_t column = 0; column < COLUMNS; column++, cell++) {
            if (cells[cell].kind == PHD_TERM_NONE) continue;
            expect_binding(binding, cell);
            binding = xmlNextElementSibling(binding);
        }
        assert_null(binding);
    }
    xmlFreeDoc(tree);
}

typedef struct {
    SerdEnv *env;
    const phd_term *next;
} turtle_reading;

static SerdStatus on_prefix(void *context, const SerdNode *name, const SerdNode *iri) {
    return serd_env_set_prefix(((turtle_reading *)context)->env, name, iri);
}

static void expect_node(turtle_reading *reading, const SerdNode *node, const SerdNode *datatype,
                        const SerdNode *language) {
    SerdNode iri = serd_env_expand_node(reading->env, datatype ? datatype : node);
    const bool is_iri = node->type == SERD_URI || node->type == SERD_CURIE;
    const SerdNode *text = node->type == SERD_CURIE ? &iri : node;
    const SerdNode *type = datatype && datatype->type == SERD_CURIE ? &iri : datatype;
    expect_term(reading->next++,
                is_iri                     ? "uri"
                : node->type == SERD_BLANK ? "bnode"
                                           : "literal",
                (const char *)text->buf, text->n_bytes, language ? (const char *)language->buf : NULL,
                type ? (const char *)type->buf : NULL);
    serd_node_free(&iri);
}

static SerdStatus on_triple(void *context, SerdStatementFlags flags, const SerdNode *graph,
                            const SerdNode *subject, const SerdNode *predicate, const SerdNode *object,
                            const SerdNode *datatype, const SerdNode *language) {
    expect_node(context, subject, NULL, NULL);
    expect_node(context, predicate, NULL, NULL);
    expect_node(context, object, datatype, language);
    return SERD_SUCCESS;
}

static void expect_graph(SerdSyntax syntax, const char *text) {
    turtle_reading reading = {serd_env_new(NULL), cells};
    SerdReader *reader = serd_reader_new(syntax, &reading, NULL, NULL, on_prefix, on_triple, NULL);
    serd_reader_set_strict(reader, true);
    assert_int_equal(serd_reader_read_string(reader, (const uint8_t *)text), SERD_SUCCESS);
    assert_int_equal(reading.next - cells, CELLS);
    serd_reader_free(reader);
    serd_env_free(reading.env);
}

static void make_triples(void) {
    uint64_t seed = 2;
    for (size_t i = 0; i < CELLS; i++) {
        cells[i] = i % COLUMNS == PHD_O ? random_term(&seed, false) : random_iri(&seed);
        if (i >= COLUMNS && i % COLUMNS != PHD_O && test_below(&seed, 2)) cells[i] = cells[i - COLUMNS];
    }
}

static void test_graphs_read_back(void **state) {
    make_triples();
    expect_graph(SERD_NTRIPLES, printed(options_for(PHD_PRINT_NTRIPLES, PHD_SHAPE_GRAPH), cells, ROWS));
    expect_graph(SERD_TURTLE, printed(options_for(PHD_PRINT_TURTLE, PHD_SHAPE_GRAPH), cells, ROWS));
}

/* Its fields are terms of Turtle, so rows of triples need only a dot. */
static void test_tsv_reads_back(void **state) {
    make_triples();
    phd_buf turtle = {0};
    size_t tabs = 0;
    for (const char *at = strchr(printed(options_for(PHD_PRINT_TSV, PHD_SHAPE_ROWS), cells, ROWS), '\n') + 1;
         *at; at++) {
        if (*at == '\n') phd_buf_text(&turtle, " .");
        phd_buf_char(&turtle, *at);
        tabs += *at == '\t';
    }
    assert_int_equal(tabs, 2 * ROWS);
    expect_graph(SERD_TURTLE, phd_buf_terminated(&turtle));
    phd_buf_free(&turtle);
}

static void test_exact_documents(void **state) {
    const phd_term rows[] = {IRI("http://e/s"),
                             IRI(PHD_RDF "type"),
                             TYPED("42", "integer"),
                             IRI("http://e/s"),
                             IRI("http://e/long/p"),
                             TYPED("007", "integer"),
                             IRI("http://e/s"),
                             IRI("http://e/long/p"),
                             STRING("a,\"b\"\n"),
                             phd_term_of(PHD_TERM_BLANK, "b"),
                             {0},
                             STRING("")};
    assert_string_equal(printed(options_for(PHD_PRINT_CSV, PHD_SHAPE_ROWS), rows + 3, 3),
                        "a,größe,c\r\nhttp://e/s,http://e/long/p,007\r\nhttp://e/s,http://e/long/"
                        "p,\"a,\"\"b\"\"\n\"\r\n_:b,,\"\"\r\n");
    assert_string_equal(printed(options_for(PHD_PRINT_TSV, PHD_SHAPE_ROWS), rows + 9, 1),
                        "?a\t?größe\t?c\n_:b\t\t\"\"\n");
    assert_string_equal(printed(options_for(PHD_PRINT_NTRIPLES, PHD_SHAPE_GRAPH), rows, 1),
                        "<http://e/s> <" PHD_RDF "type> \"42\"^^<" PHD_XSD "integer> .\n");
    assert_string_equal(printed(options_for(PHD_PRINT_TURTLE, PHD_SHAPE_GRAPH), rows, 3),
                        "@prefix e: <http://e/> .\n@prefix : <http://e/long/> .\n\n"
                        "e:s a 42 ;\n    :p \"007\"^^<" PHD_XSD "integer> ,\n        \"a,\\\"b\\\"\\n\" .\n");
    assert_string_equal(printed(options_for(PHD_PRINT_TABLE, PHD_SHAPE_ROWS), rows + 3, 3),
                        "a   │ größe │ c\n"
                        "────┼───────┼───────────────────\n"
                        "e:s │ :p    │ \"007\"^^xsd:integer\n"
                        "e:s │ :p    │ \"a,\\\"b\\\"\\n\"\n"
                        "_:b │       │ \"\"\n"
                        "(3 rows)\n");
    assert_string_equal(printed(options_for(PHD_PRINT_JSON, PHD_SHAPE_ROWS), rows, 0),
                        "{\"head\":{\"vars\":[\"a\",\"größe\",\"c\"]},\"results\":{\"bindings\":[\n]}}\n");
}

static void test_ask(void **state) {
    for (size_t rows = 0; rows < 2; rows++) {
        const char *word = rows ? "true" : "false";
        json_t *root =
            json_loads(printed(options_for(PHD_PRINT_JSON, PHD_SHAPE_BOOLEAN), cells, rows), 0, NULL);
        int answer;
        assert_int_equal(json_unpack(root, "{s{}sb!}", "head", "boolean", &answer), 0);
        assert_int_equal(answer, rows);
        json_decref(root);
        xmlDoc *tree =
            xmlParseDoc(BAD_CAST printed(options_for(PHD_PRINT_XML, PHD_SHAPE_BOOLEAN), cells, rows));
        const xmlNode *boolean = xmlLastElementChild(xmlDocGetRootElement(tree));
        assert_string_equal(boolean->name, "boolean");
        assert_string_equal(boolean->children->content, word);
        xmlFreeDoc(tree);
        for (phd_print_format format = PHD_PRINT_TABLE; format <= PHD_PRINT_CSV; format++) {
            assert_memory_equal(printed(options_for(format, PHD_SHAPE_BOOLEAN), cells, rows), word,
                                strlen(word));
        }
    }
}

static int refuse_output(void *context, const char *bytes, size_t size) {
    return ENOSPC;
}

static void test_failures_write_nothing(void **state) {
    const phd_term unfit[] = {STRING("a\0b"), STRING("0123456789abcdef\x1b"), STRING("\xef\xbf\xbe"),
                              STRING("\xef\xbf\xbf")};
    make_rows(true);
    for (size_t i = 0; i < PHD_COUNT_OF(unfit); i++) {
        cells[200] = unfit[i];
        assert_int_equal(print(options_for(PHD_PRINT_XML, PHD_SHAPE_ROWS), cells, ROWS), PHD_ERR_UNSUPPORTED);
        assert_int_equal(document.size, 0);
    }
    assert_non_null(strstr(phd_error_message(), "U+FFFF"));
    for (phd_print_format format = PHD_PRINT_TSV; format < PHD_PRINT_FORMATS; format++) {
        const phd_shape wrong = format < PHD_PRINT_NTRIPLES ? PHD_SHAPE_GRAPH : PHD_SHAPE_ROWS;
        assert_int_equal(print(options_for(format, wrong), cells, 1), PHD_ERR_USAGE);
        assert_int_equal(document.size, 0);
    }
    phd_print_options full = options_for(PHD_PRINT_TSV, PHD_SHAPE_ROWS);
    full.output = refuse_output;
    assert_int_equal(print(full, cells, 1), PHD_ERR_FULL);
}

static size_t count_letters(const char *text) {
    size_t count = 0;
    for (; *text; text++) count += *text == 'q';
    return count;
}

static void test_tables_fit_and_lose_nothing(void **state) {
    make_rows(false);
    phd_print_options options = options_for(PHD_PRINT_TABLE, PHD_SHAPE_ROWS);
    const size_t letters = count_letters(printed(options, cells, ROWS));
    assert_true(letters > ROWS);
    for (options.width = 12; options.width < 300; options.width += options.width / 2) {
        const char *text = printed(options, cells, ROWS);
        assert_int_equal(count_letters(text), letters);
        assert_int_equal(strlen(text), document.size);
        assert_null(strpbrk(text, "\x1b\t\r\x7f"));
        assert_null(strstr(text, "\xe2\x80\xa8"));
        assert_null(strstr(text, "\xc2\x85"));
        for (const char *end; (end = strchr(text, '\n')); text = end + 1) {
            size_t width;
            phd_display_fit(text, (size_t)(end - text), SIZE_MAX, &width);
            assert_in_range(width, 0, options.width);
        }
    }
}

static void test_tables_count_cells_not_bytes(void **state) {
    const phd_term row[] = {STRING("中文中文中文中"), STRING("e\xcc\x81"), TYPED("1.5", "decimal")};
    phd_print_options options = options_for(PHD_PRINT_TABLE, PHD_SHAPE_ROWS);
    options.width = 24;
    assert_string_equal(printed(options, row, 1), "a          │ größe │ c\n"
                                                  "───────────┼───────┼────\n"
                                                  "\"中文中文  │ \"e\xcc\x81\"   │ 1.5\n"
                                                  "中文中\"    │       │\n"
                                                  "(1 row)\n");
    options.width = 23;
    assert_string_equal(printed(options, row, 1), "a     │ \"中文中文中文中\n"
                                                  "      │ \"\n"
                                                  "größe │ \"e\xcc\x81\"\n"
                                                  "c     │ 1.5\n"
                                                  "(1 row)\n");
}

static int discard(void *context, const char *bytes, size_t size) {
    *(size_t *)context += size;
    return 0;
}

static phd_print_options discarding(phd_print_format format, size_t *written) {
    phd_print_options options =
        options_for(format, format < PHD_PRINT_NTRIPLES ? PHD_SHAPE_ROWS : PHD_SHAPE_GRAPH);
    options.output = discard;
    options.context = written;
    return options;
}

static void make_plain_triples(void) {
    uint64_t seed = 3;
    for (size_t i = 0; i < CELLS; i++)
        cells[i] = i % COLUMNS == PHD_P ? IRI("http://e/p") : random_iri(&seed);
}

static void test_memory_is_constant(void **state) {
    make_plain_triples();
    for (phd_print_format format = 0; format < PHD_PRINT_FORMATS; format++) {
        size_t written = 0, early = 0;
        const phd_print_options options = discarding(format, &written);
        phd_printer *printer;
        assert_ok(phd_printer_new(&options, &printer));
        for (size_t page = 0; page < 40; page++) {
            const size_t before = written;
            assert_ok(phd_printer_page(printer, cells, ROWS));
            assert_true(written > before);
            if (page == 1) early = phd_memory_used();
        }
        assert_int_equal(phd_memory_used(), early);
        phd_printer_free(printer);
    }
}

static void test_every_allocation_may_fail(void **state) {
    make_plain_triples();
    for (phd_print_format format = 0; format < PHD_PRINT_FORMATS; format++) {
        for (uint64_t nth = 1, fired = true; fired; nth++) {
            size_t written = 0;
            const size_t before = phd_memory_used();
            phd_memory_fail_nth(nth);
            const phd_status status = print(discarding(format, &written), cells, 20);
            fired = !phd_memory_fail_nth(0);
            assert_int_equal(status, fired ? PHD_ERR_MEMORY : PHD_OK);
            assert_int_equal(phd_memory_used(), before);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_json_reads_back),
        cmocka_unit_test(test_xml_reads_back),
        cmocka_unit_test(test_graphs_read_back),
        cmocka_unit_test(test_tsv_reads_back),
        cmocka_unit_test(test_exact_documents),
        cmocka_unit_test(test_ask),
        cmocka_unit_test(test_failures_write_nothing),
        cmocka_unit_test(test_tables_fit_and_lose_nothing),
        cmocka_unit_test(test_tables_count_cells_not_bytes),
        cmocka_unit_test(test_memory_is_constant),
        cmocka_unit_test(test_every_allocation_may_fail),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    phd_buf_free(&document);
    phd_arena_free(&arena);
    return failures;
}
