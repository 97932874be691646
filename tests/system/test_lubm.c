/* The published answers for LUBM-1, on each placement and several numbers of workers, as the store adapts. */
#include <zstd.h>

#include "support/stores.h"
#include "support/testing.h"

enum { MOST_QUERIES = 64, FILES = 5, RUNS = 5, UNPACKED_SIZE = 64 << 20 };

typedef struct {
    char name[16];
    size_t rows;
    char first_row[512]; /* as CSV; empty where the order is open */
    char *text;
} known_answer;

static known_answer answers[MOST_QUERIES];
static size_t answer_count;
static const char *files[FILES];

static char *read_shared(const char *relative, size_t *size) {
    const char *path = test_shared_path(relative);
    if (!path) fail_now("%s is missing", relative);
    return test_read_file(path, size);
}

static void read_answers(void) {
    char *table = read_shared("lubm/answers.tsv", NULL), *rest;
    for (char *line = strtok_r(table, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest)) {
        char *field = strchr(line, '\t'), path[64];
        if (!field || strncmp(field, "\t1\t", 3) != 0) continue;
        assert_true(answer_count < MOST_QUERIES);
        known_answer *answer = &answers[answer_count++];
        snprintf(answer->name, sizeof answer->name, "%.*s", (int)(field - line), line);
        answer->rows = strtoul(field + 3, &field, 10);
        snprintf(answer->first_row, sizeof answer->first_row, "%s", field + (*field == '\t'));
        snprintf(path, sizeof path, "lubm/queries/%s.rq", answer->name);
        answer->text = read_shared(path, NULL);
    }
    free(table);
    assert_true(answer_count > 0);
}

/* Several files, so that the placement "local" uses every worker. */
static void split_data(void) {
    size_t packed_size;
    char *packed = read_shared("lubm/lubm1.nt.zst", &packed_size), *text = malloc(UNPACKED_SIZE);
    if (!text) fail_now("out of memory");
    const size_t size = ZSTD_decompress(text, UNPACKED_SIZE, packed, packed_size);
    assert_false(ZSTD_isError(size));
    for (size_t i = 0, start = 0; i < FILES; i++) {
        size_t end = size * (i + 1) / FILES;
        while (end < size && text[end - 1] != '\n') end++;
        files[i] = test_file("part.nt", text + start, end - start);
        start = end;
    }
    free(packed);
    free(text);
}

static int prepare(void **state) {
    (void)state;
    read_answers();
    split_data();
    return 0;
}

static void assert_first_row(const known_answer *answer, const test_rows *rows) {
    phd_buf line = {0};
    for (size_t i = 0; i < rows->width; i++) {
        if (i > 0) phd_buf_char(&line, ',');
        phd_buf_put(&line, rows->cells[i].text, rows->cells[i].size);
    }
    assert_string_equal(phd_buf_terminated(&line), answer->first_row);
    phd_buf_free(&line);
}

static test_figures run(test_store *store, const known_answer *answer, const char *when) {
    test_rows rows;
    test_figures figures = {0};
    if (test_store_select(store, answer->text, NULL, &rows, &figures) != PHD_OK)
        fail_now("%s, %s: %s", answer->name, when, phd_error_message());
    if (rows.count != answer->rows)
        fail_now("%s, %s: %zu rows, not %zu", answer->name, when, rows.count, answer->rows);
    if (*answer->first_row) assert_first_row(answer, &rows);
    test_rows_free(&rows);
    return figures;
}

static void check_answers(unsigned workers, const char *placement) {
    test_store store = test_store_create(workers, placement);
    assert_ok(test_store_load(&store, files, FILES, TEST_FLAGS("base", "http://example.org/lubm")));
    test_store_configure(&store, "max-replication", "100");
    test_store_configure(&store, "patience", "0");
    for (size_t i = 0; i < answer_count; i++) run(&store, &answers[i], "before adapting");
    for (size_t i = 0; i < answer_count; i++) {
        for (unsigned count = 1; count < RUNS; count++) {
            const bool parallel = run(&store, &answers[i], "while adapting").parallel;
            if (test_store_adapt(&store) || parallel) break;
        }
    }
    test_store_reopen(&store);
    for (size_t i = 0; i < answer_count; i++) {
        const test_figures figures = run(&store, &answers[i], "after adapting");
        /* The queries named q... are single basic graph patterns. */
        if (answers[i].name[0] == 'q' && (!figures.parallel || figures.join_bytes))
            fail_now("%s did not turn parallel with 0 join bytes", answers[i].name);
    }
    assert_ok(phd_store_check(store.handle, NULL));
    test_store_destroy(&store);
}

static void test_placement(void **state) {
    static const unsigned workers[] = {1, 2, 5};
    for (size_t i = 0; i < PHD_COUNT_OF(workers); i++) {
        print_message("%u workers\n", workers[i]);
        check_answers(workers[i], *state);
    }
}

int main(void) {
    test_use_memory_disk();
    if (!test_shared_path("lubm/lubm1.nt.zst")) return TEST_SKIPPED;
    const struct CMUnitTest tests[] = {{"subject", test_placement, NULL, NULL, "subject"},
                                       {"random", test_placement, NULL, NULL, "random"},
                                       {"local", test_placement, NULL, NULL, "local"}};
    return cmocka_run_group_tests(tests, prepare, NULL);
}
