/* What the programs share, and phd-load and phd-admin, as a script sees them. */
#include <arpa/inet.h>
#include <unistd.h>

#include "tools/commands.h"

static void test_usage(void **state) {
    EXPECT_COMMANDS({"phd-load --help", 0, "Examples:\n  phd-load db", ""},
                    {"phd-query db -h", 0, "Examples:\n  phd-query db", ""},
                    {"phd-admin --version", 0, "phd-admin (PHD-Store) " PHD_VERSION "\n", ""},
                    {"phd-admin --help > /dev/full", 1, "", "No space left"},
                    {"phd-load", 2, "", "phd-load --help"}, {"phd-load new", 2, "", "at least one file"},
                    {"phd-load new academic.nt --worker 2", 2, "", "did you mean --workers?"},
                    {"phd-load new academic.nt --workers", 2, "", "needs a value"},
                    {"phd-load new academic.nt --workers 0", 2, "", "from 1 to 1024"},
                    {"phd-load new academic.nt --format json", 2, "", "nt|nq|ttl|trig|rdfxml"},
                    {"phd-load new academic.nt --strict=no", 2, "", "takes no value"},
                    {"phd-load new academic.nt --memory lots", 2, "", "such as 256M"},
                    {"phd-load new academic.nt --graph people", 2, "", "absolute IRI"},
                    {"phd-load new academic.nt --hostfile hosts", 2, "", "needs --mpi"},
                    {"phd-load '' academic.nt", 2, "", "empty"},
                    {"phd-admin db info", 2, "", "info|check|dump|config|evict"},
                    {"phd-admin info", 2, "", "name a store"}, {"phd-admin check db more", 2, "", "\"more\""},
                    {"phd-admin dump db --json", 2, "", "only with info"},
                    {"phd-admin info db $'--\\e[2J'", 2, "", "--?[2J"}, {"test -e new", 1, "", ""});
}

/* A port that is bound but does not listen refuses connections, and nobody else can take it. */
static void test_a_server_that_is_down(void **state) {
    const int owned = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    assert_int_equal(bind(owned, (struct sockaddr *)&address, size), 0);
    assert_int_equal(getsockname(owned, (struct sockaddr *)&address, &size), 0);
    char url[32];
    snprintf(url, sizeof url, "http://127.0.0.1:%u", ntohs(address.sin_port));
    setenv("DOWN", url, 1);
    EXPECT_COMMANDS({"phd-query $DOWN/sparql 'ASK {}'", 1, "", "Failed to connect"},
                    {"phd-load $DOWN academic.nt", 1, "", "Failed to connect"}, {"test -e http:", 1, "", ""});
    close(owned);
}

static void test_load(void **state) {
    EXPECT_COMMANDS(
        {"phd-load --workers=3 one --placement local big.nt", 0,
         "20,000 triples read, 20,000 new, 0 duplicate, 0 skipped, in ", ""},
        {"echo '<x:a> <x:b> <x:c> .' | phd-load one big.nt -", 0,
         "20,001 triples read, 1 new, 20,000 duplicate", ""},
        {"phd-load one big.nt --workers 2", 1, "", "3 workers"},
        {"echo '<x:a> <x:b> 1 .' > ./--odd; phd-load one --format ttl --graph x:g -- --odd", 0,
         "1 triple read, 1 new", ""},
        {"phd-admin dump one | grep x:g", 0, "<x:a> <x:b> \"1\"^^<" PHD_XSD "integer> <x:g> .\n", ""},
        {"echo '<> <x:b> <x:c> .' > relative.nt; phd-load one relative.nt --strict", 1, "",
         "relative.nt:1:1: "},
        {"phd-load one relative.nt --base x:base --parser portable", 0, "1 new",
         "relative.nt:1:1: warning: "},
        {"phd-admin dump one | grep -c x:base", 0, "1\n", ""},
        {": > empty.nt; phd-load empty empty.nt && phd-admin info empty --json", 0, "\"gini\":0,",
         "is empty"},
        {"phd-admin info empty", 0, "triples    0\n", ""},
        {"phd-load closed academic.nt <&- >&- 2>&- && phd-admin check closed", 0, "ok\n", ""});
}

