/* The public interface, as a program uses it. */
#include <errno.h>
#include <jansson.h>
#include <math.h>
#include <pthread.h>
#include <unistd.h>

#include "api/store.h"
#include "base/memory.h"
#include "storage/lock.h"
#include "support/shell.h"
#include "support/stores.h"

static const char data[] = "<x:a> <x:name> \"A\\u0000nn\"@en .\n"
                           "<x:a> <x:age> \"007\"^^<" PHD_XSD "integer> .\n"
                           "<x:a> <x:knows> <x:b> .\n"
                           "<x:a> <x:knows> <x:b> .\n"
                           "<x:b> <x:name> \"\" <x:g> .\n";

static phd_buf text;

static int collect(void *context, const char *bytes, size_t size) {
    phd_buf_put(context, bytes, size);
    return 0;
}

/* The text that the last call wrote to `text`, which is ready for the next call. */
static const char *taken(void) {
    const char *whole = phd_buf_terminated(&text);
    text.size = 0;
    return whole;
}

static phd_options *options_of(const char *const *flags) {
    phd_options *options;
    assert_ok(phd_options_new(&options));
    for (; *flags; flags += 2) assert_ok(phd_options_set(options, flags[0], flags[1]));
    return options;
}

static phd_store *create(const char *path) {
    phd_options *options = options_of(TEST_FLAGS("create", "true", "workers", "3"));
    phd_store *store;
    assert_ok(phd_store_open(path, options, &store));
    phd_options_free(options);
    return store;
}

static int open_loaded(void **state) {
    const char *file = test_file("data.nq", data, strlen(data));
    *state = create(test_path("store"));
    assert_ok(phd_store_load(*state, &file, 1, NULL, NULL));
    return 0;
}

static int close_loaded(void **state) {
    phd_store_close(*state);
    return 0;
}

static phd_result *ask(phd_store *store, const char *query, const phd_options *options) {
    phd_result *result;
    assert_ok(phd_store_query(store, query, strlen(query), options, &result));
    return result;
}

static void test_options_are_checked_when_set(void **state) {
    static const struct {
        const char *name, *good, *bad;
    } cases[] = {
        {"workers", "1024", "1025"},   {"workers", "1", "0"},
        {"workers", "2", "+2"},        {"workers", "2", "2x"},
        {"workers", "2", ""},          {"workers", "2", "18446744073709551618"},
        {"placement", "local", "loc"}, {"memory", "256M", "256"},
        {"memory", "1.5GiB", "4X"},    {"memory", "4g", "1e30G"},
        {"memory", "1T", "-1G"},       {"timeout", "0.25", "nan"},
        {"timeout", ".5", "0x10"},     {"timeout", "1e3", "1e999"},
        {"timeout", "3", "3s"},        {"format", "ttl", "nt|nq"},
        {"strict", "false", "yes"},    {"parser", "raptor", ""},
        {"graph", "urn:é", "people"},  {"base", "http://e/", "<http://e/>"},
        {"graph", "x:g", "x:\xff"},
    };
    phd_options *options = options_of(TEST_FLAGS("hostfile", "hosts"));
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        assert_ok(phd_options_set(options, cases[i].name, cases[i].good));
        if (phd_options_set(options, cases[i].name, cases[i].bad) != PHD_ERR_USAGE)
            fail_now("took %s", cases[i].bad);
        assert_has_text(phd_error_message(), cases[i].name);
        assert_ok(phd_options_set(options, cases[i].name, NULL));
    }
    assert_int_equal(phd_options_set(options, "colour", "red"), PHD_ERR_USAGE);
    phd_options_free(options);
}

