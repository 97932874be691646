/* phd-query, as a script sees it. */
#include "tools/commands.h"

#define ONE "'SELECT * { <x:s7> ?p ?o }'"
#define ALL "'SELECT * { ?s ?p ?o }'"
#define GRAPH "'PREFIX x: <x:> CONSTRUCT WHERE { x:s7 ?p ?o }'"

static void test_formats(void **state) {
    EXPECT_COMMANDS(
        {"phd-query big " ONE, 0, "?p\t?o\n<x:p>\t\"7\"\n", ""},
        {"phd-query --format csv big " ONE, 0, "p,o\r\nx:p,7\r\n", ""},
        {"phd-query big " ONE " --format=json", 0, "\"o\":{\"type\":\"literal\",\"value\":\"7\"}", ""},
        {"phd-query big " ONE " --format xml", 0, "<binding name=\"o\"><literal>7</literal></binding>", ""},
        {"phd-query big " ONE " --format table", 0, "<x:p> │ \"7\"\n(1 row)\n", ""},
        {"phd-query big " GRAPH, 0, "<x:s7> <x:p> \"7\" .\n", ""},
        {"phd-query big " GRAPH " --format ttl", 0, "@prefix x: <x:> .\n\nx:s7 x:p \"7\" .\n", ""},
        {"phd-query big 'ASK { <s7> ?p ?o }' --base x:", 0, "true\n", ""},
        {"phd-query big 'ASK { <x:s0> ?p ?o }'", 0, "false\n", ""},
        {"phd-query big 'SELECT * {}' --format json", 0, "\"bindings\":[\n{}\n]", ""},
        {"phd-query big " GRAPH " --format csv", 2, "", "cannot hold the result of a CONSTRUCT"},
        {"phd-query big 'SELECT (\"\\u0001\" AS ?x) {}' --format xml", 1, "", "U+0001"});
}

static void test_rdfxml_reads_back(void **state) {
    EXPECT_COMMANDS(
        {"printf '%s\\n' '<x:a?b&c> <http://e/9é.-1> \"<&>\\\"\\r\\n\\t😀 \"@en-gb .' '<x:a> "
         "<http://e/?a&b#p> <x:b> .' "
         "'<x:a> <x:p> \"\" .' '<x:a> <x:p> \" 07\"^^<" PHD_XSD
         "integer> .' > odd.nt && phd-load odd odd.nt && "
         "phd-query odd 'CONSTRUCT WHERE { ?s ?p ?o }' --format rdfxml > odd.rdf && phd-load back odd.rdf",
         0, NULL, ""},
        {"diff <(phd-admin dump odd | sort) <(phd-admin dump back | sort) && phd-admin dump back | wc -l", 0,
         "4\n", ""},
        {"phd-query odd 'CONSTRUCT { _:a <x:q> _:b . _:b <x:q> _:a } {}' --format rdfxml | phd-load back - "
         "--format rdfxml "
         "> /dev/null && phd-query back 'ASK { ?a <x:q>/<x:q> ?a }'",
         0, "true", ""},
        {"phd-query odd 'CONSTRUCT { <x:a> <http://e/1> 1 } {}' --format rdfxml", 1, "", "<http://e/1>"},
        {"phd-query odd 'CONSTRUCT { <x:a> <" PHD_RDF "li> 1 } {}' --format rdfxml", 1, "", "#li>"});
}

static void test_sources(void **state) {
    EXPECT_COMMANDS(
        {"printf 'SELECT (\"é😀\" AS ?x) # note\\r\\n{}\\r\\n' > q.rq; phd-query db < q.rq", 0, "?x\n\"é😀\"\n",
         ""},
        {"for e in UTF-8 UTF-16LE UTF-16BE UTF-32LE UTF-32BE; do "
         "phd-query db -f <({ printf '\\xef\\xbb\\xbf'; cat q.rq; } | iconv -f UTF-8 -t $e); done | grep -c "
         "é😀",
         0, "5\n", ""},
        {"iconv -f UTF-8 -t UTF-16BE q.rq | phd-query db -", 0, "é😀", ""},
        {"printf '\\xff\\xfeA\\0\\n\\0S\\0\\0\\xdc' > bad.rq; phd-query db -f bad.rq", 1, "",
         "bad.rq:2:2: the text is not valid UTF-16"},
        {"phd-query db -f missing.rq", 1, "", "missing.rq"}, {"phd-query db -f .", 1, "", "Is a directory"},
        {"phd-query db < /dev/null", 1, "", "<stdin>:1:1: "}, {"cp q.rq q; phd-query db q", 2, "", "-f q"},
        {"phd-query db -fq.rq", 0, "é😀", ""}, {"phd-query db -f q.rq -f q", 2, "", "only once"},
        {"phd-query 'ASK {}' db", 2, "", "name a store before"}, {"phd-query db ASK {}", 2, "", "in quotes"},
        {"phd-query db 'ASK {}' -f q.rq", 2, "", "only one"});
}

