/* Turtle, TriG and RDF/XML, where the W3C suites do not reach. */
#include "base/memory.h"
#include "support/reading.h"

#define SP "<e:s> <e:p> "
#define XML_OPEN "<r:RDF xmlns:r='" PHD_RDF "' xmlns='e:'>"

static phd_status read_text(const char *name, const char *text, phd_buf *out) {
    phd_buf_clear(out);
    return test_read_rdf(test_file(name, text, strlen(text)), (phd_input_options){.base = "http://b/d/f"},
                         100, out, NULL);
}

static void test_accepted(void **state) {
    static const char *const cases[][3] = {
        {"a.ttl", SP "007, +1.10, 1.0E2, true.",
         SP "\"007\"^^<" PHD_XSD "integer>.\n" SP "\"+1.10\"^^<" PHD_XSD "decimal>.\n" SP
            "\"1.0E2\"^^<" PHD_XSD "double>.\n" SP "\"true\"^^<" PHD_XSD "boolean>."},
        {"a.ttl", SP "1.", SP "\"1\"^^<" PHD_XSD "integer>."},
        {"a.ttl", SP "1.\n" SP "2.\n", SP "\"1\"^^<" PHD_XSD "integer>.\n" SP "\"2\"^^<" PHD_XSD "integer>."},
        {"a.ttl", "_:B1 <e:p> _:b1, [] . _:b1 <e:q> _:B1 .",
         "_:x <e:p> _:y.\n_:x <e:p> _:z.\n_:y <e:q> _:x."},
        {"a.ttl", "@prefix e_: <e:>. e_:b1 <e:_:b2> '_:B3' . # _:b4", "<e:b1> <e:_:b2> \"_:B3\"."},
        {"a.ttl", "@base <x/../y/>. @prefix : <./z#>. <..> :p <e:a/../b>.",
         "<http://b/d/> <http://b/d/y/z#p> <e:a/../b>."},
        {"a.ttl", SP "'\\uD83D\\uDE00!\\u0000'@EN .", SP "\"\U0001F600!\\u0000\"@en."},
        {"a.ttl", SP "'''a .\nb''' . # c .\r" SP "''^^<" PHD_XSD "string>.", SP "\"a .\\nb\".\n" SP "\"\"."},
        {"a.ttl", SP "'1'." SP "-1._:b1 <e:p> '2.'.",
         SP "\"1\".\n" SP "\"-1\"^^<" PHD_XSD "integer>.\n_:x <e:p> \"2.\"."},
        {"a.ttl", SP "\"\"\"\\ta\"\\nb\"\"\\n\"\\\"\"\"\", '''a'\\u0062''', '\\'\\''.",
         SP "\"\\ta\\\"\\nb\\\"\\\"\\n\\\"\\\"\".\n" SP "\"a'b\".\n" SP "\"''\"."},
        {"a.ttl", "@prefix true: <e:>. " SP "true:x, (true).",
         SP "<e:x>.\n" SP "_:x.\n_:x <" PHD_RDF "first> \"true\"^^<" PHD_XSD "boolean>.\n_:x <" PHD_RDF
            "rest> <" PHD_RDF "nil>."},
        {"a.rdf",
         "\n<?xml version='1.0'?>" XML_OPEN "<r:Description r:about='e:s' xml:lang='de' r:value='a'><p "
         "xml:lang='' r:resource='e:o' r:value='b'/>"
         "<p xml:lang='fr' r:resource='e:o' r:value='c&#10;'/><p r:resource='e:o' "
         "r:value='d'/></r:Description></r:RDF>",
         "<e:s> <" PHD_RDF "value> \"a\"@de.\n" SP "<e:o>.\n<e:o> <" PHD_RDF "value> \"b\".\n<e:o> <" PHD_RDF
         "value> \"c\\n\"@fr.\n<e:o> <" PHD_RDF "value> \"d\"@de."},
        {"a.trig", "GRAPH <e:g> { " SP "_:b1 } _:b1 { " SP "<e:o> } " SP "[].",
         SP "_:x <e:g>.\n" SP "<e:o> _:x.\n" SP "_:y."},
        {"a.rdf",
         XML_OPEN
         "<r:Description r:nodeID='genid1'><p><r:Description/></p><q r:nodeID='n.'/></r:Description></r:RDF>",
         "_:x <e:p> _:y.\n_:x <e:q> _:z."},
        {"a.rdf",
         "<!DOCTYPE r:RDF [<!ENTITY e 'e:'>]>" XML_OPEN
         "<r:Description r:about='&e;s' xml:lang='EN'><p>x</p></r:Description></r:RDF>",
         SP "\"x\"@en."},
    };
    phd_buf out = {0};
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        assert_ok(read_text(cases[i][0], cases[i][1], &out));
        if (!test_same_statements(&out, &(phd_buf){.data = (char *)cases[i][2], .size = strlen(cases[i][2])}))
            fail_now("%s gave %s", cases[i][1], test_text_of(&out));
    }
    phd_buf_free(&out);
}

