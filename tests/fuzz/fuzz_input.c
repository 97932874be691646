/* A file, through detection, decompression and the rewriting of Turtle and TriG. The size of the chunks makes
 * no difference to what is read. */
#include <zstd.h>

#include "base/memory.h"
#include "harness.h"
#include "rdf/input.h"
#include "rdf/ntriples.h"
#include "rdf/scanner.h"

enum {
    SYNTAX_BITS = 7,
    STRICT = 8,
    LENIENT = 16,
    CHUNK_SHIFT = 5,
    RANDOM_DIGITS = 16,
    LARGE_CHUNK = 1 << 16,
    MOST_PRINTED = 1 << 20
};

typedef struct {
    phd_wire rest;
    size_t step;
} source;

static int feed(void *context, char *bytes, size_t capacity, size_t *size) {
    source *from = context;
    *size = PHD_MIN(PHD_MIN(capacity, from->step), from->rest.left);
    phd_wire_get(&from->rest, bytes, *size);
    return 0;
}

static phd_status print_chunk(phd_scanner *scanner, phd_buf *chunk, const phd_scan_options *options,
                              phd_buf *printed) {
    REQUIRE(phd_buf_room(chunk, PHD_SCAN_PADDING));
    phd_status status = phd_scanner_start(scanner, chunk->data, chunk->size, options);
    phd_statement statement;
    for (size_t count = 0; status == PHD_OK;) {
        status = phd_scanner_next(scanner, &statement, 1, &count);
        if (count) phd_ntriples_statement(printed, statement.at);
    }
    return status == PHD_DONE ? PHD_OK : status;
}

/* The labels that a rewriter makes up begin with digits that differ each time. */
static void blot_out_random_labels(phd_buf *printed) {
    static const char opening[] = "_:g";
    const size_t opening_size = sizeof opening - 1;
    for (size_t at = 0; at + opening_size + RANDOM_DIGITS < printed->size; at++)
        if (memcmp(printed->data + at, opening, opening_size) == 0 &&
            printed->data[at + opening_size + RANDOM_DIGITS] == 'n')
            memset(printed->data + at + opening_size, '0', RANDOM_DIGITS);
}

/* PHD_DONE if it read it all, and PHD_OK if there is too much. */
static phd_status read_file(phd_wire bytes, phd_input_options options, size_t chunk_size, phd_buf *printed) {
    phd_input *input = NULL;
    source from = {bytes, chunk_size};
    options.feed_context = &from;
    PHD_TRY(phd_input_open(NULL, &options, &input));
    const phd_input_facts *facts = phd_input_describe(input);
    phd_scan_options scan = {.quads = facts->quads,
                             .strict = options.strict,
                             .lenient = options.lenient && !facts->rewritten,
                             .recoded = facts->recoded,
                             .base = facts->base};
    phd_scanner *scanner = NULL;
    phd_buf chunk = {0};
    phd_status status = phd_scanner_new(&scanner);
    for (size_t read = 0; status == PHD_OK && read < MOST_PRINTED; read += chunk.size) {
        phd_buf_clear(&chunk);
        status = phd_input_next(input, chunk_size, &chunk, &scan.ends_file);
        if (status != PHD_OK) break;
        status = print_chunk(scanner, &chunk, &scan, printed);
        REQUIRE(status != PHD_ERR_SYNTAX || !facts->rewritten);
    }
    blot_out_random_labels(printed);
    phd_buf_free(&chunk);
    phd_scanner_free(scanner);
    phd_input_close(input);
    return status;
}

void fuzz_one(uint8_t choice, const char *bytes, size_t size) {
    const phd_syntax named = (phd_syntax)(choice & SYNTAX_BITS);
    const phd_input_options options = {.syntax = named <= PHD_SYNTAX_TRIG ? named : PHD_SYNTAX_DETECT,
                                       .base = "http://e/b/c",
                                       .name = "input",
                                       .strict = choice & STRICT,
                                       .lenient = (choice & (LENIENT | STRICT)) == LENIENT,
                                       .keeps_rejects = true,
                                       .feed = feed};
    const phd_wire file = {bytes, size, false};
    phd_buf whole = {0};
    phd_buf pieces = {0};
    const phd_status of_whole = read_file(file, options, LARGE_CHUNK, &whole);
    const phd_status of_pieces = read_file(file, options, 1 + 7 * (size_t)(choice >> CHUNK_SHIFT), &pieces);
    if (of_whole != PHD_OK && of_pieces != PHD_OK) REQUIRE((of_whole == PHD_DONE) == (of_pieces == PHD_DONE));
    if (of_whole == PHD_DONE && of_pieces == PHD_DONE) REQUIRE(fuzz_same_bytes(&whole, &pieces));
    phd_buf_free(&whole);
    phd_buf_free(&pieces);
}

void fuzz_set_up(void) {
    static const char *const seeds[] = {
        "@prefix : <http://e/> . BASE <x/> # a.\n:a a :b\\-c, [ :p ( 1 -2.5 3e0 true ) ] ; <../q> _:b1 .\n",
        "PREFIX e: <http://e/>\ne:a e:p \"\"\"x.\ny\"\"\"@en, 'z\\u00e9'^^e:t, '''''', \"\\uD83D\\uDE00\" .",
        "@prefix : <http://e/> . GRAPH :g { :a :p :b } _:g { [] :p :c . } { :a :p () }\n",
        "\xef\xbb\xbf<http://e/a> <http://e/p> \"x\" .\r\n<http://e/a> <http://e/p> _:o <http://e/g> .\r",
        "<!DOCTYPE html><html>",
        "{\"@context\": {}}",
    };
    for (size_t i = 0; i < PHD_COUNT_OF(seeds); i++) {
        const size_t size = strlen(seeds[i]);
        char other[1024] = "\xff\xfe";
        fuzz_seed(PHD_SYNTAX_DETECT, seeds[i], size);
        fuzz_seed(PHD_SYNTAX_TRIG | STRICT, seeds[i], size);
        fuzz_seed(PHD_SYNTAX_TRIG | LENIENT, seeds[i], size);
        for (size_t at = 0; at < size; at++) other[2 + 2 * at] = seeds[i][at];
        fuzz_seed(PHD_SYNTAX_DETECT, other, 2 + 2 * size);
        fuzz_seed(PHD_SYNTAX_DETECT, other, ZSTD_compress(other, sizeof other, seeds[i], size, 1));
    }
}
