/* What the operations of one update share. Quads stay staged for as long as the operations that follow only
 * stage more of the same change, so a long series of INSERT DATA is applied once. */
#pragma once

#include "dist/update/update.h"
#include "query/syntax/update.h"

typedef struct {
    phd_update *update;
    phd_adapter *adapter;
    phd_write *write;
    uint64_t
        operation_quads;   /* that the operation in hand spells out; UINT32_MAX if it finds them elsewhere */
    uint64_t staged_quads; /* the sum of those, over what is staged */
    bool has_staged;
    phd_change change; /* of what is staged */
} phd_updater;

/* Applies what is staged, so that the next read sees it. */
phd_status phd_updater_settle(phd_updater *updater);
/* Call it before staging quads for this change. */
phd_status phd_updater_turn_to(phd_updater *updater, phd_change change);

/* modify.c, graphs.c and load.c */
phd_status phd_update_modify(phd_updater *updater, const phd_operation *operation);
phd_status phd_update_graphs(phd_updater *updater, const phd_operation *operation);
phd_status phd_update_load(phd_updater *updater, const phd_operation *operation);

/* For an operation that cannot be done and has changed nothing: its failure, unless it is SILENT.
 * A LOAD SILENT gives a warning, and a restart does not try it again. */
phd_status phd_updater_refuse(const phd_updater *updater, const phd_operation *operation, phd_status status);
