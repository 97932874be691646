#include "system/w3c/manifest.h"

#include "support/testing.h"
#include "system/w3c/graphs.h"

#define MF "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#"
#define QT "http://www.w3.org/2001/sw/DataAccess/tests/test-query#"

static const char *kept(w3c_suite *suite, const phd_term *term) {
    if (!term) fail_now("a manifest lacks a required property");
    return memcpy(test_alloc(&suite->arena, term->size + 1, 1), term->text, term->size);
}

void w3c_add_file(w3c_test *test, const char *url, bool named) {
    for (size_t i = 0; i < test->file_count; i++)
        if (test->files[i].named == named && !strcmp(test->files[i].url, url)) return;
    assert_true(test->file_count < W3C_MOST_FILES);
    test->files[test->file_count++] = (w3c_file){url, named};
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

static void read_entry(w3c_suite *suite, const char *url, const test_rows *graph, const phd_term *entry) {
    assert_true(suite->count < W3C_MOST_TESTS);
    w3c_test *test = &suite->tests[suite->count++];
    const char *type = kept(suite, w3c_object(graph, entry, PHD_RDF "type"));
    const phd_term *action = w3c_object(graph, entry, MF "action"), *file;
    test->name = name_of(suite, url, entry->text);
    test->kind = strstr(type, "PositiveSyntax")   ? W3C_VALID
                 : strstr(type, "NegativeSyntax") ? W3C_INVALID
                                                  : W3C_EVALUATION;
    test->query = kept(suite, test->kind == W3C_EVALUATION ? w3c_object(graph, action, QT "query") : action);
    if (test->kind != W3C_EVALUATION) return;
    test->result = kept(suite, w3c_object(graph, entry, MF "result"));
    test->any_repeats = w3c_object(graph, entry, MF "resultCardinality") != NULL;
    for (int named = 0; named < 2; named++)
        for (size_t at = 0; (file = w3c_next_object(graph, action, named ? QT "graphData" : QT "data", &at));)
            w3c_add_file(test, kept(suite, file), named);
}

void w3c_read_manifest(w3c_suite *suite, const char *url) {
    test_rows graph = test_rows_of_graph();
    w3c_read_graph(&graph, url, NULL);
    for (int included = 0; included < 2; included++) {
        const phd_term *cell = w3c_object(&graph, NULL, included ? MF "include" : MF "entries"), *item;
        for (; cell && (item = w3c_object(&graph, cell, PHD_RDF "first"));
             cell = w3c_object(&graph, cell, PHD_RDF "rest")) {
            if (included)
                w3c_read_manifest(suite, item->text);
            else
                read_entry(suite, url, &graph, item);
        }
    }
    test_rows_free(&graph);
}