static void test_a_store_is_created_only_by_a_load_that_works(void **state) {
    const char *path = test_path("new"), *bad = test_file("bad.nt", "<x:a> <x:b> .\n", 14);
    phd_store *store;
    assert_int_equal(phd_store_open(path, NULL, &store), PHD_ERR_STORE);
    assert_null(store);
    store = create(path);
    assert_int_equal(phd_store_load(store, &bad, 1, NULL, NULL), PHD_ERR_SYNTAX);
    phd_store_close(store);
    assert_has_text(phd_error_message(), "bad.nt:1:13: ");
    assert_int_not_equal(access(path, F_OK), 0);

    const char *good = test_file("good.nq", data, strlen(data));
    phd_result *result;
    store = create(path);
    assert_int_equal(phd_store_load(store, &bad, 1, NULL, &result), PHD_ERR_SYNTAX);
    assert_null(result);
    assert_ok(phd_store_load(store, &good, 1, NULL, &result));
    assert_int_equal(phd_result_shape(result), PHD_SHAPE_NONE);
    assert_int_equal(phd_result_figure(result, "read"), 5);
    assert_int_equal(phd_result_figure(result, "added"), 4);
    assert_int_equal(phd_result_next(result), PHD_DONE);
    assert_int_equal(phd_result_write(result, NULL, collect, &text), PHD_ERR_USAGE);
    phd_result_close(result);
    phd_store_close(store);
    assert_ok(phd_store_open(path, NULL, &store));
    assert_ok(phd_store_check(store, NULL));
    phd_store_close(store);
}

#define assert_part(accessor, result, column, wanted)                                                        \
    do {                                                                                                     \
        size_t size;                                                                                         \
        const char *got = accessor(result, column, &size);                                                   \
        assert_non_null(got);                                                                                \
        assert_int_equal(size, sizeof(wanted) - 1);                                                          \
        assert_memory_equal(got, wanted, size);                                                              \
    } while (0)

static void test_terms_of_a_row(void **state) {
    phd_result *result = ask(*state,
                             "SELECT ?s ?name ?age ?empty ?none (BNODE() AS ?blank) "
                             "{ ?s <x:name> ?name; <x:age> ?age GRAPH ?g { ?b ?p ?empty } }",
                             NULL);
    size_t none;
    assert_int_equal(phd_result_shape(result), PHD_SHAPE_ROWS);
    assert_int_equal(phd_result_columns(result), 6);
    assert_string_equal(phd_result_column_name(result, 1), "name");
    assert_null(phd_result_column_name(result, 6));
    assert_null(phd_result_text(result, 0, &none));
    assert_ok(phd_result_next(result));
    const phd_kind kinds[] = {PHD_KIND_IRI,     PHD_KIND_LITERAL, PHD_KIND_LITERAL, PHD_KIND_LITERAL,
                              PHD_KIND_UNBOUND, PHD_KIND_BLANK,   PHD_KIND_UNBOUND};
    for (size_t i = 0; i < PHD_COUNT_OF(kinds); i++) assert_int_equal(phd_result_kind(result, i), kinds[i]);
    assert_part(phd_result_text, result, 0, "x:a");
    assert_null(phd_result_datatype(result, 0, &none));
    assert_part(phd_result_text, result, 1, "A\0nn");
    assert_part(phd_result_language, result, 1, "en");
    assert_part(phd_result_datatype, result, 1, PHD_RDF "langString");
    assert_part(phd_result_text, result, 2, "007");
    assert_part(phd_result_datatype, result, 2, PHD_XSD "integer");
    assert_null(phd_result_language(result, 2, &none));
    assert_part(phd_result_text, result, 3, "");
    assert_part(phd_result_datatype, result, 3, PHD_XSD "string");
    assert_int_equal(phd_result_next(result), PHD_DONE);
    assert_int_equal(phd_result_next(result), PHD_DONE);
    assert_int_equal(phd_result_kind(result, 0), PHD_KIND_UNBOUND);
    assert_int_equal(phd_result_figure(result, "rows"), 1);
    assert_int_equal(phd_result_figure(result, "unheard of"), 0);
    phd_result_close(result);
}

