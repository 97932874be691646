/* A store driven through its adapter, with no planner in between. Data and patterns are in the short form of
 * support/motifs.h; data may have a graph as a fourth word, and has one triple a line. */
#pragma once

#include "dist/adapt/adapter.h"
#include "support/motifs.h"

typedef struct {
    const char *path;
    phd_master *master;
    phd_adapter *adapter;
} test_bench;

test_bench test_bench_new(uint32_t workers, phd_placement placement, const char *data);
/* Another hold on the same store, as another process would have. */
test_bench test_bench_open(const char *path);
void test_bench_close(test_bench *bench);
void test_bench_reopen(test_bench *bench);
phd_write_replicas test_bench_change(test_bench *bench, phd_change change, const char *data);
void test_bench_load(test_bench *bench, const char *data);

phd_settings test_bench_settings(test_bench *bench);
void test_bench_configure(test_bench *bench, phd_settings settings);

void test_bench_observe(test_bench *bench, const char *pattern, uint64_t traffic);
/* Counts the pattern and adapts, `times` over. Gives the number of redistributions. */
uint32_t test_bench_run(test_bench *bench, const char *pattern, uint32_t times);
bool test_bench_serves(test_bench *bench, const char *pattern);

typedef struct {
    uint64_t epoch;
    phd_totals totals;
} test_bench_facts;

test_bench_facts test_bench_measure(test_bench *bench);
phd_status test_bench_check(test_bench *bench);
