#include "dist/adapt/shape.h"

static phd_term label_of(const phd_operand *operand) {
    return operand->var == PHD_NO_VAR ? operand->term : (phd_term){0};
}

static bool find_or_add_vertex(phd_shape *shape, const phd_operand *operand, uint8_t *vertex) {
    const phd_operand wanted = {operand->var, label_of(operand)};
    uint32_t v = 0;
    while (v < shape->vertex_count &&
           (shape->vertices[v].var != wanted.var || !phd_term_equal(&shape->vertices[v].term, &wanted.term)))
        v++;
    if (v == PHD_SHAPE_VERTICES) return false;
    if (v == shape->vertex_count) shape->vertices[shape->vertex_count++] = wanted;
    *vertex = (uint8_t)v;
    return true;
}

static bool add_edge(phd_shape *shape, const phd_operand *subject, phd_term predicate,
                     const phd_operand *object) {
    phd_shape_edge *edge = &shape->edges[shape->edge_count++];
    edge->predicate = predicate;
    return find_or_add_vertex(shape, subject, &edge->subject) &&
           find_or_add_vertex(shape, object, &edge->object);
}

bool phd_shape_of(const phd_triple_pattern *triples, uint32_t count, phd_shape *shape) {
    shape->vertex_count = shape->edge_count = 0;
    if (count == 0 || count > PHD_SHAPE_EDGES) return false;
    for (uint32_t i = 0; i < count; i++) {
        const phd_operand *at = triples[i].at;
        if (!add_edge(shape, &at[PHD_S], label_of(&at[PHD_P]), &at[PHD_O])) return false;
    }
    return true;
}

void phd_shape_join_constants(const phd_shape *shape, phd_shape *joined) {
    joined->vertex_count = joined->edge_count = 0;
    for (uint32_t e = 0; e < shape->edge_count; e++) {
        const phd_shape_edge *edge = &shape->edges[e];
        add_edge(joined, &shape->vertices[edge->subject], edge->predicate, &shape->vertices[edge->object]);
    }
}

static uint64_t ends_of(const phd_shape_edge *edge) {
    return phd_bit(edge->subject) | phd_bit(edge->object);
}

/* The edges that are joined to edge `first` through the vertices in `joints`. */
static uint64_t component_of(const phd_shape *shape, uint32_t first, uint64_t joints) {
    uint64_t edges = phd_bit(first);
    uint64_t reached = ends_of(&shape->edges[first]) & joints;
    for (uint64_t before = 0; before != edges;) {
        before = edges;
        for (uint32_t e = 0; e < shape->edge_count; e++) {
            const uint64_t ends = ends_of(&shape->edges[e]) & joints;
            if (!(ends & reached)) continue;
            edges |= phd_bit(e);
            reached |= ends;
        }
    }
    return edges;
}

/* The vertices that lie in more than one of the parts that `joints` leave. */
static uint64_t bridges_between_parts(const phd_shape *shape, uint64_t joints) {
    uint64_t visited = 0, seen = 0, bridges = 0;
    for (uint32_t first = 0; first < shape->edge_count; first++) {
        if (visited & phd_bit(first)) continue;
        const uint64_t part = component_of(shape, first, joints);
        uint64_t vertices = 0;
        for (uint32_t e = first; e < shape->edge_count; e++)
            if (part & phd_bit(e)) vertices |= ends_of(&shape->edges[e]);
        bridges |= seen & vertices;
        seen |= vertices;
        visited |= part;
    }
    return bridges;
}

bool phd_shape_split_constants(const phd_shape *shape, phd_shape *split) {
    uint64_t joints = 0;
    for (uint32_t v = 0; v < shape->vertex_count; v++)
        if (phd_label_is_variable(&shape->vertices[v].term)) joints |= phd_bit(v);
    /* A class is the last resort: all that hangs under one is copied to every worker. */
    joints |= bridges_between_parts(shape, joints) & ~phd_shape_classes(shape);
    joints |= bridges_between_parts(shape, joints);
    if (component_of(shape, 0, joints) != phd_bit(shape->edge_count) - 1) return false;

    *split = *shape;
    uint64_t used = 0;
    for (uint32_t e = 0; e < split->edge_count; e++) {
        uint8_t *ends[] = {&split->edges[e].subject, &split->edges[e].object};
        for (size_t i = 0; i < PHD_COUNT_OF(ends); i++) {
            const uint8_t vertex = *ends[i];
            if (used & ~joints & phd_bit(vertex)) {
                *ends[i] = (uint8_t)split->vertex_count; /* a connected graph has at most edges + 1 */
                split->vertices[split->vertex_count++] = shape->vertices[vertex];
            }
            used |= phd_bit(vertex);
        }
    }
    return true;
}

bool phd_shape_has_variable_predicate(const phd_shape *shape) {
    for (uint32_t e = 0; e < shape->edge_count; e++)
        if (phd_label_is_variable(&shape->edges[e].predicate)) return true;
    return false;
}

size_t phd_shape_text_size(const phd_shape *shape) {
    size_t size = 0;
    for (uint32_t v = 0; v < shape->vertex_count; v++)
        size += (size_t)shape->vertices[v].term.size + shape->vertices[v].term.suffix_size;
    for (uint32_t e = 0; e < shape->edge_count; e++)
        size += (size_t)shape->edges[e].predicate.size + shape->edges[e].predicate.suffix_size;
    return size;
}

uint64_t phd_shape_classes(const phd_shape *shape) {
    uint64_t classes = 0;
    for (uint32_t e = 0; e < shape->edge_count; e++)
        if (phd_term_is_iri(&shape->edges[e].predicate, PHD_RDF "type"))
            classes |= phd_bit(shape->edges[e].object);
    return classes;
}

bool phd_shape_keep(phd_shape *shape, phd_arena *arena) {
    for (uint32_t v = 0; v < shape->vertex_count; v++)
        if (!phd_term_copy(arena, &shape->vertices[v].term, &shape->vertices[v].term)) return false;
    for (uint32_t e = 0; e < shape->edge_count; e++)
        if (!phd_term_copy(arena, &shape->edges[e].predicate, &shape->edges[e].predicate)) return false;
    return true;
}
