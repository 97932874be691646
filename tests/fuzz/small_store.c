#include "small_store.h"

#include "api/store.h"

static const char data[] =
    "@prefix : <http://e/> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .\n"
    ":a :p :b, :c ; :q 1, 2.5, 3e0 ; :r 'one', 'un'@fr . :b :p :c, :d ; :q -7, true ; :r 'two' .\n"
    ":c :p :a, [ :q 123456789012345678901234567890 ] ; :r '2020-02-29T12:00:00Z'^^xsd:dateTime .\n"
    ":d :p :d ; :q 'x'^^xsd:integer, '1999-12-31'^^xsd:date ; :r 'y'^^:t, '' .\n"
    ":g { :a :p :d ; :q 4 . :e :p :a } :h { :a :p :d . :d :r 'three' }\n";

const char *const fuzz_queries[] = {
    "SELECT * { ?s :p ?o . ?o :p ?x . ?x :r ?y }",
    "SELECT ?s (STRLEN(?l) AS ?n) { ?s :p ?o OPTIONAL { ?o :r ?l FILTER(LANG(?l) != 'fr') } } LIMIT 9 OFFSET "
    "1",
    "SELECT DISTINCT ?o { { ?s :q ?o } UNION { :a ?p ?o } MINUS { ?o :p :d } } ORDER BY DESC(?o) ?s",
    "SELECT ?s (SUM(?v) AS ?t) (GROUP_CONCAT(DISTINCT ?v; SEPARATOR='|') AS ?c) (AVG(?v) AS ?a) (MIN(?v) AS "
    "?m)"
    " { ?s :p/:q ?v } GROUP BY ?s HAVING (COUNT(*) > 1)",
    "SELECT * { :a (:p|^:r)+ ?x . ?x :p* ?y . ?y !(:q|^:p) ?z ; :p? [] }",
    "SELECT * FROM :g FROM :h FROM NAMED :g { ?s :p ?o GRAPH ?g { ?s ?p ?v FILTER NOT EXISTS { ?v :p ?s } } "
    "}",
    "SELECT * { GRAPH ?g { { SELECT ?s (COUNT(?o) AS ?n) { ?s ?p ?o } GROUP BY ?s } } }",
    "SELECT * { VALUES (?s ?k) { (:a 1) (:z UNDEF) } ?s :q ?v BIND(?v * 2 + ?k / 3 AS ?w) ?t :q ?w }",
    "ASK { ?s :r ?l FILTER(REGEX(STR(?l), '^t.*o$', 'i') && ?s NOT IN (:c, :d) || !BOUND(?z)) }",
    "CONSTRUCT { ?o :n [ :m ?s ] } { ?s :p ?o . ?o :q ?v FILTER(?v >= 1.5e0 || isBlank(?o)) }",
    "DESCRIBE :a ?o { :b :p ?o }",
    "SELECT (COUNT(*) AS ?n) { ?s :p ?o }",
    "SELECT * { ?s :r ?l BIND(CONCAT(UCASE(SUBSTR(STR(?l), 2, 3)), REPLACE(STR(?l), '(o)', '$1$1'), MD5('')) "
    "AS ?c)"
    " BIND(COALESCE(YEAR(?l), IF(CONTAINS(?c, 'W'), xsd:decimal('1.50'), ROUND(-2.5))) AS ?y) }",
    "SELECT * { { SELECT ?o { ?s :p ?o } ORDER BY ?o LIMIT 3 } { SELECT DISTINCT ?o { ?o :q ?v } } }",
};
const size_t fuzz_query_count = PHD_COUNT_OF(fuzz_queries);

/* So that the leak check finds them in use. */
static phd_store *volatile open_stores[4];
static size_t open_count;

phd_status fuzz_store_load(phd_store *store) {
    const char *path = fuzz_file("data.trig", data, sizeof data - 1);
    return phd_store_load(store, &path, 1, NULL, NULL);
}

phd_store *fuzz_store_new(const char *name, const char *placement) {
    phd_options *options = NULL;
    phd_store *store = NULL;
    REQUIRE_OK(phd_options_new(&options));
    REQUIRE_OK(phd_options_set(options, "create", "true"));
    REQUIRE_OK(phd_options_set(options, "workers", "2"));
    REQUIRE_OK(phd_options_set(options, "memory", "256M"));
    REQUIRE_OK(phd_options_set(options, "placement", placement));
    REQUIRE(open_count < PHD_COUNT_OF(open_stores));
    REQUIRE_OK(phd_store_open(fuzz_path(name), options, &store));
    REQUIRE_OK(fuzz_store_load(store));
    REQUIRE_OK(phd_store_set_config(store, "frequency-threshold", "0", NULL));
    REQUIRE_OK(phd_store_set_config(store, "patience", "0", NULL));
    REQUIRE_OK(phd_store_set_config(store, "max-replication", "10", NULL));
    phd_options_free(options);
    return open_stores[open_count++] = store;
}

phd_master *fuzz_master_of(phd_store *store) {
    return store->master;
}

phd_options *fuzz_query_options(void) {
    phd_options *options = NULL;
    REQUIRE_OK(phd_options_new(&options));
    REQUIRE_OK(phd_options_set(options, "timeout", "2"));
    REQUIRE_OK(phd_options_set(options, "no-adapt", "true"));
    REQUIRE_OK(phd_options_set(options, "analyze", "true"));
    return options;
}

int fuzz_discard(void *context, const char *bytes, size_t size) {
    (void)context, (void)bytes, (void)size;
    return 0;
}

phd_status fuzz_store_query(phd_store *store, const char *text, size_t size, const phd_options *options) {
    phd_result *result = NULL;
    PHD_TRY(phd_store_query(store, text, size, options, &result));
    phd_status status = phd_result_write(result, options, fuzz_discard, NULL);
    if (status == PHD_OK) status = phd_result_explain(result, options, fuzz_discard, NULL);
    phd_result_close(result);
    return status;
}

phd_status fuzz_store_sample(phd_store *store, size_t which, const phd_options *options) {
    phd_buf text = {0};
    phd_buf_printf(&text, FUZZ_PREFIXES "%s", fuzz_queries[which]);
    const phd_status status = fuzz_store_query(store, text.data, text.size, options);
    phd_buf_free(&text);
    return status;
}

phd_status fuzz_store_adapt(phd_store *store, size_t which) {
    PHD_TRY(fuzz_store_sample(store, which, NULL));
    return phd_store_adapt(store, NULL, NULL);
}
