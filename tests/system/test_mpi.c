/* The programs under a real mpirun, called by the user and through --mpi. */
#include "support/shell.h"
#include "support/stores.h"

#define DATASETS PHD_SOURCE_DIR "/datasets"

static void assert_one_message(shell_result result, const char *program, const char *part) {
    assert_has_text(result.err, part);
    if (count_occurrences(result.err, part) != 1 || count_occurrences(result.err, program) > 1)
        fail_now("not one message:\n%s", result.err);
    assert_string_equal(result.out, "");
}

static const char *academic_store(void) {
    const char *store = test_path("db");
    shell_expect(0, "phd-load %s " DATASETS "/academic.nt --workers 2", store);
    return store;
}

static void a_store_opens_either_way(void **state) {
    static const char *const loads[] = {"phd-load --workers 3", "$MPIRUN -n 4 phd-load",
                                        "phd-load --mpi --workers 3"};
    static const char *const queries[] = {"phd-query", "$MPIRUN -n 4 phd-query", "phd-query --mpi"};
    for (size_t i = 0; i < PHD_COUNT_OF(loads); i++) {
        const char *store = test_path("db");
        shell_expect(0, "%s %s " DATASETS "/academic.nt --placement random", loads[i], store);
        for (size_t j = 0; j < PHD_COUNT_OF(queries); j++) {
            const shell_result result =
                shell_expect(0, "%s %s -f " DATASETS "/queries/stayers.rq --format tsv | LC_ALL=C sort",
                             queries[j], store);
            assert_string_equal(result.out, "<http://example.org/John>\t<http://example.org/Stanford>\n"
                                            "<http://example.org/Peter>\t<http://example.org/MIT>\n"
                                            "?person\t?university\n");
        }
    }
}

static void the_sample_queries_give_their_documented_rows(void **state) {
    const shell_result result =
        shell_expect(0,
                     "for q in advisors advisees members alumni stayers employers; do "
                     "grep -v '^#' " DATASETS "/queries/$q.rq | tr '\\n' ' '; echo; done | "
                     "phd-query --mpi %s --workload - 2>&1 | grep -o 'rows\":[0-9]*' | tr -dc 0-9",
                     academic_store());
    assert_string_equal(result.out, "224423");
}

static void streams_reach_the_job(void **state) {
    const char *store = test_path("db"), *data = test_path("data.nt");
    shell_expect(0, "phd-gen lubm 1 > %s", data);
    shell_expect(0, "d=%s; head -n 9000 $d | phd-load --mpi --workers 2 %s - <(tail -n +9001 $d)", data,
                 store);
    shell_expect(0, "export LC_ALL=C; cmp <(phd-admin dump --mpi %s | sort) <(sort -u %s)", store, data);
    shell_expect(0, "phd-admin check --mpi %s", store);

    const char *all = "SELECT * { ?s ?p ?o }";
    shell_result result =
        shell_expect(0, "set +o pipefail; phd-query --mpi %s <<< '%s' | head -n 1", store, all);
    assert_string_equal(result.out, "?s\t?p\t?o\n");
    assert_string_equal(result.err, "");
    result = shell_expect(1, "phd-query --mpi %s '%s' > /dev/full", store, all);
    assert_one_message(result, "phd-query:", "No space left");
}

static void an_update_brings_new_terms(void **state) {
    const shell_result result = shell_expect(
        0,
        "s=%s; phd-query --mpi $s 'INSERT DATA { <x:a> <x:says> \"one\"@en, \"once\"@en } ; "
        "INSERT { <x:a> <x:says> ?loud } WHERE { <x:a> <x:says> ?word BIND(UCASE(?word) AS ?loud) }' && "
        "phd-query $s 'SELECT ?word { <x:a> <x:says> ?word }' | LC_ALL=C sort",
        academic_store());
    assert_string_equal(result.out, "\"ONCE\"@en\n\"ONE\"@en\n\"once\"@en\n\"one\"@en\n?word\n");
}

