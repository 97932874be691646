/* The state of one translation, shared by syntax.c and classes.c. A fault sticks, and ends the input. */
#pragma once

#include "query/expr/regex/syntax.h"

typedef struct {
    const char *at;
    const char *end;
    phd_buf *out;
    phd_regex_flags flags;
    bool callouts;
    const char *fault; /* why it is invalid; or NULL */
    phd_status status;
    uint32_t groups;
    uint32_t depth;
    uint32_t open_groups[PHD_REGEX_MAX_NESTING]; /* by depth; 0 where nothing is captured */
} phd_translation;

static inline void phd_translation_reject(phd_translation *self, const char *fault) {
    if (!self->fault) self->fault = fault;
    self->at = self->end;
}

static inline bool phd_translation_sees(const phd_translation *self, const char *text) {
    return (size_t)(self->end - self->at) >= strlen(text) && memcmp(self->at, text, strlen(text)) == 0;
}

static inline bool phd_translation_accept(phd_translation *self, const char *text) {
    if (!phd_translation_sees(self, text)) return false;
    self->at += strlen(text);
    return true;
}

/* Goes one level deeper, unless that is past the limit. */
bool phd_translation_enter(phd_translation *self, uint32_t group);

/* Each reads one thing that matches a character, and writes one atom. */
void phd_translate_character(phd_translation *self);
/* At the backslash. */
void phd_translate_escape(phd_translation *self);
/* After the "[". */
void phd_translate_class(phd_translation *self);
