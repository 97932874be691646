/* Given arguments, this program is a small user of launch.h; the tests run it from a shell. */
#include <signal.h>
#include <unistd.h>

#include "dist/transport/launch.h"
#include "dist/transport/network.h"
#include "support/shell.h"

enum { INTERRUPTED = 9 };

static volatile sig_atomic_t caught;

static void note_signal(int number) {
    caught = number;
}

static int copy_file(FILE *file) {
    if (!file) return 1;
    for (int byte; (byte = fgetc(file)) != EOF;) putchar(byte);
    fclose(file);
    return fflush(stdout) != 0;
}

static int be_master(int argc, char **argv) {
    if (strcmp(argv[1], "cat") == 0) return copy_file(argc > 2 ? fopen(argv[2], "r") : stdin);
    if (strcmp(argv[1], "arguments") == 0) {
        for (int i = 2; i < argc; i++) printf("[%s]", argv[i]);
        fprintf(stderr, "terminal: %d\n", isatty(STDOUT_FILENO));
        return 2;
    }
    if (strcmp(argv[1], "catch") == 0) signal(SIGTERM, note_signal);
    puts("waiting");
    fflush(stdout);
    while (!caught) usleep(1000);
    return INTERRUPTED;
}

static int be_program(int argc, char **argv) {
    phd_network *network;
    int exit_status = 0;
    phd_status status = phd_launch_adopt(argc, argv);
    if (status == PHD_OK && !phd_network_under_mpirun()) {
        status = phd_launch(argc, argv, 3, getenv("HOSTS"), &exit_status);
    } else if (status == PHD_OK && (status = phd_network_mpi(&network)) == PHD_OK) {
        if (phd_network_rank(network) == 2 && strcmp(argv[1], "die") == 0) raise(SIGKILL);
        if (phd_network_rank(network) == 0) exit_status = be_master(argc, argv);
        phd_network_serve(network);
        phd_network_close(network);
    }
    if (status != PHD_OK) fprintf(stderr, "error: %s\n", phd_error_message());
    return status == PHD_OK ? exit_status : 1;
}

static void arguments_and_exit_status_pass_unchanged(void **state) {
    const shell_result result = shell_expect(2, "$SELF arguments : '' -n '+a b' $'\"\\n' --help '$x;'");
    assert_string_equal(result.out, "[:][][-n][+a b][\"\n][--help][$x;]");
    assert_string_equal(result.err, "terminal: 0\n");
}

static void rank_0_has_the_users_descriptors(void **state) {
    assert_string_equal(shell_expect(0, "echo piped | $SELF cat").out, "piped\n");
    assert_string_equal(shell_expect(0, "echo kept | { $SELF cat <(echo one) 3</dev/null 4<&3; cat; }").out,
                        "one\nkept\n");
    assert_string_equal(shell_expect(1, "echo lost | $SELF cat >/dev/full").err, "");
}

static void signals_reach_rank_0(void **state) {
    const char *script =
        "coproc { exec $SELF $role; }; pid=$COPROC_PID; read -r <&$COPROC; kill $pid; wait $pid";
    assert_string_equal(shell_expect(INTERRUPTED, "role=catch; %s", script).err, "");
    assert_string_equal(shell_expect(128 + SIGTERM, "role=wait; %s", script).err, "");
}

static void a_killed_rank_is_one_message(void **state) {
    assert_string_equal(shell_expect(1, "$SELF die").err, "error: a rank was killed by signal 9\n");
}

static void a_host_file_is_used(void **state) {
    assert_string_equal(shell_expect(0, "HOSTS=%s $SELF cat <<<x", test_file("hosts", "localhost\n", 10)).out,
                        "x\n");
    const shell_result result =
        shell_expect(1, "HOSTS=%s $SELF cat", test_file("hosts", "localhost slots=x\n", 18));
    assert_has_text(result.err, "mpirun could not start the job: ");
    assert_int_equal(count_occurrences(result.err, "\n"), 1);
    assert_has_text(shell_expect(1, "HOSTS=%s $SELF cat", test_path("absent")).err,
                    "could not read the host file");
}

static void a_missing_mpirun_is_named(void **state) {
    assert_has_text(shell_expect(1, "PATH=%s $SELF cat", test_path("empty")).err, "needs mpirun");
}

static void ssh_is_not_needed(void **state) {
    shell_expect(0, "d=%s; mkdir $d; ln -s $(command -v mpirun) $d; PATH=$d $SELF cat", test_path("bin"));
}

int main(int argc, char **argv) {
    if (argc > 1) return be_program(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(arguments_and_exit_status_pass_unchanged),
        cmocka_unit_test(rank_0_has_the_users_descriptors),
        cmocka_unit_test(signals_reach_rank_0),
        cmocka_unit_test(a_killed_rank_is_one_message),
        cmocka_unit_test(a_host_file_is_used),
        cmocka_unit_test(a_missing_mpirun_is_named),
        cmocka_unit_test(ssh_is_not_needed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
