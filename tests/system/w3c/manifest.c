#include "system/w3c/manifest.h"

#include "support/testing.h"
#include "system/w3c/graphs.h"

#define MF "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#"
#define QT "http://www.w3.org/2001/sw/DataAccess/tests/test-query#"
#define UT "http://www.w3.org/2009/sparql/tests/test-update#"
#define RDFS "http://www.w3.org/2000/01/rdf-schema#"

static const char *kept(w3c_suite *suite, const phd_term *term) {
    if (!term) fail_now("a manifest lacks a required property");
    return memcpy(test_alloc(&suite->arena, term->size + 1, 1), term->text, term->size);
}

void w3c_add_file(w3c_test *test, const char *url, bool named) {
    for (size_t i = 0; i < test->file_count; i++)
        if (test->files[i].named == named && !strcmp(test->files[i].url, url)) return;
    assert_true(test->file_count < W3C_MOST_FILES);
    test->files[test->file_count++] = (w3c_file){.url = url, .named = named};
}

/* The manifest's last two folders, and the end of the entry's IRI. */
static const char *name_of(w3c_suite *suite, const char *url, const char *entry) {
    const char *end = strrchr(url, '/'), *start = end;
    for (int slashes = 0; slashes < 2;) slashes += *--start == '/';
    const size_t size = strlen(url) + strlen(entry);
    char *name = test_alloc(&suite->arena, size, 1);
    snprintf(name, size, "%.*s%s", (int)(end - start), start + 1,
             strrchr(entry, strchr(entry, '#') ? '#' : '/') + 1);
    return name;
}

static void read_state(w3c_suite *suite, w3c_test *test, const test_rows *graph, const phd_term *state,
                       bool is_result) {
    const phd_term *data;
    for (int named = 0; named < 2; named++)
        for (size_t at = 0;
             (data = w3c_next_object(graph, state, named ? UT "graphData" : UT "data", &at));) {
            assert_true(test->file_count < W3C_MOST_FILES);
            test->files[test->file_count++] =
                (w3c_file){kept(suite, named ? w3c_object(graph, data, UT "graph") : data), named,
                           named ? kept(suite, w3c_object(graph, data, RDFS "label")) : NULL, is_result};
        }
}

static void read_entry(w3c_suite *suite, const char *url, const test_rows *graph, const phd_term *entry) {
    assert_true(suite->count < W3C_MOST_TESTS);
    w3c_test *test = &suite->tests[suite->count++];
    const char *type = kept(suite, w3c_object(graph, entry, PHD_RDF "type"));
    const phd_term *action = w3c_object(graph, entry, MF "action"), *file;
    test->name = name_of(suite, url, entry->text);
    test->kind = !strstr(type, "Syntax")    ? W3C_EVALUATION
                 : strstr(type, "Positive") ? W3C_VALID
                                            : W3C_INVALID;
    if (strstr(type, "UpdateEvaluation")) {
        test->query = kept(suite, w3c_object(graph, action, UT "request"));
        read_state(suite, test, graph, action, false);
        read_state(suite, test, graph, w3c_object(graph, entry, MF "result"), true);
        return;
    }
    test->query = kept(suite, test->kind == W3C_EVALUATION ? w3c_object(graph, action, QT "query") : action);
    if (test->kind != W3C_EVALUATION) return;
    test->result = kept(suite, w3c_object(graph, entry, MF "result"));
    test->any_repeats = w3c_object(graph, entry, MF "resultCardinality") != NULL;
    for (int named = 0; named < 2; named++)
        for (size_t at = 0; (file = w3c_next_object(graph, action, named ? QT "graphData" : QT "data", &at));)
            w3c_add_file(test, kept(suite, file), named);
}

static void read_manifest(w3c_suite *suite, const char *url) {
    test_rows graph = test_rows_of_graph();
    w3c_read_graph(&graph, url, NULL);
    for (int included = 0; included < 2; included++) {
        const phd_term *cell = w3c_object(&graph, NULL, included ? MF "include" : MF "entries"), *item;
        for (; cell && (item = w3c_object(&graph, cell, PHD_RDF "first"));
             cell = w3c_object(&graph, cell, PHD_RDF "rest")) {
            if (included)
                read_manifest(suite, item->text);
            else
                read_entry(suite, url, &graph, item);
        }
    }
    test_rows_free(&graph);
}

bool w3c_read_sparql_manifest(w3c_suite *suite, const char *name) {
    const char *folder = test_shared_path("w3c/sparql");
    char *absolute = folder ? realpath(folder, NULL) : NULL;
    if (!absolute) return false;
    char url[4096];
    snprintf(url, sizeof url, "file://%s/%s", absolute, name);
    free(absolute);
    read_manifest(suite, url);
    return true;
}
