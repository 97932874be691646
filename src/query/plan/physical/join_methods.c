/* The ways to take one step of a join order, with their rows and costs. */
#include <math.h>

#include "query/plan/physical/join_search.h"

/* Nanoseconds, measured roughly on the operators. */
#define SCAN_ROW 1.5
#define SORT_ROW 7.0
#define SECOND_KEY 20.0
#define SEEK_KEY 5.0
#define SEEK_ANY_PREDICATE 400.0
#define VISIT_BLOCK 130.0
#define SCATTERED_TEXT 30.0
#define FILTER_ROW 3.0
#define COPY_ROW 4.0
#define COPY_KEY 8.0
#define LOOK_UP_ROW 4.0
#define SEARCH_LIST 10.0
#define INTERSECT_ROW 0.7
#define START_COPY 30000.0
#define START_STEP 1500.0

#define BUSY_SHARE_OF_CALL 0.2
#define AVOIDED 1e18
#define BLOCK_ROWS 256.0
#define BATCH_ROWS 32768.0
#define LARGEST_COPY 3e7
/* A copy that the plan counts on is made once probing has cost this share of it, in case a LIMIT ends the
 * query first. */
#define SHARE_BEFORE_COPY 0.125

phd_whereabouts phd_whereabouts_of_scan(const phd_planner *planner, const phd_edge *edge) {
    const phd_cell *subject = &edge->at[PHD_S];
    if (planner->inputs->placement != PHD_PLACE_SUBJECT || planner->inputs->workers == 1)
        return (phd_whereabouts){phd_plan_everywhere(planner), PHD_NO_VAR};
    if (subject->id)
        return (phd_whereabouts){phd_id_owner(subject->id, planner->inputs->workers), PHD_NO_VAR};
    return (phd_whereabouts){PHD_SITE_ALL, subject->var};
}

static bool is_local(const phd_order_search *find, const phd_edge *edge, phd_whereabouts place) {
    const phd_whereabouts held = phd_whereabouts_of_scan(find->planner, edge);
    if (find->problem->cover) return true;
    return held.site == PHD_SITE_ALL ? held.owner != PHD_NO_VAR && held.owner == place.owner
                                     : held.site == place.site;
}

static double size_of(const phd_order_search *find, uint32_t edge) {
    return find->edges[edge].estimate.matches;
}

static bool binds(const phd_order_search *find, uint32_t edge, uint32_t slot) {
    const uint32_t *slots = find->slots[edge];
    return slots[PHD_S] == slot || slots[PHD_P] == slot || slots[PHD_O] == slot || slots[PHD_G] == slot;
}

static double filtered_share(const phd_order_search *find, const phd_partial_order *from, uint32_t edge) {
    double share = 1;
    for (const phd_weighed_filter *filter = find->filters; filter < find->filters + find->filter_count;
         filter++) {
        const bool had_first = from->domains[filter->slots[0]] > 0,
                   had_second = from->domains[filter->slots[1]] > 0;
        if (had_first && had_second) continue;
        if ((had_first || binds(find, edge, filter->slots[0])) &&
            (had_second || binds(find, edge, filter->slots[1])))
            share *= filter->selectivity;
    }
    return share;
}

/* Matches for each row. The smaller of two domains is taken to lie within the larger. A second key counts
 * only by its root, because keys of one triple are seldom independent. */
static double fan_out(const phd_order_search *find, const phd_partial_order *from, uint32_t edge) {
    const phd_estimate *estimate = &find->edges[edge].estimate;
    double strongest = 1, others = 1;
    bool any_free = false;
    for (uint32_t position = 0; position < PHD_POSITIONS; position++) {
        const double domain = phd_domain_at(find, from, edge, position);
        any_free |= domain == 0 && find->slots[edge][position] != PHD_NO_SLOT;
        if (domain == 0) continue;
        const double values = fmax(domain, estimate->distinct[position]);
        others *= fmin(values, strongest);
        strongest = fmax(values, strongest);
    }
    const double fan = estimate->matches / strongest / sqrt(others);
    return any_free ? fan : fmin(fan, 1);
}

/* What a filter on the object's text costs more where equal and neighbouring objects come far apart. */
static double scattered_text_work(const phd_scope *pattern, const phd_edge *edge) {
    for (uint32_t i = 0; i < pattern->filters.count && i < PHD_WEIGHED_FILTERS; i++) {
        const phd_formula *filter = ((phd_formula **)pattern->filters.items)[i];
        if (filter->mentioned.count == 1 && filter->mentioned.items[0] == edge->at[PHD_O].var &&
            phd_formula_is_movable(filter) && !phd_plan_is_cheap(filter->expr))
            return SCATTERED_TEXT;
    }
    return 0;
}

