/* Speed only: whatever these loops decide, row.c would decide the same from text. */
#include "query/expr/on_ids.h"

#include "query/expr/functions/functions.h"
#include "rdf/inline_bounds.h"
#include "rdf/xsd/arithmetic.h"

#define TAG_BIT(tag) (1u << PHD_TAG_##tag)

enum {
    /* Terms with these tags equal only themselves. */
    NAME_TAGS = TAG_BIT(IRI) | TAG_BIT(BLANK) | TAG_BIT(LANG),
    NUMBER_TAGS = TAG_BIT(INTEGER) | TAG_BIT(DECIMAL),
    MOMENT_TAGS = TAG_BIT(DATE) | TAG_BIT(DATE_TIME),
    /* The tag does not tell what type these values have. */
    UNKNOWN_TAGS = TAG_BIT(TYPED) | 1u << (PHD_UNDECIDED >> PHD_TAG_SHIFT)
};

static inline bool is_among(phd_id id, uint32_t tags) {
    return tags >> phd_id_tag(id) & 1;
}

static inline phd_id id_of_truth(phd_truth truth) {
    return truth == PHD_TRUTH_ERROR ? 0 : phd_id_of_boolean(truth == PHD_TRUE);
}

static void fill(phd_id *out, uint32_t count, phd_id id) {
    for (uint32_t i = 0; i < count; i++) out[i] = id;
}

static void read_column(const phd_id *column, const phd_row_set *rows, phd_id *out) {
    if (!column)
        fill(out, rows->count, 0);
    else if (!rows->list)
        memcpy(out, column + rows->first, rows->count * sizeof *out);
    else
        for (uint32_t i = 0, count = rows->count; i < count; i++) out[i] = column[rows->list[i]];
}

void phd_on_ids_truths(phd_id *ids, uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        const phd_id id = ids[i];
        if (phd_id_tag(id) == PHD_TAG_BOOLEAN) continue;
        if (is_among(id, NUMBER_TAGS))
            ids[i] = phd_id_of_boolean(phd_number_of_id(id).mantissa != 0);
        else
            ids[i] = is_among(id, UNKNOWN_TAGS | TAG_BIT(STRING) | TAG_BIT(LANG)) ? PHD_UNDECIDED : 0;
    }
}

static phd_order compare_inline(phd_id a, phd_id b) {
    if (is_among(a, NUMBER_TAGS) && is_among(b, NUMBER_TAGS)) {
        const phd_number x = phd_number_of_id(a), y = phd_number_of_id(b);
        return phd_number_compare(&x, &y);
    }
    if (phd_id_tag(a) != phd_id_tag(b)) return PHD_ORDER_DIFFERENT;
    if (!is_among(a, MOMENT_TAGS)) return (phd_order)((a > b) - (a < b));
    char a_room[3], b_room[3];
    const phd_moment x = phd_moment_of_id(a, a_room), y = phd_moment_of_id(b, b_room);
    return phd_moment_compare(&x, &y);
}

static inline phd_id compare_mixed(phd_expr_kind kind, phd_id a, phd_id b) {
    if (a == 0 || b == 0) return 0;
    if (a == PHD_UNDECIDED || b == PHD_UNDECIDED) return PHD_UNDECIDED;
    const bool equality = kind == PHD_EXPR_EQUAL || kind == PHD_EXPR_NOT_EQUAL;
    if (!is_among(a, NAME_TAGS) && !is_among(b, NAME_TAGS)) {
        if (phd_id_is_inline(a) && phd_id_is_inline(b))
            return id_of_truth(phd_comparison_truth(kind, compare_inline(a, b)));
        if (is_among(a, UNKNOWN_TAGS) || is_among(b, UNKNOWN_TAGS)) return PHD_UNDECIDED;
        if (!equality && phd_id_tag(a) == phd_id_tag(b)) return PHD_UNDECIDED;
    }
    return equality ? phd_id_of_boolean((a == b) == (kind == PHD_EXPR_EQUAL)) : 0;
}

