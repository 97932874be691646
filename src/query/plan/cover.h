/* What the planner asks of the query index. */
#pragma once

#include "query/syntax/algebra.h"

/* How one connected pattern runs in parallel mode: each match is found exactly once, at the owner of its
 * core, by reading pattern i from modules[i]. */
typedef struct {
    phd_operand core;
    uint32_t *modules; /* the caller's array; PHD_MAIN_MODULE for an edge that is not copied */
} phd_cover;

typedef struct {
    /* PHD_OK and the cover, or PHD_DONE if there is none. NULL where replicas are not to be used. */
    phd_status (*find)(void *context, const phd_triple_pattern *triples, uint32_t count, phd_cover *cover);
    void *context;
} phd_cover_finder;
