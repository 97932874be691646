/* The programs on a real disk that is small or read-only, and past a limit on file sizes. */
#include "tools/commands.h"

/* Runs the commands with a tmpfs of 2 MiB at "small", which vanishes with them. */
#define ON_A_SMALL_DISK(commands)                                                                            \
    "mkdir -p small && unshare -rm bash -ec 'mount -t tmpfs -o size=2m none small; "                         \
    "fails() { if \"$@\"; then exit 9; else test $? = 1; fi; }; " commands "'"

static bool may_mount(void) {
    return shell_run(ON_A_SMALL_DISK("true")).status == 0;
}

static int make_data(void **state) {
    enter_scratch_folder(state);
    shell_expect(
        0, "head -c 3000000 /dev/urandom | od -An -tx8 -w64 | tr -d ' ' | sed 's/.*/<x:s> <x:p> \"&\" ./' "
           "> noise.nt && echo '<x:a> <x:b> <x:c> .' > one.nt");
    return 0;
}

static void test_a_load_that_fills_the_disk_leaves_room_for_the_next(void **state) {
    if (!may_mount()) skip();
    EXPECT_COMMANDS(
        {ON_A_SMALL_DISK("cp -r db small; fails phd-load small/db noise.nt --memory 32M 2>/dev/null; "
                         "fails phd-load small/db noise.nt --memory 32M; "
                         "phd-admin check small/db; phd-load small/db one.nt; "
                         "phd-admin dump small/db | wc -l"),
         0, "27\n", "the disk is full"},
        {ON_A_SMALL_DISK("fails phd-load small/db noise.nt --workers 2; ls small"), 0, "",
         "the disk is full"});
}

static void test_a_disk_that_others_filled(void **state) {
    if (!may_mount()) skip();
    EXPECT_COMMANDS({ON_A_SMALL_DISK("cp -r db small; fails dd if=/dev/zero of=small/rest bs=4k 2>/dev/null; "
                                     "phd-query small/db -f stayers.rq | grep John; "
                                     "fails phd-load small/db big.nt; rm small/rest; "
                                     "phd-load small/db big.nt; phd-admin check small/db"),
                     0, "John", "the disk is full"},
                    {ON_A_SMALL_DISK("fails dd if=/dev/zero of=small/rest bs=4k 2>/dev/null; "
                                     "fails phd-load small/db one.nt --workers 2; ls small"),
                     0, "rest\n", "is full"});
}

static void test_a_read_only_disk(void **state) {
    if (!may_mount()) skip();
    EXPECT_COMMANDS(
        {ON_A_SMALL_DISK("cp -r db small; rm small/db/worker-0/lock.mdb; mount -o remount,ro small; "
                         "phd-query small/db -f stayers.rq | grep John; phd-admin check small/db; "
                         "fails phd-load small/db one.nt"),
         0, "John", "read-only"});
}

static void test_a_limit_on_file_sizes(void **state) {
    EXPECT_COMMANDS({"ulimit -f 512; phd-load db noise.nt", 1, "", "the disk is full"},
                    {"phd-admin check db && phd-admin dump db | wc -l", 0, "26\n", NULL});
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_load_that_fills_the_disk_leaves_room_for_the_next),
        cmocka_unit_test(test_a_disk_that_others_filled),
        cmocka_unit_test(test_a_read_only_disk),
        cmocka_unit_test(test_a_limit_on_file_sizes),
    };
    return cmocka_run_group_tests(tests, make_data, NULL);
}