void phd_offer_scans(phd_order_search *find, const phd_partial_order *from, uint32_t index) {
    const phd_join_problem *problem = find->problem;
    const phd_edge *edge = &find->edges[index];
    const double size = size_of(find, index);
    phd_join_step step = {.edge = index, .fresh = PHD_NO_VAR, .share = filtered_share(find, from, index)};
    step.rows = fmax(size * step.share, 1);
    step.place = phd_whereabouts_of_scan(find->planner, edge);
    if (problem->cover || problem->pulls) {
        step.place = (phd_whereabouts){problem->site, PHD_NO_VAR};
        step.reach = is_local(find, edge, step.place) ? PHD_REACH_LOCAL : PHD_REACH_CLUSTER;
    }
    const double work = SCAN_ROW + (edge->bounded_share > 0 ? FILTER_ROW : 0) +
                        (step.reach == PHD_REACH_CLUSTER ? 2 * find->wire.value : 0);
    step.cost = START_STEP + size * work / phd_plan_spread(find->planner, step.place.site);
    const phd_var subject = edge->at[PHD_S].var, object = edge->at[PHD_O].var;
    step.sorted = !edge->at[PHD_P].id ? PHD_NO_VAR : subject != PHD_NO_VAR ? subject : object;
    const bool has_two_orders = step.sorted != PHD_NO_VAR && step.sorted != object && object != PHD_NO_VAR;
    phd_join_step by_subject = step;
    if (has_two_orders)
        by_subject.cost += size * scattered_text_work(problem->pattern, edge) /
                           phd_plan_spread(find->planner, step.place.site);
    phd_offer_step(find, from, by_subject);
    if (!has_two_orders) return;
    step.object_leads = true;
    step.sorted = object;
    if (edge->bounded_share > 0) step.cost = START_STEP + (step.cost - START_STEP) * edge->bounded_share;
    phd_offer_step(find, from, step);
}

/* One way of joining an edge, while it is being costed. */
typedef struct {
    phd_join_step step;
    const phd_edge *edge;
    double rows_in;
    double rows_out; /* before filters */
    double key_values;
    uint32_t key_count;
    bool presorted;
    bool may_copy;
    bool closes; /* it checks the end that the step before has bound */
} attempt;

/* `copies` is how many workers look each key up. */
static double probing_work(const phd_order_search *find, const attempt *way, double copies) {
    const double askers = way->step.place.site == PHD_SITE_ALL ? find->workers : 1;
    const double passes = way->presorted ? 1 : ceil(way->rows_in / askers / BATCH_ROWS);
    const bool remote = way->step.reach == PHD_REACH_CLUSTER;
    const double rounds = passes * (remote ? askers : 1);
    const double size = size_of(find, way->step.edge);
    if (way->key_count == 0)
        return (rounds * size * (SCAN_ROW + (remote ? 2 * find->wire.value : 0))) +
               way->rows_out * PHD_EMIT_ROW;
    const double keys = way->key_count > 1 ? way->rows_in : fmin(way->rows_in, way->key_values * rounds);
    const double seeks = keys * copies;
    double work = way->rows_in * (way->presorted ? 1 : SORT_ROW) +
                  way->rows_in * SECOND_KEY * (way->key_count - 1) +
                  seeks * (way->edge->at[PHD_P].id ? SEEK_KEY : SEEK_ANY_PREDICATE) +
                  fmin(seeks, rounds * ceil(size / BLOCK_ROWS)) * VISIT_BLOCK + way->rows_out * PHD_EMIT_ROW;
    if (remote) work += (seeks * way->key_count + 2 * way->rows_out * keys / way->rows_in) * find->wire.value;
    return work;
}

/* The calls of a semi-join overlap, but each takes some of a core, and they can number the workers squared.
 */
static double calling_work(const phd_order_search *find, const attempt *way, bool routed) {
    const double askers = way->step.place.site == PHD_SITE_ALL ? fmin(find->workers, way->rows_in) : 1;
    const double calls = askers * (find->workers - 1);
    return (routed ? fmin(calls, way->rows_in) : calls) * find->wire.message * BUSY_SHARE_OF_CALL;
}

/* For all the ranks that have rows. */
static double copying_work(const phd_order_search *find, const attempt *way) {
    const double size = size_of(find, way->step.edge);
    const double keys = fmin(size, way->edge->estimate.distinct[way->step.copy.by_object ? PHD_O : PHD_S]);
    const double work = size * COPY_ROW + keys * COPY_KEY;
    if (way->step.reach == PHD_REACH_LOCAL) return START_COPY + work;
    const double askers = way->step.place.site == PHD_SITE_ALL ? find->workers : 1;
    return askers * (START_COPY + work + size * 2 * find->wire.value * (1 - 1 / find->workers) +
                     find->workers * find->wire.message * BUSY_SHARE_OF_CALL);
}

