/* From XPath's regular expressions to PCRE2's. */
#pragma once

#include "base/buf.h"

enum { PHD_REGEX_MAX_NESTING = 50, PHD_REGEX_MAX_REPEAT = 65535 };

typedef struct {
    bool dot_all;    /* s */
    bool multi_line; /* m */
    bool caseless;   /* i */
    bool spaced;     /* x */
    bool literal;    /* q */
} phd_regex_flags;

/* Appends a pattern for PCRE2_UTF and PCRE2_MATCH_UNSET_BACKREF, with the same groups. With `callouts`, every
 * choice that matching makes is followed by one. `fault` says why XPath rejects it, or is NULL. */
phd_status phd_regex_translate(const char *pattern, size_t size, phd_regex_flags flags, bool callouts,
                               phd_buf *out, const char **fault);

typedef struct {
    uint32_t first;
    uint32_t last;
} phd_code_range;

/* By its name with no spaces. */
bool phd_unicode_block(const char *name, size_t size, phd_code_range *range);