static void test_writing_takes_the_remaining_rows(void **state) {
    phd_result *result = ask(*state, "SELECT ?p { ?s ?p ?o } ORDER BY ?p", NULL);
    assert_ok(phd_result_next(result));
    phd_options *unfit = options_of(TEST_FLAGS("format", "ttl"));
    assert_int_equal(phd_result_write(result, unfit, collect, &text), PHD_ERR_USAGE);
    phd_options_free(unfit);
    assert_ok(phd_result_write(result, NULL, collect, &text));
    assert_string_equal(taken(), "?p\n<x:knows>\n<x:name>\n");
    assert_int_equal(phd_result_figure(result, "rows"), 3);
    phd_result_close(result);
}

static int refuse(void *context, const char *bytes, size_t size) {
    return ENOSPC;
}

static void test_a_failure_sticks_to_its_result(void **state) {
    phd_result *result = ask(*state, "SELECT * { ?s ?p ?o }", NULL);
    assert_int_equal(phd_result_write(result, NULL, refuse, NULL), PHD_ERR_FULL);
    assert_int_equal(phd_store_get_config(*state, "colour", NULL, collect, &text), PHD_ERR_USAGE);
    assert_int_equal(phd_result_next(result), PHD_ERR_FULL);
    assert_has_text(phd_error_message(), "could not write the output");
    phd_result_close(result);
    assert_int_equal(phd_store_dump(*state, NULL, refuse, NULL), PHD_ERR_FULL);
}

static phd_options *options_with_token(phd_cancel **token) {
    phd_options *options;
    assert_ok(phd_options_new(&options));
    assert_ok(phd_cancel_new(token));
    phd_options_set_cancel(options, *token);
    return options;
}

static void test_a_token_ends_only_what_carries_it(void **state) {
    phd_cancel *token;
    phd_options *options = options_with_token(&token);
    phd_result *begun = ask(*state, "SELECT * { ?s ?p ?o }", options),
               *fresh = ask(*state, "ASK {}", options), *other = ask(*state, "ASK {}", NULL), *later;
    assert_ok(phd_result_next(begun));
    phd_cancel_request(token);
    assert_int_equal(phd_result_next(begun), PHD_ERR_CANCELLED);
    assert_int_equal(phd_result_skip(fresh), PHD_ERR_CANCELLED);
    assert_int_equal(phd_store_query(*state, "ASK {}", 6, options, &later), PHD_ERR_CANCELLED);
    assert_int_equal(phd_store_check(*state, options), PHD_ERR_CANCELLED);
    assert_ok(phd_result_next(other));
    phd_cancel_reset(token);
    assert_int_equal(phd_result_next(begun), PHD_ERR_CANCELLED);
    assert_ok(phd_store_check(*state, options));
    phd_result_close(begun);
    phd_result_close(fresh);
    phd_result_close(other);
    phd_options_free(options);
    phd_cancel_free(token);
}

static void *cancel_now(void *token) {
    phd_cancel_request(token);
    return NULL;
}

static void cancel_from_thread(void *token, const char *message) {
    pthread_t thread;
    assert_has_text(message, "waiting for");
    assert_int_equal(pthread_create(&thread, NULL, cancel_now, token), 0);
    pthread_join(thread, NULL);
}

static void test_a_token_reaches_a_write_that_waits(void **state) {
    phd_cancel *token;
    phd_options *options = options_with_token(&token);
    phd_options_on_notice(options, cancel_from_thread, token);
    int lock;
    assert_ok(
        phd_lock_take(phd_env_folder(((phd_store *)*state)->master->env), &(phd_lock_options){0}, &lock));
    assert_int_equal(phd_store_set_config(*state, "adapt", "off", options), PHD_ERR_CANCELLED);
    phd_lock_release(lock);
    assert_ok(phd_store_get_config(*state, "adapt", NULL, collect, &text));
    assert_string_equal(taken(), "proactive");
    phd_options_free(options);
    phd_cancel_free(token);
}

static const char *answer(phd_store *store, const char *query, const phd_options *options) {
    phd_result *result = ask(store, query, options);
    assert_ok(phd_result_write(result, NULL, collect, &text));
    phd_result_close(result);
    return taken();
}

