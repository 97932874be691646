#include "support/writes.h"

#include "dist/session.h"
#include "support/testing.h"

enum { PEOPLE = 8, REDISTRIBUTED = 1, NOT_YET_REDISTRIBUTED = 2 };

const char *const test_write_names[TEST_WRITES] = {"a load", "a deletion", "an update", "an eviction",
                                                   "a redistribution"};

static const char update[] =
    "INSERT DATA { <x:new> <x:knows> <x:p1> ; <x:in> <x:t2> } ; "
    "DELETE { ?a <x:in> <x:t2> } INSERT { ?a <x:in> <x:t0> } WHERE { ?a <x:in> <x:t2> }";
static const char *original, *more_people;

static phd_status redistribute(phd_store *store, const char *query) {
    test_digest digest;
    bool done;
    PHD_TRY(test_digest_query(store, query, NULL, &digest));
    PHD_TRY(phd_store_adapt(store, NULL, &done));
    return done ? PHD_OK : PHD_DONE;
}

phd_status test_write_run(phd_store *store, test_write write) {
    switch (write) {
    case TEST_LOAD: return phd_store_load(store, &more_people, 1, NULL, NULL);
    case TEST_DELETE: return phd_store_load(store, &more_people, 1, &(phd_options){.remove = true}, NULL);
    case TEST_UPDATE: return test_digest_query(store, update, NULL, &(test_digest){0});
    case TEST_REDISTRIBUTE: return redistribute(store, test_queries[NOT_YET_REDISTRIBUTED]);
    default: return phd_store_evict(store, NULL);
    }
}

test_state test_state_of(phd_store *store) {
    test_state state;
    phd_session *session;
    assert_ok(test_digest_store(store, &state.contents));
    assert_ok(test_digest_query(store, test_queries[REDISTRIBUTED], NULL, &state.answer));
    assert_ok(phd_session_begin(store->master, NULL, &session));
    state.replica_triples = session->totals.replica_triples;
    phd_session_close(session);
    return state;
}

phd_store *test_open(const char *path) {
    phd_store *store;
    assert_ok(phd_store_open(path, NULL, &store));
    return store;
}

test_state test_state_at(const char *path) {
    phd_store *store = test_open(path);
    assert_ok(phd_store_check(store, NULL));
    const test_state state = test_state_of(store);
    phd_store_close(store);
    return state;
}

bool test_states_equal(test_state a, test_state b) {
    return test_digests_equal(a.contents, b.contents) && test_digests_equal(a.answer, b.answer) &&
           a.replica_triples == b.replica_triples;
}

static void make_original(void) {
    test_store store = test_store_create(2, "random");
    const char *people = test_people(0, PEOPLE);
    assert_ok(test_store_load(&store, &people, 1, NULL));
    test_store_configure(&store, "patience", "0");
    test_store_configure(&store, "frequency-threshold", "0");
    test_store_configure(&store, "max-replication", "100");
    assert_ok(redistribute(store.handle, test_queries[REDISTRIBUTED]));
    phd_store_close(store.handle);
    original = store.path;
    more_people = test_people(PEOPLE / 2, PEOPLE);
}

void test_put_back(const char *path) {
    if (!original) make_original();
    test_copy_tree(original, path);
}

test_rehearsal test_rehearse(test_write write) {
    test_rehearsal rehearsal = {.path = test_path("disturbed")};
    test_put_back(rehearsal.path);
    rehearsal.before = test_state_at(rehearsal.path);
    phd_store *store = test_open(rehearsal.path);
    assert_ok(test_write_run(store, write));
    phd_store_close(store);
    rehearsal.after = test_state_at(rehearsal.path);
    assert_false(test_states_equal(rehearsal.before, rehearsal.after));
    test_put_back(rehearsal.path);
    return rehearsal;
}