static void test_errors_show_the_place(void **state) {
    EXPECT_COMMANDS({"phd-query db \"ASK { '中😀e$(printf '\\xcc\\x81\\xc2\\x9b')' ! }\"", 1, "",
                     " ' ! }\n                 ^\n"},
                    {"printf 'SELECT *\\r\\n{ ?s rdfs:label ?o }' > e.rq; phd-query db -f e.rq", 1, "",
                     "\n{ ?s rdfs:label ?o }\n     ^\nhint: "},
                    {"phd-query db -f e.rq 2>&1 | grep '^e.rq:2:6: '", 1, "rdfs", ""},
                    {"phd-query db -f e.rq", 1, "", "PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>"});
}

static void test_ways_to_end_early(void **state) {
    EXPECT_COMMANDS({"phd-query big " ALL " | head -1", 0, "?s\t?p\t?o\n", ""},
                    {"phd-query big " ONE " > /dev/full", 1, "", "No space left"},
                    {"phd-query big " ONE " >&-", 1, "", "could not write"},
                    {"ulimit -f 100; phd-query big " ALL " > cut.tsv", 1, "", "too large"},
                    {"phd-query big '" ENDLESS_QUERY "' --timeout 0.1", 1, "", "time"},
                    /* The first query's figures show that the store is open. */
                    {"set -m; mkfifo figures; printf '%s\\n' 'ASK {}' '" ENDLESS_QUERY "' > endless; "
                     "phd-query big --workload endless 2> figures & exec < figures; read; sleep 0.1; kill "
                     "-INT $!; cat; wait $!",
                     1, "endless:2:1: cancelled\n", NULL},
                    {"set -m; mkfifo stalled; phd-query big " ALL
                     " > stalled & exec < stalled; read; sleep 0.1; kill $!; wait $!",
                     1, "", "cancelled"});
}

static void test_workloads(void **state) {
    EXPECT_COMMANDS(
        {"printf 'ASK {}\\r\\n\\r\\n  # note\\nSELECT * { ?s ?p ?o }' > w; phd-query big --workload w", 0, "",
         "\"rows\":20000,\"ms\":"},
        {"phd-query big --workload w 2>&1 | grep -cE "
         "'^\\{\"mode\":\"parallel\",\"rows\":[0-9]+,\"ms\":[0-9.]+,"
         "\"join_bytes\":0,\"term_bytes\":[0-9]+,\"redistributed\":false}$'",
         0, "2\n", ""},
        {"phd-query big --workload w 2>&1 | tail -1 | grep -c '\"term_bytes\":[1-9]'", 0, "1\n", ""},
        {"phd-query db --workload stayers.rq", 1, "", "Run this file with -f"},
        {"phd-query db --workload /dev/null", 0, "", "holds no query"},
        {"printf '\\nASK { ? }\\nASK {}\\n' >> w; phd-query big --workload w", 1, "", "\nw:5:7: "});
}

#define FIGURES                                                                                              \
    " 2>&1 > /dev/null | sed -E 's/.*\"mode\":\"(.).*\"redistributed\":(.).*/\\1\\2/' | tr '\\n' ' '"

static void test_adapting(void **state) {
    EXPECT_COMMANDS(
        {"phd-load a academic.nt --workers 3 --placement random && phd-admin config a patience 0", 0, NULL,
         ""},
        {"for i in 1 2 3 4 5; do phd-query a -f stayers.rq --explain; done | grep -c 'core vertex'", 0, "5\n",
         ""},
        {"for i in 1 2 3 4 5; do phd-query a -f stayers.rq --stats --no-adapt; done" FIGURES, 0,
         "df df df df df ", ""},
        {"for i in 1 2 3 4 5; do phd-query a -f stayers.rq --stats; done" FIGURES, 0, "df df df dt pf ", ""},
        {"phd-query a -f stayers.rq --stats --no-adapt" FIGURES, 0, "df ", ""},
        {"phd-admin info a | grep -A9 'redistributed patterns'", 0, "undergradFrom", ""},
        {"phd-admin evict a && phd-admin info a --json", 0, "\"replication_ratio\":0,", ""},
        {"for i in 1 2 3 4 5; do grep -v '^#' stayers.rq | tr '\\n' ' '; echo; done | phd-query a --workload "
         "-" FIGURES,
         0, "df df df dt pf ", ""},
        {"phd-query big " ALL " --analyze --stats | grep -c x:s1", 1, "0\n", "\"rows\":20000"},
        {"phd-query big " ALL " --analyze | grep -qE '20,?000'", 0, "", ""});
}

