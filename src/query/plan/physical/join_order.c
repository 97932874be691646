#include "query/plan/physical/join_order.h"

#include <math.h>

#include "base/memory.h"
#include "query/scramble.h"

/* Nanoseconds, measured roughly on the operators. */
#define SCAN_ROW 1.5
#define SORT_ROW 7.0
#define SECOND_KEY 20.0
#define SEEK_KEY 5.0
#define SEEK_ANY_PREDICATE 400.0
#define VISIT_BLOCK 130.0
#define EMIT_ROW 3.0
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
/* The domain of a variable that the input binds: each of its values is taken to find its matches. */
#define FROM_INPUT 0.5

enum { NO_SLOT = UINT32_MAX, WEIGHED_FILTERS = 16 };

/* Some of the edges, joined. */
typedef struct partial {
    const struct partial *before;
    phd_join_step step;
    uint64_t edge_set; /* a hash of which */
    double rank;
    bool *joined;    /* by edge */
    double *domains; /* by slot: how many values a variable can take; 0 while it is unbound */
} partial;

typedef struct {
    uint32_t slots[2];
    double selectivity;
} weighed_filter;

typedef struct {
    phd_planner *planner;
    const phd_join_problem *problem;
    const phd_edge *edges;
    uint32_t (*slots)[PHD_POSITIONS]; /* each edge's variables, numbered within the pattern */
    uint32_t slot_count;
    weighed_filter filters[WEIGHED_FILTERS];
    uint32_t filter_count;
    phd_wire_costs wire;
    double workers;
    partial *beam; /* the best of the next length */
    uint32_t beam_count;
    uint32_t beam_width;
    uint32_t worst;
} search;

phd_whereabouts phd_whereabouts_of_scan(const phd_planner *planner, const phd_edge *edge) {
    const phd_cell *subject = &edge->at[PHD_S];
    if (planner->inputs->placement != PHD_PLACE_SUBJECT || planner->inputs->workers == 1)
        return (phd_whereabouts){phd_plan_everywhere(planner), PHD_NO_VAR};
    if (subject->id)
        return (phd_whereabouts){phd_id_owner(subject->id, planner->inputs->workers), PHD_NO_VAR};
    return (phd_whereabouts){PHD_SITE_ALL, subject->var};
}

static bool is_local(const search *find, const phd_edge *edge, phd_whereabouts place) {
    const phd_whereabouts held = phd_whereabouts_of_scan(find->planner, edge);
    if (find->problem->cover) return true;
    return held.site == PHD_SITE_ALL ? held.owner != PHD_NO_VAR && held.owner == place.owner
                                     : held.site == place.site;
}

static double size_of(const search *find, uint32_t edge) {
    return find->edges[edge].estimate.matches;
}

static double domain_at(const search *find, const partial *from, uint32_t edge, uint32_t position) {
    const uint32_t slot = find->slots[edge][position];
    return slot == NO_SLOT ? 0 : from->domains[slot];
}

static bool binds(const search *find, uint32_t edge, uint32_t slot) {
    const uint32_t *slots = find->slots[edge];
    return slots[PHD_S] == slot || slots[PHD_P] == slot || slots[PHD_O] == slot || slots[PHD_G] == slot;
}

