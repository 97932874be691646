/* PCRE2's match limit starts again at each position, so it bounds time only for a short text. A search of a
 * short text therefore runs first with a low limit. Any other runs a second form of the pattern, with
 * callouts that count its work and watch for a stop. */
#include "query/expr/regex/regex.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

#include "base/memory.h"
#include "query/expr/regex/syntax.h"

enum {
    SHORT_TEXT = 4096,
    SHORT_TEXT_STEPS = 1 << 22, /* over all positions */
    SEARCH_COST = 64,           /* in bytes of text, as are the next two */
    WORTH_JIT = 2048,
    BETWEEN_STOP_CHECKS = 1 << 14,
    BYTES_IN_STEP = 16,
    MOST_STEPS = 100000000,
    MORE_STEPS_FOR_BYTE = 10000,
    HEAP_LIMIT_KIB = 512 * 1024
};

typedef struct {
    pcre2_code *code;
    pcre2_match_context *context;
    bool tried_jit;
    bool has_jit;
} program;

struct phd_regex {
    program quick;
    program watched; /* compiled on first need */
    pcre2_general_context *allocator;
    pcre2_match_data *match;
    const phd_stop *stop;
    phd_regex_flags flags;
    bool valid;
    bool short_of_memory;
    uint64_t work;
    uint64_t next_stop_check;
    /* These three are of the watched search that is running. */
    uint64_t most_work;
    size_t position;
    phd_status status;
    uint32_t pattern_size;
    uint32_t flags_size;
    char source[]; /* the pattern, then the flags */
};

static void *allocate(size_t size, void *context) {
    void *memory = phd_alloc(size, 1);
    if (!memory) ((phd_regex *)context)->short_of_memory = true;
    return memory;
}

static void release(void *memory, void *context) {
    (void)context;
    phd_free(memory);
}

static bool read_flags(const phd_term *text, phd_regex_flags *flags) {
    for (uint32_t at = 0; at < text->size; at++) {
        switch (text->text[at]) {
        case 's': flags->dot_all = true; break;
        case 'm': flags->multi_line = true; break;
        case 'i': flags->caseless = true; break;
        case 'x': flags->spaced = true; break;
        case 'q': flags->literal = true; break;
        default: return false;
        }
    }
    return true;
}

static phd_status fail_pcre(const phd_regex *regex, const char *doing, int code) {
    if (regex->short_of_memory) return phd_fail_memory();
    PCRE2_UCHAR reason[256] = "";
    pcre2_get_error_message(code, reason, sizeof reason);
    return phd_fail(PHD_ERR_LIMIT, "could not %s a regular expression: %s", doing, (const char *)reason);
}

static phd_status compile_translated(phd_regex *regex, const phd_buf *pattern, program *target) {
    if (!target->context) target->context = pcre2_match_context_create(regex->allocator);
    pcre2_compile_context *context = target->context ? pcre2_compile_context_create(regex->allocator) : NULL;
    if (!context) return phd_fail_memory();
    pcre2_set_heap_limit(target->context, HEAP_LIMIT_KIB);
    int code;
    PCRE2_SIZE offset;
    target->code = pcre2_compile((PCRE2_SPTR)(pattern->size ? pattern->data : ""), pattern->size,
                                 PCRE2_UTF | PCRE2_MATCH_UNSET_BACKREF, &code, &offset, context);
    pcre2_compile_context_free(context);
    return target->code ? PHD_OK : fail_pcre(regex, "compile", code);
}

static phd_status compile(phd_regex *regex, program *target) {
    phd_buf pattern = {0};
    const char *fault;
    phd_status status = phd_regex_translate(regex->source, regex->pattern_size, regex->flags,
                                            target == &regex->watched, &pattern, &fault);
    regex->valid = !fault;
    if (status == PHD_OK && regex->valid) status = compile_translated(regex, &pattern, target);
    phd_buf_free(&pattern);
    return status;
}

static phd_status prepare(phd_regex *regex) {
    regex->allocator = pcre2_general_context_create(allocate, release, regex);
    if (!regex->allocator) return phd_fail_memory();
    PHD_TRY(compile(regex, &regex->quick));
    if (!regex->valid) return PHD_OK;
    regex->match = pcre2_match_data_create_from_pattern(regex->quick.code, regex->allocator);
    return regex->match ? PHD_OK : phd_fail_memory();
}

phd_status phd_regex_new(const phd_term *pattern, const phd_term *flags, const phd_stop *stop,
                         phd_regex **regex) {
    phd_regex *self = phd_zalloc(1, sizeof *self + pattern->size + flags->size);
    *regex = NULL;
    if (!self) return phd_fail_memory();
    self->stop = stop;
    self->pattern_size = pattern->size;
    self->flags_size = flags->size;
    if (pattern->size) memcpy(self->source, pattern->text, pattern->size);
    if (flags->size) memcpy(self->source + pattern->size, flags->text, flags->size);
    const phd_status status = read_flags(flags, &self->flags) ? prepare(self) : PHD_OK;
    if (status == PHD_OK)
        *regex = self;
    else
        phd_regex_free(self);
    return status;
}

