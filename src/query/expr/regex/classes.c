/* Characters, escapes and classes. Each is spelled out, since few of XPath's mean the same to PCRE2. */
#include "base/utf8.h"
#include "query/expr/regex/translation.h"
#include "rdf/characters.h"

enum { LAST_CODE = 0x10ffff, FIRST_SURROGATE = 0xd800, LAST_SURROGATE = 0xdfff };

static const phd_code_range spaces[] = {{'\t', '\n'}, {'\r', '\r'}, {' ', ' '}};
static const phd_code_range name_starts[] = {
    {':', ':'},       {'A', 'Z'},       {'_', '_'},       {'a', 'z'},
    {0xc0, 0xd6},     {0xd8, 0xf6},     {0xf8, 0x2ff},    {0x370, 0x37d},
    {0x37f, 0x1fff},  {0x200c, 0x200d}, {0x2070, 0x218f}, {0x2c00, 0x2fef},
    {0x3001, 0xd7ff}, {0xf900, 0xfdcf}, {0xfdf0, 0xfffd}, {0x10000, 0xeffff}};
static const phd_code_range name_characters[] = {
    {'-', '.'},       {'0', ':'},       {'A', 'Z'},        {'_', '_'},       {'a', 'z'},
    {0xb7, 0xb7},     {0xc0, 0xd6},     {0xd8, 0xf6},      {0xf8, 0x37d},    {0x37f, 0x1fff},
    {0x200c, 0x200d}, {0x203f, 0x2040}, {0x2070, 0x218f},  {0x2c00, 0x2fef}, {0x3001, 0xd7ff},
    {0xf900, 0xfdcf}, {0xfdf0, 0xfffd}, {0x10000, 0xeffff}};

/* The insides of two PCRE2 classes. */
typedef struct {
    phd_buf folded; /* what the "i" flag applies to */
    phd_buf fixed;  /* with that flag, the ranges that escapes stand for */
} members;

static void put_code(phd_buf *out, uint32_t code) {
    if (code < 0x80 && (phd_is_letter((char)code) || phd_is_digit((char)code)))
        phd_buf_char(out, (char)code);
    else
        phd_buf_printf(out, "\\x{%x}", code);
}

static void put_range(phd_buf *out, uint32_t first, uint32_t last) {
    put_code(out, first >= FIRST_SURROGATE && first <= LAST_SURROGATE ? LAST_SURROGATE + 1 : first);
    phd_buf_char(out, '-');
    put_code(out, last >= FIRST_SURROGATE && last <= LAST_SURROGATE ? FIRST_SURROGATE - 1 : last);
}

static void put_ranges(phd_buf *out, const phd_code_range *ranges, size_t count, bool complement) {
    uint32_t next = 0;
    for (const phd_code_range *range = ranges; range < ranges + count; range++) {
        if (!complement) put_range(out, range->first, range->last);
        if (complement && range->first > next) put_range(out, next, range->first - 1);
        next = range->last + 1;
    }
    if (complement && next <= LAST_CODE) put_range(out, next, LAST_CODE);
}

static uint32_t read_code(phd_translation *self) {
    uint32_t code;
    const size_t size = phd_utf8_decode(self->at, (size_t)(self->end - self->at), &code);
    self->at += size;
    if (size == 0) phd_translation_reject(self, "it is not UTF-8, or ends too soon");
    return code;
}

static const char *fault_of_escape(uint32_t code) {
    return code == 'b' || code == 'B' ? "XPath has no \\b; (^|\\W) and (\\W|$) find the ends of a word"
                                      : "a backslash stands before a character that has no escape in XPath";
}

/* A character, or an escape for one. */
static uint32_t read_single(phd_translation *self) {
    if (!phd_translation_accept(self, "\\")) return read_code(self);
    const uint32_t code = read_code(self);
    if (code == 'n' || code == 'r' || code == 't') return code == 'n' ? '\n' : code == 'r' ? '\r' : '\t';
    if (code == 0 || code >= 0x80 || !strchr("\\|.?*+(){}-[]^$", (int)code))
        phd_translation_reject(self, fault_of_escape(code));
    return code;
}

static bool is_category(const char *name, size_t size) {
    static const char kinds[][9] = {"Lultmo", "Mnce", "Ndlo", "Pcdseifo", "Zslp", "Smcko", "Ccfon"};
    for (size_t i = 0; i < PHD_COUNT_OF(kinds); i++)
        if ((size == 1 || size == 2) && kinds[i][0] == name[0])
            return size == 1 || (name[1] && strchr(kinds[i] + 1, name[1]));
    return false;
}

