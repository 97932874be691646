#include "base/memory.h"
#include "base/utf8.h"
#include "rdf/ntriples.h"
#include "support/reading.h"

#define SP "<e:s> <e:p> "

enum { NO_LIBERTY = -1 };

/* raptor2 loses the terms of a line that it refuses. */
// NOLINTNEXTLINE(bugprone-reserved-identifier): the leak sanitizer calls it by this name
PHD_API const char *__lsan_default_suppressions(void) {
    return "leak:libraptor2";
}

static const phd_scan_options usual = {.ends_file = true, .base = "http://b/d/f"};

static phd_scan_options with_parser(phd_scan_options options, int parser) {
    options.parser = (phd_parser_choice)parser;
    return options;
}

static void test_accepted(void **state) {
    static const struct {
        const char *text, *want;
        int liberty;
    } cases[] = {
        {"", "", NO_LIBERTY},
        {"# only\r\n\r\t \n", "", NO_LIBERTY},
        {"\t<e:s>\t<e:p>  <e:o>\t. # note\r", SP "<e:o> .\n", NO_LIBERTY},
        {"_:a.b<e:p>_:o.", "_:a.b <e:p> _:o .\n", NO_LIBERTY},
        {SP "\"x\"@ZH-Classical-1 .", SP "\"x\"@zh-classical-1 .\n", NO_LIBERTY},
        {SP "\"x\"^^<" PHD_XSD "string> .", SP "\"x\" .\n", NO_LIBERTY},
        {SP "\"1.5\"^^<" PHD_XSD "integer> .", SP "\"1.5\"^^<" PHD_XSD "integer> .\n", NO_LIBERTY},
        {SP "\"a\\u0000\\'\\U0001F600\t\" .", SP "\"a\\u0000'\U0001F600\\t\" .\n", NO_LIBERTY},
        {SP "<e:a\\u0020\\u00e9> .", SP "<e:a\\u0020\u00e9> .\n", NO_LIBERTY},
        {"<> <e:p> <../o> .", "<http://b/d/f> <e:p> <http://b/o> .\n", PHD_LIBERTY_RELATIVE_IRI},
        {SP "<e:The_\"Rock\"> .", SP "<e:The_\\u0022Rock\\u0022> .\n", PHD_LIBERTY_IRI_CHARACTER},
        {SP "<e:a b\\\"{^`> .", SP "<e:a\\u0020b\\u0022\\u007B\\u005E\\u0060> .\n",
         PHD_LIBERTY_IRI_CHARACTER},
        {SP "\"\\uD83D\\uDE00\" .", SP "\"\U0001F600\" .\n", PHD_LIBERTY_SURROGATE_PAIR},
    };
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        for (int parser = 0; parser < PHD_PARSERS; parser++) {
            phd_scan_options options = with_parser(usual, parser);
            phd_buf out = {0};
            phd_scan_report report;
            assert_ok(test_scan(cases[i].text, strlen(cases[i].text), options, &out, &report));
            assert_string_equal(test_text_of(&out), cases[i].want);
            for (int liberty = 0; liberty < PHD_LIBERTIES; liberty++)
                assert_int_equal(report.liberties[liberty] > 0, liberty == cases[i].liberty);
            options.strict = true;
            assert_int_equal(test_scan(cases[i].text, strlen(cases[i].text), options, &out, NULL),
                             cases[i].liberty == NO_LIBERTY ? PHD_OK : PHD_ERR_SYNTAX);
            phd_buf_free(&out);
        }
    }
}

