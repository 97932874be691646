#include "dist/adapt/proposal.h"

#include <math.h>

#include "base/memory.h"
#include "dist/adapt/adapter.h"
#include "dist/adapt/recipe.h"

/* Each takes about as long as a join takes to move this many bytes. */
enum { BYTES_A_COPIED_TRIPLE = 2, BYTES_A_CALL_BETWEEN_HOSTS = 1500, BYTES_A_CALL_IN_PROCESS = 250 };
/* A user waits for a query, but a redistribution runs after the answer is out, so it counts for this much of
 * its time. A choice, not a measurement. */
#define BACKGROUND_WEIGHT 0.25

uint64_t phd_adapter_weigh_traffic(const phd_session *session) {
    const uint64_t call =
        phd_network_is_cluster(session->network) ? BYTES_A_CALL_BETWEEN_HOSTS : BYTES_A_CALL_IN_PROCESS;
    return session->traffic.join_bytes + session->traffic.join_calls * call;
}

static phd_status intern(phd_session *session, const phd_term *terms, size_t count, phd_id *ids) {
    return session->source.terms.intern(session->source.terms.context, terms, count, ids);
}

phd_status phd_propose_tree(phd_session *session, const phd_motif *motif, phd_index *index, phd_tree *tree) {
    phd_term terms[PHD_MOTIF_EDGES];
    phd_id ids[PHD_MOTIF_EDGES];
    for (uint32_t e = 0; e < motif->edge_count; e++) terms[e] = motif->edges[e].predicate;
    PHD_TRY(intern(session, terms, motif->edge_count, ids));

    phd_predicate_summary *store = NULL;
    size_t count = 0;
    PHD_TRY(phd_session_predicates(session, &store, &count));
    phd_scores scores[PHD_MOTIF_EDGES];
    phd_score_edges(motif, ids, store, count, scores);
    phd_free(store);
    phd_tree_build(motif, scores, tree);
    return phd_index_graft(index, tree);
}

/* Two for each branch: of its own triples, and of all those of its predicate. */
static phd_status estimate_branches(phd_session *session, const phd_tree *tree, phd_estimate *estimates) {
    phd_term terms[3 * PHD_MOTIF_EDGES];
    phd_id ids[3 * PHD_MOTIF_EDGES];
    phd_access accesses[2 * PHD_MOTIF_EDGES];
    for (size_t b = 0; b < tree->count; b++) {
        terms[3 * b] = *phd_branch_source_label(tree, &tree->branches[b]);
        terms[3 * b + 1] = tree->branches[b].predicate;
        terms[3 * b + 2] = tree->branches[b].label;
    }
    PHD_TRY(intern(session, terms, 3 * (size_t)tree->count, ids));
    for (size_t b = 0; b < tree->count; b++) {
        const phd_id *at = &ids[3 * b];
        accesses[2 * b] = phd_recipe_access(
            &(phd_recipe_edge){PHD_MAIN_MODULE, at[0], at[1], at[2], tree->branches[b].outward});
        accesses[2 * b + 1] = phd_recipe_access(&(phd_recipe_edge){.predicate = at[1]});
    }
    return phd_session_estimate(session, accesses, 2 * (size_t)tree->count, estimates);
}

typedef struct {
    double size;
    double values; /* propagating values, counted once on each worker that has them */
    double domain; /* the values that those are drawn from */
} branch_guess;

static branch_guess guess_branch(const phd_tree *tree, const phd_branch *branch, const branch_guess *guesses,
                                 const phd_estimate estimates[2], double workers) {
    const uint8_t source = phd_source_position(branch->outward),
                  target = phd_target_position(branch->outward);
    branch_guess guess = {.size = estimates[0].matches, .domain = 1};
    if (branch->parent != PHD_AT_CORE) {
        const branch_guess *parent = &guesses[branch->parent];
        const bool one_source = !phd_label_is_variable(phd_branch_source_label(tree, branch));
        const double sources = one_source ? 1 : fmax(parent->domain, estimates[1].distinct[source]);
        guess.size *= parent->values / fmax(sources, 1);
    }
    if (phd_label_is_variable(&branch->label)) guess.domain = estimates[1].distinct[target];
    const double holders = phd_label_is_variable(&tree->label) ? workers : 1;
    guess.values = fmin(guess.size, guess.domain * holders);
    return guess;
}

static bool is_first_to_build(const phd_index *index, uint32_t last_built, const phd_tree *tree, uint32_t b) {
    const uint32_t node = tree->branches[b].node;
    for (uint32_t earlier = 0; earlier < b; earlier++)
        if (tree->branches[earlier].node == node) return false;
    return node != PHD_NO_NODE && index->nodes[node].copied && index->nodes[node].module > last_built;
}

phd_status phd_forecast_tree(phd_session *session, const phd_index *index, uint32_t last_built,
                             const phd_tree *tree, phd_forecast *forecast) {
    phd_estimate estimates[2 * PHD_MOTIF_EDGES];
    branch_guess guesses[PHD_MOTIF_EDGES];
    const double workers = session->source.workers;
    PHD_TRY(estimate_branches(session, tree, estimates));
    *forecast = (phd_forecast){0};
    for (uint32_t b = 0; b < tree->count; b++) {
        const phd_branch *branch = &tree->branches[b];
        const phd_estimate *pair = &estimates[2 * (size_t)b];
        guesses[b] = guess_branch(tree, branch, guesses, pair, workers);
        if (!is_first_to_build(index, last_built, tree, b)) continue;
        const phd_index_node *node = &index->nodes[branch->node];
        forecast->likely += guesses[b].size;
        if (node->depth == 1 && node->constants == 0) forecast->certain += (uint64_t)pair->predicate_triples;
    }
    forecast->bytes = (uint64_t)fmin(forecast->likely * BYTES_A_COPIED_TRIPLE * BACKGROUND_WEIGHT, 1e18);
    return PHD_OK;
}
