#include "rdf/raptor_module.h"

#include <dlfcn.h>
#include <limits.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>

static const phd_raptor_api *_Atomic loaded;

/* The folder of the library or program that holds this code. */
static bool own_folder(char folder[PATH_MAX]) {
    Dl_info info;
    struct link_map *map = NULL;
    if (!dladdr1((const void *)&loaded, &info, (void **)&map, RTLD_DL_LINKMAP) || !map) return false;
    if (!realpath(map->l_name[0] ? map->l_name : "/proc/self/exe", folder)) return false;
    char *last = strrchr(folder, '/');
    if (last) *last = 0;
    return last != NULL;
}

static void *open_module(void) {
    /* Beside the library; or, for a program that has the library's code inside it, in its sibling lib/. */
    static const char *const places[] = {"phdstore", "../lib/phdstore"};
    char folder[PATH_MAX], path[PATH_MAX + 64], reason[512] = "its folder is not known";
    const size_t count = own_folder(folder) ? PHD_COUNT_OF(places) : 0;
    for (size_t i = 0; i < count; i++) {
        snprintf(path, sizeof path, "%s/%s/raptor.so", folder, places[i]);
        void *module = dlopen(path, RTLD_NOW | RTLD_LOCAL);
        if (module) return module;
        if (i == 0) snprintf(reason, sizeof reason, "%s", dlerror());
    }
    phd_error_set(PHD_ERR_UNSUPPORTED, "could not load the raptor2 module: %s", reason);
    return NULL;
}

phd_status phd_raptor_load(const phd_raptor_api **api) {
    *api = loaded;
    if (*api) return PHD_OK;
    void *module = open_module(); /* never closed: libxml2 keeps state for the whole process */
    const phd_raptor_api *found = module ? dlsym(module, PHD_RAPTOR_SYMBOL) : NULL;
    if (found && strcmp(found->version, PHD_VERSION) == 0) {
        loaded = *api = found;
        return PHD_OK;
    }
    if (module) phd_error_set(PHD_ERR_UNSUPPORTED, "the raptor2 module belongs to another release");
    phd_error_set_hint("RDF/XML and --parser raptor need it. Install PHD-Store again.");
    return PHD_ERR_UNSUPPORTED;
}
