/* The published row counts for LUBM-1 over MPI, on each placement and several numbers of workers. */
#include "support/shell.h"
#include "support/stores.h"

/* The first round is before adapting. The fourth run of a query redistributes it; one that shares its
 * template with another may need four more. */
enum { PATTERNS = 15, ROUNDS = 9, MOST_QUERIES = 32 };

static const char *lubm, *parts, *workload;
static struct {
    char name[8];
    long rows;
} answers[MOST_QUERIES];
static size_t answer_count;

static int prepare(void **state) {
    parts = test_path("parts");
    workload = test_path("workload");
    /* Several files, so that the placement "local" uses every worker. */
    shell_expect(0, "mkdir %s; cd $_; zstd -qdc %s/lubm1.nt.zst | split -l 21000 --additional-suffix=.nt",
                 parts, lubm);
    const char *listed =
        shell_expect(0,
                     "cd %s; for q in $(grep -P '^q\\w+\\t1\\t' answers.tsv | cut -f1,3 | tr '\\t' :); "
                     "do echo $q; tr '\\n' ' ' < queries/${q%%:*}.rq >> %s; echo >> %s; done",
                     lubm, workload, workload)
            .out;
    for (char *end; *listed && answer_count < MOST_QUERIES; listed = end + 1, answer_count++) {
        const size_t size = strcspn(listed, ":");
        snprintf(answers[answer_count].name, sizeof answers[0].name, "%.*s", (int)size, listed);
        answers[answer_count].rows = strtol(listed + size + 1, &end, 10);
    }
    assert_int_equal(answer_count, PATTERNS);
    return 0;
}

static void check_statistics(const char *lines, unsigned workers) {
    size_t distributed = 0;
    for (size_t run = 0; run < ROUNDS * answer_count; run++) {
        char line[256], rows[32];
        const size_t size = strcspn(lines, "\n"), query = run % answer_count, round = run / answer_count;
        snprintf(line, sizeof line, "%.*s", (int)size, lines);
        lines += size + (lines[size] != 0);
        snprintf(rows, sizeof rows, "\"rows\":%ld,", answers[query].rows);
        const bool parallel = strstr(line, "\"parallel\"") && strstr(line, "\"join_bytes\":0,");
        if (!strstr(line, rows) || (round == ROUNDS - 1 && !parallel))
            fail_now("%s on %u workers, run %zu, wants %s: %s", answers[query].name, workers, round + 1, rows,
                     line);
        distributed += round == 0 && !parallel;
    }
    assert_string_equal(lines, "");
    assert_int_equal(distributed > 0, workers > 1);
}

static void check_placement(void **state) {
    static const unsigned counts[] = {1, 2, 5};
    for (size_t i = 0; i < PHD_COUNT_OF(counts); i++) {
        const char *store = test_path("db");
        shell_expect(0, "$MPIRUN -n %u phd-load %s %s/*.nt --placement %s --base http://example.org/",
                     counts[i] + 1, store, parts, (const char *)*state);
        shell_expect(0, "phd-admin config %s patience 0 && phd-admin config %s max-replication 100", store,
                     store);
        const shell_result result =
            shell_expect(0, "for round in {1..%d}; do cat %s; done | phd-query --mpi %s --workload -", ROUNDS,
                         workload, store);
        check_statistics(result.err, counts[i]);
        shell_expect(0, "phd-admin check %s", store);
        test_remove_tree(store);
    }
}

int main(void) {
    test_use_memory_disk();
    lubm = test_shared_path("lubm");
    if (!lubm) return TEST_SKIPPED;
    const struct CMUnitTest tests[] = {
        {"subject", check_placement, .initial_state = "subject"},
        {"random", check_placement, .initial_state = "random"},
        {"local", check_placement, .initial_state = "local"},
    };
    return cmocka_run_group_tests(tests, prepare, NULL);
}
