#include "support/workload.h"

#include <unistd.h>

#include "base/hash.h"
#include "dist/service.h"
#include "support/testing.h"

/* NOLINTBEGIN(bugprone-suspicious-missing-comma): long queries take two lines */
const char *const test_queries[TEST_QUERIES] = {
    "SELECT * { <x:p3> <x:knows> ?b . ?b <x:name> ?n }",
    "SELECT * { ?a <x:knows> ?b . ?b <x:knows> ?c . ?c <x:in> ?t . ?a <x:in> ?t }",
    "SELECT * { ?a <x:age> ?n . ?b <x:age> ?n . ?b <x:in> <x:t1> FILTER(?a != ?b) }",
    "SELECT ?t (COUNT(DISTINCT ?b) AS ?n) (MAX(?m) AS ?last) { ?a <x:in> ?t ; <x:knows> ?b ; <x:name> ?m } "
    "GROUP BY ?t",
    "SELECT ?b { <x:p1> (<x:knows>/<x:knows>)+ ?b }",
    "SELECT * { ?a <x:in> <x:t0> OPTIONAL { ?b <x:knows> ?a ; <x:age> ?n FILTER(?n > 22) } }",
    "SELECT DISTINCT (CONCAT(?m, '!') AS ?s) { ?a <x:knows>/<x:name> ?m } ORDER BY DESC(?s) LIMIT 7",
    "SELECT * { { ?a <x:in> ?t } UNION { GRAPH ?g { ?a <x:likes> ?t } } MINUS { ?a <x:age> 21 } "
    "FILTER NOT EXISTS { ?a <x:knows> <x:p2> } }",
    "CONSTRUCT { ?b <x:near> ?t } { ?a <x:knows> ?b ; <x:in> ?t VALUES ?t { <x:t1> <x:none> } }",
    "ASK { ?a <x:knows> ?b . ?b <x:name> ?m FILTER(REGEX(?m, '1$')) }",
};
/* NOLINTEND(bugprone-suspicious-missing-comma) */

const char *test_people(unsigned first, unsigned count) {
    const char *path = test_path("people.nq");
    FILE *file = fopen(path, "w");
    if (!file) fail_now("cannot write %s", path);
    for (unsigned i = 0; i < count; i++) {
        const unsigned self = first + i;
        fprintf(file, "<x:p%u> <x:knows> <x:p%u> .\n", self, first + (i + 1) % count);
        fprintf(file, "<x:p%u> <x:knows> <x:p%u> .\n", self, first + (i + 5) % count);
        fprintf(file, "<x:p%u> <x:name> \"person %u\" .\n", self, self);
        fprintf(file, "<x:p%u> <x:age> \"%u\"^^<" PHD_XSD "integer> .\n", self, 20 + self % 7);
        fprintf(file, "<x:p%u> <x:in> <x:t%u> .\n", self, self % 3);
        fprintf(file, "<x:p%u> <x:likes> <x:t%u> <x:g%u> .\n", self, self % 4, self % 2);
    }
    assert_int_equal(fclose(file), 0);
    return path;
}

phd_status test_digest_rows(phd_result *result, test_digest *digest) {
    *digest = (test_digest){0};
    phd_status status;
    while ((status = phd_result_next(result)) == PHD_OK) {
        uint64_t hash = 1;
        for (size_t column = 0, size; column < phd_result_columns(result); column++) {
            const char *text = phd_result_text(result, column, &size);
            hash = phd_hash(text ? text : "", size, hash);
        }
        digest->rows++;
        digest->hash += hash;
    }
    return status == PHD_DONE ? PHD_OK : status;
}

phd_status test_digest_query(phd_store *store, const char *query, const phd_options *options,
                             test_digest *digest) {
    phd_result *result;
    *digest = (test_digest){0};
    phd_status status = phd_store_query(store, query, strlen(query), options, &result);
    if (status == PHD_OK) status = test_digest_rows(result, digest);
    phd_result_close(result);
    return status;
}

phd_status test_digest_store(phd_store *store, test_digest *digest) {
    return test_digest_query(store, "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }", NULL,
                             digest);
}

phd_options *test_options(const char *const *flags) {
    phd_options *options;
    assert_ok(phd_options_new(&options));
    for (; flags[0]; flags += 2) assert_ok(phd_options_set(options, flags[0], flags[1]));
    return options;
}

void test_serve_with(phd_store *store, phd_handler handler) {
    const phd_master *master = store->master;
    for (uint32_t worker = 0; worker < master->workers; worker++)
        phd_network_attach(master->network, phd_rank_of_worker(worker), handler, master->hosted[worker]);
}

phd_status test_serve_as_if_large(void *worker, uint32_t type, phd_wire *request, phd_buf *reply) {
    if (type != PHD_MSG_ESTIMATE) return phd_serve(worker, type, request, reply);
    phd_buf true_counts = {0};
    const phd_status status = phd_serve(worker, type, request, &true_counts);
    for (phd_wire counts = phd_wire_over(&true_counts); status == PHD_OK && counts.left;)
        phd_buf_varint(reply, phd_wire_varint(&counts) * 100000);
    phd_buf_free(&true_counts);
    return status;
}

static bool is_idle(phd_worker *worker) {
    pthread_mutex_lock(&worker->mutex);
    const bool idle = worker->live_sessions == 0 && !worker->write;
    pthread_mutex_unlock(&worker->mutex);
    return idle;
}

void test_await_idle_workers(phd_store *store) {
    enum { PAUSE_MICROSECONDS = 100, MOST_PAUSES = 100000 };
    for (uint32_t worker = 0, pauses = 0; worker < store->master->workers; worker++) {
        for (; !is_idle(store->master->hosted[worker]); usleep(PAUSE_MICROSECONDS))
            if (++pauses == MOST_PAUSES) fail_now("worker %u still holds a session or a write", worker);
    }
}
