#include "rdf/raptor_module.h"

#include "base/module.h"

static const phd_raptor_api *_Atomic loaded;

phd_status phd_raptor_load(const phd_raptor_api **api) {
    *api = loaded;
    if (*api) return PHD_OK;
    const void *found;
    const phd_status status = phd_module_load("raptor", PHD_RAPTOR_SYMBOL, false, &found);
    if (status == PHD_OK)
        loaded = *api = found;
    else
        phd_error_set_hint("RDF/XML and --parser raptor need it. Install PHD-Store again.");
    return status;
}