static void test_refused(void **state) {
    static const struct {
        const char *text, *words;
        uint64_t line, column;
    } cases[] = {
        {"\r\n\r#\n" SP "\"\u00e9\" x\n", "expected \".\"", 3, 17},
        {SP "<e:o>\n", "expected \".\"", 0, 18},
        {SP "<e:o> <e:g> .\n", "N-Quads", 0, 19},
        {SP "<e:o> . " SP "<e:o> .\n", "end of the line", 0, 21},
        {"<e:s <e:p> <e:o> .\n", "no closing", 0, 6},
        {"\"s\" <e:p> <e:o> .\n", "expected a subject", 0, 1},
        {"<e:s> _:p <e:o> .\n", "expected a predicate", 0, 7},
        {SP "\"caf\xe9\" .\n", "not UTF-8", 0, 17},
        {SP "\"\xed\xa0\x80\" .\n", "not UTF-8", 0, 14},
        {SP "\"\\uD83Dx\" .\n", "surrogate", 0, 14},
        {SP "\"\\U00110000\" .\n", "no Unicode character", 0, 14},
        {SP "\"\\q\" .\n", "unknown escape", 0, 14},
        {SP "\"x\"@en- .\n", "language tag", 0, 20},
        {"@prefix e: <e:> .\n", "Turtle", 0, 1},
        {SP "<e:o> ;\n", "Turtle", 0, 19},
        {"<e:s> a <e:o> .\n", "Turtle", 0, 7},
    };
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        for (int parser = 0; parser < PHD_PARSERS; parser++) {
            phd_buf out = {0};
            phd_scan_report report;
            if (test_scan(cases[i].text, strlen(cases[i].text), with_parser(usual, parser), &out, &report) !=
                    PHD_ERR_SYNTAX ||
                !strstr(phd_error_message(), cases[i].words))
                fail_now("parser %d, %s: %s", parser, cases[i].text, phd_error_message());
            assert_int_equal(report.error.line, cases[i].line);
            assert_int_equal(report.error.column, cases[i].column);
            const char *excerpt = phd_error_excerpt(), *caret = strchr(excerpt, '\n');
            assert_true(caret && strlen(caret) == cases[i].column + 1);
            assert_int_equal(phd_utf8_valid_size(excerpt, strlen(excerpt)), strlen(excerpt));
            phd_buf_free(&out);
        }
    }
}

static void test_every_cut_is_called_a_cut(void **state) {
    static const char *const lines[] = {
        "_:b\u00e9 <e:\u20ac\\u00e9> \"\\n\\uD83D\\uDE00\U0001F600\"@en-GB <e:g> .", SP "\"1\"^^<e:t> _:g ."};
    phd_scan_options options = usual;
    options.quads = true;
    for (size_t i = 0; i < PHD_COUNT_OF(lines); i++) {
        for (size_t size = 1; size < strlen(lines[i]); size++) {
            phd_buf out = {0};
            assert_int_equal(test_scan(lines[i], size, options, &out, NULL), PHD_ERR_SYNTAX);
            if (!strstr(phd_error_message(), "cut short")) fail_now("%zu: %s", size, phd_error_message());
        }
    }
}

static phd_term random_term(uint64_t *seed, phd_term_kind kind, phd_buf *text) {
    static const uint32_t bounds[] = {0x80, 0x80, 0x800, 0xd800, 0x110000};
    phd_buf_clear(text);
    phd_buf_text(text, kind == PHD_TERM_IRI ? (test_below(seed, 2) ? "http://e/" : "urn:") : "b");
    const uint32_t oddness = kind == PHD_TERM_BLANK ? 0 : test_below(seed, 3);
    for (uint32_t left = test_below(seed, 80); left > 0; left--) {
        const uint32_t code = test_below(seed, bounds[test_below(seed, PHD_COUNT_OF(bounds))]);
        const bool odd = test_below(seed, 30) < oddness && code >> 11 != 0xd800 >> 11;
        phd_utf8_put(text, odd ? code : 'a' + test_below(seed, 26));
    }
    const char *suffix = kind == PHD_TERM_LANG ? "en-gb" : kind == PHD_TERM_TYPED ? "e:type" : "";
    return (phd_term){text->data, suffix, (uint32_t)text->size, (uint32_t)strlen(suffix), kind};
}

static void write_random_quads(uint64_t *seed, uint32_t count, phd_buf *out) {
    static const uint32_t kinds[] = {2, 1, 5, 3};
    phd_buf texts[PHD_POSITIONS] = {0};
    phd_term quad[PHD_POSITIONS];
    for (uint32_t line = 0; line < count; line++) {
        for (int i = 0; i < PHD_POSITIONS; i++) {
            const phd_term_kind kind = (phd_term_kind)((i != PHD_G) + test_below(seed, kinds[i]));
            if (line == 0 || test_below(seed, 2)) quad[i] = random_term(seed, kind, &texts[i]);
        }
        phd_ntriples_statement(out, quad);
    }
    for (int i = 0; i < PHD_POSITIONS; i++) phd_buf_free(&texts[i]);
}

