/* The readers of SPARQL results. How the bytes are cut into pieces makes no difference to what is read. */
#include <stdlib.h>

#include "base/memory.h"
#include "base/utf8.h"
#include "harness.h"
#include "remote/results.h"

enum { NAMES_COLUMNS = 1, PIECE_SHIFT = 1 };

typedef struct {
    const char *bytes;
    size_t size, piece;
    char *copy;
} source;

static phd_status read_piece(void *context, const char **bytes, size_t *size) {
    source *self = context;
    *size = PHD_MIN(self->size, self->piece);
    if (*size == 0) return PHD_DONE;
    free(self->copy);
    *bytes = self->copy = fuzz_copy(self->bytes, *size, 0);
    self->bytes += *size;
    self->size -= *size;
    return PHD_OK;
}

static phd_status read_all(source from, bool names_columns, phd_buf *printed) {
    static const char *const columns[] = {"b", "a"};
    const phd_results_options options = {
        read_piece, &from, "it", names_columns ? columns : NULL, names_columns ? PHD_COUNT_OF(columns) : 0,
        "p"};
    phd_results *results = NULL;
    phd_status status = phd_results_open(&options, &results);
    const phd_term *terms = NULL;
    for (size_t count = 0;
         status == PHD_OK && (status = phd_results_next(results, &terms, &count)) == PHD_OK;) {
        const size_t width = phd_results_describe(results)->column_count;
        for (size_t row = 0; row < count; row++) {
            phd_buf_char(printed, ';');
            for (const phd_term *end = width ? terms + width : terms; terms != end; terms++) {
                REQUIRE(phd_utf8_valid_size(terms->text, terms->size) == terms->size);
                phd_buf_term(printed, terms);
            }
        }
    }
    REQUIRE(status == PHD_DONE || status == PHD_ERR_REMOTE);
    phd_results_close(results);
    free(from.copy);
    return status;
}

void fuzz_one(uint8_t choice, const char *bytes, size_t size) {
    phd_buf whole = {0};
    phd_buf pieces = {0};
    const bool names_columns = choice & NAMES_COLUMNS;
    const phd_status status = read_all((source){bytes, size, SIZE_MAX, NULL}, names_columns, &whole);
    REQUIRE(read_all((source){bytes, size, 1 + (size_t)(choice >> PIECE_SHIFT), NULL}, names_columns,
                     &pieces) == status);
    if (status == PHD_DONE) REQUIRE(fuzz_same_bytes(&whole, &pieces));
    phd_buf_free(&whole);
    phd_buf_free(&pieces);
}

void fuzz_set_up(void) {
    static const char *const seeds[] = {
        "{\"head\":{\"link\":[1,null]},\"boolean\":true}",
        "{\"head\":{\"vars\":[\"a\",\"b\"]},\"results\":{\"bindings\":[{\"a\":{\"type\":\"bnode\",\"value\":"
        "\"a:\"},"
        "\"b\":{\"type\":\"literal\",\"value\":\"\\ud83d\\ude00\\n\",\"xml:lang\":\"en-GB\"}},{}]}}",
        "{\"results\":{\"bindings\":[{\"a\":{\"type\":\"typed-literal\",\"value\":\"1\",\"datatype\":\"x:t\"}"
        "},"
        "{\"a\":{\"type\":\"uri\",\"value\":\"x:y\"}}]},\"head\":{\"vars\":[\"a\"]}}",
        "<sparql xmlns='http://www.w3.org/2005/sparql-results#'><head/><boolean>true</boolean></sparql>",
        "<sparql xmlns='http://www.w3.org/2005/sparql-results#'><head><variable name='a'/><variable "
        "name='b'/></head>"
        "<results><result><binding name='a'><uri>x:y</uri></binding></result><result><binding "
        "name='a'><bnode>n"
        "</bnode></binding><binding name='b'><literal "
        "xml:lang='en'>&lt;</literal></binding></result></results></sparql>",
    };
    for (size_t i = 0; i < PHD_COUNT_OF(seeds); i++) {
        fuzz_seed(0, seeds[i], strlen(seeds[i]));
        fuzz_seed(NAMES_COLUMNS | 9 << PIECE_SHIFT, seeds[i], strlen(seeds[i]));
    }
}
