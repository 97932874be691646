/* The readers of results in JSON and XML. In the JSON here, ' stands for ". */
#include "base/memory.h"
#include "rdf/ntriples.h"
#include "remote/results.h"
#include "support/testing.h"

#define XML(rest)                                                                                            \
    "<?xml version='1.0'?><sparql xmlns='http://www.w3.org/2005/sparql-results#'>" rest "</sparql>"
#define XML_HEAD "<head><variable name='a'/><variable name='b'/><link href='x'/></head>"
#define XML_ROW(bindings) XML(XML_HEAD "<results><result>" bindings "</result></results>")
#define JSON_HEAD "'head':{'link':[],'vars':['a','b']}"
#define JSON_ROW(bindings) "{" JSON_HEAD ",'results':{'bindings':[{" bindings "}]}}"

typedef struct {
    const char *text;
    size_t size, piece;
    const char *endless; /* follows `text` for ever, if it is set */
} source;

static phd_status read_piece(void *context, const char **bytes, size_t *size) {
    source *self = context;
    if (self->size == 0 && self->endless) self->size = strlen(self->text = self->endless);
    *bytes = self->text;
    *size = PHD_MIN(self->size, self->piece);
    self->text += *size;
    self->size -= *size;
    return *size ? PHD_OK : PHD_DONE;
}

static phd_status print_all(source from, phd_buf *out) {
    phd_results *results;
    phd_status status =
        phd_results_open(&(phd_results_options){read_piece, &from, "it", .label_prefix = "p_"}, &results);
    const phd_results_head *head = status == PHD_OK ? phd_results_describe(results) : NULL;
    for (uint32_t i = 0; head && i < head->column_count; i++) phd_buf_printf(out, "?%s", head->columns[i]);
    const phd_term *terms;
    for (size_t count;
         head && status == PHD_OK && (status = phd_results_next(results, &terms, &count)) == PHD_OK;) {
        for (size_t row = 0; row < count; row++) {
            phd_buf_text(out, head->is_boolean ? "true" : ";");
            for (uint32_t i = 0; i < head->column_count; i++) {
                phd_buf_char(out, '|');
                phd_ntriples_term(out, terms++);
            }
        }
    }
    phd_results_close(results);
    return status == PHD_DONE && !phd_buf_terminated(out) ? PHD_ERR_MEMORY : status;
}

static phd_status read_document(const char *document, size_t size, size_t piece, phd_buf *out) {
    char *text = strndup(document, size);
    for (char *at = text; *at; at++)
        if (*at == '\'') *at = '"';
    phd_buf_clear(out);
    const phd_status status = print_all((source){text, size, piece, NULL}, out);
    free(text);
    return status;
}

static const char *const sound[][2] = {
    {"\xef\xbb\xbf {'head':{},'boolean':true}", "true"},
    {"{'boolean':false,'head':{'vars':['x']}}", ""},
    {XML("<head/><boolean> true </boolean>"), "true"},
    {XML("<head/><boolean>false</boolean>"), ""},
    {"{" JSON_HEAD ",'results':{'bindings':[]}}", "?a?b"},
    {XML(XML_HEAD "<results/>"), "?a?b"},
    {"{'head':{'vars':[]},'results':{'bindings':[{},{}]}}", ";;"},
    {"{'results':{'distinct':false,'bindings':[{'b':{'value':'x:y','type':'uri'}},{}]},'m':[1.5e3,{'n':null}]"
     "," JSON_HEAD "}",
     "?a?b;||<x:y>;||"},
    {JSON_ROW("'b':{'type':'literal','value':'\\u0000\\n\\/\\ud83d\\ude00\\U000000e9','xml:lang':'EN-gb'},"
              "'a':{'type':'typed-literal','value':'01','datatype':'x:t','other':[]}"),
     "?a?b;|\"01\"^^<x:t>|\"\\u0000\\n/\xf0\x9f\x98\x80\xc3\xa9\"@en-gb"},
    {JSON_ROW("'a':{'type':'literal','value':'','datatype':'" PHD_XSD
              "string'},'b':{'type':'bnode','value':'b-1'}"),
     "?a?b;|\"\"|_:p_b-1"},
    {JSON_ROW("'a':{'type':'bnode','value':'a:'},'b':{'type':'bnode','value':'x_613a'}"),
     "?a?b;|_:p_x_613a|_:p_x_785f36313361"},
    {XML(XML_HEAD "<results><result><binding name='b'> <literal xml:lang='DE'> "
                  "a&amp;<![CDATA[<]]>&#10;</literal></binding>"
                  "<binding name='a'><bnode>n</bnode></binding></result><!-- c --><result><binding "
                  "name='a'><uri>x:y</uri>"
                  "</binding><binding name='b'><literal datatype='x:t'/></binding></result></results>"),
     "?a?b;|_:p_n|\" a&<\\n\"@de;|<x:y>|\"\"^^<x:t>"},
};

static void test_sound_documents(void **state) {
    phd_buf out = {0};
    for (size_t i = 0; i < PHD_COUNT_OF(sound); i++) {
        const size_t size = strlen(sound[i][0]);
        for (size_t piece = 1; piece < 4 * size; piece *= 3) {
            if (read_document(sound[i][0], size, piece, &out) != PHD_DONE)
                fail_now("%s: %s", sound[i][0], phd_error_message());
            assert_string_equal(out.data, sound[i][1]);
        }
        for (size_t cut = 0; cut < size; cut++)
            if (read_document(sound[i][0], cut, 50, &out) != PHD_ERR_REMOTE)
                fail_now("%s, cut at %zu", sound[i][0], cut);
    }
    phd_buf_free(&out);
}