static double look_up_work(const attempt *way) {
    return way->rows_in * (LOOK_UP_ROW + (way->key_count > 1 ? SEARCH_LIST : 0)) +
           way->rows_out * PHD_EMIT_ROW;
}

/* The estimate of the rows may be far too low, so every probe learns when a copy would have been cheaper. */
static void plan_copy(const phd_order_search *find, attempt *way, double copies, double share) {
    if (!way->may_copy) return;
    const double askers = way->step.place.site == PHD_SITE_ALL ? find->workers : 1;
    attempt many = *way;
    many.rows_in = fmax(way->rows_in, BATCH_ROWS * askers);
    many.rows_out *= many.rows_in / way->rows_in;
    const double saving = (probing_work(find, &many, copies) - look_up_work(&many)) / many.rows_in;
    const double rows = share * copying_work(find, way) / askers / fmax(saving, 0.01);
    /* For as many rows as it expects, the plan has chosen to probe. */
    const double least = share < 1 ? 1 : 2 * way->rows_in / askers;
    if (saving > 1 || share < 1) way->step.copy.after_rows = (uint64_t)fmin(fmax(rows, least), 1e18);
    way->step.copy.matches =
        (uint64_t)(size_of(find, way->step.edge) / (way->step.reach == PHD_REACH_LOCAL ? askers : 1));
}

static double copies_of_keys(const phd_order_search *find, const phd_partial_order *from,
                             const attempt *way) {
    const phd_placement placement = find->planner->inputs->placement;
    const bool subject_known =
        way->edge->at[PHD_S].id || phd_domain_at(find, from, way->step.edge, PHD_S) > 0;
    const bool object_known = way->edge->at[PHD_O].id || phd_domain_at(find, from, way->step.edge, PHD_O) > 0;
    const bool routed =
        subject_known && (placement == PHD_PLACE_SUBJECT || (placement == PHD_PLACE_RANDOM && object_known));
    return way->step.method == PHD_METHOD_BROADCAST || (way->step.reach == PHD_REACH_CLUSTER && !routed)
               ? find->workers
               : 1;
}

static void offer_copy(phd_order_search *find, const phd_partial_order *from, attempt way) {
    way.step.method = PHD_METHOD_COPY;
    way.step.reach = is_local(find, way.edge, way.step.place) ? PHD_REACH_LOCAL : PHD_REACH_CLUSTER;
    way.step.sorted = from->step.sorted;
    plan_copy(find, &way, copies_of_keys(find, from, &way), SHARE_BEFORE_COPY);
    double work = look_up_work(&way);
    if (way.closes && from->step.method == PHD_METHOD_COPY) {
        const bool marks_last =
            from->step.sorted == way.edge->at[way.step.copy.by_object ? PHD_O : PHD_S].var;
        work = way.rows_in * (INTERSECT_ROW * (marks_last ? 1 : 3) - PHD_EMIT_ROW) +
               from->before->step.rows * SEARCH_LIST + way.rows_out * (SEARCH_LIST + 2 * PHD_EMIT_ROW);
    }
    way.step.cost += (work + copying_work(find, &way)) / phd_plan_spread(find->planner, way.step.place.site);
    phd_offer_step(find, from, way.step);
}

static void offer_probe(phd_order_search *find, const phd_partial_order *from, attempt way, double moving) {
    const bool broadcast = way.step.method == PHD_METHOD_BROADCAST;
    const bool local = broadcast || is_local(find, way.edge, way.step.place);
    way.step.reach = local ? PHD_REACH_LOCAL : PHD_REACH_CLUSTER;
    const double copies = copies_of_keys(find, from, &way);
    plan_copy(find, &way, broadcast ? 1 : copies, 1);
    double work = probing_work(find, &way, copies);
    if (!local) work += calling_work(find, &way, copies == 1);
    if (broadcast) work += way.rows_in * SORT_ROW * (find->workers - 1);
    way.step.cost += moving + START_STEP + (local ? 0 : find->wire.message) +
                     work / phd_plan_spread(find->planner, way.step.place.site);
    phd_offer_step(find, from, way.step);
}

static double moving_cost(const phd_order_search *find, const phd_partial_order *from, double copies) {
    const phd_plan_node *input = find->problem->input;
    if (!from->before && input && input->kind == PHD_PLAN_VALUES) return 0;
    uint32_t width = 0;
    for (uint32_t slot = 0; slot < find->slot_count && width < 4; slot++) width += from->domains[slot] > 0;
    return 2 * find->wire.message + from->step.rows * copies * (4 + width * find->wire.value) /
                                        phd_plan_spread(find->planner, from->step.place.site);
}