static double filtered_share(const search *find, const partial *from, uint32_t edge) {
    double share = 1;
    for (const weighed_filter *filter = find->filters; filter < find->filters + find->filter_count;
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
static double fan_out(const search *find, const partial *from, uint32_t edge) {
    const phd_estimate *estimate = &find->edges[edge].estimate;
    double strongest = 1, others = 1;
    bool any_free = false;
    for (uint32_t position = 0; position < PHD_POSITIONS; position++) {
        const double domain = domain_at(find, from, edge, position);
        any_free |= domain == 0 && find->slots[edge][position] != NO_SLOT;
        if (domain == 0) continue;
        const double values = fmax(domain, estimate->distinct[position]);
        others *= fmin(values, strongest);
        strongest = fmax(values, strongest);
    }
    const double fan = estimate->matches / strongest / sqrt(others);
    return any_free ? fan : fmin(fan, 1);
}

static void offer(search *find, const partial *from, phd_join_step step) {
    const double spread = phd_plan_spread(find->planner, step.place.site);
    step.cost =
        phd_scrambled_guess(step.cost, from->edge_set + step.edge * 16 + step.method * 2 + step.object_leads);
    const partial made = {
        from, step, phd_edge_set_with(from->edge_set, step.edge), step.cost + step.rows * EMIT_ROW / spread,
        NULL, NULL};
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

/* What a filter on the object's text costs more where equal and neighbouring objects come far apart. */
static double scattered_text_work(const phd_scope *pattern, const phd_edge *edge) {
    for (uint32_t i = 0; i < pattern->filters.count && i < WEIGHED_FILTERS; i++) {
        const phd_formula *filter = ((phd_formula **)pattern->filters.items)[i];
        if (filter->mentioned.count == 1 && filter->mentioned.items[0] == edge->at[PHD_O].var &&
            phd_formula_is_movable(filter) && !phd_plan_is_cheap(filter->expr))
            return SCATTERED_TEXT;
    }
    return 0;
}

static void offer_scans(search *find, const partial *from, uint32_t index) {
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
    offer(find, from, by_subject);
    if (!has_two_orders) return;
    step.object_leads = true;
    step.sorted = object;
    if (edge->bounded_share > 0) step.cost = START_STEP + (step.cost - START_STEP) * edge->bounded_share;
    offer(find, from, step);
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
static double probing_work(const search *find, const attempt *way, double copies) {
    const double askers = way->step.place.site == PHD_SITE_ALL ? find->workers : 1;
    const double passes = way->presorted ? 1 : ceil(way->rows_in / askers / BATCH_ROWS);
    const bool remote = way->step.reach == PHD_REACH_CLUSTER;
    const double rounds = passes * (remote ? askers : 1);
    const double size = size_of(find, way->step.edge);
    if (way->key_count == 0)
        return (rounds * size * (SCAN_ROW + (remote ? 2 * find->wire.value : 0))) + way->rows_out * EMIT_ROW;
    const double keys = way->key_count > 1 ? way->rows_in : fmin(way->rows_in, way->key_values * rounds);
    const double seeks = keys * copies;
    double work = way->rows_in * (way->presorted ? 1 : SORT_ROW) +
                  way->rows_in * SECOND_KEY * (way->key_count - 1) +
                  seeks * (way->edge->at[PHD_P].id ? SEEK_KEY : SEEK_ANY_PREDICATE) +
                  fmin(seeks, rounds * ceil(size / BLOCK_ROWS)) * VISIT_BLOCK + way->rows_out * EMIT_ROW;
    if (remote) work += (seeks * way->key_count + 2 * way->rows_out * keys / way->rows_in) * find->wire.value;
    return work;
}

/* The calls of a semi-join overlap, but each takes some of a core, and they can number the workers squared.
 */
static double calling_work(const search *find, const attempt *way, bool routed) {
    const double askers = way->step.place.site == PHD_SITE_ALL ? fmin(find->workers, way->rows_in) : 1;
    const double calls = askers * (find->workers - 1);
    return (routed ? fmin(calls, way->rows_in) : calls) * find->wire.message * BUSY_SHARE_OF_CALL;
}

/* For all the ranks that have rows. */
static double copying_work(const search *find, const attempt *way) {
    const double size = size_of(find, way->step.edge);
    const double keys = fmin(size, way->edge->estimate.distinct[way->step.copy.by_object ? PHD_O : PHD_S]);
    const double work = size * COPY_ROW + keys * COPY_KEY;
    if (way->step.reach == PHD_REACH_LOCAL) return START_COPY + work;
    const double askers = way->step.place.site == PHD_SITE_ALL ? find->workers : 1;
    return askers * (START_COPY + work + size * 2 * find->wire.value * (1 - 1 / find->workers) +
                     find->workers * find->wire.message * BUSY_SHARE_OF_CALL);
}

static double look_up_work(const attempt *way) {
    return way->rows_in * (LOOK_UP_ROW + (way->key_count > 1 ? SEARCH_LIST : 0)) + way->rows_out * EMIT_ROW;
}

/* The estimate of the rows may be far too low, so every probe learns when a copy would have been cheaper. */
static void plan_copy(const search *find, attempt *way, double copies, double share) {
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

static double copies_of_keys(const search *find, const partial *from, const attempt *way) {
    const phd_placement placement = find->planner->inputs->placement;
    const bool subject_known = way->edge->at[PHD_S].id || domain_at(find, from, way->step.edge, PHD_S) > 0;
    const bool object_known = way->edge->at[PHD_O].id || domain_at(find, from, way->step.edge, PHD_O) > 0;
    const bool routed =
        subject_known && (placement == PHD_PLACE_SUBJECT || (placement == PHD_PLACE_RANDOM && object_known));
    return way->step.method == PHD_METHOD_BROADCAST || (way->step.reach == PHD_REACH_CLUSTER && !routed)
               ? find->workers
               : 1;
}

static void offer_copy(search *find, const partial *from, attempt way) {
    way.step.method = PHD_METHOD_COPY;
    way.step.reach = is_local(find, way.edge, way.step.place) ? PHD_REACH_LOCAL : PHD_REACH_CLUSTER;
    way.step.sorted = from->step.sorted;
    plan_copy(find, &way, copies_of_keys(find, from, &way), SHARE_BEFORE_COPY);
    double work = look_up_work(&way);
    if (way.closes && from->step.method == PHD_METHOD_COPY) {
        const bool marks_last =
            from->step.sorted == way.edge->at[way.step.copy.by_object ? PHD_O : PHD_S].var;
        work = way.rows_in * (INTERSECT_ROW * (marks_last ? 1 : 3) - EMIT_ROW) +
               from->before->step.rows * SEARCH_LIST + way.rows_out * (SEARCH_LIST + 2 * EMIT_ROW);
    }
    way.step.cost += (work + copying_work(find, &way)) / phd_plan_spread(find->planner, way.step.place.site);
    offer(find, from, way.step);
}

static void offer_probe(search *find, const partial *from, attempt way, double moving) {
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
    offer(find, from, way.step);
}

static double moving_cost(const search *find, const partial *from, double copies) {
    const phd_plan_node *input = find->problem->input;
    if (!from->before && input && input->kind == PHD_PLAN_VALUES) return 0;
    uint32_t width = 0;
    for (uint32_t slot = 0; slot < find->slot_count && width < 4; slot++) width += from->domains[slot] > 0;
    return 2 * find->wire.message + from->step.rows * copies * (4 + width * find->wire.value) /
                                        phd_plan_spread(find->planner, from->step.place.site);
}

static void offer_moves(search *find, const partial *from, attempt way, phd_var key) {
    const phd_whereabouts held = phd_whereabouts_of_scan(find->planner, way.edge);
    const bool subject_bound = domain_at(find, from, way.step.edge, PHD_S) > 0;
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

static void offer_hash(search *find, const partial *from, attempt way, bool here) {
    const double size = size_of(find, way.step.edge);
    const double builders = !here && way.step.place.site == PHD_SITE_ALL ? find->workers : 1;
    const double work = phd_plan_hash_work(size, size * builders, way.rows_in) +
                        size * (SCAN_ROW + (here ? 0 : 2 * builders * find->wire.value)) +
                        way.rows_out * EMIT_ROW;
    way.step.method = PHD_METHOD_HASH;
    way.step.sorted = from->step.sorted;
    way.step.cost += 2 * START_STEP + (here ? 0 : 2 * find->wire.message) +
                     work / phd_plan_spread(find->planner, way.step.place.site);
    offer(find, from, way.step);
}

static void offer_joins(search *find, const partial *from, uint32_t index) {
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
        way.key_count += domain_at(find, from, index, position) > 0;

    const bool subject_bound = domain_at(find, from, index, PHD_S) > 0;
    const bool object_bound = domain_at(find, from, index, PHD_O) > 0;
    way.step.object_leads = object_bound && (!subject_bound || from->step.sorted == edge->at[PHD_O].var);
    const uint32_t lead = way.step.object_leads ? PHD_O : PHD_S;
    const phd_var key = subject_bound || object_bound ? edge->at[lead].var : PHD_NO_VAR;
    const double domain = domain_at(find, from, index, lead);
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
    if (way.may_copy && fmax(way.rows_in, way.rows_out) * EMIT_ROW > START_COPY) offer_copy(find, from, way);
    if (find->problem->pulls) return;
    const bool here = find->problem->cover || find->workers == 1;
    if (here || !is_local(find, edge, from->step.place)) {
        if (!here) offer_moves(find, from, way, key);
        if (way.key_count && !way.may_copy) offer_hash(find, from, way, here);
    }
}

static bool is_connected(const search *find, const partial *from, uint32_t edge) {
    for (uint32_t position = 0; position < PHD_G; position++)
        if (domain_at(find, from, edge, position) > 0) return true;
    return find->edges[edge].estimate.matches <= 1;
}

static void extend(search *find, const partial *from) {
    const uint32_t count = find->problem->pattern->edge_count;
    const bool starts = !from->before && !find->problem->input;
    bool any_connected = false;
    for (uint32_t edge = 0; edge < count && !starts && !any_connected; edge++)
        any_connected = !from->joined[edge] && is_connected(find, from, edge);
    for (uint32_t edge = 0; edge < count; edge++) {
        if (from->joined[edge] || (any_connected && !is_connected(find, from, edge))) continue;
        (starts ? offer_scans : offer_joins)(find, from, edge);
    }
}

/* Fills in what a partial knows, which only those that stayed in the beam need. */
static void settle(const search *find, partial *made, bool *joined, double *domains) {
    const uint32_t edge = made->step.edge;
    made->joined = memcpy(joined, made->before->joined, find->problem->pattern->edge_count * sizeof *joined);
    made->domains = memcpy(domains, made->before->domains, find->slot_count * sizeof *domains);
    joined[edge] = true;
    for (uint32_t position = 0; position < PHD_POSITIONS; position++) {
        const uint32_t slot = find->slots[edge][position];
        const double values = find->edges[edge].estimate.distinct[position];
        if (slot != NO_SLOT) domains[slot] = domains[slot] >= 1 ? fmin(domains[slot], values) : values;
    }
    /* A module holds only triples that join with the one above it, so there few rows are no sign of few
     * matches for each. */
    for (uint32_t slot = 0; find->problem->cover && slot < find->slot_count; slot++)
        domains[slot] = fmin(domains[slot], made->step.rows);
}

static uint32_t slot_of(phd_vars vars, phd_var var) {
    for (uint32_t slot = 0; slot < vars.count; slot++)
        if (vars.items[slot] == var) return slot;
    return NO_SLOT;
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

static void number_variables(search *find) {
    const phd_scope *pattern = find->problem->pattern;
    find->slot_count = pattern->maybe.count;
    find->slots = phd_plan_alloc(find->planner, pattern->edge_count, sizeof *find->slots);
    for (uint32_t edge = 0; edge < pattern->edge_count; edge++)
        for (uint32_t position = 0; position < PHD_POSITIONS; position++)
            find->slots[edge][position] = slot_of(pattern->maybe, pattern->edges[edge].at[position].var);
    for (uint32_t i = 0; i < pattern->filters.count && find->filter_count < WEIGHED_FILTERS; i++) {
        const phd_formula *filter = ((phd_formula **)pattern->filters.items)[i];
        const phd_vars vars = filter->mentioned;
        if (vars.count == 0 || vars.count > 2 || !phd_formula_is_movable(filter) ||
            !phd_vars_within(vars, pattern->maybe))
            continue;
        find->filters[find->filter_count++] = (weighed_filter){
            {slot_of(pattern->maybe, vars.items[0]), slot_of(pattern->maybe, vars.items[vars.count - 1])},
            selectivity_of(pattern, i)};
    }
}

static const partial *start_of(const search *find) {
    const phd_plan_node *input = find->problem->input;
    const phd_scope *pattern = find->problem->pattern;
    partial *start = PHD_PLAN_NEW(find->planner, partial, 1);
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
    search find = {.planner = planner,
                   .problem = problem,
                   .edges = problem->cover ? problem->pattern->covered_edges : problem->pattern->edges,
                   .wire = phd_plan_wire_costs(planner),
                   .workers = planner->inputs->workers,
                   .beam_width = count <= 40    ? PHD_MIN(4 * count, 24)
                                 : count <= 100 ? 4
                                                : 1};
    number_variables(&find);
    /* Only the last two lengths need their arrays. */
    bool *joined = PHD_PLAN_NEW(planner, bool, (size_t)2 * find.beam_width * count);
    double *domains = PHD_PLAN_NEW(planner, double, (size_t)2 * find.beam_width * find.slot_count);

    const partial *level = start_of(&find);
    uint32_t level_count = 1;
    for (uint32_t length = 0; length < count; length++) {
        phd_plan_check(planner, phd_stop_check(planner->inputs->stop));
        find.beam = PHD_PLAN_NEW(planner, partial, find.beam_width);
        find.beam_count = find.worst = 0;
        for (uint32_t i = 0; i < level_count; i++) extend(&find, &level[i]);
        for (size_t i = 0, at = (size_t)(length % 2) * find.beam_width; i < find.beam_count; i++, at++)
            settle(&find, &find.beam[i], joined + at * count, domains + at * find.slot_count);
        level = find.beam;
        level_count = find.beam_count;
    }

    const partial *best = level;
    for (uint32_t i = 1; i < level_count; i++)
        if (level[i].step.cost < best->step.cost) best = &level[i];
    phd_join_step *steps = PHD_PLAN_NEW(planner, phd_join_step, count);
    for (uint32_t i = count; best->before; best = best->before) steps[--i] = best->step;
    return steps;
}
