#include "api/options.h"

#include "api/values.h"
#include "base/memory.h"
#include "base/utf8.h"
#include "rdf/characters.h"
#include "rdf/input.h"
#include "rdf/iri.h"
#include "rdf/placement.h"
#include "remote/url.h"

#define LEAST_MEMORY (16 * PHD_MIB)
#define LONGEST_TIMEOUT 1e9

typedef struct option option;
struct option {
    const char *name;
    /* Stores the value in `field`; the default if `text` is NULL. */
    phd_status (*set)(const option *self, const char *text, void *field);
    size_t offset;
    const char *choices;
    uint32_t least, most;
    phd_status (*check)(const option *self, const char *text); /* a list: each value */
};

static phd_status set_switch(const option *self, const char *text, void *field) {
    return phd_value_switch(self->name, text ? text : "false", field);
}

/* A switch that, until it is set, follows a setting of the store. */
static phd_status set_override(const option *self, const char *text, void *field) {
    bool on;
    PHD_TRY(set_switch(self, text, &on));
    *(uint32_t *)field = !text ? PHD_OVERRIDE_UNSET : on ? PHD_OVERRIDE_ON : PHD_OVERRIDE_OFF;
    return PHD_OK;
}

static phd_status set_count(const option *self, const char *text, void *field) {
    uint32_t count = 0;
    if (text) PHD_TRY(phd_value_count(self->name, text, self->least, self->most, &count));
    *(uint32_t *)field = count;
    return PHD_OK;
}

static phd_status set_line(const option *self, const char *text, void *field) {
    PHD_TRY(set_count(self, text, field));
    *(uint32_t *)field += text != NULL;
    return PHD_OK;
}

static phd_status set_choice(const option *self, const char *text, void *field) {
    uint32_t choice = 0;
    if (text) PHD_TRY(phd_value_choice(self->name, text, self->choices, &choice));
    *(uint32_t *)field = choice + (text != NULL);
    return PHD_OK;
}

static phd_status set_size(const option *self, const char *text, void *field) {
    if (text) return phd_value_size(self->name, text, LEAST_MEMORY, field);
    *(size_t *)field = 0;
    return PHD_OK;
}

static phd_status set_seconds(const option *self, const char *text, void *field) {
    return phd_value_number(self->name, text ? text : "0", 0, LONGEST_TIMEOUT, field);
}

static phd_status set_text(const option *self, const char *text, void *field) {
    uint32_t choice;
    if (text && self->choices) PHD_TRY(phd_value_choice(self->name, text, self->choices, &choice));
    char *copy = text ? phd_strdup(text) : NULL;
    if (text && !copy) return phd_fail_memory();
    phd_free(*(char **)field);
    *(char **)field = copy;
    return PHD_OK;
}

static phd_status set_encoding(const option *self, const char *text, void *field) {
    if (text) PHD_TRY(phd_encoding_check(text));
    return set_text(self, text, field);
}

static bool is_iri(const char *text) {
    const size_t size = strlen(text);
    for (size_t i = 0; i < size; i++) {
        if (phd_is_odd_in_iri(text[i])) return false;
    }
    return phd_utf8_valid_size(text, size) == size && phd_iri_is_absolute(text, size);
}

static phd_status check_iri(const option *self, const char *text) {
    if (!text || is_iri(text)) return PHD_OK;
    phd_error_set(PHD_ERR_USAGE, "%s must be an absolute IRI, not \"%s\"", self->name, text);
    phd_error_set_hint("Write it like http://example.org/data, with no angle brackets and no spaces.");
    return PHD_ERR_USAGE;
}

static phd_status set_iri(const option *self, const char *text, void *field) {
    PHD_TRY(check_iri(self, text));
    return set_text(self, text, field);
}

static phd_status check_prefix(const option *self, const char *text) {
    (void)self;
    return text ? phd_url_check_prefix(text) : PHD_OK;
}

/* Keeps the first `kept` bytes of the list, and puts `text`, unless it is NULL, after them. */
static phd_status list_value(const option *self, const char *text, phd_buf *list, size_t kept) {
    PHD_TRY(self->check(self, text));
    if (text && !phd_buf_room(list, strlen(text) + 1)) {
        list->failed = false;
        return phd_fail_memory();
    }
    list->size = kept;
    if (text) phd_buf_put(list, text, strlen(text) + 1);
    return PHD_OK;
}

static phd_status set_list(const option *self, const char *text, void *field) {
    return list_value(self, text, field, 0);
}

#define AT(field) .offset = offsetof(phd_options, field)