static void test_dataset_options_replace_from(void **state) {
    static const char query[] = "SELECT DISTINCT ?s ?g FROM <x:g> FROM NAMED <x:g> "
                                "{ { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } } ORDER BY ?g ?s";
    const char *file = test_file("graphs.nq", "<x:c> <x:p> <x:o> <x:h> .\n", 26);
    assert_ok(phd_store_load(*state, &file, 1, NULL, NULL));
    phd_options *options = options_of(TEST_FLAGS("default-graph-uri", "x:h"));
    assert_string_equal(answer(*state, query, options), "?s\t?g\n<x:c>\t\n");
    assert_ok(phd_options_add(options, "default-graph-uri", "x:g"));
    assert_int_equal(phd_options_add(options, "default-graph-uri", "x:a x:b"), PHD_ERR_USAGE);
    assert_int_equal(phd_options_add(options, "base", "x:a"), PHD_ERR_USAGE);
    assert_string_equal(answer(*state, query, options), "?s\t?g\n<x:b>\t\n<x:c>\t\n");
    assert_ok(phd_options_set(options, "default-graph-uri", NULL));
    assert_string_equal(answer(*state, query, options), "?s\t?g\n<x:b>\t\n<x:b>\t<x:g>\n");
    assert_ok(phd_options_add(options, "named-graph-uri", "x:h"));
    assert_string_equal(answer(*state, query, options), "?s\t?g\n<x:c>\t<x:h>\n");
    phd_options_free(options);
}

static void test_checking_a_text(void **state) {
    static const struct {
        const char *text, *only;
        phd_status status;
        phd_shape shape;
        uint64_t line, column;
    } cases[] = {
        {"SELECT * {}", "query", PHD_OK, PHD_SHAPE_ROWS, 0, 0},
        {"ASK {}", NULL, PHD_OK, PHD_SHAPE_BOOLEAN, 0, 0},
        {"DESCRIBE <x:a>", NULL, PHD_OK, PHD_SHAPE_GRAPH, 0, 0},
        {"ASK {}", "update", PHD_ERR_REFUSED, PHD_SHAPE_NONE, 0, 0},
        {"ASK\r\n{ ?é ?p ':1:2: ' 3 }", NULL, PHD_ERR_SYNTAX, PHD_SHAPE_NONE, 2, 18},
    };
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        phd_options *options = options_of(TEST_FLAGS("only", cases[i].only));
        phd_shape shape;
        assert_int_equal(phd_query_check(cases[i].text, strlen(cases[i].text), options, &shape),
                         cases[i].status);
        assert_int_equal(shape, cases[i].shape);
        phd_options_free(options);
        if (cases[i].status == PHD_OK) continue;
        assert_int_equal(phd_error_line(), cases[i].line);
        assert_int_equal(phd_error_column(), cases[i].column);
    }
}

static void test_formats_and_their_media_types(void **state) {
    for (phd_shape shape = PHD_SHAPE_NONE; shape <= PHD_SHAPE_GRAPH; shape++) {
        const char *name;
        for (size_t i = 0; (name = phd_format_name(shape, i)); i++)
            phd_buf_printf(&text, "%s ", shape == PHD_SHAPE_BOOLEAN ? name : phd_format_media_type(name));
        phd_buf_char(&text, '\n');
    }
    assert_string_equal(taken(),
                        "\ntext/plain text/tab-separated-values text/csv application/sparql-results+json "
                        "application/sparql-results+xml \ntable tsv csv json xml \n"
                        "text/plain application/n-triples text/turtle application/rdf+xml \n");
    assert_null(phd_format_media_type("nq"));
}

