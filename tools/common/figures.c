#include "common/figures.h"

#include <inttypes.h>
#include <stdio.h>

figure figure_count(uint64_t count) {
    char digits[24];
    const int size = snprintf(digits, sizeof digits, "%" PRIu64, count);
    figure out = {{0}};
    for (int i = 0, at = 0; i < size; i++) {
        if (i > 0 && (size - i) % 3 == 0) out.text[at++] = ',';
        out.text[at++] = digits[i];
    }
    return out;
}

/* For three significant digits. */
static int decimals(double amount) {
    return amount < 9.995 ? 2 : amount < 99.95 ? 1 : 0;
}

figure figure_rounded(double amount) {
    static const char *const units[] = {"", "k", "M", "G"};
    size_t unit = 0;
    for (; amount >= 999.5 && unit < 3; unit++) amount /= 1000;
    figure out;
    snprintf(out.text, sizeof out.text, "%.*f%s", unit ? decimals(amount) : 0, amount, units[unit]);
    return out;
}

figure figure_time(double seconds) {
    figure out;
    const uint32_t whole = seconds < UINT32_MAX ? (uint32_t)seconds : UINT32_MAX;
    if (seconds < 0.9995) {
        snprintf(out.text, sizeof out.text, "%.*f ms", decimals(seconds * 1000), seconds * 1000);
    } else if (whole < 60) {
        snprintf(out.text, sizeof out.text, "%.*f s", decimals(seconds), seconds);
    } else if (whole < 3600) {
        snprintf(out.text, sizeof out.text, "%u min %02u s", whole / 60, whole % 60);
    } else {
        snprintf(out.text, sizeof out.text, "%u h %02u min", whole / 3600, whole / 60 % 60);
    }
    return out;
}
