/* kill -9 of one rank of a real MPI job in the middle of a load, while a second writer waits for it. */
#include "tools/commands.h"

/* The load reads a pipe that stays open, so it cannot end. Once the pipe has taken the data, the ranks are at
 * work on it. The second writer names the master's process. */
static const char killed_load[] =
    "rank=%d; rm -rf victim pipe second; cp -r db victim; mkfifo pipe second; "
    "children() { grep -ls \"^PPid:.$1$\" /proc/[0-9]*/status | cut -d/ -f3; }; "
    "TMPDIR=$PWD OMPI_MCA_btl_vader_backing_directory=$PWD phd-load --mpi victim - < pipe & job=$!; "
    "exec 5> pipe; cat big.nt >&5; "
    "for process in $(children $(children $job)); do "
    "  ranks[$(grep -zs ^OMPI_COMM_WORLD_RANK= /proc/$process/environ | tr -dc 0-9)]=$process; done; "
    "echo '<x:a> <x:b> <x:c> .' | phd-load victim - > /dev/null 2> second 5>&- & waiter=$!; exec 6< second; "
    "read -r notice <&6; [[ $notice == *\"waiting for process ${ranks[0]},\"* ]] || exit 7; "
    "kill -KILL ${ranks[rank]}; wait $job; [ $? = 1 ] || exit 8; wait $waiter || exit 9; "
    "phd-admin check victim > /dev/null && phd-admin dump victim | wc -l";

static void test_the_master_and_a_worker(void **state) {
    for (int rank = 0; rank < 3; rank += 2) {
        const shell_result result = shell_expect(0, killed_load, rank);
        assert_has_text(result.err, "a rank was killed by signal 9");
        assert_string_equal(result.out, "27\n");
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_the_master_and_a_worker)};
    return cmocka_run_group_tests(tests, enter_scratch_folder, NULL);
}
