/* The three levels, and the encodings, in every syntax. */
#include <iconv.h>

#include "base/memory.h"
#include "support/reading.h"

#define SP "<e:s> <e:p> "
#define PREFIX "@prefix : <e:> .\n"
#define XML_OPEN "<r:RDF xmlns:r='" PHD_RDF "' xmlns='e:' xmlns:e='e:'>"
#define BASE "http://b/d/f"

static const phd_input_options usual = {.base = BASE}, strict = {.base = BASE, .strict = true},
                               lenient = {.base = BASE, .lenient = true, .keeps_rejects = true};

static test_reading got;

static phd_status read_bytes(const char *name, const char *text, size_t size, phd_input_options options,
                             size_t chunk_size) {
    test_reading_free(&got);
    options.name = name;
    options.feed = test_feed;
    options.feed_context = &(phd_wire){text, size, false};
    return test_read_all(NULL, options, chunk_size, &got);
}

static phd_status read_text(const char *name, const char *text, phd_input_options options) {
    return read_bytes(name, text, strlen(text), options, 50);
}

static void expect_statements(const char *source, const char *wanted) {
    if (!test_same_statements(&got.statements, &(phd_buf){.data = (char *)wanted, .size = strlen(wanted)}))
        fail_now("%s\ngave\n%s", source, test_text_of(&got.statements));
}

static void test_what_has_one_meaning_is_taken(void **state) {
    static const char *const names[] = {"a.nt", "a.nq", "a.ttl", "a.trig"};
    static const struct {
        const char *text, *wanted;
        phd_liberty liberty; /* PHD_LIBERTIES for none */
    } cases[] = {
        {SP "\"1.5\"^^<" PHD_XSD "integer> .\n", SP "\"1.5\"^^<" PHD_XSD "integer> .", PHD_LIBERTIES},
        {SP "\"x\"@zh-classical .\n", SP "\"x\"@zh-classical .", PHD_LIBERTIES},
        {SP "_:o.", SP "_:x .", PHD_LIBERTIES},
        {"<e:The_\"Rock\"> <e:p> <e:a b> .\n", "<e:The_\\u0022Rock\\u0022> <e:p> <e:a\\u0020b> .",
         PHD_LIBERTY_IRI_CHARACTER},
        {SP "<e:\\\"> .\n", SP "<e:\\u0022> .", PHD_LIBERTY_IRI_CHARACTER},
        {SP "<e:{^`> .\n", SP "<e:\\u007B\\u005E\\u0060> .", PHD_LIBERTY_IRI_CHARACTER},
        {SP "\"\\uD83D\\uDE00\" .\n", SP "\"\U0001F600\" .", PHD_LIBERTY_SURROGATE_PAIR},
    };
    for (size_t i = 0; i < PHD_COUNT_OF(cases) * PHD_COUNT_OF(names); i++) {
        const char *name = names[i % PHD_COUNT_OF(names)];
        const size_t row = i / PHD_COUNT_OF(names);
        assert_ok(read_text(name, cases[row].text, usual));
        expect_statements(cases[row].text, cases[row].wanted);
        for (phd_liberty kind = 0; kind < PHD_LIBERTIES; kind++)
            assert_int_equal(got.report.liberties[kind] > 0, kind == cases[row].liberty);
        assert_int_equal(read_text(name, cases[row].text, strict),
                         cases[row].liberty == PHD_LIBERTIES ? PHD_OK : PHD_ERR_SYNTAX);
    }
    static const char spaced[] = XML_OPEN "<r:Description r:about='e:a b' e:p='x'/></r:RDF>";
    assert_ok(read_text("a.rdf", spaced, usual));
    assert_int_equal(got.report.liberties[PHD_LIBERTY_IRI_CHARACTER], 1);
    assert_int_equal(read_text("a.rdf", spaced, strict), PHD_ERR_SYNTAX);
}

