#include "query/prompt.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "common/messages.h"
#include "common/signals.h"
#include "query/answer.h"
#include "query/completion.h"
#include "query/editor.h"
#include "query/outline.h"

static const char help[] = "A query on one line runs at once. End a longer one with ; or an empty line.\n"
                           "In an update, ; joins operations into one step. End it with an empty line.\n"
                           "BASE and PREFIX declarations last until you leave.\n"
                           "  Tab       complete a keyword, prefix, variable or predicate\n"
                           "  Up, Down  earlier queries; Ctrl-R searches them\n"
                           "  Ctrl-C    cancel the query, running or half typed\n"
                           "  Ctrl-D    leave; so does quit\n";

typedef struct {
    const invocation *call;
    editor *editor;
    text typed;      /* the lines of the query so far */
    text prefixes;   /* of earlier queries, on one line */
    text predicates; /* fetched at the first Tab after each query */
    text whole;      /* the prefixes, and below them what was typed */
    bool is_paused;  /* a pasted update may have ended at an empty line: the next token tells */
    bool leaving;
} prompt;

static bool add_string(text *out, const char *string) {
    return text_add(out, string, strlen(string)) == 0;
}

static bool assemble(prompt *self, const char *ending) {
    text_clear(&self->whole);
    return add_string(&self->whole, self->prefixes.bytes) && add_string(&self->whole, "\n") &&
           add_string(&self->whole, self->typed.bytes) && add_string(&self->whole, ending);
}

static bool complete(void *context, const char *line, text *candidates) {
    prompt *self = context;
    if (self->predicates.size == 0 &&
        phd_store_predicates(self->call->store, self->call->options, text_add, &self->predicates) != PHD_OK) {
        text_clear(&self->predicates);
    }
    return assemble(self, line) && completion_list(self->whole.bytes, self->predicates.bytes, candidates);
}

static bool is_declared_again(const char *rest, span name) {
    for (declaration later; outline_next_declaration(&rest, &later);) {
        if (later.name.size == name.size && memcmp(later.name.start, name.start, name.size) == 0) return true;
    }
    return false;
}

/* Whether the library takes them, so that one bad declaration cannot spoil every later query. */
static phd_status try_prefixes(const prompt *self, const char *query, size_t size) {
    phd_options *options = self->call->options;
    const phd_status status = phd_options_set(options, "source-line", "0");
    return status == PHD_OK ? phd_query_check(query, size, options, NULL) : status;
}

static void keep_prefixes(prompt *self) {
    text kept = {0};
    bool fine = true;
    const char *at = self->whole.bytes;
    for (declaration each; fine && outline_next_declaration(&at, &each);) {
        /* Every BASE stays, since the declarations after it may be relative. */
        if (each.name.size > 0 && is_declared_again(at, each.name)) continue;
        fine = add_string(&kept, each.name.size ? "PREFIX " : "BASE") &&
               text_add(&kept, each.name.start, each.name.size) == 0 && add_string(&kept, " <") &&
               text_add(&kept, each.iri.start, each.iri.size) == 0 && add_string(&kept, "> ");
    }
    const size_t size = kept.size;
    if (fine && size > 0 && add_string(&kept, "ASK{}") &&
        try_prefixes(self, kept.bytes, kept.size) == PHD_OK) {
        kept.bytes[kept.size = size] = 0;
        text_free(&self->prefixes);
        self->prefixes = kept;
    } else {
        text_free(&kept);
    }
}

