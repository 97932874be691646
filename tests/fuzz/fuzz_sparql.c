/* SPARQL. Everything is parsed, and a query is also planned, explained and run on a small store. What could
 * name a file or a host is never run: an update, or SERVICE. */
#include <stdlib.h>
#include <strings.h>

#include "query/syntax/parser.h"
#include "small_store.h"

enum { RANDOM_PLACEMENT = 1, WITH_PREFIXES = 2, FORMAT_SHIFT = 2 };

static phd_store *stores[2];
static phd_options *options;

static void run(uint8_t choice, const char *text, size_t size) {
    static const char *const formats[] = {NULL, "table", "csv", "json", "xml", "ttl"};
    REQUIRE_OK(phd_options_set(options, "format", formats[(choice >> FORMAT_SHIFT) % PHD_COUNT_OF(formats)]));
    const phd_status status = fuzz_store_query(stores[choice & RANDOM_PLACEMENT], text, size, options);
    REQUIRE(status != PHD_ERR_PEER && status != PHD_ERR_DAMAGED && status != PHD_ERR_CANCELLED);
}

static bool may_call_a_service(const char *text, size_t size) {
    for (size_t at = 0; at + strlen("service") <= size; at++)
        if (strncasecmp(text + at, "service", strlen("service")) == 0 ||
            strncasecmp(text + at, "\\u", 2) == 0)
            return true;
    return false;
}

void fuzz_one(uint8_t choice, const char *bytes, size_t size) {
    phd_buf whole = {0};
    if (choice & WITH_PREFIXES) phd_buf_text(&whole, FUZZ_PREFIXES);
    phd_buf_put(&whole, bytes, size);
    char *text = fuzz_copy(whole.data, whole.size, 0);
    phd_parsed_query *query = NULL;
    if (phd_parse_query(text, whole.size, "query", 1, NULL, &query) == PHD_OK) {
        if (query->form != PHD_FORM_UPDATE && !may_call_a_service(text, whole.size))
            run(choice, text, whole.size);
        phd_parsed_query_free(query);
    }
    free(text);
    phd_buf_free(&whole);
}

void fuzz_set_up(void) {
    static const char *const texts[] = {
        "BASE <http://e/x/> SELECT REDUCED $s { <../a> a ( 1 [ :p -2.e3 ] ), '''x\\t\\u00e9''', _:b ; "
        ":a\\.%41 \"y\"^^:t } # z",
        "INSERT DATA { :a :p 1 GRAPH :g { _:b :q 'x'@en } } ; DELETE DATA { :a :p :b } ; DELETE WHERE { ?s "
        ":p ?o }",
        "WITH :g DELETE { ?s :p ?o } INSERT { GRAPH ?o { ?s :q [] } } USING :h USING NAMED :g WHERE { ?s :p "
        "?o }",
        "LOAD SILENT :f INTO GRAPH :g ; CLEAR ALL ; DROP NAMED ; CREATE GRAPH :g ; COPY DEFAULT TO :g ;"
        " MOVE :g TO :h ; ADD GRAPH :h TO DEFAULT",
    };
    stores[0] = fuzz_store_new("subject", "subject");
    stores[RANDOM_PLACEMENT] = fuzz_store_new("random", "random");
    options = fuzz_query_options();
    for (size_t i = 0; i < PHD_COUNT_OF(texts); i++) fuzz_seed(WITH_PREFIXES, texts[i], strlen(texts[i]));
    for (size_t i = 0; i < fuzz_query_count; i++)
        fuzz_seed((uint8_t)(WITH_PREFIXES | i % 2), fuzz_queries[i], strlen(fuzz_queries[i]));
}
