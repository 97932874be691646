#include "remote/results/json_tokens.h"

#include "base/utf8.h"
#include "rdf/characters.h"

enum { DEEPEST = 64, HIGH_SURROGATES = 0xd800, LOW_SURROGATES = 0xdc00, SURROGATE_COUNT = 0x400 };

static phd_status malformed(const phd_results *in) {
    return phd_results_fail(in, "the JSON is malformed");
}

static phd_status need_bytes(phd_results *in) {
    const phd_status status = in->at < in->end ? PHD_OK : phd_results_fetch(in);
    return status == PHD_DONE ? phd_results_fail(in, "they are cut short") : status;
}

static phd_status take_byte(phd_results *in, char *byte) {
    PHD_TRY(need_bytes(in));
    *byte = *in->at++;
    return PHD_OK;
}

phd_status phd_json_peek(phd_results *in, char *byte) {
    for (;; in->at++) {
        PHD_TRY(need_bytes(in));
        *byte = *in->at;
        if (!phd_results_is_space(*byte)) return PHD_OK;
    }
}

phd_status phd_json_expect(phd_results *in, char byte) {
    char found;
    PHD_TRY(phd_json_peek(in, &found));
    in->at++;
    return found == byte ? PHD_OK : malformed(in);
}

static phd_status take_unit(phd_results *in, uint32_t *unit) {
    *unit = 0;
    for (uint32_t i = 0; i < 4; i++) {
        char digit;
        PHD_TRY(take_byte(in, &digit));
        if (phd_hex_value(digit) < 0) return malformed(in);
        *unit = *unit << 4 | (uint32_t)phd_hex_value(digit);
    }
    return PHD_OK;
}

/* JSON has no \U with eight digits, but Virtuoso writes it. */
static phd_status take_long_code(phd_results *in, uint32_t *code) {
    uint32_t high;
    PHD_TRY(take_unit(in, &high));
    PHD_TRY(take_unit(in, code));
    *code |= high << 16;
    return *code < 0x110000 && *code - HIGH_SURROGATES >= 2 * SURROGATE_COUNT ? PHD_OK : malformed(in);
}

static phd_status take_code(phd_results *in, char letter, uint32_t *code) {
    if (letter == 'U') return take_long_code(in, code);
    PHD_TRY(take_unit(in, code));
    if (*code - HIGH_SURROGATES >= 2 * SURROGATE_COUNT) return PHD_OK;
    char escape[2];
    uint32_t low = 0;
    PHD_TRY(take_byte(in, &escape[0]));
    PHD_TRY(take_byte(in, &escape[1]));
    if (escape[0] == '\\' && escape[1] == 'u') PHD_TRY(take_unit(in, &low));
    if (*code >= LOW_SURROGATES || low - LOW_SURROGATES >= SURROGATE_COUNT)
        return phd_results_fail(in, "a string holds half of a surrogate pair");
    *code = 0x10000 + (*code - HIGH_SURROGATES) * SURROGATE_COUNT + (low - LOW_SURROGATES);
    return PHD_OK;
}

static phd_status take_escape(phd_results *in, phd_buf *out) {
    static const char letters[] = "\"\\/bfnrt", meanings[] = "\"\\/\b\f\n\r\t";
    char letter;
    PHD_TRY(take_byte(in, &letter));
    const char *found = memchr(letters, letter, sizeof letters - 1);
    uint32_t code = found ? (uint8_t)meanings[found - letters] : 0;
    if (!found) PHD_TRY(letter == 'u' || letter == 'U' ? take_code(in, letter, &code) : malformed(in));
    phd_utf8_put(out, code);
    return PHD_OK;
}

phd_status phd_json_string(phd_results *in, phd_buf *out) {
    out->size = 0;
    PHD_TRY(phd_json_expect(in, '"'));
    for (;;) {
        PHD_TRY(need_bytes(in));
        const char *stop = in->at;
        while (stop < in->end && *stop != '"' && *stop != '\\') stop++;
        phd_buf_put(out, in->at, (size_t)(stop - in->at));
        in->at = stop;
        if (stop == in->end) continue;
        if (*in->at++ == '"') return phd_buf_status(out);
        PHD_TRY(take_escape(in, out));
    }
}

phd_status phd_json_word(phd_results *in, phd_buf *out) {
    char byte;
    out->size = 0;
    PHD_TRY(phd_json_peek(in, &byte));
    while (phd_is_letter(byte) || phd_is_digit(byte) || byte == '-' || byte == '+' || byte == '.') {
        phd_buf_char(out, byte);
        in->at++;
        PHD_TRY(need_bytes(in));
        byte = *in->at;
    }
    PHD_TRY(phd_buf_status(out));
    return out->size ? PHD_OK : malformed(in);
}

static phd_status step(phd_results *in, phd_json_list *list, char opener, char closer) {
    const bool is_first = !list->is_open;
    list->is_open = true;
    if (is_first) PHD_TRY(phd_json_expect(in, opener));
    char byte;
    PHD_TRY(phd_json_peek(in, &byte));
    if (byte != closer) return is_first ? PHD_OK : phd_json_expect(in, ',');
    in->at++;
    return PHD_DONE;
}

phd_status phd_json_item(phd_results *in, phd_json_list *array) {
    return step(in, array, '[', ']');
}

phd_status phd_json_member(phd_results *in, phd_json_list *object, phd_buf *key) {
    PHD_TRY(step(in, object, '{', '}'));
    PHD_TRY(phd_json_string(in, key));
    return phd_json_expect(in, ':');
}

static phd_status skip(phd_results *in, phd_buf *scratch, uint32_t depth) {
    char first;
    PHD_TRY(phd_json_peek(in, &first));
    if (first == '"') return phd_json_string(in, scratch);
    if (first != '[' && first != '{') return phd_json_word(in, scratch);
    if (depth == DEEPEST) return phd_results_fail(in, "the JSON is nested too deeply");
    phd_json_list list = {0};
    phd_status status;
    while ((status = first == '[' ? phd_json_item(in, &list) : phd_json_member(in, &list, scratch)) == PHD_OK)
        PHD_TRY(skip(in, scratch, depth + 1));
    return status == PHD_DONE ? PHD_OK : status;
}

phd_status phd_json_skip(phd_results *in, phd_buf *scratch) {
    return skip(in, scratch, 0);
}

phd_status phd_json_end(phd_results *in) {
    for (;; in->at++) {
        const phd_status status = in->at < in->end ? PHD_OK : phd_results_fetch(in);
        if (status != PHD_OK) return status == PHD_DONE ? PHD_OK : status;
        if (!phd_results_is_space(*in->at)) return phd_results_fail(in, "something follows their end");
    }
}
