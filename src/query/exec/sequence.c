/* Operators that run parts one after another: the branches of a UNION, and a pattern in each named graph.
 * Only one part is open at a time. */
#include "base/memory.h"
#include "query/exec/operators.h"
#include "query/exec/rows.h"

typedef struct {
    phd_op base;
    phd_frame frame;
    const phd_plan_node *node;
    size_t next_part;
    phd_id *graphs;
    size_t graph_count;
    phd_id *names; /* the current graph, once for each row */
    size_t name_capacity;
} sequence_op;

/* The open part's next rows; at its end, none, and the part is closed. */
static phd_status next_of_part(phd_op *op, uint32_t *count) {
    phd_batch batch;
    const phd_status status = phd_op_next(op->child, &batch);
    if (status == PHD_DONE) {
        phd_op_close(op->child);
        op->child = NULL;
        return PHD_OK;
    }
    PHD_TRY(status);
    for (uint32_t i = 0; i < op->out.count; i++) op->columns[op->out.items[i]] = NULL;
    const phd_vars given = op->child->out;
    for (uint32_t i = 0; i < given.count; i++) op->columns[given.items[i]] = batch.columns[given.items[i]];
    *count = batch.count;
    return PHD_OK;
}

static phd_status union_next(phd_op *op, uint32_t *count) {
    sequence_op *self = (sequence_op *)op;
    while (!op->child) {
        if (self->next_part == self->node->child_count) return PHD_DONE;
        const phd_plan_node *branch = self->node->children[self->next_part++];
        if (phd_site_includes(branch->site, op->exec->source->worker))
            PHD_TRY(phd_op_open(&self->frame, branch, &op->child));
    }
    return next_of_part(op, count);
}

static phd_status list_graphs(sequence_op *self) {
    const phd_access *access = &self->node->match.access;
    phd_source *source = self->base.exec->source;
    if (!access->has_graph_list) return source->list_graphs(source, &self->graphs, &self->graph_count);
    self->graphs = phd_alloc(access->graph_count, sizeof *self->graphs);
    if (!self->graphs) return phd_fail_memory();
    self->graph_count = access->graph_count;
    phd_gather(self->graphs, access->graphs, NULL, access->graph_count);
    return PHD_OK;
}

static phd_status each_graph_next(phd_op *op, uint32_t *count) {
    sequence_op *self = (sequence_op *)op;
    const phd_source *source = op->exec->source;
    const bool shared_out = self->node->match.reach == PHD_REACH_LOCAL;
    if (self->next_part == 0) PHD_TRY(list_graphs(self));
    while (!op->child) {
        if (self->next_part == self->graph_count) return PHD_DONE;
        self->frame.graph = self->graphs[self->next_part++];
        if (!shared_out || phd_id_owner(self->frame.graph, source->workers) == source->worker)
            PHD_TRY(phd_op_open(&self->frame, self->node->children[0], &op->child));
    }
    PHD_TRY(next_of_part(op, count));
    if (!PHD_RESERVE(self->names, self->name_capacity, *count)) return phd_fail_memory();
    for (uint32_t row = 0; row < *count; row++) self->names[row] = self->frame.graph;
    op->columns[self->node->match.at[PHD_G].var] = self->names;
    return PHD_OK;
}

static void release(phd_op *op) {
    phd_free(((sequence_op *)op)->graphs);
    phd_free(((sequence_op *)op)->names);
}

static phd_status make(const phd_op_type *type, const phd_frame *frame, const phd_plan_node *node,
                       phd_op *child, phd_op **op) {
    sequence_op *self = phd_op_new(sizeof *self, type, &frame->runtime->exec, child, node->out);
    if (self) {
        self->frame = *frame;
        self->node = node;
    }
    return phd_op_made(self, op);
}

phd_status phd_op_union(const phd_frame *frame, const phd_plan_node *node, phd_op *child, phd_op **op) {
    static const phd_op_type type = {union_next, release};
    return make(&type, frame, node, child, op);
}

phd_status phd_op_each_graph(const phd_frame *frame, const phd_plan_node *node, phd_op *child, phd_op **op) {
    static const phd_op_type type = {each_graph_next, release};
    return make(&type, frame, node, child, op);
}
