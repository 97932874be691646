#include "server/parameters.h"

#include <stdlib.h>
#include <string.h>

static int hex_value(char digit) {
    if (digit >= '0' && digit <= '9') return digit - '0';
    const int letter = digit | ('a' ^ 'A');
    return letter >= 'a' && letter <= 'f' ? letter - 'a' + 10 : -1;
}

/* A "%" that starts no escape stands for itself, as in browsers. */
static size_t decode(char *text, const char *end) {
    char *out = text;
    for (const char *at = text; at < end; at++) {
        if (*at == '%' && end - at > 2 && hex_value(at[1]) >= 0 && hex_value(at[2]) >= 0) {
            *out++ = (char)(hex_value(at[1]) * 16 + hex_value(at[2]));
            at += 2;
        } else {
            *out++ = (char)(*at == '+' ? ' ' : *at);
        }
    }
    *out = 0;
    return (size_t)(out - text);
}

static char *find_or_end(char *text, char *end, char wanted) {
    char *found = memchr(text, wanted, (size_t)(end - text));
    return found ? found : end;
}

bool parameters_read(parameters *self, char *text, size_t size) {
    if (size == 0) return true;
    char *end = text + size;
    size_t most = self->count;
    for (char *at = text; at < end && most <= MOST_PARAMETERS; at = find_or_end(at, end, '&') + 1) most++;
    parameter *items = most <= MOST_PARAMETERS ? realloc(self->items, (most + 1) * sizeof *items) : NULL;
    if (!items) return false;
    self->items = items;
    for (char *at = text, *stop; at < end; at = stop + 1) {
        stop = find_or_end(at, end, '&');
        char *equals = find_or_end(at, stop, '=');
        char *value = equals < stop ? equals + 1 : stop;
        const size_t value_size = decode(value, stop);
        const size_t name_size = decode(at, equals);
        if (name_size == strlen(at)) items[self->count++] = (parameter){at, value, value_size};
    }
    return true;
}

const parameter *parameters_find(const parameters *self, const char *name) {
    for (size_t i = 0; i < self->count; i++) {
        if (strcmp(self->items[i].name, name) == 0) return &self->items[i];
    }
    return NULL;
}

size_t parameters_count(const parameters *self, const char *name) {
    size_t count = 0;
    for (size_t i = 0; i < self->count; i++) count += strcmp(self->items[i].name, name) == 0;
    return count;
}

static bool says_one_of(const parameter *given, const char *const *words) {
    for (; *words; words++) {
        if (strlen(*words) == given->size && strcasecmp(given->value, *words) == 0) return true;
    }
    return false;
}

bool parameters_switch(const parameters *self, const char *name) {
    const parameter *found = parameters_find(self, name);
    return found && says_one_of(found, (const char *const[]){"", "true", "1", "on", "yes", NULL});
}

bool parameters_switch_is_clear(const parameters *self, const char *name) {
    const parameter *found = parameters_find(self, name);
    return !found || parameters_switch(self, name) ||
           says_one_of(found, (const char *const[]){"false", "0", "off", "no", NULL});
}

void parameters_free(parameters *self) {
    free(self->items);
    *self = (parameters){0};
}