static void compare_all(phd_expr_kind kind, phd_id *a, const phd_id *b, uint32_t count) {
    const phd_id outcomes[] = {id_of_truth(phd_comparison_truth(kind, PHD_ORDER_LESS)),
                               id_of_truth(phd_comparison_truth(kind, PHD_ORDER_EQUAL)),
                               id_of_truth(phd_comparison_truth(kind, PHD_ORDER_GREATER))};
    for (uint32_t i = 0; i < count; i++) {
        const phd_id x = a[i], y = b[i];
        const phd_id mask = phd_id_value_mask(x);
        a[i] = mask && (x ^ y) <= mask ? outcomes[(x >= y) + (x > y)] : compare_mixed(kind, x, y);
    }
}

static phd_id calculate_mixed(phd_arithmetic operation, phd_id a, phd_id b) {
    if (!is_among(a, NUMBER_TAGS | UNKNOWN_TAGS) || !is_among(b, NUMBER_TAGS | UNKNOWN_TAGS)) return 0;
    if (is_among(a, UNKNOWN_TAGS) || is_among(b, UNKNOWN_TAGS)) return PHD_UNDECIDED;
    phd_number x = phd_number_of_id(a);
    const phd_number y = phd_number_of_id(b);
    if (!phd_number_is_defined(operation, &x, &y)) return 0;
    const phd_id id = phd_number_calculate_small(operation, &x, &y, &x) ? phd_number_id(&x) : 0;
    return id ? id : PHD_UNDECIDED;
}

static inline phd_id calculate(phd_arithmetic operation, phd_id a, phd_id b) {
    if (phd_id_tag(a) != PHD_TAG_INTEGER || phd_id_tag(b) != PHD_TAG_INTEGER || operation == PHD_DIVIDE)
        return calculate_mixed(operation, a, b);
    const int64_t x = phd_id_integer(a), y = phd_id_integer(b);
    int64_t result = operation == PHD_ADD ? x + y : x - y;
    if (operation == PHD_MULTIPLY && __builtin_mul_overflow(x, y, &result)) return PHD_UNDECIDED;
    return phd_id_fits_integer(result) ? phd_id_of_integer(result) : PHD_UNDECIDED;
}

static phd_id date_part(phd_expr_kind kind, phd_id id) {
    if (!is_among(id, MOMENT_TAGS)) return is_among(id, UNKNOWN_TAGS) ? PHD_UNDECIDED : 0;
    char room[3];
    int64_t part;
    const phd_moment moment = phd_moment_of_id(id, room);
    return phd_moment_part(&moment, kind, &part) ? phd_id_of_integer(part) : 0;
}

static inline __attribute__((always_inline)) phd_id apply_unary(phd_expr_kind kind, phd_id id) {
    if (id == PHD_UNDECIDED) return id;
    if (kind == PHD_EXPR_BOUND) return phd_id_of_boolean(id != 0);
    if (id == 0) return 0;
    switch (kind) {
    case PHD_EXPR_NOT: return id ^ 1;
    case PHD_EXPR_IS_IRI: return phd_id_of_boolean(phd_id_tag(id) == PHD_TAG_IRI);
    case PHD_EXPR_IS_BLANK: return phd_id_of_boolean(phd_id_tag(id) == PHD_TAG_BLANK);
    case PHD_EXPR_IS_LITERAL: return phd_id_of_boolean(phd_id_tag(id) >= PHD_TAG_STRING);
    case PHD_EXPR_IS_NUMERIC:
        return is_among(id, UNKNOWN_TAGS) ? PHD_UNDECIDED : phd_id_of_boolean(is_among(id, NUMBER_TAGS));
    case PHD_EXPR_PLUS:
    case PHD_EXPR_NEGATE:
    case PHD_EXPR_ABS: {
        const bool negates =
            kind == PHD_EXPR_ABS ? phd_number_of_id(id).mantissa < 0 : kind == PHD_EXPR_NEGATE;
        return calculate(negates ? PHD_SUBTRACT : PHD_ADD, phd_id_of_integer(0), id);
    }
    default: return date_part(kind, id);
    }
}

/* With a constant `kind`, each of these loops has no switch inside. */
static inline __attribute__((always_inline)) void apply_to_all(phd_expr_kind kind, phd_id *ids,
                                                               uint32_t count) {
    for (uint32_t i = 0; i < count; i++) ids[i] = apply_unary(kind, ids[i]);
}

