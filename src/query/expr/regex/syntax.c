/* Branches, groups, quantifiers and anchors. */
#include "query/expr/regex/translation.h"
#include "rdf/characters.h"

static const char no_group[] = "a back-reference names no group that has closed";
static const char bad_count[] = "a count is not {n}, {n,} or {least,most}";

static void translate_branches(phd_translation *self);

static void pass_limit(phd_translation *self, const char *what, int limit) {
    self->status = phd_fail(PHD_ERR_LIMIT, "a regular expression %s past the limit of %d", what, limit);
    phd_translation_reject(self, what);
}

bool phd_translation_enter(phd_translation *self, uint32_t group) {
    if (self->depth == PHD_REGEX_MAX_NESTING) {
        pass_limit(self, "is nested", PHD_REGEX_MAX_NESTING);
        return false;
    }
    self->open_groups[self->depth++] = group;
    return true;
}

static bool sees_digit(const phd_translation *self) {
    return self->at < self->end && phd_is_digit(*self->at);
}

static void put_callout(phd_translation *self) {
    if (self->callouts) phd_buf_text(self->out, "(?C)");
}

static void translate_group(phd_translation *self) {
    const bool captures = !phd_translation_accept(self, "?:");
    if (phd_translation_sees(self, "?"))
        phd_translation_reject(self, "XPath has no look-around, named groups or inline flags; for (?i), pass "
                                     "\"i\" as the last argument");
    if (!phd_translation_enter(self, captures ? ++self->groups : 0)) return;
    phd_buf_text(self->out, captures ? "(" : "(?:");
    translate_branches(self);
    if (!phd_translation_accept(self, ")")) phd_translation_reject(self, "a ( is not closed");
    phd_buf_char(self->out, ')');
    self->depth--;
}

/* It takes as many digits as name a group, and the group must have closed. */
static void translate_back_reference(phd_translation *self) {
    uint64_t group = (uint64_t)(self->at[1] - '0');
    for (self->at += 2; sees_digit(self) && group * 10 + (uint64_t)(*self->at - '0') <= self->groups;
         self->at++)
        group = group * 10 + (uint64_t)(*self->at - '0');
    if (group > self->groups) phd_translation_reject(self, no_group);
    for (uint32_t level = 0; level < self->depth; level++)
        if (self->open_groups[level] == group) phd_translation_reject(self, no_group);
    phd_buf_printf(self->out, "\\g{%u}", (uint32_t)group);
}

static void translate_atom(phd_translation *self) {
    const bool lines = self->flags.multi_line;
    if (phd_translation_accept(self, "("))
        translate_group(self);
    else if (phd_translation_accept(self, "["))
        phd_translate_class(self);
    else if (phd_translation_accept(self, "."))
        phd_buf_text(self->out, self->flags.dot_all ? "(?s:.)" : "[^\\n\\r]");
    else if (phd_translation_accept(self, "^"))
        phd_buf_text(self->out, lines ? "(?>\\A|(?<=\\n)(?!\\z))" : "(?:\\A)");
    else if (phd_translation_accept(self, "$"))
        phd_buf_text(self->out, lines ? "(?>(?=\\n)|\\z(?<!\\n))" : "(?:\\z)");
    else if (*self->at && strchr("?*+{}]", *self->at))
        phd_translation_reject(self, "a ?, *, +, {, } or ] is out of place; a backslash makes it plain");
    else if (*self->at != '\\')
        phd_translate_character(self);
    else if (self->end - self->at >= 2 && self->at[1] >= '1' && self->at[1] <= '9')
        translate_back_reference(self);
    else
        phd_translate_escape(self);
}

static uint32_t read_count(phd_translation *self) {
    uint32_t count = 0;
    if (!sees_digit(self)) phd_translation_reject(self, bad_count);
    while (sees_digit(self)) {
        count = count * 10 + (uint32_t)(*self->at++ - '0');
        if (count > PHD_REGEX_MAX_REPEAT) pass_limit(self, "has a count", PHD_REGEX_MAX_REPEAT);
    }
    return count;
}

static void read_counts(phd_translation *self) {
    const uint32_t least = read_count(self);
    if (phd_translation_accept(self, ",") && sees_digit(self) && read_count(self) < least)
        phd_translation_reject(self, bad_count);
    if (!phd_translation_accept(self, "}")) phd_translation_reject(self, bad_count);
}

static void translate_quantifier(phd_translation *self) {
    const char *start = self->at;
    if (phd_translation_accept(self, "{"))
        read_counts(self);
    else if (!phd_translation_accept(self, "?") && !phd_translation_accept(self, "*") &&
             !phd_translation_accept(self, "+"))
        return;
    phd_translation_accept(self, "?");
    phd_buf_put(self->out, start, (size_t)(self->at - start));
    put_callout(self);
}

static void translate_branches(phd_translation *self) {
    put_callout(self);
    while (self->at < self->end && *self->at != ')') {
        if (phd_translation_accept(self, "|")) {
            phd_buf_char(self->out, '|');
            put_callout(self);
        } else {
            translate_atom(self);
            translate_quantifier(self);
        }
    }
}

/* The "x" flag keeps white space only inside classes. */
static void strip_spaces(const char *pattern, size_t size, phd_buf *out) {
    size_t depth = 0;
    bool escaped = false;
    for (const char *at = pattern; at < pattern + size; at++) {
        if (depth == 0 && (*at == ' ' || *at == '\t' || *at == '\n' || *at == '\r')) continue;
        phd_buf_char(out, *at);
        if (!escaped && *at == '[') depth++;
        if (!escaped && *at == ']' && depth) depth--;
        escaped = !escaped && *at == '\\';
    }
}

phd_status phd_regex_translate(const char *pattern, size_t size, phd_regex_flags flags, bool callouts,
                               phd_buf *out, const char **fault) {
    phd_buf stripped = {0};
    if (flags.spaced && !flags.literal) {
        strip_spaces(pattern, size, &stripped);
        pattern = stripped.data;
        size = stripped.size;
    }
    if (size == 0) pattern = "";
    phd_translation self = {
        .at = pattern, .end = pattern + size, .out = out, .flags = flags, .callouts = callouts};
    if (flags.caseless) phd_buf_text(out, "(?i)");
    if (flags.literal) {
        put_callout(&self);
        while (self.at < self.end) phd_translate_character(&self);
    } else {
        translate_branches(&self);
    }
    if (self.at < self.end) phd_translation_reject(&self, "a ) closes no group");
    *fault = self.fault;
    const bool failed = stripped.failed || out->failed;
    phd_buf_free(&stripped);
    if (failed) return phd_fail_memory();
    return self.status;
}