static void test_a_read_only_store_is_left_alone(void **state) {
    const char *path = test_path("kept"), *file = PHD_SOURCE_DIR "/datasets/academic.nt";
    shell_expect(0, "phd-load '%s' '%s' --workers 2 --placement random", path, file);
#define FINGERPRINT "find '%s' -type f ! -name lock.mdb | sort | xargs cksum"
    char *before = phd_strdup(shell_expect(0, FINGERPRINT, path).out);
    phd_options *options = options_of(TEST_FLAGS("read-only", "true"));
    phd_store *store;
    assert_ok(phd_store_open(path, options, &store));
    for (int i = 0; i < 5; i++) {
        assert_has_text(answer(store, "SELECT * { ?s a ?t; a ?u }", NULL), "http");
        assert_ok(phd_store_adapt(store, NULL, NULL));
    }
    assert_int_equal(phd_store_load(store, &file, 1, NULL, NULL), PHD_ERR_REFUSED);
    assert_int_equal(phd_store_set_config(store, "adapt", "off", NULL), PHD_ERR_REFUSED);
    assert_int_equal(phd_store_evict(store, NULL), PHD_ERR_REFUSED);
    assert_int_equal(phd_store_compact(store, NULL), PHD_ERR_REFUSED);
    assert_ok(phd_store_backup(store, test_path("kept-copy"), NULL));
    phd_store_close(store);
    assert_string_equal(shell_expect(0, FINGERPRINT, path).out, before);
    phd_free(before);
    phd_options_free(options);
}

static void test_a_result_may_outlive_its_store(void **state) {
    phd_result *result = ask(*state, "SELECT * { ?s ?p ?o }", NULL);
    phd_store_close(*state);
    *state = NULL;
    assert_ok(phd_result_skip(result));
    assert_int_equal(phd_result_figure(result, "rows"), 3);
    phd_result_close(result);
}

static void test_missing_handles_are_errors(void **state) {
    phd_result *result;
    phd_store *store;
    const phd_status statuses[] = {
        phd_options_set(NULL, "workers", "1"),
        phd_store_open(NULL, NULL, &store),
        phd_store_query(NULL, "ASK {}", 6, NULL, &result),
        phd_store_query(*state, NULL, 6, NULL, &result),
        phd_store_load(NULL, (const char *[]){"-"}, 1, NULL, NULL),
        phd_store_adapt(NULL, NULL, NULL),
        phd_store_evict(NULL, NULL),
        phd_store_check(NULL, NULL),
        phd_store_backup(*state, NULL, NULL),
        phd_store_backup(NULL, "copy", NULL),
        phd_store_resize(NULL, "copy", NULL),
        phd_store_compact(NULL, NULL),
        phd_store_info(NULL, NULL, collect, &text),
        phd_store_dump(*state, NULL, NULL, NULL),
        phd_store_get_config(NULL, NULL, NULL, collect, &text),
        phd_store_set_config(NULL, "adapt", "off", NULL),
        phd_result_next(NULL),
        phd_result_skip(NULL),
        phd_result_write(NULL, NULL, collect, &text),
        phd_result_explain(NULL, NULL, collect, &text),
    };
    for (size_t i = 0; i < PHD_COUNT_OF(statuses); i++) assert_int_equal(statuses[i], PHD_ERR_USAGE);
    assert_int_equal(phd_result_shape(NULL), PHD_SHAPE_NONE);
    assert_null(phd_result_column_name(NULL, 0));
    assert_null(phd_result_text(NULL, 0, NULL));
    assert_int_equal(phd_result_figure(NULL, "rows"), 0);
}

static void cancel_load(void *token, const char *phase, uint64_t done, uint64_t total, uint64_t triples) {
    phd_cancel_request(token);
}

static void note(void *context, const char *message) {
    phd_buf_text(context, message);
}

static void test_callbacks_of_a_load(void **state) {
    const char *file = test_file("more.nt", "<> <x:p> <x:o> .\n", 17);
    phd_cancel *token;
    phd_options *options = options_with_token(&token);
    assert_ok(phd_options_set(options, "base", "x:base"));
    phd_options_on_notice(options, note, &text);
    phd_options_on_progress(options, cancel_load, token);
    assert_int_equal(phd_store_load(*state, &file, 1, options, NULL), PHD_ERR_CANCELLED);
    taken();
    assert_ok(phd_store_dump(*state, NULL, collect, &text));
    assert_int_equal(count_occurrences(taken(), "\n"), 4);
    phd_options_on_progress(options, NULL, NULL);
    phd_cancel_reset(token);
    assert_ok(phd_store_load(*state, &file, 1, options, NULL));
    assert_has_text(taken(), "more.nt:1:1: ");
    phd_options_free(options);
    phd_cancel_free(token);
}

