/* Property paths (section 18.4). An end is a term, or NULL for a variable; a match is a pair of terms. */
#include "support/naive/evaluation.h"

static bag match(const setting *where, const phd_term *from, const phd_path *path, const phd_term *to);

static bool fits(const phd_term *end, const phd_term *term) {
    return !end || phd_term_equal(end, term);
}

static void add_pair(const setting *where, bag *pairs, const phd_term *from, const phd_term *to) {
    phd_term *pair = test_alloc(&where->run->arena, 2, sizeof *pair);
    pair[0] = *from;
    pair[1] = *to;
    naive_add(where->run, pairs, pair, 0);
}

static void add_new_pair(const setting *where, bag *pairs, const phd_term *from, const phd_term *to) {
    for (size_t i = 0; i < pairs->count; i++)
        if (phd_term_equal(&pairs->at[i].terms[0], from) && phd_term_equal(&pairs->at[i].terms[1], to))
            return;
    add_pair(where, pairs, from, to);
}

static bag step(const setting *where, const phd_term *from, const phd_path *path, const phd_term *to) {
    bag out = {0};
    for (size_t i = 0; i < where->graph->count && naive_spend(where->run, 1); i++) {
        const phd_term *triple = test_rows_at(where->graph, i);
        bool listed = false;
        for (uint32_t j = 0; j < path->count; j++) listed |= phd_term_equal(&path->iris[j], &triple[PHD_P]);
        if (listed == (path->kind == PHD_PATH_LINK) && fits(from, &triple[PHD_S]) && fits(to, &triple[PHD_O]))
            add_pair(where, &out, &triple[PHD_S], &triple[PHD_O]);
    }
    return out;
}

static bag swapped(const setting *where, bag pairs) {
    bag out = {0};
    for (size_t i = 0; i < pairs.count; i++)
        add_pair(where, &out, &pairs.at[i].terms[1], &pairs.at[i].terms[0]);
    return out;
}

static bag sequence(const setting *where, const phd_term *from, const phd_path *path, const phd_term *to) {
    bag left = match(where, from, path->parts[0], NULL);
    for (uint32_t part = 1; part < path->count; part++) {
        const bag right = match(where, NULL, path->parts[part], part + 1 == path->count ? to : NULL);
        bag out = {0};
        for (size_t i = 0; i < left.count && naive_spend(where->run, right.count); i++)
            for (size_t j = 0; j < right.count; j++)
                if (phd_term_equal(&left.at[i].terms[1], &right.at[j].terms[0]))
                    add_pair(where, &out, &left.at[i].terms[0], &right.at[j].terms[1]);
        left = out;
    }
    return left;
}

static bag alternative(const setting *where, const phd_term *from, const phd_path *path, const phd_term *to) {
    bag out = {0};
    for (uint32_t part = 0; part < path->count; part++) {
        const bag pairs = match(where, from, path->parts[part], to);
        for (size_t i = 0; i < pairs.count; i++) naive_add(where->run, &out, pairs.at[i].terms, 0);
    }
    return out;
}

static void add_steps(const setting *where, bag *reached, const phd_term *start, const phd_term *node,
                      const phd_path *path, bool backward) {
    const bag next = match(where, backward ? NULL : node, path, backward ? node : NULL);
    for (size_t i = 0; i < next.count; i++) add_new_pair(where, reached, start, &next.at[i].terms[!backward]);
}

/* The pairs of `start` and each node that ?, * or + leads to from it. */
static bag reach(const setting *where, const phd_term *start, const phd_path *path, bool backward) {
    bag reached = {0};
    if (path->kind != PHD_PATH_ONE_OR_MORE) add_pair(where, &reached, start, start);
    add_steps(where, &reached, start, start, path->parts[0], backward);
    for (size_t i = 0; path->kind != PHD_PATH_ZERO_OR_ONE && i < reached.count; i++)
        add_steps(where, &reached, start, &reached.at[i].terms[1], path->parts[0], backward);
    return reached;
}

static bag repetition(const setting *where, const phd_term *from, const phd_path *path, const phd_term *to) {
    if (!from && to) return swapped(where, reach(where, to, path, true));
    bag starts = {0}, out = {0};
    if (from) add_pair(where, &starts, from, from);
    for (size_t i = 0; !from && i < 2 * where->graph->count; i++) {
        const phd_term *node = &test_rows_at(where->graph, i / 2)[i % 2 ? PHD_O : PHD_S];
        add_new_pair(where, &starts, node, node);
    }
    for (size_t i = 0; i < starts.count; i++) {
        const bag pairs = reach(where, starts.at[i].terms, path, false);
        for (size_t j = 0; j < pairs.count; j++)
            if (fits(to, &pairs.at[j].terms[1])) naive_add(where->run, &out, pairs.at[j].terms, 0);
    }
    return out;
}

static bag match(const setting *where, const phd_term *from, const phd_path *path, const phd_term *to) {
    if (!naive_spend(where->run, 1)) return (bag){0};
    switch (path->kind) {
    case PHD_PATH_LINK:
    case PHD_PATH_NEGATED: return step(where, from, path, to);
    case PHD_PATH_INVERSE: return swapped(where, match(where, to, path->parts[0], from));
    case PHD_PATH_SEQUENCE: return sequence(where, from, path, to);
    case PHD_PATH_ALTERNATIVE: return alternative(where, from, path, to);
    default: return repetition(where, from, path, to);
    }
}

static const phd_term *end_of(const setting *where, const phd_operand *operand) {
    if (operand->var == PHD_NO_VAR) return &operand->term;
    return is_bound(&where->substituted[operand->var]) ? &where->substituted[operand->var] : NULL;
}

bag naive_match_path(const setting *where, const phd_path_pattern *pattern) {
    const bag pairs =
        match(where, end_of(where, &pattern->subject), pattern->path, end_of(where, &pattern->object));
    bag out = {0};
    for (size_t i = 0; i < pairs.count; i++) {
        phd_term *row = naive_row(where->run, NULL);
        if (naive_unify(where, row, &pattern->subject, &pairs.at[i].terms[0]) &&
            naive_unify(where, row, &pattern->object, &pairs.at[i].terms[1]))
            naive_add(where->run, &out, row, 0);
    }
    return out;
}