static void test_refused(void **state) {
    static const char *const cases[][3] = {
        {"a.ttl", "\r\n_:b1 <e:\u00e9> ex:o .\n", "a.ttl:2:12: the prefix \"ex:\" is not declared"},
        {"a.ttl", SP "<e:o> .\n" SP "'\\uD800' .\n", "a.ttl:2:14: an escape names half of a surrogate"},
        {"a.ttl", SP "1, <e:o> <e:g> .\n", "a.ttl:1:22: "},
        {"a.ttl", "<< " SP "<e:o> >> <e:p> 1 .", "RDF-star"},
        {"a.rdf", XML_OPEN "<C>lost</C></r:RDF>", "text stands"},
        {"a.rdf", XML_OPEN "<C><p><C/>lost</p></C></r:RDF>", "text stands"},
        {"a.rdf", XML_OPEN "<C><p r:resource='e:o'>lost</p></C></r:RDF>", "a.rdf:1:"},
        {"a.rdf", XML_OPEN "<r:Description lost='x'/></r:RDF>", "without a namespace"},
        {"a.ttl", SP "'caf\xe9' .\n", "UTF-8"},
        {"a.ttl", SP "'open", "cut short"},
        {"a.ttl", SP "<e:o>", "cut short"},
        {"a.ttl", SP "<e:o> . <e:s>", "cut short"},
        {"a.trig", "<e:g> { " SP "<e:o> .", "cut short"},
        {"a.xml", "<project xmlns='http://e/'><version>1</version></project>", "XML, but not RDF/XML"},
        {"a.nt", "<?xml version='1.0'?><Error><Code>AccessDenied</Code></Error>", "XML, but not RDF/XML"},
        {"a.owl", "<Ontology xmlns='http://www.w3.org/2002/07/owl#' xmlns:r='" PHD_RDF "'/>", "OWL/XML"},
        {"a.rdf", XML_OPEN "\n<r:Description>", "a.rdf:2:"},
        {"a.rdf", XML_OPEN "<r:Description><p xml:lang='en US'>x</p></r:Description></r:RDF>",
         "language tag"},
    };
    phd_buf out = {0};
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++)
        if (read_text(cases[i][0], cases[i][1], &out) != PHD_ERR_SYNTAX ||
            !strstr(phd_error_message(), cases[i][2]))
            fail_now("%s: %s", cases[i][1], phd_error_message());
    phd_buf_free(&out);
}

/* It spans many windows, so labels and line ends fall on their edges. */
static void test_a_long_document(void **state) {
    enum { LINES = 40000 };
    phd_buf text = {0}, want = {0}, out = {0};
    uint64_t seed = 3;
    for (int i = 0; i < LINES; i++) {
        const uint32_t label = test_below(&seed, 200);
        phd_buf_printf(&text, "_:B%u a _:b%u.\r\n", label, label);
        phd_buf_printf(&want, "_:B%u <" PHD_RDF "type> _:b%u .\n", label, label);
    }
    assert_ok(
        test_read_rdf(test_file("long.ttl", text.data, text.size), (phd_input_options){0}, 9999, &out, NULL));
    assert_true(strcmp(test_text_of(&out), test_text_of(&want)) == 0);
    phd_buf_text(&text, "  no:s a _:o .");
    assert_int_equal(
        test_read_rdf(test_file("long.ttl", text.data, text.size), (phd_input_options){0}, 9999, &out, NULL),
        PHD_ERR_SYNTAX);
    assert_non_null(strstr(phd_error_message(), "long.ttl:40001:3: "));
    phd_buf_free(&text);
    phd_buf_free(&want);
    phd_buf_free(&out);
}

static void test_one_large_graph_streams(void **state) {
    phd_buf text = {0}, chunk = {0};
    phd_buf_text(&text, "<e:g> { " SP "0");
    for (int i = 0; i < 500000; i++) phd_buf_text(&text, ", 1");
    const char *path = test_file("large.trig", text.data, text.size);
    phd_input *input;
    bool last;
    assert_ok(phd_input_open(path, &(phd_input_options){0}, &input));
    assert_ok(phd_input_next(input, 1000, &chunk, &last));
    assert_true(!last && chunk.size < 2000 && phd_input_position(input) < text.size / 4);
    phd_input_close(input);
    phd_buf_free(&text);
    phd_buf_free(&chunk);
}

static void test_nesting_has_no_limit(void **state) {
    enum { DEPTH = 50000 };
    phd_buf text = {0}, out = {0};
    phd_buf_text(&text, SP);
    for (int depth = 0; depth < DEPTH; depth++) phd_buf_text(&text, "[<e:p>(");
    for (int depth = 0; depth < DEPTH; depth++) phd_buf_text(&text, ")]");
    phd_buf_char(&text, '.');
    assert_ok(test_read_rdf(test_file("deep.ttl", text.data, text.size), (phd_input_options){0}, PHD_MIB,
                            &out, NULL));
    size_t lines = 0;
    for (size_t at = 0; at < out.size; at++) lines += out.data[at] == '\n';
    assert_int_equal(lines, 3 * DEPTH - 1);
    phd_buf_free(&text);
    phd_buf_free(&out);
}

