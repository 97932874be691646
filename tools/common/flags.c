#include "common/flags.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/messages.h"

enum { HELP_COLUMN = 26 };

static const flag shared_flags[] = {
    {"memory", "SIZE", "bound each process's heap, as in 256M or 4G", FLAG_LIBRARY, 0},
    {"mpi", NULL, "run each worker as a process, through mpirun", FLAG_OWN, 0},
    {"hostfile", "FILE", "the hosts for --mpi, in mpirun's format", FLAG_LIBRARY, 0},
    {"help", NULL, "show this text", FLAG_OWN, 'h'},
    {"version", NULL, "show the version", FLAG_OWN, 0},
};

/* The program's own flags, then the shared ones, then NULL. */
static const flag *flag_at(const program *self, size_t i) {
    if (i < self->flag_count) return &self->flags[i];
    i -= self->flag_count;
    return i < COUNT_OF(shared_flags) ? &shared_flags[i] : NULL;
}

const char *flag_value(const invocation *call, const char *name) {
    const flag *each;
    for (size_t i = 0; (each = flag_at(call->program, i)); i++) {
        if (strcmp(each->name, name) == 0) return call->values[i];
    }
    return NULL;
}

const char *flag_value_at(const invocation *call, const char *name, size_t index) {
    for (size_t i = 0; i < call->use_count; i++) {
        if (strcmp(call->uses[i].name, name) == 0 && index-- == 0) return call->uses[i].value;
    }
    return NULL;
}

const char *flags_find_unsupported(const invocation *call) {
    const flag *each;
    for (size_t i = 0; (each = flag_at(call->program, i)); i++) {
        if (each->kind == FLAG_UNSUPPORTED && call->values[i]) return each->name;
    }
    return NULL;
}

static bool is_spelled(const flag *self, const char *word, size_t size) {
    if (word[1] != '-') return word[1] == self->letter && (size == 2 || self->value);
    return strlen(self->name) == size - 2 && memcmp(self->name, word + 2, size - 2) == 0;
}

static bool is_among(const char *choices, const char *value) {
    for (const char *at = choices; *at;) {
        const size_t size = strcspn(at, "|");
        if (strlen(value) == size && memcmp(value, at, size) == 0) return true;
        at += size + (at[size] == '|');
    }
    return false;
}

/* The flag that shares the longest start with the word, if that is long enough to be no accident. */
static int report_unknown(const program *self, const char *word, size_t size) {
    const char *name = word + strspn(word, "-");
    const flag *each, *nearest = NULL;
    size_t longest = 2;
    for (size_t i = 0; (each = flag_at(self, i)); i++) {
        size_t shared = 0;
        while (name[shared] && name[shared] == each->name[shared]) shared++;
        if (shared <= longest) continue;
        longest = shared;
        nearest = each;
    }
    if (!nearest) return report_usage("there is no option %.*s", (int)size, word);
    return report_usage("there is no option %.*s; did you mean --%s?", (int)size, word, nearest->name);
}

/* Reads the flag at argv[*at], and moves on if the next word is its value. */
static int take_flag(invocation *call, int argc, char **argv, int *at) {
    const char *word = argv[*at];
    const size_t size = strcspn(word, "=");
    const flag *found;
    size_t i = 0;
    while ((found = flag_at(call->program, i)) && !is_spelled(found, word, size)) i++;
    if (!found || i >= MAX_FLAGS) return report_unknown(call->program, word, size);

    const char *value = word[size] ? word + size + 1 : NULL;
    if (word[1] != '-' && size > 2) value = word + 2;
    if (!found->value && value) return report_usage("--%s takes no value", found->name);
    if (found->value && !value && *at + 1 == argc)
        return report_usage("%s needs a value: %s", word, found->value);
    if (!value) value = found->value ? argv[++*at] : "true";
    if (found->value && strchr(found->value, '|') && !is_among(found->value, value)) {
        return report_usage("--%s must be one of %s, not \"%s\"", found->name, found->value, value);
    }
    /* A later choice overrides an alias's, but a file that was dropped would be a silent mistake. */
    if (call->values[i] && found->value && strcmp(found->value, "FILE") == 0)
        return report_usage("give --%s only once", found->name);
    call->values[i] = value;
    call->uses[call->use_count++] = (flag_use){found->name, value};
    if (found->kind == FLAG_LIST) return report_status(phd_options_add(call->options, found->name, value));
    return found->kind == FLAG_LIBRARY ? report_status(phd_options_set(call->options, found->name, value))
                                       : STATUS_DONE;
}

/* "-" names standard input, and "-1" is a value. */
static bool is_flag(const char *word) {
    return word[0] == '-' && word[1] && !strchr("0123456789.", word[1]);
}

int flags_parse(invocation *call, int argc, char **argv) {
    call->arguments = calloc((size_t)argc + 1, sizeof *call->arguments);
    call->uses = calloc((size_t)argc + 1, sizeof *call->uses);
    if (!call->arguments || !call->uses) return report_failure("out of memory");
    bool flags_ended = false;
    for (int at = 1; at < argc; at++) {
        if (flags_ended || !is_flag(argv[at])) {
            call->arguments[call->argument_count++] = argv[at];
        } else if (strcmp(argv[at], "--") == 0) {
            flags_ended = true;
        } else {
            const int status = take_flag(call, argc, argv, &at);
            if (status != STATUS_DONE) return status;
        }
    }
    return STATUS_DONE;
}

static void put_flag(FILE *out, const flag *self) {
    int used = self->letter ? fprintf(out, "  -%c, --%s", self->letter, self->name)
                            : fprintf(out, "  --%s", self->name);
    if (self->value) used += fprintf(out, " %s", self->value);
    if (used >= HELP_COLUMN) {
        fputc('\n', out);
        used = 0;
    }
    fprintf(out, "%*s%s\n", HELP_COLUMN - used, "", self->help);
}

int flags_print_help(const program *self) {
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out) return report_failure("out of memory");
    const flag *each;
    for (size_t i = 0; (each = flag_at(self, i)); i++) {
        if (each->kind != FLAG_UNSUPPORTED) put_flag(out, each);
    }
    const int status = fclose(out) == 0 ? print_line("%s\nOptions:\n%s\nExamples:\n%s", self->introduction,
                                                     text, self->examples)
                                        : report_failure("out of memory");
    free(text);
    return status;
}
