/* The sample stores of every format, up to the present one, still open whole and take changes. */
#include "storage/env.h"
#include "tools/commands.h"

static void check_store(void) {
    EXPECT_COMMANDS({"phd-admin check old", 0, "ok", ""},
                    {"phd-admin dump old | LC_ALL=C sort | cmp - old.nq", 0, "", ""},
                    {"phd-admin config old | grep max-replication", 0, "2", ""},
                    {"phd-query old -f query.rq --stats | cmp - answer.tsv", 0, "", "\"parallel\""},
                    {"phd-query old 'ASK { <x:terms> <x:are> 7, 007, 1.5, \"é\"@fr-CA, \"z\"^^<x:type> }'", 0,
                     "true", ""},
                    {"grep -v _: old.nq | phd-load old - --format nq", 0, " 0 new", ""},
                    {"phd-load old old.nq --delete && phd-admin check old", 0, "ok", ""},
                    {"phd-admin dump old", 0, "", ""});
}

static void test_every_format_opens(void **state) {
    for (int format = 1; format <= PHD_FORMAT_VERSION; format++) {
        shell_expect(0, "zstd -dc '%s/tests/formats/%d.tar.zst' | tar -x", PHD_SOURCE_DIR, format);
        for (size_t i = 0; i < TEST_PLACEMENTS; i++) {
            shell_expect(0, "rm -rf old && mv %s old && mv %s.nq old.nq", test_placements[i],
                         test_placements[i]);
            check_store();
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_every_format_opens)};
    return cmocka_run_group_tests(tests, enter_scratch_folder, NULL);
}