static void test_a_file_cut_anywhere_says_so(void **state) {
    static const char *const cases[][3] = {
        {"a.nt", SP "<e:o> .\n", "_:b <e:p> \"\u00e9\\u0041\"^^<e:t> ."},
        {"a.ttl", PREFIX "@prefix long: <e:> .\n",
         "long:s a long:C, [ :p ( -1.5e3 true '''x\ny'''@en-GB _:b 'z'^^:t :a%20\\! ) ]; :q <e:o> ."},
        {"a.trig", PREFIX, "GRAPH :g { :s :p :o }"},
        {"a.rdf", "<?xml version='1.0'?>\n",
         XML_OPEN "<r:Description e:p='\u00e9'><q>x&amp;</q></r:Description></r:RDF>"}};
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        char text[512];
        const size_t size = (size_t)snprintf(text, sizeof text, "%s%s", cases[i][1], cases[i][2]);
        assert_ok(read_text(cases[i][0], text, usual));
        for (size_t cut = strlen(cases[i][1]) + 1; cut < size; cut++)
            if (read_bytes(cases[i][0], text, cut, usual, 50) != PHD_ERR_SYNTAX ||
                !strstr(phd_error_message(), "cut short"))
                fail_now("%.*s\n%s", (int)cut, text, phd_error_message());
    }
}

static void test_lenient_skips_whole_statements(void **state) {
    static const struct {
        const char *name, *text, *wanted;
        uint64_t skipped;
    } cases[] = {
        {"a.nt", SP "<e:a> .\r\n" SP "\"open\r\n<e:a b> bad\n" SP "<e:b> .\n" SP "\"\xe9\" .\n<e:s>",
         SP "<e:a>.\n" SP "<e:b>.", 4},
        {"a.ttl", PREFIX ":s :p :a, [ :q bad ] ;\n :r 'x. :s :p :no .' .\n:s :p :b .", SP "<e:b>.", 1},
        {"a.ttl", PREFIX ":s :p bad . :s :p :b . ; . :s :p :c.", SP "<e:b>.\n" SP "<e:c>.", 2},
        {"a.ttl", PREFIX ":s :p :a\n:t :p :a .\n:s :p :b .", SP "<e:b>.", 1},
        {"a.ttl", PREFIX ":s :p 'open .\n:s :p <e:open .\n:s :p :b .", SP "<e:b>.", 2},
        {"a.ttl", PREFIX ":s :p \"said \"so. :s :p :no . \" .\n:s :p :b .", SP "<e:b>.", 1},
        {"a.ttl", PREFIX "no:s :p '''a .\n:s :p :no .\n''' ; # c .\n :q :no .\n:s :p :b .", SP "<e:b>.", 1},
        {"a.ttl", PREFIX ":s :p '''\\q .\n:s :p :no .\n''' .\n:s :p :b .", SP "<e:b>.", 1},
        {"a.ttl", PREFIX ":s :p :b .\n:s :p '''open .\n:s :p :no .\n", SP "<e:b>.", 2},
        /* A stray brace opens no graph, and takes no later statement with it. */
        {"a.ttl", PREFIX ":s{t :p :no .\n:s :p :b .", SP "<e:b>.", 1},
        {"a.ttl", PREFIX ":s :p :a{no .\n:s :p :b .", SP "<e:b>.", 1},
        {"a.trig", PREFIX ":g{:s :p :a{no, x} .\n:s :p :a{no .\n:s :p :a }\n:s :p :b .",
         SP "<e:a> <e:g>.\n" SP "<e:b>.", 2},
        {"a.nq", SP "\"a\nprefix notation\" .\n" SP "<e:a> <e:g> .\n", SP "<e:a> <e:g>.", 2},
        {"a", SP "\"a\nprefix notation\" .\n" SP "<e:a> <e:g> .\n", SP "<e:a> <e:g>.", 2},
        {"a.ttl", PREFIX ":s :says { :s :p :no .\n:s :p :no2 .\n} .\n:s :p :b .", SP "<e:b>.", 2 + 2},
        /* An older declaration must not stand in for one that was skipped. */
        {"a.ttl", PREFIX "@prefix : <f: .\n:s :p :no .\n" SP "<e:b> .", SP "<e:b>.", 2},
        {"a.ttl", "BASE f:\n<s> <p> <no> .\nBASE <e:/>\n" SP "<b> .", SP "<e:/b>.", 2},
        {"a.ttl", "@prefix : <f:> .\n:s :p :no\n" PREFIX ":s :p :b .", SP "<e:b>.", 1},
        {"a.ttl", "@prefix : <e:>\n:s :p :b .", SP "<e:b>.", 1},
        {"a.trig", PREFIX ":g { :s :p bad . :s :p :a . :s :p } :s :p :b .", SP "<e:a> <e:g>.\n" SP "<e:b>.",
         2},
        {"a.trig", PREFIX "no:g { :s :p :no .\n:s :p :no2 }\n:s :p :b .", SP "<e:b>.", 3},
        {"a.trig", PREFIX ":g { :s :p :{x} .\n:s :p :a }", SP "<e:a> <e:g>.", 1},
        {"a.trig", PREFIX ":g { :s :p :a .\n:h { :s :p :no }\n:s :p :b .", SP "<e:a> <e:g>.\n" SP "<e:b>.",
         2},
        {"a.trig", PREFIX ":g { :s :p :a .", SP "<e:a> <e:g>.", 1},
        {"a.rdf",
         XML_OPEN
         "<r:Description r:about='e:s'><p>no</p><r:about/></r:Description>"
         "<r:Description r:about='e:s' e:p='b'/><r:Description r:about='e:s'><p>no<C/></p></r:Description>"
         "<r:Description><p xml:lang='en US'>no</p></r:Description></r:RDF>",
         SP "\"b\".", 3},
    };
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        assert_int_equal(read_text(cases[i].name, cases[i].text, usual), PHD_ERR_SYNTAX);
        assert_non_null(strstr(phd_error_hint(), "--lenient"));
        assert_ok(read_text(cases[i].name, cases[i].text, lenient));
        expect_statements(cases[i].text, cases[i].wanted);
        if (got.report.skipped != cases[i].skipped)
            fail_now("%s\nskipped %zu", cases[i].text, (size_t)got.report.skipped);
        assert_int_equal(got.report.liberties[PHD_LIBERTY_IRI_CHARACTER], 0);
    }
}

