/* CLEAR, CREATE, ADD, COPY and MOVE. A triple lies on one worker with all its graphs, so no triple travels.
 * A named graph exists for as long as it holds a triple. */
#include "base/memory.h"
#include "dist/update/term_ids.h"
#include "dist/update/updater.h"
#include "storage/match.h"

typedef enum { TASK_FIND_ONE, TASK_STAGE, TASK_STAGE_IN_TARGET, TASKS } task_kind;

typedef struct {
    task_kind kind;
    phd_graph_set_kind set;
    phd_id source; /* for a set of one */
    phd_id target; /* 0 for the default graph */
} graph_task;

/* A worker's side. */

enum { BATCH = 2048 };

typedef struct {
    phd_id columns[PHD_POSITIONS][BATCH];
    phd_quad quads[BATCH];
} batch;

static phd_access access_of(const graph_task *task) {
    static const phd_graph_mode modes[] = {[PHD_SET_DEFAULT] = PHD_GRAPHS_DEFAULT,
                                           [PHD_SET_ONE] = PHD_GRAPHS_NAMED,
                                           [PHD_SET_NAMED] = PHD_GRAPHS_NAMED,
                                           [PHD_SET_ALL] = PHD_GRAPHS_EVERY};
    const bool several = task->set == PHD_SET_NAMED || task->set == PHD_SET_ALL;
    return (phd_access){.constant[PHD_G] = task->source,
                        .graph_mode = modes[task->set],
                        .wanted = (uint8_t)(1 << PHD_S | 1 << PHD_P | 1 << PHD_O | several << PHD_G)};
}

static phd_status stage_matches(phd_worker_write *write, const graph_task *task, phd_matcher *matcher,
                                batch *room, bool *found) {
    const bool has_graphs = access_of(task).wanted >> PHD_G && task->kind == TASK_STAGE;
    const phd_id graph = task->kind == TASK_STAGE ? task->source : task->target;
    phd_matches matches = {.capacity = task->kind == TASK_FIND_ONE ? 1 : BATCH};
    for (uint32_t position = 0; position < PHD_POSITIONS; position++)
        matches.at[position] = room->columns[position];
    static const phd_keys no_keys = {.count = 1};
    phd_matcher_start(matcher, &no_keys);
    for (phd_status status = PHD_OK; status != PHD_DONE;) {
        PHD_TRY(phd_stop_check(&write->stop));
        status = phd_matcher_next(matcher, &matches);
        if (status != PHD_OK && status != PHD_DONE) return status;
        *found |= matches.count > 0;
        if (*found && task->kind == TASK_FIND_ONE) break;
        for (uint32_t i = 0; i < matches.count; i++)
            room->quads[i] = (phd_quad){{matches.at[PHD_S][i], matches.at[PHD_P][i], matches.at[PHD_O][i],
                                         has_graphs ? matches.at[PHD_G][i] : graph}};
        PHD_TRY(phd_writer_stage(write->writer, room->quads, matches.count));
    }
    return PHD_OK;
}

/* Request: a graph_task. Reply: whether its graphs hold a triple here. */
phd_status phd_on_stage_graphs(phd_worker *worker, phd_worker_write *write, phd_wire *request,
                               phd_buf *reply) {
    (void)worker;
    graph_task task = {.kind = (task_kind)phd_wire_below(request, TASKS)};
    task.set = (phd_graph_set_kind)phd_wire_below(request, PHD_SET_KINDS);
    task.source = phd_wire_u64(request);
    task.target = phd_wire_u64(request);
    if ((task.set == PHD_SET_ONE) != (task.source != 0)) phd_wire_reject(request);
    PHD_TRY(phd_wire_end(request));

    const phd_access access = access_of(&task);
    phd_snapshot *snapshot = NULL;
    phd_matcher *matcher = NULL;
    bool found = false;
    batch *room = phd_alloc(1, sizeof *room);
    phd_status status = room ? phd_writer_snapshot(write->writer, &snapshot) : phd_fail_memory();
    if (status == PHD_OK) status = phd_matcher_open(snapshot, &access, &matcher);
    if (status == PHD_OK) status = stage_matches(write, &task, matcher, room, &found);
    phd_matcher_close(matcher);
    phd_snapshot_release(snapshot);
    phd_free(room);
    phd_buf_varint(reply, found);
    return status;
}

