#include "dist/adapt/recipe.h"

static phd_status edge_of(phd_session *session, const phd_index *index, const phd_index_node *node,
                          phd_recipe_edge *edge) {
    const phd_term source = node->depth == 1 ? index->nodes[node->parent].label : (phd_term){0};
    const phd_term terms[] = {source, node->predicate, node->label};
    phd_id ids[PHD_COUNT_OF(terms)];
    PHD_TRY(session->source.terms.intern(session->source.terms.context, terms, PHD_COUNT_OF(terms), ids));
    *edge = (phd_recipe_edge){node->copied ? node->module : PHD_MAIN_MODULE, ids[0], ids[1], ids[2],
                              node->outward};
    return PHD_OK;
}

phd_status phd_recipe_of(phd_session *session, const phd_index *index, uint32_t node, phd_recipe *recipe) {
    const phd_index_node *child = &index->nodes[node];
    *recipe = (phd_recipe){0};
    PHD_TRY(edge_of(session, index, child, &recipe->edge));
    return child->depth == 1 ? PHD_OK
                             : edge_of(session, index, &index->nodes[child->parent], &recipe->parent);
}

static void put_edge(phd_buf *out, const phd_recipe_edge *edge) {
    phd_buf_varint(out, edge->module);
    phd_buf_u64(out, edge->source);
    phd_buf_u64(out, edge->predicate);
    phd_buf_u64(out, edge->target);
    phd_buf_varint(out, edge->outward);
}

static phd_recipe_edge get_edge(phd_wire *wire) {
    phd_recipe_edge edge = {.module = phd_wire_below(wire, UINT32_MAX)};
    edge.source = phd_wire_u64(wire);
    edge.predicate = phd_wire_u64(wire);
    edge.target = phd_wire_u64(wire);
    edge.outward = phd_wire_bool(wire);
    return edge;
}

void phd_buf_recipe(phd_buf *out, const phd_recipe *recipe) {
    put_edge(out, &recipe->edge);
    put_edge(out, &recipe->parent);
}

phd_recipe phd_wire_recipe(phd_wire *wire) {
    phd_recipe recipe = {.edge = get_edge(wire)};
    recipe.parent = get_edge(wire);
    if (!recipe.edge.predicate || recipe.edge.module == PHD_MAIN_MODULE ||
        (recipe.parent.predicate && recipe.edge.source))
        phd_wire_reject(wire);
    return recipe;
}

phd_access phd_recipe_access(const phd_recipe_edge *edge) {
    phd_access access = {.module = PHD_MAIN_MODULE, .graph_mode = PHD_GRAPHS_EVERY};
    access.constant[phd_source_position(edge->outward)] = edge->source;
    access.constant[PHD_P] = edge->predicate;
    access.constant[phd_target_position(edge->outward)] = edge->target;
    for (uint32_t position = 0; position < PHD_POSITIONS; position++)
        if (!access.constant[position]) access.wanted |= (uint8_t)(1u << position);
    return access;
}

phd_access phd_recipe_changes(const phd_recipe *recipe) {
    phd_recipe_edge edge = recipe->edge;
    if (recipe->parent.predicate) edge.source = recipe->parent.target;
    phd_access access = phd_recipe_access(&edge);
    access.module = phd_module_changes(PHD_MAIN_MODULE);
    access.by_object = !edge.outward && !edge.source && !edge.target;
    return access;
}