static void test_what_is_written_reads_back(void **state) {
    uint64_t seed = 1;
    phd_buf text = {0};
    write_random_quads(&seed, 4000, &text);
    for (int parser = 0; parser < PHD_PARSERS; parser++) {
        phd_buf out = {0};
        phd_scan_report report;
        assert_ok(test_scan(text.data, text.size,
                            with_parser((phd_scan_options){.quads = true, .strict = true}, parser), &out,
                            &report));
        assert_string_equal(test_text_of(&out), test_text_of(&text));
        assert_int_equal(report.lines, 4000);
        assert_true(report.handed_back < 1500);
        phd_buf_free(&out);
    }
    phd_buf_free(&text);
}

/* Gives the number of statements that raptor2 left to the scanner. */
static uint64_t assert_parsers_agree(const phd_buf *text, phd_scan_options options) {
    uint64_t handed_back = 0;
    phd_buf plain = {0};
    phd_scan_report wanted, report;
    const phd_status status =
        test_scan(text->data, text->size, with_parser(options, PHD_PARSER_PORTABLE), &plain, &wanted);
    for (int parser = 0; parser < PHD_PARSERS; parser++) {
        /* raptor2 takes some lines that the grammar does not. */
        if (parser == PHD_PARSER_PORTABLE || (parser == PHD_PARSER_RAPTOR && status != PHD_OK)) continue;
        phd_buf out = {0};
        assert_int_equal(test_scan(text->data, text->size, with_parser(options, parser), &out, &report),
                         status);
        assert_string_equal(test_text_of(&out), test_text_of(&plain));
        handed_back += report.handed_back;
        report.handed_back = 0;
        assert_memory_equal(&report, &wanted, sizeof report);
        phd_buf_free(&out);
    }
    phd_buf_free(&plain);
    return handed_back;
}

static void test_parsers_agree_on_every_byte(void **state) {
    for (int byte = 0; byte < 512; byte++) {
        phd_buf text = {0};
        phd_buf_printf(&text, byte < 256 ? SP "<e:%0*d%c> .\n" : SP "\"%0*d%c\" .\n", byte % 67, 0,
                       byte & 255);
        assert_parsers_agree(&text, usual);
        phd_buf_free(&text);
    }
}

static void test_parsers_agree_on_mutations(void **state) {
    static const char likely[] = "<>\"\\ \t\r\n._:@^#-uU0";
    for (uint64_t round = 0; round < 3000; round++) {
        uint64_t seed = round;
        phd_buf text = {0};
        write_random_quads(&seed, 3, &text);
        for (uint32_t left = 1 + test_below(&seed, 2); left > 0; left--)
            text.data[test_below(&seed, (uint32_t)text.size)] =
                (char)(test_below(&seed, 2) ? likely[test_below(&seed, sizeof likely)]
                                            : (char)test_random(&seed));
        if (round % 8 == 0) text.size = test_below(&seed, (uint32_t)text.size);
        assert_parsers_agree(&text,
                             (phd_scan_options){.quads = true, .strict = round % 3 == 0, .base = usual.base});
        phd_buf_free(&text);
    }
}

static void test_parsers_agree_on_lubm(void **state) {
    const char *path = test_shared_path("lubm/lubm1.nt.zst");
    if (!path) skip();
    phd_input *input;
    assert_ok(phd_input_open(path, &(phd_input_options){0}, &input));
    phd_buf text = {0};
    uint64_t chunks = 0;
    for (bool last = false; !last; chunks++, phd_buf_clear(&text)) {
        assert_ok(phd_input_next(input, PHD_MIB, &text, &last));
        assert_true(assert_parsers_agree(&text, usual) <= 4); /* the lines that hold <> */
    }
    assert_true(chunks > 10);
    phd_buf_free(&text);
    phd_input_close(input);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_accepted),
                                       cmocka_unit_test(test_refused),
                                       cmocka_unit_test(test_every_cut_is_called_a_cut),
                                       cmocka_unit_test(test_what_is_written_reads_back),
                                       cmocka_unit_test(test_parsers_agree_on_every_byte),
                                       cmocka_unit_test(test_parsers_agree_on_mutations),
                                       cmocka_unit_test(test_parsers_agree_on_lubm)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
