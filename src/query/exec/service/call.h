/* One request of a SERVICE: its text, and its answer as rows of ids. */
#pragma once

#include "query/exec/operators.h"

typedef struct {
    phd_runtime *runtime;
    const phd_plan_node *node;
    phd_vars columns; /* of the answer; the keys are among them */
    phd_term endpoint;
    phd_id endpoint_id;    /* 0 for a constant */
    const phd_buf *values; /* the rows of a VALUES of the node's keys; or NULL, to ask for everything */
    bool is_tentative;     /* its answer may be dropped unread */
} phd_service_question;

typedef struct phd_service_call phd_service_call;

/* Borrows what the question points to. A SILENT call has its whole answer before it returns, so that no row
 * of one that fails is ever used; it gives PHD_DONE for such a one. Close `call` in any case. */
phd_status phd_service_call_start(const phd_service_question *question, phd_service_call **call);
/* For a tentative call: whether its answer holds a blank node. */
bool phd_service_call_has_blanks(const phd_service_call *call);
/* At least one row, one after the other, valid until the next call; or PHD_DONE. */
phd_status phd_service_call_next(phd_service_call *call, const phd_id **ids, size_t *count);
void phd_service_call_close(phd_service_call *call);
