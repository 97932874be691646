#include "dist/query/runtime.h"

#include "base/memory.h"
#include "dist/query/receive.h"
#include "query/scramble.h"

enum { FEWEST_ROWS = 256, MOST_ROWS = 32768 };

/* A quarter of the memory is for batches, and a third for the operators that hold rows. */
static void share_out_memory(phd_exec *exec, const phd_plan *plan, size_t memory) {
    enum { COPIES_OF_A_COLUMN = 3, WORK_COLUMNS = 8 };
    size_t row_bytes = 1, holders = 0;
    for (uint32_t i = 0; i < plan->node_count; i++) {
        const phd_plan_node *node = plan->nodes[i];
        row_bytes += ((size_t)node->out.count * COPIES_OF_A_COLUMN + WORK_COLUMNS) * sizeof(phd_id);
        holders += node->kind == PHD_PLAN_DISTINCT || node->kind == PHD_PLAN_GROUP ||
                   node->kind == PHD_PLAN_ORDER || node->kind == PHD_PLAN_HASH_JOIN ||
                   node->kind == PHD_PLAN_SERVICE || (node->kind == PHD_PLAN_MATCH && node->match.path) ||
                   (node->kind == PHD_PLAN_EXCHANGE && node->site == PHD_SITE_ALL);
    }
    exec->batch_rows = (uint32_t)PHD_MAX(FEWEST_ROWS, PHD_MIN(memory / 4 / row_bytes, MOST_ROWS));
    exec->operator_budget = PHD_MAX(memory / 3 / PHD_MAX(holders, 1), 64 * PHD_KIB);
    exec->batch_rows = (uint32_t)phd_scrambled_size(exec->batch_rows, 40);
    exec->operator_budget = phd_scrambled_size(exec->operator_budget, 2 * PHD_KIB);
}

phd_status phd_runtime_init(phd_rank_runtime *runtime, phd_session *session, phd_plan *plan, size_t memory,
                            const char *spill_folder) {
    runtime->session = session;
    runtime->base.plan = runtime->plan = plan;
    runtime->base.receive = phd_op_receive;
    phd_source *source = &session->source;
    runtime->base.exec = (phd_exec){.source = source,
                                    .expr = {source->terms, source->stop, plan->base, plan->now, session->id},
                                    .var_count = plan->var_count,
                                    .moves_cheaply = !phd_network_is_cluster(session->network),
                                    .spill_folder = spill_folder};
    share_out_memory(&runtime->base.exec, plan, memory / PHD_MAX(plan->memory_share, 1));
    if (!plan->analyze) return PHD_OK;
    runtime->base.stats = phd_zalloc(plan->node_count, sizeof *runtime->base.stats);
    return runtime->base.stats ? PHD_OK : phd_fail_memory();
}

void phd_runtime_count_moved(phd_rank_runtime *runtime, const phd_plan_node *exchange, size_t bytes) {
    phd_traffic *traffic = &runtime->session->traffic;
    *(exchange->exchange.for_join ? &traffic->join_bytes : &traffic->row_bytes) += bytes;
    if (runtime->base.stats) runtime->base.stats[exchange->index].bytes += bytes;
}

void phd_runtime_free(phd_rank_runtime *runtime) {
    phd_free(runtime->base.stats);
    phd_buf_free(&runtime->unsent_plan);
    phd_plan_free(runtime->plan);
}
