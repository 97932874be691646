#include "dist/source/graphs.h"

#include "base/memory.h"
#include "base/sort.h"
#include "dist/calls.h"

typedef struct {
    phd_id *ids;
    size_t count;
    size_t capacity;
} graph_list;

static phd_status put_graph(void *context, phd_id graph) {
    phd_buf_varint(context, graph);
    return PHD_OK;
}

/* Reply: this worker's graphs. */
phd_status phd_on_graphs(phd_session *session, phd_wire *request, phd_buf *reply) {
    PHD_TRY(phd_wire_end(request));
    return phd_snapshot_graphs(session->source.snapshot, put_graph, reply);
}

static phd_status hear_graphs(void *context, uint32_t worker, phd_wire *reply) {
    (void)worker;
    graph_list *list = context;
    while (reply->left) {
        if (!PHD_RESERVE(list->ids, list->capacity, list->count + 1)) return phd_fail_memory();
        list->ids[list->count++] = phd_wire_varint(reply);
    }
    list->count = phd_sort_unique(list->ids, list->count);
    return PHD_OK;
}

phd_status phd_session_list_graphs(phd_source *source, phd_id **graphs, size_t *count) {
    phd_session *session = (phd_session *)source;
    graph_list list = {0};
    const phd_buf request = {.data = (char *)&session->id, .size = sizeof session->id};
    const phd_status status = phd_round_run(&(phd_round){.network = session->network,
                                                         .type = PHD_MSG_GRAPHS,
                                                         .mode = PHD_CALL_DIRECT,
                                                         .request = &request,
                                                         .hear = hear_graphs,
                                                         .context = &list});
    if (status != PHD_OK) {
        phd_free(list.ids);
        list = (graph_list){0};
    }
    *graphs = list.ids;
    *count = list.count;
    return status;
}