static bool run_typed(prompt *self) {
    text *typed = &self->typed;
    while (typed->size > 0 && strchr(" \t\r\n", typed->bytes[typed->size - 1]))
        typed->bytes[--typed->size] = 0;
    editor_remember(self->editor, typed->bytes);
    const outline shape = outline_of(typed->bytes);
    if (shape.semicolon) typed->bytes[shape.semicolon - typed->bytes] = ' ';
    if (!assemble(self, shape.has_body ? "" : "\nASK{}")) return false;
    keep_prefixes(self);
    /* The earlier prefixes are on line 0, so that errors count lines as they were typed. */
    const question asked = {
        .text = self->whole.bytes, .size = self->whole.size, .name = "query", .line = 0, .at_prompt = true};
    if (shape.has_body) {
        answer(self->call, &asked);
        text_clear(&self->predicates);
    } else {
        report_status(try_prefixes(self, asked.text, asked.size));
    }
    return true;
}

static bool is_command(const char *line, const char *command) {
    line += strspn(line, " \t\\.");
    const size_t size = strcspn(line, " \t\r\n;");
    return size == strlen(command) && strncasecmp(line, command, size) == 0 &&
           !line[size + strspn(line + size, " \t\r\n;")];
}

static bool obey_command(prompt *self, const char *line) {
    self->leaving = is_command(line, "quit") || is_command(line, "exit") || is_command(line, "q");
    const bool wants_help = is_command(line, "help") || is_command(line, "?");
    if (wants_help) fputs(help, stderr);
    return self->leaving || wants_help;
}

/* Whether the line just added, the first or not, ends the query. */
static bool ends_query(prompt *self, const char *line, bool is_first) {
    const outline shape = outline_of(self->typed.bytes);
    /* In an update it only joins operations, which are one atomic step however slowly they arrive. */
    if (shape.semicolon && !shape.is_update) return true;
    if (is_first) return shape.is_whole && !shape.semicolon && !editor_is_behind();
    if (line[strspn(line, " \t\r\n")]) return false;
    if (editor_is_behind()) {
        const bool may_end = shape.is_whole && shape.has_body && !shape.semicolon;
        self->is_paused = may_end && shape.is_update;
        return may_end && !shape.is_update;
    }
    /* A second empty line is the way out of a bracket that was never closed. */
    const text *typed = &self->typed;
    return !shape.is_open || (typed->size >= 3 && strcmp(typed->bytes + typed->size - 3, "\n\n\n") == 0);
}

static void forget_typed(prompt *self) {
    text_clear(&self->typed);
    self->is_paused = false;
}

static bool finish_query(prompt *self) {
    const bool fine = run_typed(self);
    forget_typed(self);
    return fine;
}

/* False if memory is short. */
static bool take_line(prompt *self, const char *line) {
    const bool is_blank = outline_of(line).is_blank;
    if (self->is_paused && !is_blank) {
        self->is_paused = false;
        if (line[strspn(line, " \t")] != ';' && !finish_query(self)) return false;
    }
    const bool is_first = self->typed.size == 0;
    if (is_first && (is_blank || obey_command(self, line))) return true;
    if (!add_string(&self->typed, line)) return false;
    return !ends_query(self, line, is_first) || finish_query(self);
}

static bool converse(prompt *self) {
    while (!self->leaving && !output_is_unwanted()) {
        signals_forget_interrupt();
        if (signals_pending()) break;
        const char *line = editor_read(self->editor, self->typed.size ? "...> " : "phd> ");
        if (line && !take_line(self, line)) return false;
        if (!line && signals_pending() != SIGINT) break;
        if (!line) forget_typed(self);
    }
    return true;
}

int prompt_run(const invocation *call) {
    prompt self = {.call = call};
    self.editor = editor_open(complete, &self);
    bool fine = self.editor && add_string(&self.typed, "") && add_string(&self.prefixes, "") &&
                add_string(&self.predicates, "");
    if (fine) {
        report_line("PHD-Store %s on %s. Type help for help, and Ctrl-D to leave.", phd_version(),
                    call->store_path);
        fine = converse(&self);
    }
    editor_close(self.editor);
    text_free(&self.typed);
    text_free(&self.prefixes);
    text_free(&self.predicates);
    text_free(&self.whole);
    if (!fine) return report_failure("out of memory");
    return signals_pending() ? STATUS_FAILED : STATUS_DONE;
}
