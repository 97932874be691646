#include "dist/adapt/tree.h"

#include <math.h>

#define OUTLIER_DEVIATIONS 3.0

typedef struct {
    phd_scores mean;
    phd_scores deviation;
} score_spread;

static score_spread spread_of(const phd_predicate_summary *store, size_t count) {
    score_spread spread = {{0, 0}, {0, 0}};
    for (size_t i = 0; i < count; i++) {
        spread.mean.subject += store[i].subject_score / (double)count;
        spread.mean.object += store[i].object_score / (double)count;
    }
    for (size_t i = 0; i < count; i++) {
        spread.deviation.subject += pow(store[i].subject_score - spread.mean.subject, 2) / (double)count;
        spread.deviation.object += pow(store[i].object_score - spread.mean.object, 2) / (double)count;
    }
    spread.deviation = (phd_scores){sqrt(spread.deviation.subject), sqrt(spread.deviation.object)};
    return spread;
}

static bool is_outlier(const score_spread *spread, phd_scores scores) {
    return fabs(scores.subject - spread->mean.subject) > OUTLIER_DEVIATIONS * spread->deviation.subject ||
           fabs(scores.object - spread->mean.object) > OUTLIER_DEVIATIONS * spread->deviation.object;
}

void phd_score_edges(const phd_motif *motif, const phd_id *predicates, const phd_predicate_summary *store,
                     size_t store_count, phd_scores *scores) {
    const score_spread spread = spread_of(store, store_count);
    for (uint32_t e = 0; e < motif->edge_count; e++) {
        size_t i = 0;
        while (i < store_count && store[i].predicate != predicates[e]) i++;
        const bool known = i < store_count;
        scores[e] = known ? (phd_scores){store[i].subject_score, store[i].object_score} : (phd_scores){0, 0};
        if (phd_term_is_iri(&motif->edges[e].predicate, PHD_RDF "type") ||
            (known && is_outlier(&spread, scores[e])))
            scores[e] = (phd_scores){-INFINITY, -INFINITY};
    }
}

double phd_score_vertex(const phd_motif *motif, const phd_scores *scores, uint32_t vertex) {
    double score = -INFINITY;
    for (uint32_t e = 0; e < motif->edge_count; e++) {
        if (motif->edges[e].subject == vertex) score = fmax(score, scores[e].subject);
        if (motif->edges[e].object == vertex) score = fmax(score, scores[e].object);
    }
    return score;
}

/* Among equal scores, a variable that is a subject spreads the triples best, and a class worst. */
static uint32_t fitness_as_core(const phd_motif *motif, uint64_t classes, uint32_t vertex) {
    if (classes & phd_bit(vertex)) return 0;
    uint32_t fitness = 1;
    if (!phd_label_is_variable(&motif->vertices[vertex].term)) return fitness;
    for (uint32_t e = 0; e < motif->edge_count; e++) fitness += motif->edges[e].subject == vertex;
    return fitness;
}

static uint8_t choose_core(const phd_motif *motif, const double *score, uint64_t classes) {
    uint32_t core = 0;
    for (uint32_t v = 1; v < motif->vertex_count; v++) {
        if (score[v] < score[core]) continue;
        if (score[v] > score[core] ||
            fitness_as_core(motif, classes, v) > fitness_as_core(motif, classes, core))
            core = v;
    }
    return (uint8_t)core;
}

void phd_tree_start(phd_tree *tree, const phd_motif *motif, uint8_t core) {
    tree->label = motif->vertices[core].term;
    tree->core = core;
    tree->count = 0;
}

void phd_tree_add(phd_tree *tree, const phd_motif *motif, uint32_t edge, bool outward, uint8_t parent) {
    const uint8_t vertex = phd_edge_target(&motif->edges[edge], outward);
    tree->branches[tree->count++] = (phd_branch){.predicate = motif->edges[edge].predicate,
                                                 .label = motif->vertices[vertex].term,
                                                 .vertex = vertex,
                                                 .parent = parent,
                                                 .outward = outward,
                                                 .node = PHD_NO_NODE};
}

/* Hangs the edges at `vertex` that are not in the tree yet under `parent`. */
static void hang_edges(phd_tree *tree, const phd_motif *motif, uint8_t vertex, uint8_t parent,
                       uint64_t *explored) {
    for (uint32_t e = 0; e < motif->edge_count; e++) {
        const phd_motif_edge *edge = &motif->edges[e];
        if (*explored & phd_bit(e) || (edge->subject != vertex && edge->object != vertex)) continue;
        *explored |= phd_bit(e);
        phd_tree_add(tree, motif, e, edge->subject == vertex, parent);
    }
}

/* Classes go last, so that only the edges that nothing else reaches hang under them. */
static bool goes_first(uint8_t vertex, uint8_t other, const double *score, uint64_t classes) {
    const bool is_class = classes & phd_bit(vertex), other_is_class = classes & phd_bit(other);
    return is_class == other_is_class ? score[vertex] > score[other] : other_is_class;
}

void phd_tree_build(const phd_motif *motif, const phd_scores *scores, phd_tree *tree) {
    double score[PHD_MOTIF_VERTICES] = {0};
    for (uint32_t v = 0; v < motif->vertex_count; v++) score[v] = phd_score_vertex(motif, scores, v);
    const uint64_t classes = phd_motif_classes(motif);
    phd_tree_start(tree, motif, choose_core(motif, score, classes));

    uint64_t explored = 0, extended = 0;
    hang_edges(tree, motif, tree->core, PHD_AT_CORE, &explored);
    for (uint32_t round = 0; round < tree->count; round++) {
        uint32_t best = 0;
        while (extended & phd_bit(best)) best++;
        for (uint32_t b = best + 1; b < tree->count; b++)
            if (!(extended & phd_bit(b)) &&
                goes_first(tree->branches[b].vertex, tree->branches[best].vertex, score, classes))
                best = b;
        extended |= phd_bit(best);
        hang_edges(tree, motif, tree->branches[best].vertex, (uint8_t)best, &explored);
    }
}
