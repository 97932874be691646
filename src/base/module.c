#include "base/module.h"

#include <dlfcn.h>
#include <limits.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Beside the library; or, for a program that has the library's code inside it, in its sibling lib/. */
static const char *const places[] = {"phdstore", "../lib/phdstore"};

/* The folder of the library or program that holds this code. */
static bool own_folder(char folder[PATH_MAX]) {
    Dl_info info;
    struct link_map *map = NULL;
    if (!dladdr1(places, &info, (void **)&map, RTLD_DL_LINKMAP) || !map) return false;
    if (!realpath(map->l_name[0] ? map->l_name : "/proc/self/exe", folder)) return false;
    char *last = strrchr(folder, '/');
    if (last) *last = 0;
    return last != NULL;
}

static void *open_module(const char *name, int flags) {
    char folder[PATH_MAX], path[PATH_MAX + 64], reason[512] = "its folder is not known";
    const size_t count = own_folder(folder) ? PHD_COUNT_OF(places) : 0;
    for (size_t i = 0; i < count; i++) {
        snprintf(path, sizeof path, "%s/%s/%s.so", folder, places[i], name);
        void *module = dlopen(path, flags);
        if (module) return module;
        if (i == 0) snprintf(reason, sizeof reason, "%s", dlerror());
    }
    phd_error_set(PHD_ERR_UNSUPPORTED, "could not load the %s module: %s", name, reason);
    return NULL;
}

phd_status phd_module_load(const char *name, const char *symbol, bool global, const void **api) {
    *api = NULL;
    void *module = open_module(name, RTLD_NOW | (global ? RTLD_GLOBAL : RTLD_LOCAL));
    if (!module) return PHD_ERR_UNSUPPORTED;
    const char *const *version = dlsym(module, symbol);
    if (!version || strcmp(*version, PHD_VERSION) != 0)
        return phd_fail(PHD_ERR_UNSUPPORTED, "the %s module belongs to another release", name);
    *api = version;
    return PHD_OK;
}