/* Times mostly come in order, and those of one day have the same date. */
static void take_from_dates(phd_expr_kind kind, phd_id *ids, uint32_t count) {
    phd_id midnight = 0, part = 0;
    for (uint32_t i = 0; i < count; i++) {
        const phd_id id = ids[i];
        if (phd_id_tag(id) != PHD_TAG_DATE_TIME || phd_id_fraction_digits(id)) {
            ids[i] = apply_unary(kind, id);
            continue;
        }
        if (id - midnight >= PHD_DAY_SECONDS) {
            midnight = id - phd_id_ticks(id) % PHD_DAY_SECONDS;
            const phd_date date = phd_date_of_days((int64_t)(phd_id_ticks(id) / PHD_DAY_SECONDS));
            part = phd_id_of_integer(kind == PHD_EXPR_YEAR    ? date.year
                                     : kind == PHD_EXPR_MONTH ? date.month
                                                              : date.day);
        }
        ids[i] = part;
    }
}

static void run_unary(phd_expr_kind kind, phd_id *ids, uint32_t count) {
    switch (kind) {
    case PHD_EXPR_YEAR ... PHD_EXPR_DAY: take_from_dates(kind, ids, count); break;
    case PHD_EXPR_BOUND: apply_to_all(PHD_EXPR_BOUND, ids, count); break;
    case PHD_EXPR_IS_IRI: apply_to_all(PHD_EXPR_IS_IRI, ids, count); break;
    case PHD_EXPR_IS_BLANK: apply_to_all(PHD_EXPR_IS_BLANK, ids, count); break;
    case PHD_EXPR_IS_LITERAL: apply_to_all(PHD_EXPR_IS_LITERAL, ids, count); break;
    default: apply_to_all(kind, ids, count);
    }
}

/* Takes one more operand's truths into an OR, whose `decisive` value is true, or an AND. */
static void join_truths(phd_id decisive, phd_id *so_far, const phd_id *next, uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        /* A mask, because a branch here would be as hard to predict as the data. */
        const phd_id held = so_far[i], taken = next[i];
        const phd_id keep = -(phd_id)((held == decisive) | (taken == (decisive ^ 1)) |
                                      ((taken == 0) & (held == PHD_UNDECIDED)));
        so_far[i] = (held & keep) | (taken & ~keep);
    }
}

static void run_junction(const phd_program *program, const phd_expr_node *node, const phd_row_set *rows,
                         phd_id *out, phd_id *spare) {
    const phd_id decisive = phd_id_of_boolean(node->kind == PHD_EXPR_OR);
    fill(out, rows->count, decisive ^ 1);
    for (uint32_t i = 0; i < node->arg_count; i++) {
        phd_on_ids_run(program, &node->args[i], rows, spare, spare + rows->count);
        phd_on_ids_truths(spare, rows->count);
        join_truths(decisive, out, spare, rows->count);
    }
}

static bool set_has(const phd_id_set *set, phd_id id) {
    const phd_id *first = set->ids;
    for (uint32_t left = set->count; left > 1; left -= left / 2)
        first += first[left / 2] <= id ? left / 2 : 0;
    return *first == id;
}

static phd_id test_member(const phd_id_set *set, phd_id id) {
    if (id == 0 || id == PHD_UNDECIDED) return id;
    if (phd_id_tag(id) != PHD_TAG_TYPED && set_has(set, id)) return phd_id_of_boolean(true);
    /* The tags of other terms that may have the same value, or an unknown one. */
    uint32_t rivals = ~(uint32_t)NAME_TAGS;
    if (is_among(id, NAME_TAGS)) rivals = 0;
    if (phd_id_tag(id) == PHD_TAG_STRING) rivals = TAG_BIT(TYPED);
    if (phd_id_tag(id) == PHD_TAG_INTEGER) rivals = TAG_BIT(TYPED) | TAG_BIT(DECIMAL);
    phd_id result = phd_id_of_boolean(false);
    for (uint32_t i = 0; i < set->count && set->tags & rivals && result != PHD_UNDECIDED; i++) {
        const phd_id equal = compare_mixed(PHD_EXPR_EQUAL, id, set->ids[i]);
        join_truths(phd_id_of_boolean(true), &result, &equal, 1);
    }
    return result;
}

