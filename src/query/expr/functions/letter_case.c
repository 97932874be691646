/* UCASE and LCASE: Unicode's full case mappings, with no tailoring for any language. utf8proc maps one
 * character to one, so the mappings to several are added here. */
#include <utf8proc.h>

#include "base/utf8.h"
#include "query/expr/functions/functions.h"

enum {
    DOTTED_CAPITAL_I = 0x130,
    DOT_ABOVE = 0x307,
    CAPITAL_SIGMA = 0x3a3,
    FINAL_SIGMA = 0x3c2,
    MOST_PARTS = 4
};

/* A letter whose upper case has several characters folds to their lower cases. */
static void put_upper(phd_buf *out, int32_t code) {
    int32_t parts[MOST_PARTS];
    int boundary = 0;
    utf8proc_ssize_t count = utf8proc_decompose_char(code, parts, MOST_PARTS, UTF8PROC_CASEFOLD, &boundary);
    if (count < 2 || count > MOST_PARTS || utf8proc_category(code) == UTF8PROC_CATEGORY_LU) {
        parts[0] = code;
        count = 1;
    }
    for (utf8proc_ssize_t i = 0; i < count; i++) phd_utf8_put(out, (uint32_t)utf8proc_toupper(parts[i]));
}

static bool is_cased(int32_t code) {
    const utf8proc_category_t category = utf8proc_category(code);
    return category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_LT;
}

static bool is_case_ignorable(int32_t code) {
    const utf8proc_category_t category = utf8proc_category(code);
    return category == UTF8PROC_CATEGORY_MN || category == UTF8PROC_CATEGORY_ME ||
           category == UTF8PROC_CATEGORY_CF || category == UTF8PROC_CATEGORY_LM ||
           category == UTF8PROC_CATEGORY_SK || code == '\'' || code == '.' || code == ':' || code == 0xb7 ||
           code == 0x387 || code == 0x2018 || code == 0x2019;
}

static int32_t read_code(const phd_term *term, size_t *at) {
    uint32_t code = (uint8_t)term->text[*at];
    const size_t size = code < 0x80 ? 1 : phd_utf8_decode(term->text + *at, term->size - *at, &code);
    *at += size ? size : 1;
    return (int32_t)code;
}

static bool word_goes_on(const phd_term *term, size_t at) {
    while (at < term->size) {
        const int32_t code = read_code(term, &at);
        if (!is_case_ignorable(code)) return is_cased(code);
    }
    return false;
}

static bool word_came_before(const phd_term *term, size_t at) {
    while (at > 0) {
        do at--;
        while (at > 0 && (term->text[at] & 0xc0) == 0x80);
        const int32_t code = read_code(term, &(size_t){at});
        if (!is_case_ignorable(code)) return is_cased(code);
    }
    return false;
}

/* Of the character at `*at`, which it passes. */
static void put_lower(phd_buf *out, const phd_term *term, size_t *at) {
    const size_t start = *at;
    const int32_t code = read_code(term, at);
    const bool final = code == CAPITAL_SIGMA && word_came_before(term, start) && !word_goes_on(term, *at);
    phd_utf8_put(out, final ? FINAL_SIGMA : (uint32_t)utf8proc_tolower(code));
    if (code == DOTTED_CAPITAL_I) phd_utf8_put(out, DOT_ABOVE);
}

/* Speed only: passes the ASCII characters from `*at` on. */
static void put_ascii(phd_buf *out, const phd_term *term, size_t *at, bool upper) {
    const uint64_t ones = 0x0101010101010101u, tops = 0x80 * ones, first = upper ? 'a' : 'A';
    const uint8_t *from = (const uint8_t *)term->text + *at;
    const size_t size = term->size - *at;
    uint8_t *to = (uint8_t *)phd_buf_room(out, size);
    if (!to) {
        *at = term->size;
        return;
    }
    size_t done = 0;
    for (uint64_t word; done + sizeof word <= size; done += sizeof word) {
        memcpy(&word, from + done, sizeof word);
        if (word & tops) break;
        const uint64_t letters = (word + (0x80 - first) * ones) & ~(word + (0x80 - first - 26) * ones) & tops;
        word ^= letters >> 2;
        memcpy(to + done, &word, sizeof word);
    }
    for (; done < size && from[done] < 0x80; done++)
        to[done] = from[done] - first < 26 ? from[done] ^ 0x20 : from[done];
    out->size += done;
    *at += done;
}

phd_status phd_fn_change_case(phd_program *program, phd_expr_node *node, phd_value *args) {
    if (!phd_value_is_text(args)) return phd_give_error(args);
    const bool upper = node->kind == PHD_EXPR_UCASE;
    const phd_term *term = &args->term;
    phd_buf *out = phd_begin_text(program);
    for (size_t at = 0; at < term->size;) {
        if ((uint8_t)term->text[at] < 0x80)
            put_ascii(out, term, &at, upper);
        else if (upper)
            put_upper(out, read_code(term, &at));
        else
            put_lower(out, term, &at);
    }
    return phd_keep_text(program, &args->term);
}
