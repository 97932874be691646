/* A request or a reply with wrong bytes may give any error or any rows, but never a crash or a hang. */
#include "base/memory.h"
#include "dist/service.h"
#include "support/testing.h"
#include "support/workload.h"

enum { PEOPLE = 12, MOST_EDITS = 3 };

static struct {
    phd_handler serve;
    _Atomic uint64_t seen[PHD_MSG_KINDS];
    uint32_t type; /* the kind to mutate, or PHD_MSG_KINDS */
    uint64_t nth;
    bool in_reply;
    uint64_t seed;
} tap;

/* Gives the new size. */
static size_t mutate(char *bytes, size_t size, size_t kept) {
    uint64_t seed = tap.seed;
    for (uint32_t edits = 1 + test_below(&seed, MOST_EDITS); edits > 0 && size > kept; edits--) {
        const size_t at = kept + test_below(&seed, (uint32_t)(size - kept));
        switch (test_below(&seed, 12)) {
        case 0: size = at; break;
        case 1:
        case 2: bytes[at] = (char)test_random(&seed); break;
        case 3:
        case 4: bytes[at] = (char)(bytes[at] ^ 1 << test_below(&seed, 8)); break;
        case 5:
        case 6: bytes[at]--; break;
        case 7:
        case 8: bytes[at]++; break;
        default: bytes[at] = (char)test_below(&seed, 18);
        }
    }
    return size;
}

static phd_status serve_mutated(void *worker, uint32_t type, phd_wire *request, phd_buf *reply) {
    const bool chosen = tap.seen[type]++ == tap.nth && type == tap.type;
    if (chosen && !tap.in_reply) request->left = mutate((char *)request->at, request->left, sizeof(uint64_t));
    if (type == PHD_MSG_WRITE_PREPARE) return phd_fail(PHD_ERR_BUSY, "the test commits nothing");
    const phd_status status = tap.serve(worker, type, request, reply);
    if (chosen && tap.in_reply) reply->size = mutate(reply->data, reply->size, 0);
    return status;
}

static uint64_t from_environment(const char *name, uint64_t usual) {
    const char *text = getenv(name);
    return text ? strtoull(text, NULL, 10) : usual;
}

typedef phd_status work(phd_store *store, const char *text, const phd_options *options);

/* Runs the work once to see its messages, and then with one of them mutated each time. */
static void mutate_messages(phd_store *store, work *run, const char *text, uint64_t rounds) {
    phd_options *options = test_options(TEST_FLAGS("timeout", "0.2", "analyze", "true"));
    uint64_t counts[PHD_MSG_KINDS], seed = from_environment("PHD_TEST_SEED", 1), refused = 0;
    tap.type = PHD_MSG_KINDS;
    for (uint32_t type = 0; type < PHD_MSG_KINDS; type++) tap.seen[type] = 0;
    assert_ok(run(store, text, NULL));
    test_await_idle_workers(store);
    for (uint32_t type = 0; type < PHD_MSG_KINDS; type++) counts[type] = tap.seen[type];
    for (uint64_t round = 0; round < rounds * from_environment("PHD_TEST_ROUNDS", 1); round++) {
        const bool plan = counts[PHD_MSG_PLAN] && round % 2;
        do tap.type = plan ? PHD_MSG_PLAN : test_below(&seed, PHD_MSG_KINDS);
        while (counts[tap.type] == 0);
        tap.nth = test_random(&seed) % counts[tap.type];
        tap.in_reply = !plan && test_below(&seed, 2);
        tap.seed = test_random(&seed);
        tap.seen[tap.type] = 0;
        refused += run(store, text, options) != PHD_OK;
        test_await_idle_workers(store);
    }
    assert_true(refused > 0);
    phd_options_free(options);
}

static phd_status run_query(phd_store *store, const char *text, const phd_options *options) {
    test_digest digest;
    return test_digest_query(store, text, options, &digest);
}

static phd_status run_load(phd_store *store, const char *path, const phd_options *options) {
    const phd_status status = phd_store_load(store, &path, 1, options, NULL);
    return status == PHD_ERR_BUSY ? PHD_OK : status;
}

static phd_status run_check(phd_store *store, const char *text, const phd_options *options) {
    return phd_store_check(store, options);
}

static test_store tapped_store(const char *placement, phd_handler serve) {
    test_store store = test_store_create(2, placement);
    const char *file = test_people(0, PEOPLE);
    assert_ok(test_store_load(&store, &file, 1, NULL));
    tap.serve = serve;
    test_serve_with(store.handle, serve_mutated);
    return store;
}

static void test_messages_of_queries(void **state) {
    const size_t before = phd_memory_used();
    for (int large = 0; large < 2; large++) {
        test_store store = tapped_store(test_placements[!large], large ? test_serve_as_if_large : phd_serve);
        for (size_t i = 0; i < TEST_QUERIES; i++)
            mutate_messages(store.handle, run_query, test_queries[i], 200);
        test_store_destroy(&store);
    }
    assert_int_equal(phd_memory_used(), before);
}

static void test_messages_of_loads_and_checks(void **state) {
    const size_t before = phd_memory_used();
    test_store store = tapped_store("local", phd_serve);
    mutate_messages(store.handle, run_load, test_people(PEOPLE / 2, PEOPLE), 400);
    mutate_messages(store.handle, run_check, NULL, 100);
    test_store_reopen(&store);
    assert_ok(phd_store_check(store.handle, NULL));
    test_store_destroy(&store);
    assert_int_equal(phd_memory_used(), before);
}

static void test_requests_out_of_place(void **state) {
    test_store store = tapped_store("subject", phd_serve);
    phd_worker *worker = store.handle->master->hosted[0];
    for (uint32_t type = 0; type <= PHD_MSG_KINDS; type++) {
        char bytes[3 + PHD_REQUEST_PADDING] = {0};
        phd_buf reply = {0};
        assert_int_not_equal(phd_serve(worker, type, &(phd_wire){bytes, 3, false}, &reply), PHD_OK);
        phd_buf_free(&reply);
    }
    assert_ok(phd_store_check(store.handle, NULL));
    test_store_destroy(&store);
}

int main(void) {
    test_use_memory_disk();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_requests_out_of_place),
        cmocka_unit_test(test_messages_of_loads_and_checks),
        cmocka_unit_test(test_messages_of_queries),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
