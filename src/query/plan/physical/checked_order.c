/* Statistics take patterns to be independent, and can be wrong by orders of magnitude. So a costly order is
 * tried on a sample. If that surprises, the search runs again with what was found. */
#include <math.h>

#include "query/plan/physical/join_order.h"
#include "query/scramble.h"

/* Nanoseconds for each link of a sample. */
#define LINK_COST 25000.0
/* How many times that cost an order must have to be worth a sample, and a sample of its rival too. */
#define WORTH_A_SAMPLE 4.0
#define WORTH_A_RIVAL 60.0
/* An estimate that is off by this factor is a surprise. */
#define SURPRISE 2.0

enum { TRIES = 3, SAMPLES_IN_A_QUERY = 12 };

static bool is_worth(const phd_planner *planner, const phd_join_problem *problem, const phd_join_step *steps,
                     double times) {
    const uint32_t count = problem->pattern->edge_count;
    const double trips = problem->cover ? 1 : count;
    const double cost = count * LINK_COST + trips * phd_plan_wire_costs(planner).message;
    return planner->samples_taken < SAMPLES_IN_A_QUERY &&
           phd_scrambled_choice(steps[count - 1].cost > times * cost,
                                planner->nodes_made + planner->samples_taken);
}

static bool is_tried(const phd_join_problem *problem, const phd_join_step *steps) {
    uint64_t edge_set = 0;
    for (uint32_t i = 0; i < problem->pattern->edge_count; i++) {
        edge_set = phd_edge_set_with(edge_set, steps[i].edge);
        if (!phd_finding_for(problem->findings, edge_set)) return false;
    }
    return true;
}

static phd_sample_chain chain_of(const phd_planner *planner, const phd_join_problem *problem,
                                 const phd_join_step *steps) {
    const phd_scope *pattern = problem->pattern;
    const uint32_t site = steps[0].place.site;
    phd_sample_chain chain = {.site = site == PHD_SITE_ALL ? planner->inputs->workers : site,
                              .reach = problem->cover ? PHD_REACH_LOCAL : PHD_REACH_CLUSTER,
                              .count = pattern->edge_count};
    phd_var vars[PHD_SAMPLE_SLOTS];
    uint8_t var_count = 0;
    for (uint32_t i = 0; i < chain.count; i++) {
        phd_sample_link *link = &chain.links[i];
        link->access = phd_access_in(pattern->graph);
        if (problem->cover) link->access.module = problem->cover->modules[steps[i].edge];
        for (uint32_t position = 0; position < PHD_POSITIONS; position++) {
            const phd_cell *cell = &pattern->edges[steps[i].edge].at[position];
            link->access.constant[position] = cell->id;
            uint8_t slot = 0;
            while (slot < var_count && vars[slot] != cell->var) slot++;
            if (slot == var_count && cell->var != PHD_NO_VAR) vars[var_count++] = cell->var;
            link->slots[position] = cell->var == PHD_NO_VAR ? PHD_SAMPLE_SLOTS : slot;
        }
    }
    return chain;
}

/* Adds a finding for each step that has none, and tells whether any was a surprise. */
static bool try_on_sample(phd_planner *planner, const phd_join_problem *problem, const phd_join_step *steps,
                          phd_plan_list *findings) {
    if (is_tried(problem, steps)) return false;
    const phd_sample_chain chain = chain_of(planner, problem, steps);
    double sampled[PHD_SAMPLE_LINKS];
    planner->samples_taken++;
    phd_plan_check(planner, planner->inputs->sample(planner->inputs->context, &chain, sampled));
    bool surprised = false;
    double before = 0, expected_before = 1;
    uint64_t edge_set = 0;
    for (uint32_t i = 0; i < chain.count; i++) {
        const double expected = steps[i].rows / steps[i].share;
        double rows = i == 0 ? expected : before * expected / expected_before;
        if (i > 0 && sampled[i - 1] > 0)
            rows =
                sampled[i] > 0 ? before * sampled[i] / sampled[i - 1] : fmin(rows, before / PHD_SAMPLE_ROWS);
        edge_set = phd_edge_set_with(edge_set, steps[i].edge);
        const phd_finding *known = phd_finding_for(findings, edge_set);
        before = known ? known->rows : fmin(fmax(rows, 1), 1e30);
        if (!known) PHD_PLAN_PUSH(planner, findings, phd_finding) = (phd_finding){edge_set, before, false};
        /* No step follows the last, so its rows cannot change the order. */
        surprised |= i + 1 < chain.count && (before > expected * SURPRISE || before * SURPRISE < expected);
        expected_before = expected;
    }
    return surprised;
}

/* An order that was left out for too high an estimate never gets tried. This is the best order that avoids
 * the most rows of a tried one. */
static const phd_join_step *rival_of(phd_planner *planner, const phd_join_problem *problem,
                                     const phd_join_step *steps) {
    phd_finding *most = NULL;
    uint64_t edge_set = 0;
    for (uint32_t i = 0; i + 1 < problem->pattern->edge_count; i++) {
        edge_set = phd_edge_set_with(edge_set, steps[i].edge);
        phd_finding *found = phd_finding_for(problem->findings, edge_set);
        if (i > 0 && found && (!most || found->rows > most->rows)) most = found;
    }
    if (!most) return steps;
    most->is_avoided = true;
    steps = phd_order_joins(planner, problem);
    most->is_avoided = false;
    return steps;
}

static const phd_join_step *best_tried(phd_planner *planner, phd_join_problem problem) {
    problem.only_found = true;
    return phd_order_joins(planner, &problem);
}

const phd_join_step *phd_order_joins_checked(phd_planner *planner, const phd_join_problem *problem) {
    const phd_scope *pattern = problem->pattern;
    const phd_join_step *steps = phd_order_joins(planner, problem);
    if (problem->input || problem->pulls || pattern->graph->is_current || pattern->edge_count < 3 ||
        pattern->edge_count > PHD_SAMPLE_LINKS || !is_worth(planner, problem, steps, WORTH_A_SAMPLE))
        return steps;
    phd_plan_list findings = {0};
    phd_join_problem informed = *problem;
    informed.findings = &findings;
    for (uint32_t tries = 1; try_on_sample(planner, &informed, steps, &findings) && tries < TRIES; tries++) {
        phd_scramble_note(PHD_SEEN_SURPRISING_SAMPLE);
        steps = phd_order_joins(planner, &informed);
    }
    steps = best_tried(planner, informed);
    if (!is_worth(planner, problem, steps, WORTH_A_RIVAL)) return steps;
    (void)try_on_sample(planner, &informed, rival_of(planner, &informed, steps), &findings);
    return best_tried(planner, informed);
}