static void test_settings(void **state) {
    assert_ok(phd_store_get_config(*state, NULL, NULL, collect, &text));
    assert_string_equal(taken(), "adapt proactive\nfrequency-threshold 3\nproactivity-threshold 10\n"
                                 "max-replication 1\npatience 1\nunion-default-graph false\n");
    static const char *const cases[][3] = {
        {"adapt", "off", "on"},
        {"frequency-threshold", "7", "1.5"},
        {"proactivity-threshold", "0", "-1"},
        {"max-replication", "0.1", "inf"},
        {"patience", "2.5", "2,5"},
        {"union-default-graph", "true", "1"},
    };
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        assert_ok(phd_store_set_config(*state, cases[i][0], cases[i][1], NULL));
        assert_int_equal(phd_store_set_config(*state, cases[i][0], cases[i][2], NULL), PHD_ERR_USAGE);
        assert_ok(phd_store_get_config(*state, cases[i][0], NULL, collect, &text));
        assert_string_equal(taken(), cases[i][1]);
    }
    phd_result *result = ask(*state, "SELECT * { ?s ?p ?o }", NULL);
    assert_ok(phd_result_skip(result));
    assert_int_equal(phd_result_figure(result, "rows"), 4);
    phd_result_close(result);
}

static void test_listings(void **state) {
    assert_ok(phd_store_predicates(*state, NULL, collect, &text));
    const char *predicates = taken();
    assert_int_equal(count_occurrences(predicates, "\n"), 3);
    assert_has_text(predicates, "x:knows\n");
    assert_ok(phd_store_dump(*state, NULL, collect, &text));
    const char *quads = taken();
    assert_has_text(quads, "<x:b> <x:name> \"\" <x:g> .\n");
    assert_has_text(quads, "<x:a> <x:name> \"A\\u0000nn\"@en .\n");
}

/* One subject puts all triples on one of three workers. */
static void test_info(void **state) {
    const char *file = test_file("one.nt", data, (size_t)(strstr(data, "<x:b> <x:name>") - data));
    phd_store *store = create(test_path("lopsided"));
    assert_ok(phd_store_load(store, &file, 1, NULL, NULL));
    phd_options *options = options_of(TEST_FLAGS("json", "true"));
    assert_ok(phd_store_info(store, options, collect, &text));
    json_t *root = json_loads(taken(), 0, NULL), *per_worker;
    int format, workers, triples, terms, replicas, bytes, sum = 0;
    double ratio, gini;
    const char *placement;
    assert_int_equal(json_unpack(root, "{si si ss si si si sF sF s[!] so}", "format", &format, "workers",
                                 &workers, "placement", &placement, "triples", &triples, "terms", &terms,
                                 "replica_triples", &replicas, "replication_ratio", &ratio, "gini", &gini,
                                 "patterns", "per_worker", &per_worker),
                     0);
    assert_true(format == 1 && workers == 3 && triples == 3 && terms == 7 && replicas == 0 && ratio == 0);
    assert_string_equal(placement, "subject");
    assert_true(fabs(gini - 2.0 / 3) < 1e-8);
    for (size_t i = 0; i < 3; i++) {
        assert_int_equal(json_unpack(json_array_get(per_worker, i), "{sisisi}", "triples", &triples,
                                     "replica_triples", &replicas, "bytes", &bytes),
                         0);
        assert_true(bytes > 0);
        sum += triples;
    }
    assert_int_equal(sum, 3);
    json_decref(root);
    phd_options_free(options);
    phd_store_close(store);
}