static void test_a_query_cut_short_by_its_reader_counts(void **state) {
    EXPECT_COMMANDS(
        {"seq 20000 | sed 's/.*/<x:s&> <x:p> <x:o&> .\\n<x:s&> <x:q> <x:o&> ./' | phd-load cut - --workers 2 "
         "--placement random && phd-admin config cut patience 0",
         0, NULL, ""},
        {"for i in 1 2 3 4 5; do phd-query cut 'SELECT * { ?s <x:p> ?a; <x:q> ?b }' --stats | head -1; "
         "done" FIGURES,
         0, "df df df dt pf ", ""});
}

static void test_union_default_graph(void **state) {
    EXPECT_COMMANDS(
        {"echo '<x:a> <x:b> <x:c> <x:g> .' | phd-load named - --format nq", 0, NULL, ""},
        {"phd-query named " ALL " | wc -l", 0, "1\n", "--union-default-graph"},
        {"phd-query named " ALL " --union-default-graph", 0, "<x:a>\t", ""},
        {"phd-admin config named union-default-graph true && phd-query named " ALL, 0, "<x:a>\t", ""});
}

static void test_updates(void **state) {
    EXPECT_COMMANDS(
        {"cp -r db changed && phd-query changed 'INSERT DATA { <x:a> <x:b> 1, 2 }'", 0, "", ""},
        {"phd-query changed 'DELETE { ?s ?p 1 } INSERT { ?s ?p 2, 3, 4 } WHERE { ?s <x:b> 1; ?p 2 }' --stats "
         "--mpi",
         0, "", "\"added\":2,\"removed\":1}"},
        {"phd-query changed 'DELETE WHERE { ?s <x:b> ?o }; DROP ALL' --explain", 0, "operation 2: DROP", ""},
        {"phd-query changed 'DELETE { ?s ?p ?o } INSERT { ?s ?p ?oo } WHERE { ?s ?p ?o FILTER (!BOUND(?oo)) "
         "}' --explain",
         0, "operation 1", "WHERE never binds ?oo,"},
        {"phd-query changed 'INSERT { GRAPH ?g { ?s ?p ?n, ?v, ?b } } WHERE { { SELECT * { ?s ?p ?o } LIMIT "
         "0 } "
         "OPTIONAL { GRAPH ?g {} } VALUES ?v { 1 } { BIND (1 AS ?b) } UNION { SELECT (1 AS ?n) {} } }; "
         "DELETE { ?s ?p ?o } WHERE { SELECT * { ?s ?p ?o } LIMIT 0 }'",
         0, "", ""},
        {"phd-query changed 'SELECT (SUM(?o) AS ?n) { ?s <x:b> ?o }' --format csv", 0, "9", ""},
        {"phd-query changed 'DROP ALL; LOAD <academic.nt> INTO GRAPH <x:g>; MOVE <x:g> TO DEFAULT' --mpi", 0,
         "", ""},
        {"phd-query changed 'DROP ALL; LOAD <absent.nt>'", 1, "", "absent.nt"},
        {"phd-query changed 'LOAD SILENT <absent.nt>'", 0, "", "loaded nothing"},
        {"echo broken > bad.nt && phd-query changed 'LOAD SILENT <absent.nt>; LOAD SILENT <bad.nt>'", 0, "",
         "absent.nt"},
        {"diff <(phd-admin dump changed | sort) <(phd-admin dump db | sort)", 0, "", ""});
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_formats),
        cmocka_unit_test(test_rdfxml_reads_back),
        cmocka_unit_test(test_sources),
        cmocka_unit_test(test_errors_show_the_place),
        cmocka_unit_test(test_ways_to_end_early),
        cmocka_unit_test(test_workloads),
        cmocka_unit_test(test_adapting),
        cmocka_unit_test(test_a_query_cut_short_by_its_reader_counts),
        cmocka_unit_test(test_union_default_graph),
        cmocka_unit_test(test_updates),
    };
    return cmocka_run_group_tests(tests, enter_scratch_folder, NULL);
}
