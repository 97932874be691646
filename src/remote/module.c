#include "remote/module.h"

#include "base/module.h"

static const phd_http_api *_Atomic loaded;

phd_status phd_http_load(const phd_http_api **api) {
    *api = loaded;
    if (*api) return PHD_OK;
    const void *found;
    const phd_status status = phd_module_load("http", PHD_HTTP_SYMBOL, false, &found);
    if (status == PHD_OK)
        loaded = *api = found;
    else
        phd_error_set_hint("SERVICE and URLs need it. Install PHD-Store again.");
    return status;
}