static void test_an_open_brace_does_not_take_the_file(void **state) {
    phd_buf text = {0};
    phd_buf_text(&text, PREFIX ":s :p :o, { :no .\n");
    for (int i = 0; i < 30000; i++) phd_buf_text(&text, ":s :p :o .\n");
    assert_ok(read_bytes("a.ttl", text.data, text.size, lenient, 99999));
    assert_int_equal(got.report.skipped, 1);
    assert_int_equal(got.statements.size, 30000 * strlen(SP "<e:o> .\n"));
    phd_buf_free(&text);
}

static void mend(char *text) {
    while ((text = strchr(text, '~'))) *text = 'z';
}

/* What was read, with the rejects once they are mended, is what the mended file holds. */
static void expect_rejects_to_reload(const char *name, const char *text) {
    assert_ok(read_text(name, text, lenient));
    assert_true(got.report.skipped > 0);
    test_reading parts = got;
    got = (test_reading){0};
    mend((char *)test_text_of(&parts.rejects));
    assert_ok(read_text(name, parts.rejects.data, (phd_input_options){.base = "http://elsewhere/"}));
    phd_buf_put(&parts.statements, got.statements.data, got.statements.size);
    char *mended = strdup(text);
    mend(mended);
    assert_ok(read_text(name, mended, usual));
    if (parts.statements.size < 10000)
        expect_statements(parts.rejects.data, test_text_of(&parts.statements));
    else
        assert_int_equal(parts.statements.size, got.statements.size);
    free(mended);
    test_reading_free(&parts);
}

static void test_rejects_reload_once_mended(void **state) {
    expect_rejects_to_reload("a.nq", SP "<e:a> .\n" SP "_:~a <e:g> .\n" SP "\"x\"@~ .");
    expect_rejects_to_reload(
        "a.ttl", PREFIX
        ":s :p :a .\n<s> :p :a~, [ :q 1 ] .\n@prefix : <f#> . @base <x/> .\n<s> :p\n 'x'@~ . :s :p :c .");
    expect_rejects_to_reload("a.trig", PREFIX
                             ":g { :s :p :a . :s :p :b~ } :h~ { :s :p :c . :s :p :d } { :s :p :e~ . }");
    expect_rejects_to_reload(
        "a.rdf", "<!DOCTYPE r:RDF [<!ENTITY e 'e:'>]>" XML_OPEN "<C r:about='&e;s'/>"
                 "<C r:about='s'><p r:nodeID='a~'/><q><![CDATA[<&]]></q></C><C r:about='t'/></r:RDF>");
    /* A statement this long is not held whole. */
    phd_buf text = {0};
    phd_buf_text(&text, PREFIX ":s :p 0");
    for (int i = 0; i < 40000; i++) phd_buf_printf(&text, i % 1000 ? ", %d" : "; :p %d", i);
    phd_buf_text(&text, ", :a~ ; :q :b .\n:t :p :c .");
    expect_rejects_to_reload("a.ttl", test_text_of(&text));
    assert_ok(read_text("a.ttl", text.data, lenient));
    assert_true(got.rejects.size < text.size / 2);
    phd_buf_free(&text);
}

