/* An installed copy works after it has been moved, and the manual's example builds against it. */
#include "tools/commands.h"

static int install(void **state) {
    enter_scratch_folder(state);
    shell_expect(0, "'%s' --install '%s' --prefix \"$PWD/first\" && mv first moved", CMAKE_COMMAND,
                 PHD_BINARY_DIR);
    return 0;
}

static void test_programs_find_their_library_and_module(void **state) {
    EXPECT_COMMANDS(
        {"ldd moved/bin/phd-query | grep libphdstore", 0, "/moved/", ""},
        {"moved/bin/phd-load copy academic.nt --parser raptor && moved/bin/phd-admin check copy", 0, "ok\n",
         ""},
        {"moved/bin/phd-query copy 'ASK { ?s ?p ?o }'", 0, "true\n", ""},
        {"cd moved/share/man; ls man1/phd-{load,query,admin,server,gen}.1 man3/phdstore.3", 0, NULL, ""});
}

static void test_only_the_header_is_exported(void **state) {
    EXPECT_COMMANDS(
        {"diff <(nm -D --defined-only $(find moved -name libphdstore.so) | awk '$3 !~ /^_/ {print $3}' | "
         "sort) "
         "<(grep ^PHD_API moved/include/phdstore.h | grep -oE 'phd_[a-z_]+\\(' | tr -d '(' | sort)",
         0, "", ""});
}

static void test_each_flag_is_in_the_manual(void **state) {
    EXPECT_COMMANDS(
        {"for tool in load query admin server; do for flag in $(phd-$tool --help | grep -oE -- '--[a-z-]+'); "
         "do "
         "tr -d '\\\\' < moved/share/man/man1/phd-$tool.1 | grep -c -- $flag; done; done | grep -cx 0",
         1, "0\n", ""});
}

static void test_the_example_builds_with_pkg_config(void **state) {
    shell_expect(0,
                 "sed -n '/^```c$/,/^```$/{/```/!p}' '%s/docs/c-api.md' > example.c; "
                 "export PKG_CONFIG_PATH=$(dirname $(find \"$PWD/moved\" -name phdstore.pc)); "
                 "'%s' -std=c99 -Wall -Wextra -pedantic -Werror %s example.c -o example $(pkg-config "
                 "--cflags --libs phdstore) "
                 "-Wl,-rpath,$(pkg-config --variable=libdir phdstore)",
                 PHD_SOURCE_DIR, C_COMPILER, SANITIZERS[0] ? "-fsanitize=" SANITIZERS : "");
    assert_has_text(shell_expect(0, "./example made academic.nt").out, "http://example.org/advisor\n");
    assert_has_text(shell_expect(1, "./example made missing.nt").err, "missing.nt");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_programs_find_their_library_and_module),
        cmocka_unit_test(test_only_the_header_is_exported),
        cmocka_unit_test(test_each_flag_is_in_the_manual),
        cmocka_unit_test(test_the_example_builds_with_pkg_config),
    };
    return cmocka_run_group_tests(tests, install, NULL);
}
