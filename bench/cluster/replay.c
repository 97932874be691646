/* Runs a workload as `phd-query --workload` does, but also reports each answer and the time spent adapting.
 */
#include <stdio.h>

#include "client.h"

static record answer_and_adapt(void *store, const char *text, size_t size) {
    record made = answer_query(store, text, size);
    const uint64_t start = clock_nanoseconds();
    require(phd_store_adapt(store, NULL, &made.redistributed));
    made.adapting_nanoseconds = clock_nanoseconds() - start;
    return made;
}

static int launch(int argc, char **argv) {
    phd_options *options;
    int exit_status;
    require(phd_options_new(&options));
    require(phd_options_set(options, "hostfile", argv[3]));
    require(phd_cluster_launch(argc, argv, argv[1], options, &exit_status));
    phd_options_free(options);
    return exit_status;
}

int main(int argc, char **argv) {
    bool joined;
    require(phd_cluster_join(argc, argv, &joined));
    if (argc != 3 && argc != 4) {
        fputs("Usage: bench-replay STORE WORKLOAD [HOSTFILE]\n", stderr);
        return 2;
    }
    if (argc == 4 && !joined) return launch(argc, argv);
    phd_store *store;
    require(phd_store_open(argv[1], NULL, &store));
    replay(argv[2], answer_and_adapt, store);
    phd_store_close(store);
    return 0;
}
