#include "query/plan/physical/join_order.h"

#include <math.h>

#include "base/memory.h"
#include "query/plan/physical/join_search.h"
#include "query/scramble.h"

/* The domain of a variable that the input binds: each of its values is taken to find its matches. */
#define FROM_INPUT 0.5

void phd_offer_step(phd_order_search *find, const phd_partial_order *from, phd_join_step step) {
    const double spread = phd_plan_spread(find->planner, step.place.site);
    step.cost =
        phd_scrambled_guess(step.cost, from->edge_set + step.edge * 16 + step.method * 2 + step.object_leads);
    const phd_partial_order made = {from,
                                    step,
                                    phd_edge_set_with(from->edge_set, step.edge),
                                    step.cost + step.rows * PHD_EMIT_ROW / spread,
                                    NULL,
                                    NULL};
    if (find->problem->only_found && !phd_finding_for(find->problem->findings, made.edge_set)) return;
    if (find->beam_count == find->beam_width && made.rank >= find->beam[find->worst].rank) return;
    uint32_t at = 0;
    for (; at < find->beam_count; at++) {
        const phd_join_step *rival = &find->beam[at].step;
        if (find->beam[at].edge_set == made.edge_set && rival->place.site == step.place.site &&
            rival->place.owner == step.place.owner && rival->sorted == step.sorted)
            break;
    }
    if (at < find->beam_count && find->beam[at].rank <= made.rank) return;
    if (at == find->beam_width) at = find->worst;
    find->beam_count += at == find->beam_count;
    find->beam[at] = made;
    for (uint32_t i = find->worst = 0; find->beam_count == find->beam_width && i < find->beam_count; i++)
        if (find->beam[i].rank > find->beam[find->worst].rank) find->worst = i;
}

static bool is_connected(const phd_order_search *find, const phd_partial_order *from, uint32_t edge) {
    for (uint32_t position = 0; position < PHD_G; position++)
        if (phd_domain_at(find, from, edge, position) > 0) return true;
    return find->edges[edge].estimate.matches <= 1;
}

static void extend(phd_order_search *find, const phd_partial_order *from) {
    const uint32_t count = find->problem->pattern->edge_count;
    const bool starts = !from->before && !find->problem->input;
    bool any_connected = false;
    for (uint32_t edge = 0; edge < count && !starts && !any_connected; edge++)
        any_connected = !from->joined[edge] && is_connected(find, from, edge);
    for (uint32_t edge = 0; edge < count; edge++) {
        if (from->joined[edge] || (any_connected && !is_connected(find, from, edge))) continue;
        (starts ? phd_offer_scans : phd_offer_joins)(find, from, edge);
    }
}

/* Fills in what a partial knows, which only those that stayed in the beam need. */
static void settle(const phd_order_search *find, phd_partial_order *made, bool *joined, double *domains) {
    const uint32_t edge = made->step.edge;
    made->joined = memcpy(joined, made->before->joined, find->problem->pattern->edge_count * sizeof *joined);
    made->domains = memcpy(domains, made->before->domains, find->slot_count * sizeof *domains);
    joined[edge] = true;
    for (uint32_t position = 0; position < PHD_POSITIONS; position++) {
        const uint32_t slot = find->slots[edge][position];
        const double values = find->edges[edge].estimate.distinct[position];
        if (slot != PHD_NO_SLOT) domains[slot] = domains[slot] >= 1 ? fmin(domains[slot], values) : values;
    }
    /* A module holds only triples that join with the one above it, so there few rows are no sign of few
     * matches for each. */
    for (uint32_t slot = 0; find->problem->cover && slot < find->slot_count; slot++)
        domains[slot] = fmin(domains[slot], made->step.rows);
}

static uint32_t slot_of(phd_vars vars, phd_var var) {
    for (uint32_t slot = 0; slot < vars.count; slot++)
        if (vars.items[slot] == var) return slot;
    return PHD_NO_SLOT;
}

static bool bounds_edge(const phd_formula *filter, const phd_edge *edge) {
    return edge->bounded_share > 0 && phd_bounds_exist(phd_bounds_of_filter(filter, edge->at[PHD_O].var));
}