static void test_failed_allocations(void **state) {
    for (size_t i = 0; i < PHD_COUNT_OF(sound); i++) {
        for (uint64_t nth = 1, fired = true; fired; nth++) {
            phd_buf out = {0};
            phd_memory_fail_nth(nth);
            const phd_status status = read_document(sound[i][0], strlen(sound[i][0]), 7, &out);
            fired = !phd_memory_fail_nth(0);
            if (status == PHD_DONE)
                assert_string_equal(out.data, sound[i][1]);
            else if (!fired || status != PHD_ERR_MEMORY)
                fail_now("%s: %s", sound[i][0], phd_error_message());
            phd_buf_free(&out);
        }
    }
}

static void test_faulty_documents(void **state) {
    static const char *const cases[][2] = {
        {"a\tb\n", "neither JSON nor XML"},
        {"{'error':'no'}", "does not hold SPARQL results"},
        {"{'results':{'bindings':[]}}", "does not hold SPARQL results"},
        {"{" JSON_HEAD ",'results':{}}", "no bindings"},
        {"{" JSON_HEAD ",'results':{'bindings':[]}," JSON_HEAD "}", "two heads"},
        {"{" JSON_HEAD ",'results':{'bindings':[]},'boolean':true}", "two answers"},
        {"{" JSON_HEAD ",'results':{'bindings':[{},]}}", "malformed"},
        {"{'head':{},'boolean':1}", "boolean"},
        {"{'head':{'vars':['a\\tb']}}", "name is not valid"},
        {JSON_ROW("") "java.lang.Exception", "follows their end"},
        {JSON_ROW("'c':{'type':'uri','value':'x:y'}"), "head does not name"},
        {JSON_ROW("'a':{'type':'uri','value':'x:y'},'a':{'type':'uri','value':'x:y'}"), "twice"},
        {JSON_ROW("'a':{'type':'uri'}"), "a term is not"},
        {JSON_ROW("'a':{'type':'triple','value':''}"), "a term is not"},
        {JSON_ROW("'a':{'type':'literal','value':'\\ud83dxx'}"), "surrogate"},
        {JSON_ROW("'a':{'type':'literal','value':'\xff'}"), "UTF-8"},
        {JSON_ROW("'a':{'type':'literal','value':'','xml:lang':'a b'}"), "language tag"},
        {"<!DOCTYPE html><html></html>", "does not hold SPARQL results"},
        {"<!DOCTYPE sparql [<!ENTITY e 'x'>]><sparql/>", "DTD"},
        {XML(XML_HEAD), "no answer"},
        {XML("<results/>"), "need a head"},
        {XML(XML_HEAD "<results>Timeout</results>"), "text between"},
        {XML_ROW("<binding name='a'/>"), "no term"},
        {XML_ROW("<binding name='a'><uri>x</uri><uri>y</uri></binding>"), "two terms"},
        {XML_ROW("<binding name='a'><triple/></binding>"), "unknown or out of place"},
        {XML_ROW("") "<more/>", "junk"},
    };
    phd_buf out = {0};
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        const phd_status status = read_document(cases[i][0], strlen(cases[i][0]), 5, &out);
        if (status != PHD_ERR_REMOTE || !strstr(phd_error_message(), cases[i][1]))
            fail_now("%s: status %d, %s", cases[i][0], status, phd_error_message());
    }
    phd_buf_free(&out);
}

static void test_endless_documents(void **state) {
    static const struct {
        const char *start;
        char filler;
        const char *error;
    } cases[] = {{"{\"head\":", ' ', "larger than"},
                 {"{\"x\":", '[', "too deeply"},
                 {"<sparql a='", 'a', "longer than"}};
    static char filler[1 << 16];
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        phd_buf out = {0};
        memset(filler, cases[i].filler, sizeof filler - 1);
        assert_int_equal(print_all((source){cases[i].start, strlen(cases[i].start), SIZE_MAX, filler}, &out),
                         PHD_ERR_REMOTE);
        if (!strstr(phd_error_message(), cases[i].error)) fail_now("%s", phd_error_message());
        phd_buf_free(&out);
    }
}

static void test_rows_stream(void **state) {
    static const char *const cases[][2] = {
        {"{\"head\":{\"vars\":[\"a\"]},\"results\":{\"bindings\":[",
         "{\"a\":{\"type\":\"uri\",\"value\":\"x:0123456789\"}},"},
        {"<sparql xmlns='http://www.w3.org/2005/sparql-results#'><head><variable name='a'/></head><results>",
         "<result><binding name='a'><uri>x:0123456789</uri></binding></result>"}};
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        source from = {cases[i][0], strlen(cases[i][0]), SIZE_MAX, cases[i][1]};
        const size_t before = phd_memory_used();
        phd_results *results;
        assert_ok(phd_results_open(&(phd_results_options){.read = read_piece, .context = &from, .name = "it"},
                                   &results));
        const phd_term *terms;
        for (size_t rows = 0, count; rows < 50000; rows += count)
            assert_ok(phd_results_next(results, &terms, &count));
        assert_true(phd_memory_used() < before + 400 * PHD_KIB);
        phd_results_close(results);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_sound_documents), cmocka_unit_test(test_failed_allocations),
        cmocka_unit_test(test_faulty_documents), cmocka_unit_test(test_endless_documents),
        cmocka_unit_test(test_rows_stream)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