static void *query_often(void *store) {
    static const char query[] = "SELECT * { ?s <x:knows> ?o . ?s ?p ?v }";
    for (int i = 0; i < 30; i++) {
        phd_result *result;
        if (phd_store_query(store, query, strlen(query), NULL, &result) != PHD_OK) return NULL;
        const bool right = phd_result_skip(result) == PHD_OK && phd_result_figure(result, "rows") == 3;
        phd_result_close(result);
        if (!right || phd_store_adapt(store, NULL, NULL) != PHD_OK) return NULL;
    }
    return store;
}

static void test_threads_share_a_store(void **state) {
    pthread_t threads[4];
    for (size_t i = 0; i < PHD_COUNT_OF(threads); i++)
        assert_int_equal(pthread_create(&threads[i], NULL, query_often, *state), 0);
    assert_ok(phd_store_set_config(*state, "patience", "0", NULL));
    for (size_t i = 0; i < PHD_COUNT_OF(threads); i++) {
        void *outcome;
        pthread_join(threads[i], &outcome);
        assert_non_null(outcome);
    }
}

static int ignore(void *context, const char *bytes, size_t size) {
    return 0;
}

static phd_status read_everything(const char *path) {
    phd_store *store;
    phd_result *result = NULL;
    PHD_TRY(phd_store_open(path, NULL, &store));
    phd_status status = phd_store_query(store, "SELECT * {?s ?p ?o}", 19, NULL, &result);
    if (status == PHD_OK) status = phd_result_write(result, NULL, ignore, NULL);
    phd_result_close(result);
    if (status == PHD_OK) status = phd_store_info(store, NULL, ignore, NULL);
    if (status == PHD_OK) status = phd_store_dump(store, NULL, ignore, NULL);
    if (status == PHD_OK) status = phd_store_predicates(store, NULL, ignore, NULL);
    if (status == PHD_OK) status = phd_store_get_config(store, NULL, NULL, ignore, NULL);
    phd_store_close(store);
    return status;
}

static void test_every_allocation_may_fail(void **state) {
    const char *path = test_path("faults"), *file = test_file("faults.nq", data, strlen(data));
    phd_store *store = create(path);
    assert_ok(phd_store_load(store, &file, 1, NULL, NULL));
    phd_store_close(store);
    for (uint64_t nth = 1, fired = true; fired; nth++) {
        const size_t before = phd_memory_used();
        phd_memory_fail_nth(nth);
        const phd_status status = read_everything(path);
        fired = !phd_memory_fail_nth(0);
        if (status != PHD_OK && !(fired && status == PHD_ERR_MEMORY))
            fail_now("%d: %s", (int)nth, phd_error_message());
        if (phd_memory_used() != before) fail_now("fault %d leaks", (int)nth);
    }
}

#define loaded_test(test) cmocka_unit_test_setup_teardown(test, open_loaded, close_loaded)

int main(void) {
    test_use_memory_disk();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_options_are_checked_when_set),
        cmocka_unit_test(test_a_store_is_created_only_by_a_load_that_works),
        loaded_test(test_terms_of_a_row),
        loaded_test(test_writing_takes_the_remaining_rows),
        loaded_test(test_a_failure_sticks_to_its_result),
        loaded_test(test_a_token_ends_only_what_carries_it),
        loaded_test(test_a_token_reaches_a_write_that_waits),
        loaded_test(test_dataset_options_replace_from),
        cmocka_unit_test(test_checking_a_text),
        cmocka_unit_test(test_formats_and_their_media_types),
        cmocka_unit_test(test_a_read_only_store_is_left_alone),
        loaded_test(test_a_result_may_outlive_its_store),
        loaded_test(test_missing_handles_are_errors),
        loaded_test(test_callbacks_of_a_load),
        loaded_test(test_settings),
        loaded_test(test_listings),
        cmocka_unit_test(test_info),
        loaded_test(test_threads_share_a_store),
        cmocka_unit_test(test_every_allocation_may_fail),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    phd_buf_free(&text);
    return failures;
}
