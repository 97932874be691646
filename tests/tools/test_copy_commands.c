/* phd-admin backup, resize and compact, as a user runs them: plainly, and under a real mpirun. */
#include "commands.h"

#define SAME(a, b) "cmp <(phd-admin dump " a " | sort) <(phd-admin dump " b " | sort) && phd-admin check " b

static void test_usage(void **state) {
    EXPECT_COMMANDS({"phd-admin backup db", 2, "", "name a folder for the copy"},
                    {"phd-admin backup db ''", 2, "", "empty"},
                    {"phd-admin resize db copy", 2, "", "resize needs --workers N"},
                    {"phd-admin resize db copy --workers 0", 2, "", "workers"},
                    {"phd-admin compact db --workers 3", 2, "", "does not go with compact"},
                    {"phd-admin backup none copy", 1, "", "there is no store"}, {"test -e copy", 1, "", ""});
}

static void test_nothing_is_overwritten(void **state) {
    EXPECT_COMMANDS(
        {"phd-admin backup db db", 1, "", "db exists already"},
        {"phd-admin resize db big --workers 2", 1, "", "big exists already"},
        {"phd-admin backup db big.nt", 1, "", "big.nt exists already"},
        {"mkdir -p half/unfinished && phd-admin backup db half", 1, "", "an unfinished copy"},
        {"mkdir empty && phd-admin backup db empty/ && " SAME("db", "empty"), 0, "ok", ""},
        {"phd-admin backup db far/below && ls far/below | xargs", 0, "master worker-0 worker-1\n", ""});
}

static void test_folders_of_a_backup_do_not_mix(void **state) {
    EXPECT_COMMANDS({"phd-admin backup db saved && cp -r db mixed && cp -r saved/worker-1 mixed", 0, "", ""},
                    {"phd-query mixed 'ASK {}'", 1, "", "worker-1\" belongs to another store"},
                    {"cp -r db newer && phd-admin compact newer && cp -r db/worker-1 newer", 0, "", ""},
                    {"phd-admin dump newer", 1, "", "worker-1"});
}

static void test_compact_keeps_the_permissions(void **state) {
    EXPECT_COMMANDS({"cp -r db own && chmod 600 own/*/*.mdb && phd-admin compact own && "
                     "stat -c %a own/*/*.mdb | sort -u",
                     0, "600\n", ""},
                    {"find own -name '*.mdb' ! -perm 600", 0, "", ""});
}

#define MODES_OF_COPY(change, command)                                                                       \
    "umask 022 && rm -rf shy shy2 && cp -r db shy && chmod -R go=rX shy && chmod " change                    \
    " && phd-admin " command " && stat -c %a shy2/* | sort -u | xargs echo modes"

static void test_a_copy_of_a_private_store_is_private(void **state) {
    EXPECT_COMMANDS({MODES_OF_COPY("755 shy", "backup shy shy2"), 0, "modes 755\n", ""},
                    {MODES_OF_COPY("700 shy", "backup shy shy2"), 0, "modes 700\n", ""},
                    {MODES_OF_COPY("640 shy/*/*.mdb", "resize shy shy2 --workers 3"), 0, "modes 750\n", ""});
}

static void test_the_mpi_flag(void **state) {
    EXPECT_COMMANDS({"phd-admin resize big grown --workers 3 --mpi && " SAME("big", "grown"), 0, "ok", ""},
                    {"phd-admin resize grown one --workers 1 --mpi && " SAME("big", "one"), 0, "ok", ""});
}

/* Each rank has a current folder of its own, and so sees other files at the same path. */
#define ON_HOSTS(hosts, arguments)                                                                           \
    "set --; for h in " hosts "; do mkdir -p h$h; "                                                          \
    "set -- \"$@\" : -n 1 -wdir $PWD/h$h phd-admin " arguments "; done; shift; $MPIRUN \"$@\""
#define HERE "/proc/self/cwd/"

static void test_hosts_share_no_files(void **state) {
    EXPECT_COMMANDS(
        {"mkdir -p h{0,1,2}/s && cp -r big/master h0/s && cp -r big/worker-0 h1/s && cp -r big/worker-1 h2/s",
         0, "", ""},
        {ON_HOSTS("0 1 2", "compact " HERE "s"), 0, "", ""},
        {ON_HOSTS("0 1 2", "backup " HERE "s " HERE "b"), 0, "", ""},
        {ON_HOSTS("0 1 2 3", "resize " HERE "b " HERE "r --workers 5"), 0, "", ""},
        {"echo h?/*/*", 0,
         "h0/b/master h0/r/master h0/s/master h1/b/worker-0 h1/r/worker-0 h1/r/worker-3 h1/s/worker-0 "
         "h2/b/worker-1 h2/r/worker-1 h2/r/worker-4 h2/s/worker-1 h3/r/worker-2\n",
         ""},
        {"mkdir all && cp -r h?/r/* all && " SAME("big", "all"), 0, "ok", ""},
        {"rm -r h[01]/b; " ON_HOSTS("0 1 2", "backup " HERE "s " HERE "b"), 1, "", "b/worker-1: File exists"},
        {"echo h?/b h2/b/*/data.mdb", 0, "h2/b h2/b/worker-1/data.mdb\n", ""});
}

int main(int argc, char **argv) {
    if (argc > 1) cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_usage),
        cmocka_unit_test(test_nothing_is_overwritten),
        cmocka_unit_test(test_folders_of_a_backup_do_not_mix),
        cmocka_unit_test(test_compact_keeps_the_permissions),
        cmocka_unit_test(test_a_copy_of_a_private_store_is_private),
        cmocka_unit_test(test_the_mpi_flag),
        cmocka_unit_test(test_hosts_share_no_files),
    };
    return cmocka_run_group_tests(tests, enter_scratch_folder, NULL);
}
