/* The small languages: regular expressions, XSD values and IRIs. An input is fields with a 0x1F between. */
#include <stdio.h>
#include <stdlib.h>

#include "base/system.h"
#include "base/utf8.h"
#include "harness.h"
#include "query/expr/regex/regex.h"
#include "rdf/iri.h"
#include "rdf/xsd/value.h"

#define NEXT "\x1f"
enum { FIELDS = 4, MOST_NANOSECONDS = 200000000 };
enum { REGEX, XSD, IRI, JOBS };

/* Fields: the pattern, the flags, the text and the replacement. */
static void try_regex(const phd_term *fields) {
    const phd_stop stop = {.deadline = phd_clock() + MOST_NANOSECONDS};
    phd_regex *regex = NULL;
    const phd_status status = phd_regex_new(&fields[0], &fields[1], &stop, &regex);
    REQUIRE(status == PHD_OK || status == PHD_ERR_LIMIT || status == PHD_ERR_TIMEOUT);
    bool found = false;
    if (status == PHD_OK && phd_regex_is_valid(regex) &&
        phd_regex_search(regex, fields[2].text, fields[2].size, 0, &found) == PHD_OK) {
        phd_buf out = {0};
        bool valid = false;
        if (phd_regex_replace(regex, &fields[2], &fields[3], &out, &valid) == PHD_OK && valid) {
            REQUIRE(phd_utf8_valid_size(out.data, out.size) == out.size);
            REQUIRE(found || fuzz_same_bytes(
                                 &out, &(phd_buf){.data = (char *)fields[2].text, .size = fields[2].size}));
        }
        phd_buf_free(&out);
    }
    phd_regex_free(regex);
}

static const phd_datatype *datatype_named(const phd_term *name) {
    char iri[128];
    snprintf(iri, sizeof iri, PHD_XSD "%.*s", (int)name->size, name->text);
    return phd_datatype_find(iri, strlen(iri));
}

static void require_canonical_form_reads_back(const phd_value *value, phd_arena *arena) {
    if (value->type < PHD_VALUE_BOOLEAN) return;
    phd_value printed = *value;
    phd_value again;
    printed.term.kind = PHD_TERM_NONE;
    REQUIRE_OK(phd_value_print(&printed, arena));
    phd_value_set_term(&again, &printed.term);
    REQUIRE(again.type == value->type && phd_value_compare(&again, value) == phd_value_compare(value, value));
}

/* Fields: the lexical form, the name of its datatype, and that of one to cast it to. */
static void try_xsd(const phd_term *fields) {
    const phd_datatype *datatype = datatype_named(&fields[1]);
    const phd_datatype *target = datatype_named(&fields[2]);
    phd_term term = fields[0];
    if (datatype && datatype->type != PHD_VALUE_STRING)
        term = (phd_term){term.text, datatype->iri, term.size, datatype->iri_size, PHD_TERM_TYPED};
    const phd_id id = term.kind == PHD_TERM_TYPED ? phd_id_inline(&term) : 0;
    if (id) {
        char text[PHD_INLINE_TEXT_SIZE];
        const phd_term printed = phd_id_inline_term(id, text);
        REQUIRE(phd_term_equal(&printed, &term));
    }
    phd_arena arena = {0};
    phd_value value;
    phd_value_set_term(&value, &term);
    require_canonical_form_reads_back(&value, &arena);
    if (target && phd_value_cast(&value, target, &arena) == PHD_OK)
        require_canonical_form_reads_back(&value, &arena);
    phd_arena_free(&arena);
}

/* Fields: the base, and the reference. */
static void try_iri(const phd_term *fields) {
    char *base = strndup(fields[0].text, fields[0].size);
    REQUIRE(base);
    if (phd_iri_is_absolute(base, strlen(base))) {
        phd_buf out = {0};
        phd_iri_resolve(&out, base, fields[1].text, fields[1].size);
        REQUIRE(phd_iri_is_absolute(out.data, out.size));
        phd_buf_free(&out);
    }
    free(base);
}

void fuzz_one(uint8_t choice, const char *bytes, size_t size) {
    if (phd_utf8_valid_size(bytes, size) != size) return; /* no reader lets such text in */
    phd_term fields[FIELDS];
    for (size_t i = 0, at = 0; i < FIELDS; i++) {
        const char *end = memchr(bytes + at, *NEXT, size - at);
        const size_t length = end ? (size_t)(end - bytes) - at : size - at;
        fields[i] = (phd_term){fuzz_copy(bytes + at, length, 0), "", (uint32_t)length, 0, PHD_TERM_STRING};
        at += length + (end != NULL);
    }
    static void (*const jobs[JOBS])(const phd_term *fields) = {try_regex, try_xsd, try_iri};
    jobs[choice % JOBS](fields);
    for (size_t i = 0; i < FIELDS; i++) free((char *)fields[i].text);
}

void fuzz_set_up(void) {
    static const struct {
        uint8_t job;
        const char *text;
    } seeds[] = {
        {REGEX, "^(a|b+?)\\1{2,3}[^\\d-[x-z]].$" NEXT "ms" NEXT "aaaxy\n" NEXT "<$1\\$>"},
        {REGEX, "(?:\\p{Lu}\\P{IsGreek} \\i\\c*)?[\\w\\-\xc3\xa9]" NEXT "ix" NEXT "A\xc3\x89 b" NEXT "$0"},
        {REGEX, "a.b" NEXT "q" NEXT "xa.by" NEXT "$"},
        {XSD, "-0012345678901234567890123456789012345678901234" NEXT "integer" NEXT "double"},
        {XSD, "255" NEXT "unsignedByte" NEXT "boolean"},
        {XSD, "-1.250" NEXT "decimal" NEXT "float"},
        {XSD, "1.5E-300" NEXT "double" NEXT "decimal"},
        {XSD, "-INF" NEXT "float" NEXT "string"},
        {XSD, " true " NEXT "string" NEXT "boolean"},
        {XSD, "2024-02-29T24:00:00.000+05:45" NEXT "dateTime" NEXT "date"},
        {XSD, "-0001-12-31Z" NEXT "date" NEXT "dateTimeStamp"},
        {IRI, "http://e/a/b?c#d" NEXT "../.././x/..?y#z"},
        {IRI, "urn:a" NEXT "//h/./p"},
    };
    for (size_t i = 0; i < PHD_COUNT_OF(seeds); i++)
        fuzz_seed(seeds[i].job, seeds[i].text, strlen(seeds[i].text));
}
