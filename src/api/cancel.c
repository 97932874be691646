/* The token that cancels calls. */
#include "base/control.h"
#include "base/memory.h"

phd_status phd_cancel_new(phd_cancel **token) {
    *token = phd_zalloc(1, sizeof **token);
    return *token ? PHD_OK : phd_fail_memory();
}

void phd_cancel_free(phd_cancel *token) {
    phd_free(token);
}

void phd_cancel_request(phd_cancel *token) {
    if (token) token->requested = true;
}

void phd_cancel_reset(phd_cancel *token) {
    if (token) token->requested = false;
}
