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

bool outline_next_declaration(const char **at, declaration *found) {
    const char *ahead = *at;
    const span keyword = next_token(&ahead).text;
    const bool is_base = is_word(keyword, "BASE");
    const span name = is_base ? (span){ahead, 0} : next_token(&ahead).text, iri = next_token(&ahead).text;
    if (!is_iri(iri) || !(is_base || (is_word(keyword, "PREFIX") && name.start[name.size - 1] == ':')))
        return false;
    *found = (declaration){name, {iri.start + 1, iri.size - 2}};
    *at = ahead;
    return true;
}

/* `words` each end in a space. */
static bool is_among(span text, const char *words) {
    for (; *words; words += strcspn(words, " ") + 1) {
        if (text.size == strcspn(words, " ") && strncasecmp(text.start, words, text.size) == 0) return true;
    }
    return false;
}

/* How many more groups in braces must follow a word that is outside all brackets; 0 if it does not tell. */
static int groups_to_come(span word) {
    if (is_among(word, "CONSTRUCT INSERT DELETE WITH ")) return 2;
    return is_among(word, "SELECT ASK WHERE DATA PREFIX BASE ") ? 1 : 0;
}

outline outline_of(const char *query) {
    const char *at = query;
    outline out = {.is_blank = next_token(&at).text.size == 0};
    at = query;
    for (declaration passed; outline_next_declaration(&at, &passed);) continue;

    const char *body = at;
    out.is_update =
        is_among(next_token(&body).text, "INSERT DELETE WITH LOAD CLEAR CREATE DROP COPY MOVE ADD ");
    int depth = 0, groups_needed = 0;
    for (token each; (each = next_token(&at)).text.size > 0;) {
        const char first = each.text.start[0];
        out.semicolon = first == ';' && depth <= 0 ? each.text.start : NULL;
        out.has_body |= !out.semicolon;
        out.is_open = each.unfinished;
        depth += (strchr("{([", first) != NULL) - (strchr("})]", first) != NULL);
        groups_needed -= first == '}' && depth <= 0;
        if (depth == 0 && groups_to_come(each.text) > 0) groups_needed = groups_to_come(each.text);
    }
    out.is_open |= depth > 0;
    out.is_whole = !out.is_open && groups_needed <= 0;
    return out;
}