static void a_wrong_rank_count_names_the_right_one(void **state) {
    const char *store = academic_store();
    for (int ranks = 1; ranks <= 4; ranks += ranks == 2 ? 2 : 1)
        assert_one_message(shell_expect(1, "$MPIRUN -q -n %d phd-query %s 'ASK {}'", ranks, store),
                           "phd-query:", "-n 3");
}

static void syntax_errors_are_one_message(void **state) {
    static const char *const ways[] = {"$MPIRUN -q -n 3 %s", "%s --mpi"};
    static const char bad[] = "<a:s> <a:p> <a:o> .\n<a:s> <a:p> ? .\n";
    const char *store = academic_store(), *data = test_file("bad.nt", bad, strlen(bad));
    for (size_t i = 0; i < PHD_COUNT_OF(ways); i++) {
        char command[1024];
        snprintf(command, sizeof command, ways[i], "phd-load");
        assert_one_message(shell_expect(1, "%s %s %s", command, store, data), "phd-load:", "bad.nt:2:13: ");
        snprintf(command, sizeof command, ways[i], "phd-query");
        assert_one_message(shell_expect(1, "%s %s 'ASK { ?s ?p }'", command, store),
                           "phd-query:", "query:1:13: ");
    }
    assert_string_equal(shell_expect(0, "phd-admin dump %s | wc -l", store).out, "26\n");
}

static void a_missing_folder_is_one_message(void **state) {
    const char *store = academic_store();
    shell_expect(0, "rm -r %s/worker-1", store);
    assert_one_message(shell_expect(1, "$MPIRUN -q -n 3 phd-query %s 'ASK { ?s ?p ?o }'", store),
                       "phd-query:", "worker-1");
    assert_one_message(shell_expect(1, "phd-query --mpi %s 'ASK { ?s ?p ?o }'", store),
                       "phd-query:", "worker-1");
    assert_one_message(shell_expect(1, "$MPIRUN -q -n 3 phd-query %s 'ASK {}'", test_path("absent")),
                       "phd-query:", "absent");
}

/* Starts a query that would run for hours, and waits until the job is up. */
static const char endless_query[] =
    "coproc { exec phd-query --mpi $store 'SELECT * { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l . ?m ?n ?o . "
    "?p ?q ?r . ?s ?t ?u }'; }; launcher=$COPROC_PID; exec 5<&$COPROC; read -r <&5; cat <&5 >/dev/null & "
    "children() { grep -ls \"^PPid:.$1$\" /proc/[0-9]*/status | cut -d/ -f3; }";

static void a_signal_cancels_the_query(void **state) {
    const shell_result result =
        shell_run("store=%s; %s; kill $launcher; wait $launcher", academic_store(), endless_query);
    assert_int_not_equal(result.status, 0);
    assert_null(strstr(result.err, "rank"));
}

static void a_killed_worker_is_one_message(void **state) {
    const char *store = academic_store();
    const shell_result result = shell_expect(
        1, "store=%s; %s; kill -KILL $(children $(children $launcher) | sort -n | tail -n 1); wait $launcher",
        store, endless_query);
    assert_one_message(result, "phd-query:", "a rank was killed by signal 9");
    shell_expect(0, "phd-admin check %s", store);
}

int main(void) {
    test_use_memory_disk();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_store_opens_either_way),
        cmocka_unit_test(the_sample_queries_give_their_documented_rows),
        cmocka_unit_test(streams_reach_the_job),
        cmocka_unit_test(an_update_brings_new_terms),
        cmocka_unit_test(a_wrong_rank_count_names_the_right_one),
        cmocka_unit_test(syntax_errors_are_one_message),
        cmocka_unit_test(a_missing_folder_is_one_message),
        cmocka_unit_test(a_signal_cancels_the_query),
        cmocka_unit_test(a_killed_worker_is_one_message),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