static const option known[] = {
    {"create", set_switch, AT(create)},
    {"read-only", set_switch, AT(read_only)},
    {"resizing", set_switch, AT(resizing)},
    {"workers", set_count, AT(workers), .least = 1, .most = PHD_MAX_WORKERS},
    {"placement", set_choice, AT(placement), .choices = PHD_PLACEMENT_CHOICES},
    {"memory", set_size, AT(memory)},
    {"format", set_text, AT(format), .choices = PHD_SYNTAX_CHOICES "|table|tsv|csv|json|xml"},
    {"graph", set_iri, AT(graph)},
    {"base", set_iri, AT(base)},
    {"replace", set_switch, AT(replace)},
    {"delete", set_switch, AT(remove)},
    {"allow-files", set_switch, AT(allow_files)},
    {"encoding", set_encoding, AT(encoding)},
    {"strict", set_switch, AT(strict)},
    {"lenient", set_switch, AT(lenient)},
    {"rejects", set_text, AT(rejects)},
    {"shared-blank-nodes", set_switch, AT(shared_blank_nodes)},
    {"parser", set_choice, AT(parser), .choices = PHD_PARSER_CHOICES},
    {"timeout", set_seconds, AT(timeout)},
    {"memory-share", set_count, AT(memory_share), .least = 1, .most = UINT16_MAX},
    {"no-adapt", set_switch, AT(no_adapt)},
    {"union-default-graph", set_override, AT(union_default_graph)},
    {"explain", set_switch, AT(explain)},
    {"analyze", set_switch, AT(analyze)},
    {"source-name", set_text, AT(source_name)},
    {"source-line", set_line, AT(source_line), .most = INT32_MAX},
    {"only", set_choice, AT(only), .choices = PHD_ONLY_CHOICES},
    {"default-graph-uri", set_list, AT(default_graphs), .check = check_iri},
    {"named-graph-uri", set_list, AT(named_graphs), .check = check_iri},
    {"allow-remote", set_list, AT(allowed_urls), .check = check_prefix},
    {"width", set_count, AT(width), .most = UINT16_MAX},
    {"json", set_switch, AT(json)},
    {"token-file", set_text, AT(token_file)},
    {"hostfile", set_text, AT(hostfile)},
};

phd_status phd_options_new(phd_options **options) {
    *options = phd_zalloc(1, sizeof **options);
    return *options ? PHD_OK : phd_fail_memory();
}

void phd_options_free(phd_options *options) {
    if (!options) return;
    phd_free(options->format);
    phd_free(options->graph);
    phd_free(options->base);
    phd_free(options->encoding);
    phd_free(options->rejects);
    phd_free(options->source_name);
    phd_free(options->hostfile);
    phd_free(options->token_file);
    phd_buf_free(&options->default_graphs);
    phd_buf_free(&options->named_graphs);
    phd_buf_free(&options->allowed_urls);
    phd_free(options);
}

static phd_status find_option(const phd_options *options, const char *name, const option **found) {
    if (!options || !name) return phd_fail_missing(options ? "name of an option" : "set of options");
    for (*found = known; *found < known + PHD_COUNT_OF(known); ++*found) {
        if (strcmp(name, (*found)->name) == 0) return PHD_OK;
    }
    return phd_fail(PHD_ERR_USAGE, "there is no option \"%s\"", name);
}

phd_status phd_options_set(phd_options *options, const char *name, const char *value) {
    const option *found;
    PHD_TRY(find_option(options, name, &found));
    return found->set(found, value, (char *)options + found->offset);
}

phd_status phd_options_add(phd_options *options, const char *name, const char *value) {
    const option *found;
    PHD_TRY(find_option(options, name, &found));
    if (found->set != set_list) return phd_fail(PHD_ERR_USAGE, "the option %s is not a list", name);
    if (!value) return phd_fail_missing("value");
    void *field = (char *)options + found->offset;
    return list_value(found, value, field, ((const phd_buf *)field)->size);
}

void phd_options_set_cancel(phd_options *options, phd_cancel *token) {
    if (options) options->token = token;
}

void phd_options_on_notice(phd_options *options, phd_on_notice callback, void *context) {
    if (!options) return;
    options->callbacks.notice = callback;
    options->callbacks.notice_context = context;
}

void phd_options_on_progress(phd_options *options, phd_on_progress callback, void *context) {
    if (!options) return;
    options->callbacks.progress = callback;
    options->callbacks.progress_context = context;
}

const phd_options *phd_options_or_defaults(const phd_options *options) {
    static const phd_options defaults;
    return options ? options : &defaults;
}

static void pass_notice(void *context, const char *message) {
    const phd_callbacks *callbacks = context;
    callbacks->notice(callbacks->notice_context, message);
}

static void pass_progress(void *context, const char *phase, uint64_t done, uint64_t total, uint64_t triples) {
    const phd_callbacks *callbacks = context;
    callbacks->progress(callbacks->progress_context, phase, done, total, triples);
}

phd_listener phd_callbacks_listener(phd_callbacks *callbacks) {
    return (phd_listener){.notice = callbacks->notice ? pass_notice : NULL,
                          .progress = callbacks->progress ? pass_progress : NULL,
                          .context = callbacks};
}
