/* phd-load on dumps as people have them. */
#include "tools/commands.h"

static void test_lenient_and_rejects(void **state) {
    EXPECT_COMMANDS(
        {"sed '7s/<x:p>/p/; 19000s/ \\.$//' big.nt > torn.nt; phd-load a torn.nt", 1, "",
         "hint: --lenient skips"},
        {"phd-load a torn.nt --lenient --rejects bad.nt", 0,
         "19,998 triples read, 19,998 new, 0 duplicate, 2 skipped, in ",
         "torn.nt:7:8: warning: skipped: expected a predicate: an IRI (2 skipped in all)\n"},
        {"sed -n '7p; 19000p' torn.nt | cmp - bad.nt", 0, "", ""},
        {"phd-load a bad.nt --rejects ./bad.nt", 2, "", "among the files"},
        {"phd-load a missing.nt --rejects bad.nt; wc -l < bad.nt", 0, "2\n", "missing.nt"},
        {"phd-load a torn.nt --rejects nowhere/bad.nt", 1, "", "could not write"},
        {"phd-load a torn.nt --rejects /dev/full", 1, "", "No space left"},
        {"phd-load a academic.nt --rejects bad.nt && test ! -s bad.nt", 0, " 0 skipped", ""},
        {"echo '<x:s> <x:p> <x:o> <x:g> .' | cat big.nt - > odd.nt; for _ in 1 2; do "
         "phd-load a odd.nt --rejects bad.nt 2> /dev/null || exit; done; cat bad.nt",
         0, "<x:g>", ""},
        {"cp big.nt b1.nt; cp big.nt b2.nt; phd-load a --rejects b?.nt; cmp big.nt b1.nt", 0, "",
         "holds data"},
        {"gzip < academic.nt > b.ttl.gz; phd-load a torn.nt --rejects b.ttl.gz", 2, "", "holds data"},
        {"phd-load a torn.nt --rejects a/master/data.mdb; phd-admin check a", 0, "ok", "a database"},
        {": > e1.nt; : > e2.ttl.gz; phd-load a academic.nt e1.nt e2.ttl.gz /dev/null", 0, " 0 skipped",
         "e1.nt:1:1: warning: the file is empty (2 files in all)\n"},
        {"phd-load a torn.nt --strict --lenient", 2, "", "cannot go with"});
}

static void test_check_only(void **state) {
    EXPECT_COMMANDS(
        {"phd-load --check-only big.nt big.nt", 0, "40,000 triples read, none stored, 0 skipped, in ", ""},
        {"phd-load unmade big.nt --check-only && test ! -e unmade", 0, "20,000 triples",
         "taken as the store"},
        {"phd-load db big.nt --check-only && ! phd-admin dump db | grep x:s", 0, "20,000 triples",
         "taken as the store"},
        {"phd-load --check-only missing.nt big.nt", 1, "", "missing.nt"},
        {"(cat big.nt; echo oops) | phd-load --check-only -", 1, "", "standard input:20001:1: "},
        {"{ (cat big.nt; echo oops) | phd-load --check-only - --rejects /dev/fd/3 3>&1 >&4 2> /dev/null | "
         "cat >&2; } 4>&1",
         0, "1 skipped", "oops\n"});
}

static void test_names_and_encodings(void **state) {
    EXPECT_COMMANDS(
        {"printf '<x:s> <x:p> \"caf\\xe9\" .\\n' > latin.nt; phd-load e latin.nt", 1, "",
         "--encoding WINDOWS-1252"},
        {"phd-load e latin.nt --encoding latin1 && phd-admin dump e", 0, "\"caf\u00e9\"", ""},
        {"iconv -f latin1 -t UTF-16 latin.nt | zstd > wide.NT.zst; phd-load e wide.NT.zst", 0,
         "0 new, 1 duplicate", ""},
        {"phd-load e latin.nt --encoding klingon", 2, "", "no encoding"},
        {"echo '@prefix x: <x:> . x:s x:p 1, 2 .' > turtle.nt; phd-load e turtle.nt", 0, "2 new",
         "turtle.nt:1:1: warning: "},
        {"phd-load e turtle.nt --format nt", 1, "", "looks like Turtle"},
        {"echo '<x:s> <x:p> <x:o> <x:g> .' | tee quads.nt > quads.ttl; phd-load e quads.*", 0,
         "1 new, 1 duplicate", "(2 times in all)"},
        {"tar cf - big.nt | zstd > all.tar.zst; phd-load e all.tar.zst --lenient", 1, "", "tar archive"});
}