/* The reader's window ends after 64 KiB. Here that is at each byte of a document in turn. */
static void test_a_window_may_end_anywhere(void **state) {
    static const char document[] =
        PREFIX "# a comment.\r\nGRAPH :g { :s.t a :\u00e9\\.x%20 ; :p 1.5e+3, -.5, 1, true, '''a.\n''b''', "
               "\"\\uD83D\\uDE00\" @en-GB, \"\"^^:t, <a\\u0062> . _:a.b :p () } :s :p bad, 'x' . # .\n"
               "BASE <x/> <s> :p 7.";
    enum { WINDOW = 65536 };
    char *text = malloc(WINDOW + sizeof document);
    assert_ok(read_text("a.trig", document, lenient));
    test_reading wanted = got;
    got = (test_reading){0};
    assert_int_equal(wanted.report.skipped, 1);
    for (size_t inside = 0; inside < sizeof document; inside++) {
        memset(text, ' ', WINDOW);
        memcpy(text + WINDOW - inside, document, sizeof document);
        phd_input_options options = lenient;
        options.syntax = PHD_SYNTAX_TRIG;
        assert_ok(read_text("a.trig", text, options));
        assert_string_equal(test_text_of(&got.statements), test_text_of(&wanted.statements));
        assert_string_equal(test_text_of(&got.rejects), test_text_of(&wanted.rejects));
        assert_int_equal(got.report.liberties[PHD_LIBERTY_SURROGATE_PAIR], 1);
        assert_memory_equal(&got.report.first_skip, &wanted.report.first_skip, sizeof(phd_place));
    }
    test_reading_free(&wanted);
    free(text);
}

static size_t encode(const char *encoding, const char *text, phd_buf *out) {
    iconv_t converter = iconv_open(encoding, "UTF-8");
    size_t left = strlen(text), room = 4 * left + 4;
    phd_buf_clear(out);
    char *from = (char *)text, *to = phd_buf_room(out, room);
    assert_int_equal(iconv(converter, &from, &left, &to, &room), 0);
    iconv_close(converter);
    return out->size = (size_t)(to - out->data);
}

static void test_encodings(void **state) {
    static const char *const forms[][3] = {
        {"a.nt", SP "\"", "\" .\n"},
        {"a.ttl", SP "'", "'."},
        {"a.rdf", "<?xml version='1.0' encoding='UTF-8'?>" XML_OPEN "<r:Description r:about='e:s'><p>",
         "</p></r:Description></r:RDF>"}};
    static const struct {
        const char *encoding, *word;
        bool marks_itself;
    } cases[] = {{"UTF-16", "a\U0001F600", true},
                 {"UTF-16BE", "a\U0001F600", true},
                 {"UTF-32LE", "\u00e9", true},
                 {"WINDOWS-1252", "caf\u00e9 \u20ac", false},
                 {"WINDOWS-1251", "\u041c\u043e\u0441\u043a\u0432\u0430", false},
                 {"CP932", "\u3053\u3093\u306b\u3061\u306f", false},
                 {"GB18030", "\u5317\u4eac\u5e02", false}};
    phd_buf text = {0}, bytes = {0}, wanted = {0};
    for (size_t i = 0; i < PHD_COUNT_OF(cases) * PHD_COUNT_OF(forms); i++) {
        const char *const *form = forms[i % PHD_COUNT_OF(forms)];
        const size_t row = i / PHD_COUNT_OF(forms);
        phd_buf_clear(&text);
        phd_buf_clear(&wanted);
        phd_buf_text(&text, form[1]);
        phd_buf_text(&wanted, SP "\"");
        /* Enough for characters to straddle the pieces that are recoded. */
        for (int count = row < 2 ? 60000 : 1; count > 0; count--) {
            phd_buf_text(&text, cases[row].word);
            phd_buf_text(&wanted, cases[row].word);
        }
        phd_buf_text(&text, form[2]);
        phd_buf_text(&wanted, "\" .\n");
        const size_t size = encode(cases[row].encoding, test_text_of(&text), &bytes);
        phd_input_options options = usual;
        if (!cases[row].marks_itself) {
            assert_int_equal(read_bytes(form[0], bytes.data, size, usual, 999), PHD_ERR_SYNTAX);
            if (!strstr(phd_error_hint(), cases[row].encoding))
                fail_now("%s: %s", cases[row].encoding, phd_error_message());
            options.encoding = cases[row].encoding;
        }
        assert_ok(read_bytes(form[0], bytes.data, size, options, 99999));
        assert_true(strcmp(test_text_of(&got.statements), test_text_of(&wanted)) == 0);
    }
    assert_int_equal(
        read_text("a.ttl", "\n" SP "'\x81' .\n", (phd_input_options){.encoding = "WINDOWS-1252"}),
        PHD_ERR_SYNTAX);
    assert_non_null(strstr(phd_error_message(), "a.ttl:2:14: a byte is not valid"));
    assert_int_equal(phd_encoding_check("UTF-8//IGNORE"), PHD_ERR_USAGE);
    phd_buf *used[] = {&text, &bytes, &wanted};
    for (size_t i = 0; i < PHD_COUNT_OF(used); i++) phd_buf_free(used[i]);
}

