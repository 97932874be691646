#include "support/adapting.h"

#include "dist/check.h"
#include "dist/load/load.h"
#include "dist/service.h"

static test_bench open_with(const char *path, const phd_master_options *options) {
    test_bench bench = {.path = path};
    assert_ok(phd_master_open(path, options, phd_serve, &bench.master));
    assert_ok(phd_adapter_new(bench.master, &bench.adapter));
    return bench;
}

test_bench test_bench_new(uint32_t workers, phd_placement placement, const char *data) {
    const phd_master_options options = {
        .create = true, .workers = workers, .has_placement = true, .placement = placement};
    test_bench bench = open_with(test_path("store"), &options);
    test_bench_load(&bench, data);
    return bench;
}

test_bench test_bench_open(const char *path) {
    return open_with(path, &(phd_master_options){0});
}

void test_bench_close(test_bench *bench) {
    phd_adapter_free(bench->adapter);
    phd_master_close(bench->master, false);
}

void test_bench_reopen(test_bench *bench) {
    test_bench_close(bench);
    *bench = test_bench_open(bench->path);
}

static const char *write_quads(const char *data) {
    phd_buf text = {0};
    while (*data) {
        const int size = (int)strcspn(data, " \n");
        if (size == 1 && *data == 'a')
            phd_buf_text(&text, "<" PHD_RDF "type> ");
        else
            phd_buf_printf(&text, "<" TEST_NAMESPACE "%.*s> ", size, data);
        data += size;
        if (*data != ' ') phd_buf_text(&text, ".\n");
        if (*data) data++;
    }
    const char *path = test_file("data.nq", phd_buf_terminated(&text), text.size);
    phd_buf_free(&text);
    return path;
}

phd_write_replicas test_bench_change(test_bench *bench, phd_change change, const char *data) {
    const char *path = write_quads(data);
    phd_write *write = NULL;
    phd_load_counts counts;
    assert_ok(phd_write_begin(bench->master, &(phd_lock_options){0}, &write));
    assert_ok(phd_write_enlist(write));
    assert_ok(phd_load_files(write, &path, 1, &(phd_load_options){.change = change}, &counts));
    assert_ok(phd_adapter_apply(bench->adapter, write, change, &counts.changed));
    assert_ok(phd_adapter_settle(bench->adapter, write));
    assert_ok(phd_write_commit(write));
    const phd_write_replicas replicas = write->replicas;
    phd_write_close(write);
    return replicas;
}

void test_bench_load(test_bench *bench, const char *data) {
    test_bench_change(bench, PHD_CHANGE_ADD, data);
}

static phd_session *begin(test_bench *bench) {
    phd_session *session = NULL;
    assert_ok(phd_session_begin(bench->master, NULL, &session));
    return session;
}

phd_settings test_bench_settings(test_bench *bench) {
    phd_session *session = begin(bench);
    const phd_settings settings = session->epoch.settings;
    phd_session_close(session);
    return settings;
}

void test_bench_configure(test_bench *bench, phd_settings settings) {
    phd_write *write = NULL;
    assert_ok(phd_write_begin(bench->master, &(phd_lock_options){0}, &write));
    write->epoch.settings = settings;
    assert_ok(phd_adapter_after_settings(bench->adapter, write));
    assert_ok(phd_write_commit(write));
    phd_write_close(write);
}

void test_bench_observe(test_bench *bench, const char *pattern, uint64_t traffic) {
    const test_pattern parsed = test_pattern_of(pattern);
    phd_session *session = begin(bench);
    phd_adapter_observe(bench->adapter, session, parsed.triples, parsed.count, traffic);
    phd_session_close(session);
}

uint32_t test_bench_run(test_bench *bench, const char *pattern, uint32_t times) {
    uint32_t redistributions = 0;
    for (uint32_t i = 0; i < times; i++) {
        bool redistributed;
        test_bench_observe(bench, pattern, 1000);
        assert_ok(phd_adapter_run(bench->adapter, NULL, NULL, &redistributed));
        redistributions += redistributed;
    }
    return redistributions;
}

bool test_bench_serves(test_bench *bench, const char *pattern) {
    const test_pattern parsed = test_pattern_of(pattern);
    uint32_t modules[PHD_COUNT_OF(parsed.triples)];
    phd_cover cover = {.modules = modules};
    phd_session *session = begin(bench);
    const phd_status status =
        phd_adapter_cover(bench->adapter, session, parsed.triples, parsed.count, &cover);
    phd_session_close(session);
    if (status != PHD_DONE) assert_ok(status);
    return status == PHD_OK;
}

test_bench_facts test_bench_measure(test_bench *bench) {
    phd_session *session = begin(bench);
    const test_bench_facts facts = {session->epoch.number, session->totals};
    phd_session_close(session);
    return facts;
}

phd_status test_bench_check(test_bench *bench) {
    phd_session *session = begin(bench);
    phd_status status = phd_session_check(session);
    if (status == PHD_OK) status = phd_adapter_check(bench->adapter, session);
    phd_session_close(session);
    return status;
}