/* The first of the filters that bound an edge stands for them all. */
static double selectivity_of(const phd_scope *pattern, uint32_t index) {
    phd_formula *const *filters = pattern->filters.items;
    for (const phd_edge *edge = pattern->edges; edge < pattern->edges + pattern->edge_count; edge++) {
        if (!bounds_edge(filters[index], edge)) continue;
        uint32_t first = 0;
        while (!bounds_edge(filters[first], edge)) first++;
        return first == index ? edge->bounded_share : 1;
    }
    return phd_plan_selectivity(filters[index]->expr);
}

static void number_variables(phd_order_search *find) {
    const phd_scope *pattern = find->problem->pattern;
    find->slot_count = pattern->maybe.count;
    find->slots = phd_plan_alloc(find->planner, pattern->edge_count, sizeof *find->slots);
    for (uint32_t edge = 0; edge < pattern->edge_count; edge++)
        for (uint32_t position = 0; position < PHD_POSITIONS; position++)
            find->slots[edge][position] = slot_of(pattern->maybe, pattern->edges[edge].at[position].var);
    for (uint32_t i = 0; i < pattern->filters.count && find->filter_count < PHD_WEIGHED_FILTERS; i++) {
        const phd_formula *filter = ((phd_formula **)pattern->filters.items)[i];
        const phd_vars vars = filter->mentioned;
        if (vars.count == 0 || vars.count > 2 || !phd_formula_is_movable(filter) ||
            !phd_vars_within(vars, pattern->maybe))
            continue;
        find->filters[find->filter_count++] = (phd_weighed_filter){
            {slot_of(pattern->maybe, vars.items[0]), slot_of(pattern->maybe, vars.items[vars.count - 1])},
            selectivity_of(pattern, i)};
    }
}

static const phd_partial_order *start_of(const phd_order_search *find) {
    const phd_plan_node *input = find->problem->input;
    const phd_scope *pattern = find->problem->pattern;
    phd_partial_order *start = PHD_PLAN_NEW(find->planner, phd_partial_order, 1);
    start->joined = PHD_PLAN_NEW(find->planner, bool, pattern->edge_count);
    start->domains = PHD_PLAN_NEW(find->planner, double, find->slot_count);
    if (!input) return start;
    start->step = (phd_join_step){
        .place = {input->site, input->owner}, .sorted = input->sorted, .rows = fmax(input->rows, 1)};
    for (uint32_t slot = 0; slot < find->slot_count; slot++)
        if (phd_vars_has(input->certain, pattern->maybe.items[slot])) start->domains[slot] = FROM_INPUT;
    return start;
}

const phd_join_step *phd_order_joins(phd_planner *planner, const phd_join_problem *problem) {
    const uint32_t count = problem->pattern->edge_count;
    phd_order_search find = {.planner = planner,
                             .problem = problem,
                             .edges =
                                 problem->cover ? problem->pattern->covered_edges : problem->pattern->edges,
                             .wire = phd_plan_wire_costs(planner),
                             .workers = planner->inputs->workers,
                             .beam_width = count <= 40    ? PHD_MIN(4 * count, 24)
                                           : count <= 100 ? 4
                                                          : 1};
    number_variables(&find);
    /* Only the last two lengths need their arrays. */
    bool *joined = PHD_PLAN_NEW(planner, bool, (size_t)2 * find.beam_width * count);
    double *domains = PHD_PLAN_NEW(planner, double, (size_t)2 * find.beam_width * find.slot_count);

    const phd_partial_order *level = start_of(&find);
    uint32_t level_count = 1;
    for (uint32_t length = 0; length < count; length++) {
        phd_plan_check(planner, phd_stop_check(planner->inputs->stop));
        find.beam = PHD_PLAN_NEW(planner, phd_partial_order, find.beam_width);
        find.beam_count = find.worst = 0;
        for (uint32_t i = 0; i < level_count; i++) extend(&find, &level[i]);
        for (size_t i = 0, at = (size_t)(length % 2) * find.beam_width; i < find.beam_count; i++, at++)
            settle(&find, &find.beam[i], joined + at * count, domains + at * find.slot_count);
        level = find.beam;
        level_count = find.beam_count;
    }

    const phd_partial_order *best = level;
    for (uint32_t i = 1; i < level_count; i++)
        if (level[i].step.cost < best->step.cost) best = &level[i];
    phd_join_step *steps = PHD_PLAN_NEW(planner, phd_join_step, count);
    for (uint32_t i = count; best->before; best = best->before) steps[--i] = best->step;
    return steps;
}