/* Under --lenient no text is an error, and a text that is sound is read as it is without. */
static void test_lenient_takes_any_text(void **state) {
    static const char document[] = "@base <x/>. PREFIX e: <e:>\n# c\ne:g { _:b1 a e:C; e:p e:o, "
                                   "'''x'\\n\u00e9'''@en-GB, \"\\u0041\"^^e:t. } <s> e:p\\.q 1.\n";
    static const char likely[] = "<>\"'\\ \n.,;_:@^#-[](){}e0";
    phd_input_options forced[] = {usual, lenient};
    forced[0].syntax = forced[1].syntax = PHD_SYNTAX_TRIG;
    for (uint64_t round = 0; round < 3000; round++) {
        uint64_t seed = round;
        char text[sizeof document];
        memcpy(text, document, sizeof text);
        for (uint32_t left = 1 + test_below(&seed, 4); left > 0; left--) {
            const uint32_t at = 2 + test_below(&seed, sizeof text - 3);
            text[at] = likely[test_below(&seed, sizeof likely)];
        }
        const bool is_sound = read_bytes("a", text, sizeof text - 1, forced[0], 99) == PHD_OK;
        const size_t size = got.statements.size;
        if (read_bytes("a", text, sizeof text - 1, forced[1], 1 + round % 50) != PHD_OK)
            fail_now("%s\n%s", text, phd_error_message());
        assert_int_equal(got.report.skipped == 0, is_sound);
        if (is_sound) assert_int_equal(got.statements.size, size);
    }
}

static void test_every_allocation_may_fail(void **state) {
    static const char *const cases[][2] = {
        {"a.nt", "<> <e:p> bad .\n" SP "<o> .\n"},
        {"a.trig", PREFIX "@base <x/>. :g { :s :p [ :q ('\\n' <o>) ], bad . :s :p 1 } no:g { :s :p :o }"},
        {"a.rdf", XML_OPEN "<C xml:lang='en' e:p='x' r:nodeID='n.'/><C><r:about/></C><C/></r:RDF>"}};
    test_reading_free(&got);
    phd_input_options options = lenient;
    options.encoding = "ISO-8859-1";
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        for (uint64_t nth = 1, fired = 1; fired; nth++) {
            phd_memory_fail_nth(nth);
            const phd_status status = read_text(cases[i][0], cases[i][1], options);
            fired = !phd_memory_fail_nth(0);
            if (status != (fired ? PHD_ERR_MEMORY : PHD_OK))
                fail_now("%s, fault %zu: %d", cases[i][0], (size_t)nth, status);
            test_reading_free(&got);
            assert_int_equal(phd_memory_used(), 0);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_what_has_one_meaning_is_taken),
                                       cmocka_unit_test(test_a_file_cut_anywhere_says_so),
                                       cmocka_unit_test(test_lenient_skips_whole_statements),
                                       cmocka_unit_test(test_an_open_brace_does_not_take_the_file),
                                       cmocka_unit_test(test_rejects_reload_once_mended),
                                       cmocka_unit_test(test_a_window_may_end_anywhere),
                                       cmocka_unit_test(test_encodings),
                                       cmocka_unit_test(test_lenient_takes_any_text),
                                       cmocka_unit_test(test_every_allocation_may_fail)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
