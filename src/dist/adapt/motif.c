#include "dist/adapt/motif.h"

static phd_term label_of(const phd_operand *operand) {
    return operand->var == PHD_NO_VAR ? operand->term : (phd_term){0};
}

static bool find_or_add_vertex(phd_motif *motif, const phd_operand *operand, uint8_t *vertex) {
    const phd_operand wanted = {operand->var, label_of(operand)};
    uint32_t v = 0;
    while (v < motif->vertex_count &&
           (motif->vertices[v].var != wanted.var || !phd_term_equal(&motif->vertices[v].term, &wanted.term)))
        v++;
    if (v == PHD_MOTIF_VERTICES) return false;
    if (v == motif->vertex_count) motif->vertices[motif->vertex_count++] = wanted;
    *vertex = (uint8_t)v;
    return true;
}

static bool add_edge(phd_motif *motif, const phd_operand *subject, phd_term predicate,
                     const phd_operand *object) {
    phd_motif_edge *edge = &motif->edges[motif->edge_count++];
    edge->predicate = predicate;
    return find_or_add_vertex(motif, subject, &edge->subject) &&
           find_or_add_vertex(motif, object, &edge->object);
}

bool phd_motif_of(const phd_triple_pattern *triples, uint32_t count, phd_motif *motif) {
    motif->vertex_count = motif->edge_count = 0;
    if (count == 0 || count > PHD_MOTIF_EDGES) return false;
    for (uint32_t i = 0; i < count; i++) {
        const phd_operand *at = triples[i].at;
        if (!add_edge(motif, &at[PHD_S], label_of(&at[PHD_P]), &at[PHD_O])) return false;
    }
    return true;
}

void phd_motif_join_constants(const phd_motif *motif, phd_motif *joined) {
    joined->vertex_count = joined->edge_count = 0;
    for (uint32_t e = 0; e < motif->edge_count; e++) {
        const phd_motif_edge *edge = &motif->edges[e];
        add_edge(joined, &motif->vertices[edge->subject], edge->predicate, &motif->vertices[edge->object]);
    }
}

static uint64_t ends_of(const phd_motif_edge *edge) {
    return phd_bit(edge->subject) | phd_bit(edge->object);
}

/* The edges that are joined to edge `first` through the vertices in `joints`. */
static uint64_t component_of(const phd_motif *motif, uint32_t first, uint64_t joints) {
    uint64_t edges = phd_bit(first);
    uint64_t reached = ends_of(&motif->edges[first]) & joints;
    for (uint64_t before = 0; before != edges;) {
        before = edges;
        for (uint32_t e = 0; e < motif->edge_count; e++) {
            const uint64_t ends = ends_of(&motif->edges[e]) & joints;
            if (!(ends & reached)) continue;
            edges |= phd_bit(e);
            reached |= ends;
        }
    }
    return edges;
}

/* The vertices that lie in more than one of the parts that `joints` leave. */
static uint64_t bridges_between_parts(const phd_motif *motif, uint64_t joints) {
    uint64_t visited = 0, seen = 0, bridges = 0;
    for (uint32_t first = 0; first < motif->edge_count; first++) {
        if (visited & phd_bit(first)) continue;
        const uint64_t part = component_of(motif, first, joints);
        uint64_t vertices = 0;
        for (uint32_t e = first; e < motif->edge_count; e++)
            if (part & phd_bit(e)) vertices |= ends_of(&motif->edges[e]);
        bridges |= seen & vertices;
        seen |= vertices;
        visited |= part;
    }
    return bridges;
}

bool phd_motif_split_constants(const phd_motif *motif, phd_motif *split) {
    uint64_t joints = 0;
    for (uint32_t v = 0; v < motif->vertex_count; v++)
        if (phd_label_is_variable(&motif->vertices[v].term)) joints |= phd_bit(v);
    /* A class is the last resort: all that hangs under one is copied to every worker. */
    joints |= bridges_between_parts(motif, joints) & ~phd_motif_classes(motif);
    joints |= bridges_between_parts(motif, joints);
    if (component_of(motif, 0, joints) != phd_bit(motif->edge_count) - 1) return false;

    *split = *motif;
    uint64_t used = 0;
    for (uint32_t e = 0; e < split->edge_count; e++) {
        uint8_t *ends[] = {&split->edges[e].subject, &split->edges[e].object};
        for (size_t i = 0; i < PHD_COUNT_OF(ends); i++) {
            const uint8_t vertex = *ends[i];
            if (used & ~joints & phd_bit(vertex)) {
                *ends[i] = (uint8_t)split->vertex_count; /* a connected graph has at most edges + 1 */
                split->vertices[split->vertex_count++] = motif->vertices[vertex];
            }
            used |= phd_bit(vertex);
        }
    }
    return true;
}

bool phd_motif_has_variable_predicate(const phd_motif *motif) {
    for (uint32_t e = 0; e < motif->edge_count; e++)
        if (phd_label_is_variable(&motif->edges[e].predicate)) return true;
    return false;
}

size_t phd_motif_text_size(const phd_motif *motif) {
    size_t size = 0;
    for (uint32_t v = 0; v < motif->vertex_count; v++)
        size += (size_t)motif->vertices[v].term.size + motif->vertices[v].term.suffix_size;
    for (uint32_t e = 0; e < motif->edge_count; e++)
        size += (size_t)motif->edges[e].predicate.size + motif->edges[e].predicate.suffix_size;
    return size;
}

uint64_t phd_motif_classes(const phd_motif *motif) {
    uint64_t classes = 0;
    for (uint32_t e = 0; e < motif->edge_count; e++)
        if (phd_term_is_iri(&motif->edges[e].predicate, PHD_RDF "type"))
            classes |= phd_bit(motif->edges[e].object);
    return classes;
}

bool phd_motif_keep(phd_motif *motif, phd_arena *arena) {
    for (uint32_t v = 0; v < motif->vertex_count; v++)
        if (!phd_term_copy(arena, &motif->vertices[v].term, &motif->vertices[v].term)) return false;
    for (uint32_t e = 0; e < motif->edge_count; e++)
        if (!phd_term_copy(arena, &motif->edges[e].predicate, &motif->edges[e].predicate)) return false;
    return true;
}