static void test_nothing_goes_wrong_in_silence(void **state) {
    EXPECT_COMMANDS(
        {"mkdir parts; cp big.nt parts; touch parts/part-0 parts/part-1; phd-load f parts", 0, "20,000 new",
         "\"parts/part-0\" was not read, as its name is not that of a data file (2 in all)"},
        {"printf '<x:s> <x:p> \"%b\" .\\n' '\\xc3\\xa9' '\\xe9' '\\xc3\\xbc' > mixed.nt; phd-load f mixed.nt "
         "--encoding latin1",
         0, "3 new", "mixed.nt:1:1: warning: a file seems to hold UTF-8"},
        {"sed -n 2p mixed.nt | phd-load f - --encoding latin1 2>&1 | grep -c warning", 1, "0\n", ""},
        {"echo '<x:s> <x:p> \"a\"@en_US .' | phd-load f - --format nt", 1, "", "1:19: a language tag joins"},
        {"echo '<x:s> <x:p> \"a\"@en_US .' | phd-load f - --format ttl", 1, "", "1:19: a language tag joins"},
        {"echo '<x:s> <x:p> \"a\"@en_:g .' | phd-load f - --format nq", 0, "1 new", ""},
        {"echo 'PREFIX : <x:> .' | phd-load f - --format ttl", 1, "", "1:15: a dot ends no statement"},
        {"(cat big.nt; head -c 99 /dev/zero) | phd-load f -", 1, "", "20001:1: the file seems damaged"},
        /* The last line begins before the last range does. */
        {"(printf '<x:s> <x:p> \"'; yes | tr -d '\\n' | head -c 3000000) > cut.nt; phd-load f cut.nt", 1, "",
         "cut short"},
        {"(echo \"<x:s> <x:p> "
         "''"
         "'\"; yes | head -c 70000000) | phd-load f - --format ttl --memory 64M",
         1, "", "standard input:1:13: what begins here does not fit in memory"});
}

static void test_blank_nodes(void **state) {
    EXPECT_COMMANDS(
        {"echo '_:b <x:p> _:c .' > 1.nt; echo '_:b <x:p> _:c, [] .' | tee 2.ttl > 3.ttl; phd-load own 1.nt "
         "[23].ttl",
         0, "5 new", ""},
        {"phd-load shared 1.nt [23].ttl --shared-blank-nodes", 0, "3 new", ""},
        {"echo \"<r:Description xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#' r:nodeID='a.' "
         "r:value='x'/>\" > 4.rdf; "
         "phd-load shared 4.rdf 4.rdf --shared-blank-nodes",
         0, "1 new, 1 duplicate", ""},
        {"phd-load shared 1.nt --shared-blank-nodes", 0, "1 new", ""},
        {"phd-admin dump own | phd-load again - && phd-admin dump again | tr ' ' '\\n' | grep _: | sort -u | "
         "wc -l",
         0, "\n8\n", ""},
        {"phd-load own 1.nt --delete", 0, "0 removed, 1 absent", "labels match nothing"},
        {"phd-admin dump own > own.nq; phd-load own own.nq --delete", 0, "5 removed, 0 absent", ""});
}

static void test_delete(void **state) {
    EXPECT_COMMANDS({"head -5 big.nt > five.nt; phd-load d five.nt --delete", 1, "", NULL},
                    {"test -e d", 1, "", ""},
                    {"phd-load d five.nt && phd-load d five.nt --graph x:g", 0, NULL, ""},
                    {"(head -2 big.nt; echo oops) | phd-load d - --delete", 1, "", "standard input:3:1: "},
                    {"phd-load d big.nt --delete --graph x:g", 0,
                     "20,000 triples read, 5 removed, 19,995 absent, 0 skipped", ""},
                    {"phd-admin dump d | sort | cmp - five.nt", 0, "", ""});
}

/* Each rank has a current folder of its own, as if it were on another host. */
static void test_files_that_only_a_worker_has(void **state) {
#define APART                                                                                                \
    "$MPIRUN -n 3 bash -c 'cd rank$OMPI_COMM_WORLD_RANK; exec phd-load \"$0\"/apart \"$@\"' \"$PWD\" "
    EXPECT_COMMANDS(
        {"mkdir -p rank0 rank{1,2}/parts; cp academic.nt rank0; zstd -q big.nt -o rank1/parts/a.nt.zst; "
         "echo '<x:s> <x:p> 1, 2 . bad .' > rank2/parts/b.ttl; echo '_:a <x:p> <x:o> .' | tee "
         "rank{1,2}/both.nt > rank1/odd.nt; "
         "echo '_:b <x:p> <x:o> .' > rank2/odd.nt",
         0, "", ""},
        {APART "parts both.nt academic.nt --rejects ../kept.ttl", 0, "1 skipped",
         "parts/b.ttl:1:20: warning: "},
        {"phd-admin dump apart | grep -c x:p; tail -1 kept.ttl", 0, "20003\nbad .\n", ""},
        {APART "odd.nt", 1, "", "different files"});
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_lenient_and_rejects),
                                       cmocka_unit_test(test_check_only),
                                       cmocka_unit_test(test_names_and_encodings),
                                       cmocka_unit_test(test_nothing_goes_wrong_in_silence),
                                       cmocka_unit_test(test_blank_nodes),
                                       cmocka_unit_test(test_delete),
                                       cmocka_unit_test(test_files_that_only_a_worker_has)};
    return cmocka_run_group_tests(tests, enter_scratch_folder, NULL);
}