phd_status phd_regex_find_fault(const phd_term *pattern, const phd_term *flags, const char **fault) {
    phd_regex_flags read = {0};
    *fault = "the only flags are s, m, i, x and q";
    if (!read_flags(flags, &read)) return PHD_OK;
    phd_buf translated = {0};
    const phd_status status =
        phd_regex_translate(pattern->text, pattern->size, read, false, &translated, fault);
    phd_buf_free(&translated);
    return status;
}

void phd_regex_free(phd_regex *regex) {
    if (!regex) return;
    pcre2_match_data_free(regex->match);
    pcre2_code_free(regex->quick.code);
    pcre2_code_free(regex->watched.code);
    pcre2_match_context_free(regex->quick.context);
    pcre2_match_context_free(regex->watched.context);
    pcre2_general_context_free(regex->allocator);
    phd_free(regex);
}

bool phd_regex_is_valid(const phd_regex *regex) {
    return regex->valid;
}

bool phd_regex_is_literal(const phd_regex *regex) {
    return regex->flags.literal;
}

bool phd_regex_is_from(const phd_regex *regex, const phd_term *pattern, const phd_term *flags) {
    return regex->pattern_size == pattern->size && regex->flags_size == flags->size &&
           (!pattern->size || memcmp(regex->source, pattern->text, pattern->size) == 0) &&
           (!flags->size || memcmp(regex->source + pattern->size, flags->text, flags->size) == 0);
}

uint32_t phd_regex_group_count(const phd_regex *regex) {
    return pcre2_get_ovector_count(regex->match) - 1;
}

const size_t *phd_regex_group(const phd_regex *regex, uint32_t group) {
    return pcre2_get_ovector_pointer(regex->match) + 2 * (size_t)group;
}

static phd_status add_work(phd_regex *regex, uint64_t work) {
    regex->work += work;
    if (regex->work < regex->next_stop_check) return PHD_OK;
    regex->next_stop_check = regex->work + BETWEEN_STOP_CHECKS;
    return phd_stop_check(regex->stop);
}

static int watch(pcre2_callout_block *block, void *context) {
    phd_regex *regex = context;
    const size_t at = block->current_position;
    regex->status = add_work(regex, 1 + (at > regex->position ? at - regex->position : 0) / BYTES_IN_STEP);
    regex->position = at;
    if (regex->status == PHD_OK && regex->work > regex->most_work) {
        regex->status =
            phd_fail(PHD_ERR_LIMIT, "a regular expression ran past the limit of %d steps", MOST_STEPS);
        phd_error_set_hint("Avoid repeats that can match the same text in many ways, as in (a+)+.");
    }
    return regex->status == PHD_OK ? 0 : PCRE2_ERROR_CALLOUT;
}

/* Gives PCRE2's code. The interpreter serves until machine code pays, and where the system forbids it. */
static int run(phd_regex *regex, program *target, const char *text, size_t size, size_t from) {
    if (!target->tried_jit && (regex->work > WORTH_JIT || target == &regex->watched)) {
        target->tried_jit = true;
        target->has_jit = pcre2_jit_compile(target->code, PCRE2_JIT_COMPLETE) == 0;
        if (regex->short_of_memory) return PCRE2_ERROR_NOMEMORY;
    }
    if (target->has_jit) {
        const int code =
            pcre2_jit_match(target->code, (PCRE2_SPTR)text, size, from, 0, regex->match, target->context);
        if (code != PCRE2_ERROR_JIT_STACKLIMIT) return code;
    }
    return pcre2_match(target->code, (PCRE2_SPTR)text, size, from, PCRE2_NO_UTF_CHECK | PCRE2_NO_JIT,
                       regex->match, target->context);
}

static phd_status run_watched(phd_regex *regex, const char *text, size_t size, size_t from, int *code) {
    if (!regex->watched.code) PHD_TRY(compile(regex, &regex->watched));
    pcre2_set_callout(regex->watched.context, watch, regex);
    pcre2_set_match_limit(regex->watched.context, UINT32_MAX);
    pcre2_set_depth_limit(regex->watched.context, UINT32_MAX);
    regex->most_work = regex->work + MOST_STEPS + (uint64_t)MORE_STEPS_FOR_BYTE * size;
    regex->position = from;
    regex->status = PHD_OK;
    *code = run(regex, &regex->watched, text, size, from);
    return regex->status;
}

phd_status phd_regex_search(phd_regex *regex, const char *text, size_t size, size_t from, bool *found) {
    const size_t left = size - from;
    int code = PCRE2_ERROR_MATCHLIMIT;
    if (size == 0) text = "";
    regex->short_of_memory = false;
    PHD_TRY(add_work(regex, SEARCH_COST + PHD_MIN(left, SHORT_TEXT)));
    if (left <= SHORT_TEXT) {
        pcre2_set_match_limit(regex->quick.context, SHORT_TEXT_STEPS / (uint32_t)(left + 1));
        code = run(regex, &regex->quick, text, size, from);
    }
    if (code == PCRE2_ERROR_MATCHLIMIT) PHD_TRY(run_watched(regex, text, size, from, &code));
    *found = code >= 0;
    return code >= 0 || code == PCRE2_ERROR_NOMATCH ? PHD_OK : fail_pcre(regex, "match", code);
}
