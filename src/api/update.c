#include "api/update.h"

#include "base/system.h"
#include "dist/update/update.h"
#include "query/syntax/update.h"

static phd_status run_update(phd_store *store, phd_task *task, phd_write *write, void *update) {
    (void)task;
    return phd_update_run(update, store->adapter, write);
}

/* A misspelt variable is legal, and makes DELETE with INSERT lose what it meant to rewrite. */
static void warn_of_slip(const phd_parsed_query *request, const phd_listener *listener) {
    for (uint32_t i = 0; i < request->operation_count; i++) {
        const char *name = request->operations[i].never_bound;
        if (!name) continue;
        phd_notify(listener, "WHERE never binds ?%.80s, so the template's triples that use it are left out",
                   name);
        return;
    }
}

phd_status phd_result_update(phd_result *result, const phd_options *options, const phd_run_options *reading) {
    phd_store *store = result->task->store;
    phd_update update = {.request = result->query,
                         .reading = *reading,
                         .may_read_files = options->allow_files,
                         .plans = reading->analyze || reading->explain_only ? &result->plans : NULL};
    result->state = PHD_DONE;
    warn_of_slip(result->query, reading->listener);
    if (reading->explain_only) return phd_update_explain(&update, store->adapter, store->master);
    phd_status status;
    do {
        update.must_restart = false;
        status = phd_task_write(result->task, run_update, &update);
    } while (update.must_restart);
    phd_update_free(&update);
    result->added = update.added;
    result->removed = update.removed;
    result->stats = update.stats;
    result->nanoseconds = phd_clock() - result->started;
    return status;
}
