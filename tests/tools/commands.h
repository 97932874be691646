/* Tables of commands, run in a scratch folder that holds copies of the sample data and queries. */
#pragma once

#include <sys/stat.h>
#include <unistd.h>

#include "support/shell.h"
#include "support/stores.h"

/* `out` and `err` are each a part of that stream; "" wants the stream empty, and NULL takes anything. */
typedef struct {
    const char *command;
    int status;
    const char *out, *err;
} command_case;

static inline void expect_stream(const char *command, const char *got, const char *wanted) {
    if (!wanted || (*wanted ? count_occurrences(got, wanted) == 1 : !*got)) return;
    fail_now("%s\nshould print \"%s\" once, not:\n%s", command, wanted, got);
}

static inline void expect_commands(const command_case *cases, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const shell_result result = shell_expect(cases[i].status, "%s", cases[i].command);
        expect_stream(cases[i].command, result.out, cases[i].out);
        expect_stream(cases[i].command, result.err, cases[i].err);
    }
}

#define EXPECT_COMMANDS(...)                                                                                 \
    do {                                                                                                     \
        static const command_case cases[] = {__VA_ARGS__};                                                   \
        expect_commands(cases, PHD_COUNT_OF(cases));                                                         \
    } while (0)

/* Also loads the sample into "db", and 20,000 triples, more than a pipe holds, into "big". */
static inline int enter_scratch_folder(void **state) {
    test_use_memory_disk();
    const char *folder = test_path("scratch");
    assert_int_equal(mkdir(folder, 0700), 0);
    assert_int_equal(chdir(folder), 0);
    shell_expect(0, "cp '%s'/datasets/{academic.nt,queries/*} . && phd-load db academic.nt --workers 2",
                 PHD_SOURCE_DIR);
    shell_expect(0,
                 "seq 20000 | sed 's/.*/<x:s&> <x:p> \"&\" ./' > big.nt && phd-load big big.nt --workers 2");
    return 0;
}

/* It would take days on "big". */
#define ENDLESS_QUERY "SELECT (SUM(STRLEN(CONCAT(?c, ?f, ?i))) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i }"