static void run_in(const phd_program *program, const phd_expr_node *node, const phd_row_set *rows,
                   phd_id *out, phd_id *spare) {
    const uint32_t count = rows->count;
    phd_id *value = spare, *item = spare + count;
    phd_on_ids_run(program, &node->args[0], rows, value, item);
    if (node->members) {
        for (uint32_t i = 0; i < count; i++) out[i] = test_member(node->members, value[i]);
        return;
    }
    fill(out, count, phd_id_of_boolean(false));
    for (uint32_t i = 1; i < node->arg_count; i++) {
        phd_on_ids_run(program, &node->args[i], rows, item, item + count);
        compare_all(PHD_EXPR_EQUAL, item, value, count);
        join_truths(phd_id_of_boolean(true), out, item, count);
    }
}

static void run_if(const phd_program *program, const phd_expr_node *node, const phd_row_set *rows,
                   phd_id *out, phd_id *spare) {
    const uint32_t count = rows->count;
    phd_id *then = spare, *otherwise = spare + count;
    phd_on_ids_run(program, &node->args[0], rows, out, spare);
    phd_on_ids_truths(out, count);
    phd_on_ids_run(program, &node->args[1], rows, then, otherwise);
    phd_on_ids_run(program, &node->args[2], rows, otherwise, otherwise + count);
    for (uint32_t i = 0; i < count; i++)
        if (phd_id_tag(out[i]) == PHD_TAG_BOOLEAN) out[i] = out[i] & 1 ? then[i] : otherwise[i];
}

static void run_coalesce(const phd_program *program, const phd_expr_node *node, const phd_row_set *rows,
                         phd_id *out, phd_id *spare) {
    const uint32_t count = rows->count;
    fill(out, count, 0);
    for (uint32_t arg = 0; arg < node->arg_count; arg++) {
        phd_on_ids_run(program, &node->args[arg], rows, spare, spare + count);
        for (uint32_t i = 0; i < count; i++) out[i] = out[i] ? out[i] : spare[i];
    }
}

static inline phd_id same_term(phd_id a, phd_id b) {
    if (a == 0 || b == 0) return 0;
    return a == PHD_UNDECIDED || b == PHD_UNDECIDED ? PHD_UNDECIDED : phd_id_of_boolean(a == b);
}

static void run_function(const phd_program *program, const phd_expr_node *node, const phd_row_set *rows,
                         phd_id *out, phd_id *spare) {
    const phd_expr_kind kind = node->kind;
    const uint32_t count = rows->count;
    phd_on_ids_run(program, &node->args[0], rows, out, spare);
    if (node->arg_count == 1) {
        if (kind == PHD_EXPR_NOT) phd_on_ids_truths(out, count);
        run_unary(kind, out, count);
        return;
    }
    phd_on_ids_run(program, &node->args[1], rows, spare, spare + count);
    if (kind == PHD_EXPR_SAME_TERM)
        for (uint32_t i = 0; i < count; i++) out[i] = same_term(out[i], spare[i]);
    else if (kind >= PHD_EXPR_ADD)
        for (uint32_t i = 0; i < count; i++)
            out[i] = calculate((phd_arithmetic)(kind - PHD_EXPR_ADD), out[i], spare[i]);
    else
        compare_all(kind, out, spare, count);
}

void phd_on_ids_run(const phd_program *program, const phd_expr_node *node, const phd_row_set *rows,
                    phd_id *out, phd_id *spare) {
    if (!node->on_ids) {
        fill(out, rows->count, PHD_UNDECIDED);
        return;
    }
    switch (node->kind) {
    case PHD_EXPR_VAR: read_column(rows->batch->columns[program->vars[node->slot]], rows, out); break;
    case PHD_EXPR_TERM: fill(out, rows->count, node->id); break;
    case PHD_EXPR_OR:
    case PHD_EXPR_AND: run_junction(program, node, rows, out, spare); break;
    case PHD_EXPR_IN: run_in(program, node, rows, out, spare); break;
    case PHD_EXPR_IF: run_if(program, node, rows, out, spare); break;
    case PHD_EXPR_COALESCE: run_coalesce(program, node, rows, out, spare); break;
    default: run_function(program, node, rows, out, spare);
    }
}