static void offer_moves(phd_order_search *find, const phd_partial_order *from, attempt way, phd_var key) {
    const phd_whereabouts held = phd_whereabouts_of_scan(find->planner, way.edge);
    const bool subject_bound = phd_domain_at(find, from, way.step.edge, PHD_S) > 0;
    way.presorted = false;
    way.step.method = PHD_METHOD_SEND;
    if (held.site != PHD_SITE_ALL || (held.owner != PHD_NO_VAR && subject_bound)) {
        way.step.place = held;
        offer_probe(find, from, way, moving_cost(find, from, 1));
        return;
    }
    if (key != PHD_NO_VAR && from->step.place.site != PHD_SITE_ALL) { /* only to share out the work */
        way.step.place = (phd_whereabouts){PHD_SITE_ALL, key};
        offer_probe(find, from, way, moving_cost(find, from, 1));
    }
    way.step.method = PHD_METHOD_BROADCAST;
    way.step.place = held;
    offer_probe(find, from, way, moving_cost(find, from, find->workers));
}

static void offer_hash(phd_order_search *find, const phd_partial_order *from, attempt way, bool here) {
    const double size = size_of(find, way.step.edge);
    const double builders = !here && way.step.place.site == PHD_SITE_ALL ? find->workers : 1;
    const double work = phd_plan_hash_work(size, size * builders, way.rows_in) +
                        size * (SCAN_ROW + (here ? 0 : 2 * builders * find->wire.value)) +
                        way.rows_out * PHD_EMIT_ROW;
    way.step.method = PHD_METHOD_HASH;
    way.step.sorted = from->step.sorted;
    way.step.cost += 2 * START_STEP + (here ? 0 : 2 * find->wire.message) +
                     work / phd_plan_spread(find->planner, way.step.place.site);
    phd_offer_step(find, from, way.step);
}

void phd_offer_joins(phd_order_search *find, const phd_partial_order *from, uint32_t index) {
    const phd_edge *edge = &find->edges[index];
    attempt way = {.step = from->step, .edge = edge, .rows_in = from->step.rows};
    const phd_finding *found =
        phd_finding_for(find->problem->findings, phd_edge_set_with(from->edge_set, index));
    const double share = filtered_share(find, from, index);
    way.rows_out =
        found ? found->rows * from->step.share : fmin(way.rows_in * fan_out(find, from, index), 1e30);
    way.step.share *= share;
    if (found && found->is_avoided) way.step.cost += AVOIDED;
    way.step.edge = index;
    way.step.method = PHD_METHOD_PROBE;
    way.step.rows = fmax(way.rows_out * share, 1);
    for (uint32_t position = 0; position < PHD_POSITIONS; position++)
        way.key_count += phd_domain_at(find, from, index, position) > 0;

    const bool subject_bound = phd_domain_at(find, from, index, PHD_S) > 0;
    const bool object_bound = phd_domain_at(find, from, index, PHD_O) > 0;
    way.step.object_leads = object_bound && (!subject_bound || from->step.sorted == edge->at[PHD_O].var);
    const uint32_t lead = way.step.object_leads ? PHD_O : PHD_S;
    const phd_var key = subject_bound || object_bound ? edge->at[lead].var : PHD_NO_VAR;
    const double domain = phd_domain_at(find, from, index, lead);
    way.key_values = domain >= 1 ? domain : way.rows_in;
    way.presorted = key != PHD_NO_VAR && key == from->step.sorted;
    way.step.sorted = key;

    way.may_copy = key != PHD_NO_VAR && phd_cells_are_pairs(edge->at) &&
                   !find->problem->pattern->graph->is_current && size_of(find, index) <= LARGEST_COPY;
    const phd_var fresh = from->before ? from->step.fresh : PHD_NO_VAR;
    way.closes = way.key_count == 2 && (fresh == edge->at[PHD_S].var || fresh == edge->at[PHD_O].var);
    way.step.copy =
        (phd_copy_spec){.by_object = !subject_bound || (way.closes && fresh == edge->at[PHD_S].var)};
    const bool branches = way.may_copy && way.key_count == 1 && way.rows_out > 1.2 * way.rows_in;
    way.step.fresh = branches ? edge->at[subject_bound ? PHD_O : PHD_S].var : PHD_NO_VAR;

    offer_probe(find, from, way, 0);
    if (way.may_copy && fmax(way.rows_in, way.rows_out) * PHD_EMIT_ROW > START_COPY)
        offer_copy(find, from, way);
    if (find->problem->pulls) return;
    const bool here = find->problem->cover || find->workers == 1;
    if (here || !is_local(find, edge, from->step.place)) {
        if (!here) offer_moves(find, from, way, key);
        if (way.key_count && !way.may_copy) offer_hash(find, from, way, here);
    }
}
