#include "modules/mpi/leaks.h"

#ifdef __SANITIZE_ADDRESS__

#include <dlfcn.h>
#include <link.h>
#include <sanitizer/lsan_interface.h>
#include <string.h>

static int keep_loaded(struct dl_phdr_info *object, size_t size, void *unused) {
    (void)size, (void)unused;
    if (strstr(object->dlpi_name, "pmix")) (void)dlopen(object->dlpi_name, RTLD_LAZY | RTLD_NOLOAD);
    return 0;
}

void phd_mpi_leaks_begin(void) {
    __lsan_disable();
}

void phd_mpi_leaks_end(void) {
    dl_iterate_phdr(keep_loaded, NULL);
    __lsan_enable();
}

#else

void phd_mpi_leaks_begin(void) {}
void phd_mpi_leaks_end(void) {}

#endif