static void add_property(phd_translation *self, bool complement, phd_buf *categories, phd_buf *ranges) {
    const bool opened = phd_translation_accept(self, "{");
    const char *name = self->at, *close = memchr(name, '}', (size_t)(self->end - name));
    if (!opened || !close) {
        phd_translation_reject(self, "a \\p has no {name}");
        return;
    }
    const size_t size = (size_t)(close - name);
    phd_code_range block;
    self->at = close + 1;
    if (is_category(name, size))
        phd_buf_printf(categories, "\\%c{%.*s}", complement ? 'P' : 'p', (int)size, name);
    else if (size > 2 && memcmp(name, "Is", 2) == 0 && phd_unicode_block(name + 2, size - 2, &block))
        put_ranges(ranges, &block, 1, complement);
    else
        phd_translation_reject(self, "a \\p names no Unicode category or block");
}

static bool sees_set_escape(const phd_translation *self) {
    return self->end - self->at >= 2 && self->at[0] == '\\' && self->at[1] &&
           strchr("sSiIcCdDwWpP", self->at[1]);
}

static void add_set_escape(phd_translation *self, members *set) {
    const char letter = self->at[1];
    const bool complement = letter < 'a';
    phd_buf *ranges = self->flags.caseless ? &set->fixed : &set->folded;
    self->at += 2;
    switch (letter | 0x20) {
    case 's': put_ranges(ranges, spaces, PHD_COUNT_OF(spaces), complement); break;
    case 'i': put_ranges(ranges, name_starts, PHD_COUNT_OF(name_starts), complement); break;
    case 'c': put_ranges(ranges, name_characters, PHD_COUNT_OF(name_characters), complement); break;
    case 'd': phd_buf_text(&set->folded, complement ? "\\P{Nd}" : "\\p{Nd}"); break;
    case 'w':
        phd_buf_text(&set->folded, complement ? "\\p{P}\\p{Z}\\p{C}" : "\\p{L}\\p{M}\\p{N}\\p{S}");
        break;
    default: add_property(self, complement, &set->folded, ranges);
    }
}

static void add_member(phd_translation *self, members *set) {
    if (sees_set_escape(self)) {
        add_set_escape(self, set);
        return;
    }
    if (phd_translation_sees(self, "[") || phd_translation_sees(self, "]"))
        phd_translation_reject(self, "a class is empty, or has a [ with no backslash");
    const uint32_t first = read_single(self);
    if (phd_translation_sees(self, "-[") || phd_translation_sees(self, "-]") ||
        phd_translation_sees(self, "--[") || !phd_translation_accept(self, "-")) {
        put_code(&set->folded, first);
        return;
    }
    const uint32_t last = read_single(self);
    if (last < first) phd_translation_reject(self, "a range in a class runs backwards");
    put_range(&set->folded, first, last);
}

static void put_class(phd_buf *out, const char *before, const phd_buf *inside, bool negated,
                      const char *after) {
    phd_buf_text(out, before);
    phd_buf_text(out, negated ? "[^" : "[");
    phd_buf_put(out, inside->data, inside->size);
    phd_buf_char(out, ']');
    phd_buf_text(out, after);
}

/* Also releases the members. */
static void put_members(phd_buf *out, members *set, bool negated) {
    if (set->fixed.size == 0) {
        put_class(out, "", &set->folded, negated, "");
    } else if (set->folded.size == 0) {
        put_class(out, "(?-i:", &set->fixed, negated, ")");
    } else {
        put_class(out, negated ? "(?:(?!" : "(?>", &set->folded, false, negated ? ")" : "|");
        put_class(out, "(?-i:", &set->fixed, negated, "))");
    }
    if (set->folded.failed || set->fixed.failed) out->failed = true;
    phd_buf_free(&set->folded);
    phd_buf_free(&set->fixed);
}

void phd_translate_character(phd_translation *self) {
    put_code(self->out, read_code(self));
}

void phd_translate_escape(phd_translation *self) {
    if (!sees_set_escape(self)) {
        put_code(self->out, read_single(self));
        return;
    }
    members set = {0};
    add_set_escape(self, &set);
    put_members(self->out, &set, false);
}

/* PCRE2 has no subtraction: match the character, then look back to see that it is not in the other class. */
void phd_translate_class(phd_translation *self) {
    if (!phd_translation_enter(self, 0)) return;
    const bool negated = phd_translation_accept(self, "^");
    members set = {0};
    do add_member(self, &set);
    while (self->at < self->end && !phd_translation_sees(self, "]") && !phd_translation_sees(self, "-["));
    const bool subtracts = phd_translation_accept(self, "-[");
    if (subtracts) phd_buf_text(self->out, "(?:");
    put_members(self->out, &set, negated);
    if (subtracts) {
        phd_buf_text(self->out, "(?<!");
        phd_translate_class(self);
        phd_buf_text(self->out, "))");
    }
    if (!phd_translation_accept(self, "]")) phd_translation_reject(self, "a [ is not closed");
    self->depth--;
}
