/* The receiving end of an EXCHANGE: it pulls pages from every sender (see fragments.h). */
#pragma once

#include "query/exec/operators.h"

/* `runtime` is a phd_rank_runtime. */
phd_status phd_op_receive(phd_runtime *runtime, const phd_plan_node *exchange, phd_op **op);