/* The master's side. */

static phd_status hear_found(void *context, uint32_t worker, phd_wire *reply) {
    (void)worker;
    *(bool *)context |= phd_wire_bool(reply);
    return PHD_OK;
}

static phd_status send_task(phd_write *write, const graph_task *task, bool *found) {
    *found = false;
    if (task->set == PHD_SET_ONE && task->source == 0) return PHD_OK;
    phd_buf body = {0};
    phd_buf_varint(&body, task->kind);
    phd_buf_varint(&body, task->set);
    phd_buf_u64(&body, task->source);
    phd_buf_u64(&body, task->target);
    const phd_status status = phd_write_round(write, PHD_MSG_STAGE_GRAPHS, &body, hear_found, found);
    phd_buf_free(&body);
    return status;
}

/* The source is 0 for a name that the store does not know. */
static phd_status task_for(phd_updater *updater, task_kind kind, const phd_graph_set *set, graph_task *task) {
    *task = (graph_task){.kind = kind, .set = set->kind};
    PHD_TRY(phd_updater_settle(updater));
    if (set->kind != PHD_SET_ONE) return PHD_OK;
    phd_session *session = NULL;
    PHD_TRY(phd_write_session(updater->write, &session));
    const phd_status status = phd_ids_find(session, &set->name, 1, &task->source);
    phd_session_close(session);
    return status;
}

static phd_status exists(phd_updater *updater, const phd_graph_set *graph, bool *found) {
    graph_task task;
    PHD_TRY(task_for(updater, TASK_FIND_ONE, graph, &task));
    return send_task(updater->write, &task, found);
}

static phd_status clear(phd_updater *updater, const phd_graph_set *graphs) {
    graph_task task;
    bool found;
    PHD_TRY(task_for(updater, TASK_STAGE, graphs, &task));
    PHD_TRY(phd_updater_turn_to(updater, PHD_CHANGE_REMOVE));
    return send_task(updater->write, &task, &found);
}

static phd_status add(phd_updater *updater, const phd_operation *operation) {
    graph_task task;
    bool found;
    PHD_TRY(task_for(updater, TASK_STAGE_IN_TARGET, &operation->source, &task));
    PHD_TRY(phd_ids_make(updater->write, &operation->target.name, 1, &task.target));
    PHD_TRY(phd_updater_turn_to(updater, PHD_CHANGE_ADD));
    return send_task(updater->write, &task, &found);
}

static phd_status refuse(const phd_updater *updater, const phd_operation *operation,
                         const phd_graph_set *graph, const char *reason) {
    phd_error_set(PHD_ERR_GRAPH, "cannot %s: the graph <%s> %s", operation->keyword, graph->name.text,
                  reason);
    phd_error_set_hint("A graph exists for as long as it holds a triple. %s SILENT would do nothing here.",
                       operation->keyword);
    return phd_updater_refuse(updater, operation, PHD_ERR_GRAPH);
}

/* A source that is missing is more likely a slip than a wish to empty the target. */
static phd_status transfer(phd_updater *updater, const phd_operation *operation) {
    if (phd_term_equal(&operation->source.name, &operation->target.name)) return PHD_OK;
    bool found = true;
    if (operation->source.kind == PHD_SET_ONE) PHD_TRY(exists(updater, &operation->source, &found));
    if (!found) return refuse(updater, operation, &operation->source, "does not exist");
    if (operation->kind != PHD_UPDATE_ADD) PHD_TRY(clear(updater, &operation->target));
    PHD_TRY(add(updater, operation));
    return operation->kind == PHD_UPDATE_MOVE ? clear(updater, &operation->source) : PHD_OK;
}

phd_status phd_update_graphs(phd_updater *updater, const phd_operation *operation) {
    if (operation->kind == PHD_UPDATE_CLEAR) return clear(updater, &operation->target);
    if (operation->kind != PHD_UPDATE_CREATE) return transfer(updater, operation);
    bool found;
    PHD_TRY(exists(updater, &operation->target, &found));
    return found ? refuse(updater, operation, &operation->target, "exists already") : PHD_OK;
}
