#include "support/stores.h"

#include <errno.h>
#include <unistd.h>

#include "support/testing.h"

const char *const test_placements[TEST_PLACEMENTS] = {"subject", "random", "local"};

void test_use_memory_disk(void) {
    if (access("/dev/shm", W_OK | X_OK) == 0) setenv("TMPDIR", "/dev/shm", 0);
}

static phd_options *options_of(const char *const *flags, const char *timeout) {
    phd_options *options;
    assert_ok(phd_options_new(&options));
    assert_ok(phd_options_set(options, "timeout", timeout));
    for (; flags && flags[0]; flags += 2) assert_ok(phd_options_set(options, flags[0], flags[1]));
    return options;
}

test_store test_store_create(unsigned workers, const char *placement) {
    static unsigned made;
    char name[32], count[16];
    snprintf(name, sizeof name, "store-%u", made++);
    snprintf(count, sizeof count, "%u", workers);
    test_store store = {.path = test_path(name)};
    phd_options *options =
        options_of(TEST_FLAGS("create", "true", "workers", count, "placement", placement), NULL);
    assert_ok(phd_store_open(store.path, options, &store.handle));
    phd_options_free(options);
    return store;
}

void test_store_reopen(test_store *store) {
    phd_store_close(store->handle);
    assert_ok(phd_store_open(store->path, NULL, &store->handle));
}

void test_store_destroy(test_store *store) {
    phd_store_close(store->handle);
    if (store->path) test_remove_tree(store->path);
    *store = (test_store){0};
}

void test_store_configure(test_store *store, const char *key, const char *value) {
    assert_ok(phd_store_set_config(store->handle, key, value, NULL));
}

phd_status test_store_load(test_store *store, const char *const *paths, size_t count,
                           const char *const *flags) {
    phd_options *options = options_of(flags, NULL);
    const phd_status status = phd_store_load(store->handle, paths, count, options, NULL);
    phd_options_free(options);
    return status;
}

void test_store_load_text(test_store *store, const char *text) {
    phd_buf source = {0};
    phd_buf_printf(&source, "@prefix : <x:> .\n@prefix xsd: <" PHD_XSD "> .\n%s\n", text);
    const char *path = test_file("data.trig", source.data, source.size);
    phd_buf_free(&source);
    assert_ok(test_store_load(store, &path, 1, NULL));
}

static phd_term term_at(const phd_result *result, size_t column) {
    size_t size, language_size, datatype_size;
    const char *text = phd_result_text(result, column, &size);
    const char *language = phd_result_language(result, column, &language_size);
    const char *datatype = phd_result_datatype(result, column, &datatype_size);
    switch (phd_result_kind(result, column)) {
    case PHD_KIND_UNBOUND: return (phd_term){0};
    case PHD_KIND_IRI: return (phd_term){text, "", size, 0, PHD_TERM_IRI};
    case PHD_KIND_BLANK: return (phd_term){text, "", size, 0, PHD_TERM_BLANK};
    default: break;
    }
    if (language_size) return (phd_term){text, language, size, language_size, PHD_TERM_LANG};
    if (phd_term_is_iri(&(phd_term){datatype, "", datatype_size, 0, PHD_TERM_IRI}, PHD_XSD "string"))
        return (phd_term){text, "", size, 0, PHD_TERM_STRING};
    return (phd_term){text, datatype, size, datatype_size, PHD_TERM_TYPED};
}

static phd_status read_rows(phd_result *result, test_rows *rows) {
    for (size_t i = 0; i < phd_result_columns(result); i++)
        test_rows_add_column(rows, phd_result_column_name(result, i));
    phd_term *row = test_alloc(&rows->arena, rows->width, sizeof *row);
    phd_status status;
    while ((status = phd_result_next(result)) == PHD_OK) {
        for (size_t i = 0; i < rows->width; i++) row[i] = term_at(result, i);
        test_rows_add(rows, row);
    }
    return status == PHD_DONE ? PHD_OK : status;
}

static int append(void *context, const char *bytes, size_t size) {
    phd_buf_put(context, bytes, size);
    return phd_buf_terminated(context) ? 0 : ENOMEM;
}

static const char QUERY_SECONDS[] = "60";

phd_status test_store_select(test_store *store, const char *query, const char *const *flags, test_rows *rows,
                             test_figures *figures) {
    return test_store_analyze(store, query, flags, rows, figures, NULL);
}

phd_status test_store_analyze(test_store *store, const char *query, const char *const *flags, test_rows *rows,
                              test_figures *figures, phd_buf *plan) {
    phd_options *options = options_of(flags, QUERY_SECONDS);
    if (plan) assert_ok(phd_options_set(options, "analyze", "true"));
    phd_result *result;
    *rows = (test_rows){0};
    phd_status status = phd_store_query(store->handle, query, strlen(query), options, &result);
    if (status == PHD_OK) status = read_rows(result, rows);
    if (status == PHD_OK && plan) status = phd_result_explain(result, NULL, append, plan);
    if (status == PHD_OK && figures)
        *figures =
            (test_figures){phd_result_figure(result, "parallel"), phd_result_figure(result, "join_bytes")};
    phd_result_close(result);
    phd_options_free(options);
    return status;
}

phd_status test_store_write(test_store *store, const char *query, const char *const *flags, phd_buf *out) {
    phd_options *options = options_of(flags, QUERY_SECONDS);
    phd_result *result;
    phd_status status = phd_store_query(store->handle, query, strlen(query), options, &result);
    if (status == PHD_OK) status = phd_result_write(result, options, append, out);
    phd_result_close(result);
    phd_options_free(options);
    assert_non_null(phd_buf_terminated(out));
    return status;
}

test_rows test_store_quads(test_store *store) {
    test_rows found, quads = test_rows_of_quads();
    assert_ok(test_store_select(store, "SELECT ?s ?p ?o ?g { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }",
                                TEST_FLAGS("no-adapt", "true"), &found, NULL));
    for (size_t i = 0; i < found.count; i++) test_rows_add(&quads, test_rows_at(&found, i));
    test_rows_free(&found);
    return quads;
}

void test_store_print_plan(test_store *store, const char *query, const char *const *flags) {
    phd_options *options = options_of(flags, QUERY_SECONDS);
    assert_ok(phd_options_set(options, "explain", "true"));
    phd_buf plan = {0};
    phd_result *result;
    phd_status status = phd_store_query(store->handle, query, strlen(query), options, &result);
    if (status == PHD_OK) status = phd_result_explain(result, NULL, append, &plan);
    fprintf(stderr, "plan:\n%s\n", status == PHD_OK ? phd_buf_terminated(&plan) : phd_error_message());
    phd_buf_free(&plan);
    phd_result_close(result);
    phd_options_free(options);
}

bool test_store_adapt(test_store *store) {
    bool redistributed = false;
    assert_ok(phd_store_adapt(store->handle, NULL, &redistributed));
    return redistributed;
}
