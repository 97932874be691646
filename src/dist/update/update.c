#include "base/memory.h"
#include "dist/update/updater.h"

enum { FEW_QUADS = 64 };

phd_status phd_updater_settle(phd_updater *updater) {
    if (!updater->has_staged) return PHD_OK;
    updater->has_staged = false;
    uint64_t changed;
    updater->write->is_brief = updater->staged_quads <= FEW_QUADS;
    updater->staged_quads = 0;
    const phd_status status = phd_adapter_apply(updater->adapter, updater->write, updater->change, &changed);
    updater->write->is_brief = false;
    PHD_TRY(status);
    *(updater->change == PHD_CHANGE_ADD ? &updater->update->added : &updater->update->removed) += changed;
    return PHD_OK;
}

phd_status phd_updater_turn_to(phd_updater *updater, phd_change change) {
    if (updater->change != change) PHD_TRY(phd_updater_settle(updater));
    updater->change = change;
    updater->has_staged = true;
    updater->staged_quads += updater->operation_quads;
    return PHD_OK;
}

phd_status phd_updater_refuse(const phd_updater *updater, const phd_operation *operation, phd_status status) {
    if (!operation->silent) return status;
    if (operation->kind != PHD_UPDATE_LOAD) return PHD_OK;
    phd_update *update = updater->update;
    phd_notify(update->reading.listener, "LOAD SILENT loaded nothing: %s", phd_error_message());
    if (!update->left_out) update->left_out = phd_zalloc(update->request->operation_count, sizeof(bool));
    if (!update->left_out) return phd_fail_memory();
    update->left_out[operation - update->request->operations] = true;
    return PHD_OK;
}

static void head_plan(const phd_update *update, uint32_t operation) {
    if (update->plans)
        phd_buf_printf(update->plans, "%soperation %u: %s\n", operation ? "\n" : "", operation + 1,
                       update->request->operations[operation].keyword);
}

phd_status phd_update_run(phd_update *update, phd_adapter *adapter, phd_write *write) {
    update->added = update->removed = 0;
    update->stats = (phd_run_stats){.parallel = true};
    if (update->plans) phd_buf_clear(update->plans);
    PHD_TRY(phd_write_enlist(write));
    phd_updater updater = {.update = update, .adapter = adapter, .write = write};
    for (uint32_t i = 0; i < update->request->operation_count; i++) {
        const phd_operation *operation = &update->request->operations[i];
        PHD_TRY(phd_stop_check(write->stop));
        head_plan(update, i);
        if (update->left_out && update->left_out[i]) continue;
        const bool is_data = operation->kind == PHD_UPDATE_MODIFY && !operation->where;
        updater.operation_quads =
            is_data ? (uint64_t)operation->added.count + operation->removed.count : UINT32_MAX;
        PHD_TRY((operation->kind == PHD_UPDATE_MODIFY ? phd_update_modify
                 : operation->kind == PHD_UPDATE_LOAD ? phd_update_load
                                                      : phd_update_graphs)(&updater, operation));
    }
    PHD_TRY(phd_updater_settle(&updater));
    return update->plans ? phd_buf_status(update->plans) : PHD_OK;
}

phd_status phd_update_explain(phd_update *update, phd_adapter *adapter, phd_master *master) {
    for (uint32_t i = 0; i < update->request->operation_count; i++) {
        head_plan(update, i);
        const phd_parsed_query *where = update->request->operations[i].where;
        if (!where) continue;
        phd_run *run = NULL;
        PHD_TRY(phd_run_start(master, adapter, where, &update->reading, &run));
        const phd_status status = phd_run_explain(run, update->plans);
        phd_run_close(run);
        PHD_TRY(status);
    }
    return phd_buf_status(update->plans);
}

void phd_update_free(phd_update *update) {
    phd_free(update->left_out);
    update->left_out = NULL;
}