static void test_a_failed_load_changes_nothing(void **state) {
    EXPECT_COMMANDS(
        {"phd-admin dump db | sort > before; printf '<x:a> <x:b> <x:c> .\\n<x:a> <x:b> oops .\\n' > bad.nt",
         0, "", ""},
        {"phd-load db big.nt bad.nt", 1, "", "\n<x:a> <x:b> oops .\n            ^\n"},
        {"phd-load fresh bad.nt 2>&1 | grep '^bad.nt:2:13: '", 1, "bad.nt", ""},
        {"phd-load fresh missing.nt", 1, "", "missing.nt"},
        /* The writer gets past a full pipe only once the load is reading, and keeps it open after the signal.
         */
        {"set -m; mkfifo pipe; for store in db fresh; do phd-load $store - < pipe & exec 3> pipe; "
         "cat big.nt >&3; kill -INT $!; wait $!; echo -n \"$? \"; exec 3>&-; done 2> errors",
         0, "1 1 ", ""},
        {"grep -c 'cancelled; the store is unchanged' errors", 0, "2\n", ""}, {"test -e fresh", 1, "", ""},
        {"phd-admin dump db | sort | cmp - before && phd-admin check db", 0, "ok\n", ""});
}

static void test_admin(void **state) {
    EXPECT_COMMANDS(
        {"phd-admin dump big | sort | cmp - <(sort big.nt)", 0, "", ""},
        {"phd-admin dump big | head -1 | wc -l", 0, "1\n", ""},
        {"phd-admin dump big > /dev/full", 1, "", "No space left"},
        {"phd-admin info big", 0, "triples    20000\n", ""},
        {"phd-admin info big | grep -c '^ .*████'", 0, "2\n", ""},
        {"phd-admin --json info big", 0, "\"workers\":2,\"placement\":\"subject\",\"triples\":20000,", ""},
        {"phd-admin info nowhere", 1, "", "nowhere"}, {"phd-admin config big adapt reactive", 0, "", ""},
        {"phd-admin config big adapt", 0, "reactive\n", ""},
        {"phd-admin config big", 0, "adapt reactive\nfrequency-threshold 3\n", ""},
        {"phd-admin config big max-replication -1", 2, "", "must be a number from 0"},
        {"phd-admin config big colour red", 2, "", "frequency-threshold"},
        {"cp -r big broken; truncate -s 8192 broken/worker-1/data.mdb; phd-admin check broken", 1, "",
         "worker-1"});
}

/* Only rank 0 speaks, and every way out ends the other ranks. */
static void test_under_mpirun(void **state) {
    EXPECT_COMMANDS(
        {"$MPIRUN -n 3 phd-load --help", 0, "Usage:", ""},
        {"$MPIRUN -n 3 phd-admin info db --colour", 2, "", "no option --colour"},
        {"$MPIRUN -n 2 phd-admin info db", 1, "", "-n 3"},
        {"$MPIRUN -n 4 phd-load ranks academic.nt && phd-admin info ranks", 0, "workers    3\n", ""},
        {"$MPIRUN -n 3 phd-query db < advisees.rq", 0, "?student\n<http://example.org/", ""},
        {"phd-load launched academic.nt --mpi --workers 3 && phd-admin info launched", 0, "workers    3\n",
         ""},
        {"phd-admin dump launched --mpi | sort | cmp - <(phd-admin dump db | sort)", 0, "", ""},
        {"phd-query big --mpi 'SELECT * { ?s ?p ?o }' | head -1", 0, "?s\t?p\t?o\n", ""},
        {"phd-query db --mpi 'ASK {'", 1, "", "query:1:6: "},
        {"phd-query nowhere --mpi 'ASK {}'", 1, "", "nowhere"});
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_usage), cmocka_unit_test(test_a_server_that_is_down),
        cmocka_unit_test(test_load),  cmocka_unit_test(test_a_failed_load_changes_nothing),
        cmocka_unit_test(test_admin), cmocka_unit_test(test_under_mpirun),
    };
    return cmocka_run_group_tests(tests, enter_scratch_folder, NULL);
}
