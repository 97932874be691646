/* Other languages reach the library through dlopen, which is stricter than linking. */
#include "support/testing.h"

#include <dlfcn.h>

static void test_the_library_loads_at_run_time(void **state) {
    void *library = dlopen(PHD_BINARY_DIR "/lib/libphdstore.so", RTLD_NOW | RTLD_LOCAL);
    if (!library) fail_now("%s", dlerror());
    assert_non_null(dlsym(library, "phd_store_open"));
    assert_null(dlsym(library, "phd_plan_query"));
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_the_library_loads_at_run_time)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
