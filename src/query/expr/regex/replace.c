/* fn:replace, whose replacement text follows other rules than PCRE2's. */
#include "query/expr/regex/regex.h"
#include "rdf/characters.h"

static bool is_replacement(const phd_term *replacement) {
    for (uint32_t at = 0; at < replacement->size; at++) {
        const char byte = replacement->text[at];
        if (byte != '\\' && byte != '$') continue;
        if (++at == replacement->size) return false;
        const char next = replacement->text[at];
        if (byte == '$' ? !phd_is_digit(next) : next != '\\' && next != '$') return false;
    }
    return true;
}

/* Takes as many digits as name a group, or a number below 10. */
static uint32_t read_group(const phd_term *replacement, uint32_t groups, uint32_t *at) {
    uint32_t group = 0;
    for (; *at < replacement->size && phd_is_digit(replacement->text[*at]); ++*at) {
        const uint32_t longer = group * 10 + (uint32_t)(replacement->text[*at] - '0');
        if (longer > 9 && longer > groups) break;
        group = longer;
    }
    return group;
}

static void put_replacement(const phd_regex *regex, const char *text, const phd_term *replacement,
                            phd_buf *out) {
    const uint32_t groups = phd_regex_group_count(regex);
    const bool literal = phd_regex_is_literal(regex);
    for (uint32_t at = 0; at < replacement->size && out->size <= PHD_MAX_TERM_SIZE && !out->failed;) {
        const char byte = replacement->text[at++];
        if (literal || (byte != '\\' && byte != '$')) {
            phd_buf_char(out, byte);
        } else if (byte == '\\') {
            phd_buf_char(out, replacement->text[at++]);
        } else {
            const uint32_t group = read_group(replacement, groups, &at);
            const size_t *span = group <= groups ? phd_regex_group(regex, group) : NULL;
            if (span && span[0] < span[1]) phd_buf_put(out, text + span[0], span[1] - span[0]);
        }
    }
}

phd_status phd_regex_replace(phd_regex *regex, const phd_term *subject, const phd_term *replacement,
                             phd_buf *out, bool *valid) {
    bool found;
    PHD_TRY(phd_regex_search(regex, "", 0, 0, &found));
    *valid = !found && (phd_regex_is_literal(regex) || is_replacement(replacement));
    size_t from = 0;
    while (*valid && from < subject->size && out->size <= PHD_MAX_TERM_SIZE && !out->failed) {
        PHD_TRY(phd_regex_search(regex, subject->text, subject->size, from, &found));
        if (!found) {
            phd_buf_put(out, subject->text + from, subject->size - from);
            break;
        }
        const size_t *span = phd_regex_group(regex, 0);
        phd_buf_put(out, subject->text + from, span[0] - from);
        put_replacement(regex, subject->text, replacement, out);
        *valid = span[1] > span[0]; /* or the search would never move on */
        from = span[1];
    }
    return phd_buf_status(out);
}
