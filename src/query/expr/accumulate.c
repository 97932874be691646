#include "query/expr/accumulate.h"

#include "rdf/xsd/arithmetic.h"
#include "rdf/xsd/value.h"

/* A decimal numeral, rewritten in place so that a long sum does not fill the arena. */
struct phd_sum_digits {
    size_t size;
    size_t capacity;
    char text[];
};

static phd_status exact_total(const phd_sum *sum, phd_arena *arena, phd_number *total) {
    *total = (phd_number){.mantissa = sum->mantissa, .type = PHD_NUMBER_DECIMAL, .scale = sum->scale};
    if (!sum->rest) return PHD_OK;
    phd_number rest;
    phd_number_parse(sum->rest->text, sum->rest->size, PHD_NUMBER_DECIMAL, &rest);
    return phd_number_calculate(PHD_ADD, total, &rest, arena, total);
}

static phd_status keep_as_rest(phd_sum *sum, const phd_term *numeral, phd_arena *arena) {
    if (!sum->rest || sum->rest->capacity < numeral->size) {
        const size_t capacity = 2 * (size_t)numeral->size;
        phd_sum_digits *rest = phd_arena_alloc(arena, 1, sizeof *rest + capacity);
        if (!rest) return phd_fail_memory();
        rest->capacity = capacity;
        sum->rest = rest;
    }
    memcpy(sum->rest->text, numeral->text, numeral->size);
    sum->rest->size = numeral->size;
    sum->mantissa = 0;
    sum->scale = 0;
    return PHD_OK;
}

static phd_status add_to_rest(phd_sum *sum, const phd_number *number, phd_arena *arena) {
    phd_arena scratch = {0};
    phd_number total;
    phd_term numeral;
    phd_status status = exact_total(sum, &scratch, &total);
    if (status == PHD_OK) status = phd_number_calculate(PHD_ADD, &total, number, &scratch, &total);
    if (status == PHD_OK) status = phd_number_term(&total, true, &scratch, &numeral);
    if (status == PHD_OK) status = keep_as_rest(sum, &numeral, arena);
    phd_arena_free(&scratch);
    return status;
}

static phd_status add_number(phd_sum *sum, const phd_number *number, phd_arena *arena) {
    if (sum->failed) return PHD_OK;
    if (number->type > sum->type) sum->type = (uint8_t)number->type;
    if (!phd_number_is_exact(number)) return phd_real_sum_add(&sum->reals, number->real, arena);
    phd_number total = {.mantissa = sum->mantissa, .type = PHD_NUMBER_DECIMAL, .scale = sum->scale};
    if (!phd_number_calculate_small(PHD_ADD, &total, number, &total) ||
        total.mantissa != (int64_t)total.mantissa)
        return add_to_rest(sum, number, arena);
    sum->mantissa = (int64_t)total.mantissa;
    sum->scale = (uint8_t)total.scale;
    return PHD_OK;
}

phd_status phd_sum_add(phd_sum *sum, const phd_term *term, phd_arena *arena) {
    phd_value value = {0};
    phd_value_set_term(&value, term);
    if (value.type == PHD_VALUE_NUMBER) return add_number(sum, &value.number, arena);
    sum->failed = true;
    return PHD_OK;
}

phd_status phd_sum_add_other_id(phd_sum *sum, phd_id id, phd_arena *arena) {
    if (phd_id_tag(id) == PHD_TAG_INTEGER || phd_id_tag(id) == PHD_TAG_DECIMAL) {
        const phd_number number = phd_number_of_id(id);
        return add_number(sum, &number, arena);
    }
    sum->failed = true;
    return PHD_OK;
}

static phd_status total_of(const phd_sum *sum, phd_arena *arena, phd_number *total) {
    const phd_number_type type = (phd_number_type)sum->type;
    PHD_TRY(exact_total(sum, arena, total));
    if (type >= PHD_NUMBER_FLOAT)
        *total = phd_number_of_real(
            type, phd_real_sum_round(sum->reals, phd_number_real(total, PHD_NUMBER_DOUBLE)));
    total->type = type;
    return PHD_OK;
}

/* The state of a sum with floats or doubles: "f" or "d", the exact part, a space, and the rest. */
static const char state_type[] = "phd:sum";

phd_status phd_sum_state(const phd_sum *sum, phd_arena *arena, phd_term *state) {
    if (sum->failed || sum->type < PHD_NUMBER_FLOAT) return phd_sum_result(sum, arena, state);
    phd_number total;
    phd_term exact;
    PHD_TRY(exact_total(sum, arena, &total));
    PHD_TRY(phd_number_term(&total, true, arena, &exact));
    const size_t size = exact.size + 2 + phd_real_sum_text_size(sum->reals);
    char *text = phd_arena_bytes(arena, size);
    if (!text) return phd_fail_memory();
    text[0] = sum->type == PHD_NUMBER_FLOAT ? 'f' : 'd';
    memcpy(text + 1, exact.text, exact.size);
    text[exact.size + 1] = ' ';
    phd_real_sum_write(sum->reals, text + exact.size + 2);
    *state = (phd_term){text, state_type, (uint32_t)size, sizeof state_type - 1, PHD_TERM_TYPED};
    return PHD_OK;
}

phd_status phd_sum_merge(phd_sum *sum, const phd_term *state, phd_arena *arena) {
    const bool has_reals = state->suffix_size == sizeof state_type - 1 &&
                           memcmp(state->suffix, state_type, state->suffix_size) == 0;
    const char *space = has_reals && state->size ? memchr(state->text + 1, ' ', state->size - 1) : NULL;
    if (!space) return phd_sum_add(sum, state, arena);
    const uint32_t digits = (uint32_t)(space - state->text) - 1;
    const phd_term exact = {state->text + 1, PHD_XSD "decimal", digits, sizeof PHD_XSD "decimal" - 1,
                            PHD_TERM_TYPED};
    PHD_TRY(phd_sum_add(sum, &exact, arena));
    const uint8_t type = state->text[0] == 'f' ? PHD_NUMBER_FLOAT : PHD_NUMBER_DOUBLE;
    if (type > sum->type) sum->type = type;
    return phd_real_sum_merge(&sum->reals, space + 1, state->size - digits - 2, arena);
}

phd_status phd_sum_result(const phd_sum *sum, phd_arena *arena, phd_term *result) {
    return phd_sum_average(sum, 0, arena, result);
}

phd_status phd_sum_average(const phd_sum *sum, uint64_t count, phd_arena *arena, phd_term *result) {
    *result = (phd_term){.text = "", .suffix = ""};
    if (sum->failed) return PHD_OK;
    const phd_number divisor = {.mantissa = count, .type = PHD_NUMBER_INTEGER};
    phd_number total;
    PHD_TRY(total_of(sum, arena, &total));
    if (count) PHD_TRY(phd_number_calculate(PHD_DIVIDE, &total, &divisor, arena, &total));
    return phd_number_term(&total, false, arena, result);
}
