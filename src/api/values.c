#include "api/values.h"

#include <locale.h>
#include <stdlib.h>
#include <strings.h>

#include "rdf/characters.h"

/* False if the text is no plain, unsigned decimal number. `end` gets what follows it. */
static bool read_number(const char *text, double *value, const char **end) {
    if (!phd_is_digit(text[text[0] == '.']) || strpbrk(text, "xX")) return false;
    const locale_t plain = newlocale(LC_NUMERIC_MASK, "C", NULL);
    if (!plain) return false;
    char *rest;
    *value = strtod_l(text, &rest, plain);
    freelocale(plain);
    *end = rest;
    return true;
}

void phd_buf_number(phd_buf *out, double value, int digits) {
    const locale_t plain = newlocale(LC_NUMERIC_MASK, "C", NULL);
    if (!plain) {
        out->failed = true;
        return;
    }
    const locale_t before = uselocale(plain);
    phd_buf_printf(out, "%.*g", digits, value);
    uselocale(before);
    freelocale(plain);
}

phd_status phd_value_switch(const char *name, const char *text, bool *value) {
    uint32_t choice;
    PHD_TRY(phd_value_choice(name, text, "true|false", &choice));
    *value = choice == 0;
    return PHD_OK;
}

phd_status phd_value_count(const char *name, const char *text, uint32_t least, uint32_t most,
                           uint32_t *value) {
    char *end;
    const unsigned long long count = strtoull(text, &end, 10);
    if (!phd_is_digit(text[0]) || *end || count < least || count > most) {
        return phd_fail(PHD_ERR_USAGE, "%s must be a whole number from %u to %u, not \"%s\"", name, least,
                        most, text);
    }
    *value = (uint32_t)count;
    return PHD_OK;
}

phd_status phd_value_number(const char *name, const char *text, double least, double most, double *value) {
    double number;
    const char *end;
    if (!read_number(text, &number, &end) || *end || number < least || number > most) {
        return phd_fail(PHD_ERR_USAGE, "%s must be a number from %.10g to %.10g, not \"%s\"", name, least,
                        most, text);
    }
    *value = number;
    return PHD_OK;
}

/* 0 for a unit that we do not know. */
static double unit_size(const char *unit) {
    static const char letters[] = "kmgt";
    if (!unit[0] || strcasecmp(unit, "b") == 0) return 1;
    const char *letter = strchr(letters, unit[0] | 0x20);
    const char *rest = unit + 1;
    if (!letter || (rest[0] && strcasecmp(rest, "b") != 0 && strcasecmp(rest, "ib") != 0)) return 0;
    return (double)((uint64_t)1 << (10 * (letter - letters + 1)));
}

phd_status phd_value_size(const char *name, const char *text, size_t least, size_t *value) {
    double number;
    const char *unit;
    if (!read_number(text, &number, &unit) || unit_size(unit) == 0 ||
        number * unit_size(unit) > (double)(SIZE_MAX / 2)) {
        return phd_fail(PHD_ERR_USAGE, "%s must be a size such as 256M or 4G, not \"%s\"", name, text);
    }
    const size_t size = (size_t)(number * unit_size(unit));
    if (size < least)
        return phd_fail(PHD_ERR_USAGE, "%s must be at least %zuM, not \"%s\"", name, least >> 20, text);
    *value = size;
    return PHD_OK;
}

phd_status phd_value_choice(const char *name, const char *text, const char *choices, uint32_t *value) {
    const char *at = choices;
    for (uint32_t position = 0; *at; position++) {
        const size_t size = strcspn(at, "|");
        if (strlen(text) == size && memcmp(text, at, size) == 0) {
            *value = position;
            return PHD_OK;
        }
        at += size + (at[size] == '|');
    }
    return phd_fail(PHD_ERR_USAGE, "%s must be one of %s, not \"%s\"", name, choices, text);
}

void phd_buf_choice(phd_buf *out, const char *choices, uint32_t value) {
    for (; value > 0 && strchr(choices, '|'); value--) choices = strchr(choices, '|') + 1;
    phd_buf_put(out, choices, strcspn(choices, "|"));
}