static void test_xml_reads_no_other_file(void **state) {
    static const char body[] = XML_OPEN "<r:Description r:about='e:s'><p>&e;</p></r:Description></r:RDF>";
    static const char declaration[] = "<!ENTITY e 'other'>";
    const char *other = test_file("other.dtd", declaration, strlen(declaration));
    static const char *const forms[][2] = {{"[<!ENTITY % p SYSTEM 'file://", "'> %p;]"},
                                           {"[<!ENTITY e SYSTEM 'file://", "'>]"},
                                           {"SYSTEM 'file://", "'"}};
    for (size_t i = 0; i < PHD_COUNT_OF(forms); i++) {
        phd_buf text = {0}, out = {0};
        phd_buf_printf(&text, "<!DOCTYPE r:RDF %s%s%s>%s", forms[i][0], other, forms[i][1], body);
        if (read_text("entity.rdf", test_text_of(&text), &out) != PHD_ERR_SYNTAX)
            fail_now("%s gave %s", text.data, test_text_of(&out));
        phd_buf_free(&text);
        phd_buf_free(&out);
    }
}

static void test_entities_cannot_multiply(void **state) {
    phd_buf text = {0}, out = {0};
    phd_buf_text(&text, "<!DOCTYPE r:RDF [<!ENTITY e0 'text'>");
    for (int level = 1; level <= 8; level++) {
        phd_buf_printf(&text, "<!ENTITY e%d '", level);
        for (int i = 0; i < 6; i++) phd_buf_printf(&text, "&e%d;", level - 1);
        phd_buf_text(&text, "'>");
    }
    phd_buf_text(&text, "]>" XML_OPEN "<r:Description r:about='e:s'><p>&e8;</p></r:Description></r:RDF>");
    assert_int_equal(read_text("entities.rdf", test_text_of(&text), &out), PHD_ERR_SYNTAX);
    phd_buf_free(&text);
    phd_buf_free(&out);
}

static void test_one_entity_cannot_swell_a_document(void **state) {
    static const char *const forms[][3] = {
        {">", "<p>&e;</p>", ""}, {"><p>", "&e;", "</p>"}, {">", "<p r:value='&e;'/>", ""}};
    for (size_t form = 0; form < PHD_COUNT_OF(forms); form++) {
        phd_buf text = {0}, out = {0};
        phd_buf_printf(&text, "<!DOCTYPE r:RDF [<!ENTITY e '%0*d'>]>" XML_OPEN "<r:Description%s", 50000, 0,
                       forms[form][0]);
        for (int i = 0; i < 1000; i++) phd_buf_text(&text, forms[form][1]);
        phd_buf_printf(&text, "%s</r:Description></r:RDF>", forms[form][2]);
        if (read_text("swollen.rdf", test_text_of(&text), &out) != PHD_ERR_SYNTAX)
            fail_now("form %zu was read", form);
        assert_non_null(strstr(phd_error_message(), "entities expand"));
        phd_buf_free(&text);
        phd_buf_free(&out);
    }
}

/* Whatever is not refused with the file's name must become N-Quads that the scanner takes. */
static void test_mutations(void **state) {
    static const char document[] =
        "@base <x/>. PREFIX e: <e:>\n# c\ne:g { _:b1 a e:C; e:p [ e:q (1 -2.5 true) ], "
        "'''x'\\n\u00e9'''@en-GB, \"\\u0041\"^^e:t. } <s> e:p\\.q 1.\n";
    static const char likely[] = "<>\"'\\ \n.,;_:@^#-[](){}e0";
    phd_buf out = {0};
    int accepted = 0;
    for (uint64_t round = 0; round < 2000; round++) {
        uint64_t seed = round;
        char text[sizeof document];
        memcpy(text, document, sizeof text);
        for (uint32_t left = 1 + test_below(&seed, 2); left > 0; left--) {
            const uint32_t at = test_below(&seed, sizeof text - 1);
            text[at] =
                (char)(round % 4 ? likely[test_below(&seed, sizeof likely)] : (char)test_random(&seed));
        }
        const char *path = test_file("mutated.trig", text, sizeof text - 1);
        phd_buf_clear(&out);
        const phd_status status = test_read_rdf(path, (phd_input_options){0}, 4096, &out, NULL);
        if (status != PHD_OK && (status != PHD_ERR_SYNTAX || !strstr(phd_error_message(), "mutated.trig:")))
            fail_now("%s: %s", text, phd_error_message());
        accepted += status == PHD_OK;
    }
    assert_in_range(accepted, 100, 1900);
    phd_buf_free(&out);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_accepted),
                                       cmocka_unit_test(test_refused),
                                       cmocka_unit_test(test_a_long_document),
                                       cmocka_unit_test(test_one_large_graph_streams),
                                       cmocka_unit_test(test_nesting_has_no_limit),
                                       cmocka_unit_test(test_xml_reads_no_other_file),
                                       cmocka_unit_test(test_entities_cannot_multiply),
                                       cmocka_unit_test(test_one_entity_cannot_swell_a_document),
                                       cmocka_unit_test(test_mutations)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
