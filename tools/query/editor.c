#include "query/editor.h"

#include <histedit.h>
#include <limits.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common/messages.h"
#include "query/completion.h"

enum { HISTORY_SIZE = 1000, MOST_LISTED = 60 };

struct editor {
    EditLine *line;
    History *history;
    FILE *screen;
    char history_path[PATH_MAX]; /* "" for none */
    char prompt[16];
    editor_completer complete;
    void *context;
};

static editor *editor_of(EditLine *line) {
    void *self = NULL;
    el_get(line, EL_CLIENTDATA, &self);
    return self;
}

static char *give_prompt(EditLine *line) {
    return editor_of(line)->prompt;
}

static void list_candidates(const editor *self, const char *candidates) {
    const size_t width = terminal_width(fileno(self->screen));
    size_t used = 0, count = 0;
    fputc('\n', self->screen);
    for (const char *end; (end = strchr(candidates, '\n')); candidates = end + 1) {
        if (++count > MOST_LISTED) continue;
        const size_t size = (size_t)(end - candidates);
        if (used > 0 && used + size + 1 >= width) {
            fputc('\n', self->screen);
            used = 0;
        }
        fprintf(self->screen, "%.*s ", (int)size, candidates);
        used += size + 1;
    }
    if (count > MOST_LISTED) fprintf(self->screen, "\n... and %zu more", count - MOST_LISTED);
    fputc('\n', self->screen);
}

static unsigned char apply_candidates(const editor *self, size_t typed, char *candidates) {
    const size_t shared = completion_shared_size(candidates);
    if (shared <= typed) {
        list_candidates(self, candidates);
        return CC_REDISPLAY;
    }
    candidates[shared] = 0;
    return el_insertstr(self->line, candidates + typed) == 0 ? CC_REFRESH : CC_ERROR;
}

static unsigned char on_tab(EditLine *line, wint_t key) {
    (void)key;
    const editor *self = editor_of(line);
    const LineInfo *info = el_line(line);
    text before = {0}, candidates = {0};
    if (text_add(&before, info->buffer, (size_t)(info->cursor - info->buffer)) != 0) return CC_ERROR;
    unsigned char outcome = CC_REFRESH_BEEP;
    /* A tab that indents, or that was pasted, is white space. */
    if (editor_is_behind() || strspn(before.bytes, " ") == before.size) {
        outcome = el_insertstr(line, before.bytes[strspn(before.bytes, " \t")] ? "\t" : "  ") == 0
                      ? CC_REFRESH
                      : CC_ERROR;
    } else if (self->complete(self->context, before.bytes, &candidates) && candidates.size > 0) {
        outcome = apply_candidates(self, before.size - completion_word_start(before.bytes, before.size),
                                   candidates.bytes);
    }
    text_free(&before);
    text_free(&candidates);
    return outcome;
}

static void load_history(editor *self) {
    const char *chosen = getenv("PHD_HISTORY"), *home = getenv("HOME");
    if (chosen) {
        snprintf(self->history_path, sizeof self->history_path, "%s", chosen);
    } else if (home) {
        snprintf(self->history_path, sizeof self->history_path, "%s/.phd_history", home);
    }
    /* Saving would change the file's permissions. */
    if (strcmp(self->history_path, "/dev/null") == 0) self->history_path[0] = 0;
    HistEvent event;
    history(self->history, &event, H_SETSIZE, HISTORY_SIZE);
    history(self->history, &event, H_SETUNIQUE, 1);
    if (self->history_path[0]) history(self->history, &event, H_LOAD, self->history_path);
}

static void bind_keys(editor *self) {
    el_set(self->line, EL_CLIENTDATA, self);
    el_set(self->line, EL_EDITOR, "emacs");
    el_set(self->line, EL_SIGNAL, 1);
    el_set(self->line, EL_PROMPT, give_prompt);
    el_set(self->line, EL_HIST, history, self->history);
    /* The narrow form of this call copies both strings and never frees them. */
    el_wset(self->line, EL_ADDFN, L"complete-sparql", L"Complete a word of SPARQL", on_tab);
    el_set(self->line, EL_BIND, "^I", "complete-sparql", NULL);
    el_set(self->line, EL_BIND, "^R", "em-inc-search-prev", NULL);
    el_set(self->line, EL_BIND, "^W", "ed-delete-prev-word", NULL);
    el_set(self->line, EL_BIND, "\\e[3~", "ed-delete-next-char", NULL);
    el_source(self->line, NULL);
}

editor *editor_open(editor_completer complete, void *context) {
    editor *self = calloc(1, sizeof *self);
    if (!self) return NULL;
    /* Queries are UTF-8 whatever the locale, and libedit drops what its locale cannot hold. */
    if (!setlocale(LC_CTYPE, "C.UTF-8")) setlocale(LC_CTYPE, "");
    self->complete = complete;
    self->context = context;
    self->screen = isatty(STDOUT_FILENO) ? stdout : stderr;
    self->history = history_init();
    self->line = el_init("phd-query", stdin, self->screen, stderr);
    if (!self->history || !self->line) {
        editor_close(self);
        return NULL;
    }
    load_history(self);
    bind_keys(self);
    return self;
}

void editor_close(editor *self) {
    if (!self) return;
    if (self->line) el_end(self->line);
    if (self->history) history_end(self->history);
    free(self);
}

/* The cursor may be in the middle of an entry of several lines, whose rest must not stay on the screen. */
static void leave_line(const editor *self) {
    const LineInfo *info = el_line(self->line);
    fputs(info->cursor < info->lastchar ? "\n\033[J" : "\n", self->screen);
}

const char *editor_read(editor *self, const char *prompt) {
    snprintf(self->prompt, sizeof self->prompt, "%s", prompt);
    int count;
    const char *line = el_gets(self->line, &count);
    if (!line) leave_line(self);
    fflush(self->screen);
    return line;
}

void editor_remember(editor *self, const char *entry) {
    HistEvent event;
    history(self->history, &event, H_ENTER, entry);
    if (self->history_path[0]) history(self->history, &event, H_SAVE, self->history_path);
}

bool editor_is_behind(void) {
    int waiting = 0;
    return ioctl(STDIN_FILENO, FIONREAD, &waiting) == 0 && waiting > 0;
}
