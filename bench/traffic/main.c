/* count-traffic STORE WORKERS [FILE...]: what a new store's ranks would send each other on a cluster.
 * It loads the files, and then takes lines from standard input: each is a query, or the word "adapt".
 * For the load and for each line it prints one JSON object. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/store.h"
#include "dist/transport/meter.h"

/* Only a limit: with it, each worker sizes its batches as it would on a host of its own. */
static const char MEMORY[] = "512G";

static void print_count(const char *name, phd_meter_count count) {
    printf(", \"%s\": {\"all\": %" PRIu64 ", \"master\": %" PRIu64 ", \"busiest_worker\": %" PRIu64 "}", name,
           count.all, count.master, count.busiest_worker);
}

static void report(phd_store *store, uint64_t amount) {
    const phd_meter_reading reading = phd_meter_read(store->master->network);
    printf("{\"amount\": %" PRIu64, amount);
    print_count("messages", reading.messages);
    print_count("bytes", reading.bytes);
    puts("}");
    fflush(stdout);
}

static int discard(void *context, const char *bytes, size_t size) {
    (void)context, (void)bytes, (void)size;
    return 0;
}

static phd_status load(phd_store *store, const char *const *paths, size_t count) {
    phd_result *result = NULL;
    PHD_TRY(phd_store_load(store, paths, count, NULL, &result));
    report(store, phd_result_figure(result, "added"));
    phd_result_close(result);
    return PHD_OK;
}

static phd_status query(phd_store *store, const char *text) {
    phd_result *result = NULL;
    PHD_TRY(phd_store_query(store, text, strlen(text), NULL, &result));
    const phd_status status = phd_result_write(result, NULL, discard, NULL);
    const uint64_t rows = phd_result_figure(result, "rows");
    phd_result_close(result);
    if (status == PHD_OK) report(store, rows);
    return status;
}

static phd_status adapt(phd_store *store) {
    bool redistributed = false;
    PHD_TRY(phd_store_set_config(store, "patience", "0", NULL));
    (void)phd_meter_read(store->master->network);
    PHD_TRY(phd_store_adapt(store, NULL, &redistributed));
    report(store, redistributed);
    return PHD_OK;
}

static phd_status serve_lines(phd_store *store) {
    char *line = NULL;
    size_t capacity = 0;
    phd_status status = PHD_OK;
    while (status == PHD_OK && getline(&line, &capacity, stdin) > 0)
        status = strcmp(line, "adapt\n") == 0 ? adapt(store) : query(store, line);
    free(line);
    return status;
}

static phd_status open_store(const char *path, const char *workers, phd_store **store) {
    phd_options *options = NULL;
    PHD_TRY(phd_options_new(&options));
    phd_status status = phd_options_set(options, "create", "true");
    if (status == PHD_OK) status = phd_options_set(options, "workers", workers);
    if (status == PHD_OK) status = phd_options_set(options, "memory", MEMORY);
    if (status == PHD_OK) status = phd_store_open(path, options, store);
    phd_options_free(options);
    return status;
}

int main(int argc, char **argv) {
    static phd_rank_meter meters[PHD_MAX_WORKERS + 1];
    if (argc < 3) {
        fputs("usage: count-traffic STORE WORKERS [FILE...]\n", stderr);
        return 2;
    }
    phd_store *store = NULL;
    phd_status status = open_store(argv[1], argv[2], &store);
    if (status == PHD_OK) phd_network_meter(store->master->network, meters);
    if (status == PHD_OK && argc > 3) status = load(store, (const char *const *)argv + 3, (size_t)argc - 3);
    if (status == PHD_OK) status = serve_lines(store);
    if (status != PHD_OK) fprintf(stderr, "count-traffic: %s\n", phd_error_message());
    phd_store_close(store);
    return status != PHD_OK;
}
