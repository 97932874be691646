/* Functions on strings. Positions count code points, and a result keeps its first argument's language tag. */
#include <math.h>

#include "base/find_text.h"
#include "base/utf8.h"
#include "query/expr/functions/functions.h"
#include "rdf/xsd/arithmetic.h"

phd_status phd_check_text_size(size_t size) {
    if (size <= PHD_MAX_TERM_SIZE) return PHD_OK;
    return phd_fail(PHD_ERR_LIMIT, "a computed string is past the limit of %u bytes", PHD_MAX_TERM_SIZE);
}

phd_status phd_keep_text(phd_program *program, phd_term *term) {
    const phd_buf *text = &program->text;
    PHD_TRY(phd_buf_status(text));
    PHD_TRY(phd_check_text_size(text->size));
    char *copy = phd_arena_bytes(&program->scratch, text->size);
    if (!copy) return phd_fail_memory();
    if (text->size) memcpy(copy, text->data, text->size);
    term->text = copy;
    term->size = (uint32_t)text->size;
    return PHD_OK;
}

phd_status phd_give_text(phd_program *program, phd_term_kind kind, phd_value *result) {
    const phd_term empty = {.text = "", .suffix = "", .kind = kind};
    phd_value_set_term(result, &empty);
    return phd_keep_text(program, &result->term);
}

phd_status phd_fn_strlen(phd_program *program, phd_expr_node *node, phd_value *args) {
    (void)program, (void)node;
    if (!phd_value_is_text(args)) return phd_give_error(args);
    phd_value_set_number(args,
                         phd_number_of_integer((int64_t)phd_utf8_length(args->term.text, args->term.size)));
    return PHD_OK;
}

/* The byte that follows `count` characters from byte `at`. A negative count, or NaN, skips none. */
static uint32_t skip_characters(const phd_term *term, uint32_t at, double count) {
    if (count >= term->size) return term->size;
    for (uint32_t left = count > 0 ? (uint32_t)count : 0; left && at < term->size; left--) {
        do at++;
        while (at < term->size && (term->text[at] & 0xc0) == 0x80);
    }
    return at;
}

phd_status phd_fn_substr(phd_program *program, phd_expr_node *node, phd_value *args) {
    double numbers[3] = {0};
    if (!phd_value_is_text(args)) return phd_give_error(args);
    for (uint32_t i = 1; i < node->arg_count; i++) {
        if (args[i].type != PHD_VALUE_NUMBER) return phd_give_error(args);
        PHD_TRY(phd_number_round(&args[i].number, PHD_ROUND_HALF_UP, &program->scratch));
        numbers[i] = phd_number_real(&args[i].number, PHD_NUMBER_DOUBLE);
    }
    const double first = numbers[1] < 1 ? 1 : numbers[1];
    const double past = node->arg_count > 2 ? numbers[1] + numbers[2] : INFINITY;
    const uint32_t start = skip_characters(&args->term, 0, first - 1);
    args->term.size = skip_characters(&args->term, start, past - first) - start;
    args->term.text += start;
    return PHD_OK;
}

static bool are_compatible(const phd_value *a, const phd_value *b) {
    if (b->type == PHD_VALUE_STRING) return phd_value_is_text(a);
    return a->type == PHD_VALUE_LANG && b->type == PHD_VALUE_LANG &&
           a->term.suffix_size == b->term.suffix_size &&
           memcmp(a->term.suffix, b->term.suffix, a->term.suffix_size) == 0;
}

phd_status phd_fn_contains(phd_program *program, phd_expr_node *node, phd_value *args) {
    (void)program;
    const phd_term *whole = &args[0].term, *part = &args[1].term;
    if (!are_compatible(&args[0], &args[1])) return phd_give_error(args);
    if (part->size == 0 || part->size > whole->size) return phd_give_boolean(args, part->size == 0);
    if (node->kind == PHD_EXPR_CONTAINS)
        return phd_give_boolean(args,
                                phd_find_text(whole->text, whole->size, part->text, part->size) != NULL);
    const uint32_t at = node->kind == PHD_EXPR_STRSTARTS ? 0 : whole->size - part->size;
    return phd_give_boolean(args, memcmp(whole->text + at, part->text, part->size) == 0);
}

phd_status phd_fn_split(phd_program *program, phd_expr_node *node, phd_value *args) {
    (void)program;
    phd_term *whole = &args[0].term;
    const phd_term *part = &args[1].term;
    if (!are_compatible(&args[0], &args[1])) return phd_give_error(args);
    const char *found = phd_find_text(whole->text, whole->size, part->text, part->size);
    if (!found) {
        phd_value_set_string(args, "", 0);
    } else if (node->kind == PHD_EXPR_STRBEFORE) {
        whole->size = (uint32_t)(found - whole->text);
    } else {
        whole->size -= (uint32_t)(found - whole->text) + part->size;
        whole->text = found + part->size;
    }
    return PHD_OK;
}

phd_status phd_fn_encode_for_uri(phd_program *program, phd_expr_node *node, phd_value *args) {
    (void)node;
    if (!phd_value_is_text(args)) return phd_give_error(args);
    phd_buf *out = phd_begin_text(program);
    for (uint32_t at = 0; at < args->term.size; at++) {
        static const char hex[] = "0123456789ABCDEF";
        const char byte = args->term.text[at], escape[] = {'%', hex[(uint8_t)byte >> 4], hex[byte & 15]};
        if (phd_is_letter(byte) || phd_is_digit(byte) || byte == '-' || byte == '_' || byte == '.' ||
            byte == '~')
            phd_buf_char(out, byte);
        else
            phd_buf_put(out, escape, sizeof escape);
    }
    return phd_give_text(program, PHD_TERM_STRING, args);
}

static int ascii_lower(char byte) {
    return phd_is_letter(byte) ? byte | 0x20 : byte;
}

/* The basic filtering of RFC 4647. */
phd_status phd_fn_lang_matches(phd_program *program, phd_expr_node *node, phd_value *args) {
    (void)program, (void)node;
    const phd_term *tag = &args[0].term, *range = &args[1].term;
    if (args[0].type != PHD_VALUE_STRING || args[1].type != PHD_VALUE_STRING) return phd_give_error(args);
    if (range->size == 1 && *range->text == '*') return phd_give_boolean(args, tag->size != 0);
    bool matches = range->size == tag->size || (range->size < tag->size && tag->text[range->size] == '-');
    for (uint32_t at = 0; matches && at < range->size; at++)
        matches = ascii_lower(tag->text[at]) == ascii_lower(range->text[at]);
    return phd_give_boolean(args, matches);
}
