/* The parameters of a URL and of a form, in one list. Names are case-sensitive, and may repeat. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum { MOST_PARAMETERS = 10000 };

typedef struct {
    const char *name;
    const char *value; /* terminated, but may hold NUL; "" for a bare name */
    size_t size;
} parameter;

typedef struct {
    parameter *items;
    size_t count;
} parameters;

/* Decodes terminated text in place, and borrows it. False if there are too many, or memory is short. */
bool parameters_read(parameters *self, char *text, size_t size);
/* The first with that name, or NULL. */
const parameter *parameters_find(const parameters *self, const char *name);
size_t parameters_count(const parameters *self, const char *name);
/* True for a bare name, and for "true", "1", "on" and "yes". */
bool parameters_switch(const parameters *self, const char *name);
/* Whether it is absent, on or off. A guess at any other value could delete data. */
bool parameters_switch_is_clear(const parameters *self, const char *name);
void parameters_free(parameters *self);
