#include "query/outline.h"

#include <string.h>
#include <strings.h>

#define SPACE " \t\r\n"

typedef struct {
    span text; /* empty at the end */
    bool unfinished;
} token;

static token string_at(const char *start) {
    const size_t quotes = start[1] == start[0] && start[2] == start[0] ? 3 : 1;
    const char *at = start + quotes;
    while (*at && strncmp(at, start, quotes) != 0 && (quotes == 3 || *at != '\n'))
        at += *at == '\\' && at[1] ? 2 : 1;
    if (*at == start[0]) return (token){{start, (size_t)(at - start) + quotes}, false};
    return (token){{start, (size_t)(at - start)}, quotes == 3};
}

/* 1 for a "<" that is an operator. */
static size_t iri_size(const char *start) {
    const size_t size = 1 + strcspn(start + 1, "<>\"{}|^`" SPACE);
    return start[size] == '>' ? size + 1 : 1;
}

static size_t word_size(const char *start) {
    size_t size = 0;
    while (start[size] && !strchr("{}()[];<\"'#" SPACE, start[size]))
        size += start[size] == '\\' && start[size + 1] ? 2 : 1;
    return size ? size : start[0] != 0;
}

static token next_token(const char **at) {
    const char *start = *at + strspn(*at, SPACE);
    while (*start == '#') {
        start += strcspn(start, "\r\n");
        start += strspn(start, SPACE);
    }
    const token found = *start == '"' || *start == '\''
                            ? string_at(start)
                            : (token){{start, *start == '<' ? iri_size(start) : word_size(start)}, false};
    *at = start + found.text.size;
    return found;
}

static bool is_word(span text, const char *word) {
    return text.size == strlen(word) && strncasecmp(text.start, word, text.size) == 0;
}

static bool is_iri(span text) {
    return text.size >= 2 && text.start[0] == '<';
}

bool outline_next_prefix(const char **at, declaration *found) {
    for (const char *ahead = *at;; *at = ahead) {
        const span keyword = next_token(&ahead).text, name = next_token(&ahead).text;
        if (is_word(keyword, "BASE") && is_iri(name)) continue;
        const span iri = next_token(&ahead).text;
        if (!is_word(keyword, "PREFIX") || !is_iri(iri) || name.start[name.size - 1] != ':') return false;
        *found = (declaration){name, {iri.start + 1, iri.size - 2}};
        *at = ahead;
        return true;
    }
}

outline outline_of(const char *query) {
    const char *at = query;
    outline out = {.is_blank = next_token(&at).text.size == 0};
    at = query;
    for (declaration passed; outline_next_prefix(&at, &passed);) continue;

    int depth = 0, groups = 0, groups_needed = 1;
    for (token each; (each = next_token(&at)).text.size > 0;) {
        const char first = each.text.start[0];
        out.semicolon = first == ';' && depth <= 0 ? each.text.start : NULL;
        out.has_body |= !out.semicolon;
        out.is_open = each.unfinished;
        depth += (strchr("{([", first) != NULL) - (strchr("})]", first) != NULL);
        groups += first == '}' && depth <= 0;
        if (is_word(each.text, "DESCRIBE")) groups_needed = 0;
        if (is_word(each.text, "CONSTRUCT")) groups_needed = 2;
        if (is_word(each.text, "WHERE") && depth == 0) groups_needed = groups + 1;
    }
    out.is_open |= depth > 0;
    out.is_whole = !out.is_open && (!out.has_body || groups >= groups_needed);
    return out;
}
