/* The module that holds all use of raptor2: see rdf/raptor_module.h. It lies outside the library, so it takes
 * its memory from malloc, as raptor2 does. */
#include <inttypes.h>
#include <pthread.h>
#include <raptor2.h>
#include <stdlib.h>

#include "modules/xml_reader.h"
#include "rdf/raptor_module.h"

/* Worlds are reused and never freed. Freeing one shuts libxml2 down for the whole process: under other
 * parsers and the program's own use of it, and with each thread's state leaked. */
typedef struct kept_world {
    raptor_world *world;
    struct kept_world *next_idle;
} kept_world;

struct phd_raptor_parser {
    kept_world *kept;
    raptor_parser *parser;
    phd_raptor_sink sink;
    const char *syntax;
    const char *blank_prefix;
    uint64_t blank_count;
    bool failed;
};

/* Opening a world changes the state of libxml2 for the whole process. */
static pthread_mutex_t world_lock = PTHREAD_MUTEX_INITIALIZER;
static kept_world *idle_worlds;

static void report(phd_raptor_parser *self, const char *message) {
    if (!self->failed && self->sink.error) self->sink.error(self->sink.context, message);
    self->failed = true;
}

/* raptor2 only warns of some faults, and drops a part of what the document says. */
static bool loses_data(const char *warning) {
    static const char *const signs[] = {"aboutEach",
                                        "mixed content",
                                        "is forbidden",
                                        "skipping",
                                        "' has property attributes",
                                        "has both property attributes"};
    for (size_t i = 0; i < PHD_COUNT_OF(signs); i++)
        if (strstr(warning, signs[i]))
            return !strstr(warning, "Normal Form C") && !strstr(warning, "Declaring a");
    return false;
}

static void on_log(void *context, raptor_log_message *message) {
    const char *text = message->text ? message->text : "raptor2 failed";
    if (message->level >= RAPTOR_LOG_LEVEL_ERROR || loses_data(text)) report(context, text);
}

/* For the errors that belong to no parser, such as those of an encoding. */
static void on_xml_error(void *context, xmlErrorPtr error) {
    if (error->level < XML_ERR_ERROR || !error->message) return;
    char text[256];
    snprintf(text, sizeof text, "%.*s", (int)strcspn(error->message, "\n"), error->message);
    report(context, text);
}

static unsigned char *label_blank_node(void *context, unsigned char *given) {
    phd_raptor_parser *self = context;
    if (given) return given;
    const size_t size = strlen(self->blank_prefix) + 21;
    char *label = raptor_alloc_memory(size);
    if (label) snprintf(label, size, "%s%" PRIu64, self->blank_prefix, ++self->blank_count);
    return (unsigned char *)label;
}

static phd_term convert(const raptor_term *from) {
    phd_term term = {.text = "", .suffix = ""};
    size_t size = 0, suffix_size = 0;
    if (!from) return term;
    if (from->type == RAPTOR_TERM_TYPE_URI) {
        term.kind = PHD_TERM_IRI;
        term.text = (const char *)raptor_uri_as_counted_string(from->value.uri, &size);
    } else if (from->type == RAPTOR_TERM_TYPE_BLANK) {
        term.kind = PHD_TERM_BLANK;
        term.text = (const char *)from->value.blank.string;
        size = from->value.blank.string_len;
    } else {
        const raptor_term_literal_value *literal = &from->value.literal;
        term.kind = PHD_TERM_STRING;
        term.text = (const char *)literal->string;
        size = literal->string_len;
        if (literal->datatype) {
            term.kind = PHD_TERM_TYPED;
            term.suffix = (const char *)raptor_uri_as_counted_string(literal->datatype, &suffix_size);
        } else if (literal->language && literal->language[0]) {
            term.kind = PHD_TERM_LANG;
            term.suffix = (const char *)literal->language;
            suffix_size = strlen(term.suffix);
        }
    }
    term.size = (uint32_t)size;
    term.suffix_size = (uint32_t)suffix_size;
    return term;
}

static void on_statement(void *context, raptor_statement *statement) {
    phd_raptor_parser *self = context;
    const phd_term quad[PHD_POSITIONS] = {convert(statement->subject), convert(statement->predicate),
                                          convert(statement->object), convert(statement->graph)};
    if (!self->failed && !self->sink.statement(self->sink.context, quad)) self->failed = true;
}

static void parser_close(phd_raptor_parser *self) {
    pthread_mutex_lock(&world_lock);
    if (self->parser) raptor_free_parser(self->parser);
    self->kept->next_idle = idle_worlds;
    idle_worlds = self->kept;
    pthread_mutex_unlock(&world_lock);
    free(self);
}

static raptor_world *open_world(void) {
    raptor_world *world = raptor_new_world();
    if (!world) return NULL;
    raptor_world_set_flag(world, RAPTOR_WORLD_FLAG_WWW_SKIP_INIT_FINISH, 1);
    xmlInitParser();
    const phd_xml_handlers before = phd_xml_divert_errors(NULL, NULL);
    const bool opened = raptor_world_open(world) == 0;
    phd_xml_restore_errors(before);
    if (!opened) raptor_free_world(world);
    return opened ? world : NULL;
}

static kept_world *take_world(void) {
    kept_world *kept = idle_worlds;
    if (kept) {
        idle_worlds = kept->next_idle;
        return kept;
    }
    kept = malloc(sizeof *kept);
    if (kept) kept->world = open_world();
    if (kept && kept->world) return kept;
    free(kept);
    return NULL;
}

static phd_raptor_parser *parser_open(const char *syntax, const char *blank_prefix,
                                      const phd_raptor_sink *sink) {
    phd_raptor_parser *self = malloc(sizeof *self);
    if (!self) return NULL;
    *self = (phd_raptor_parser){.sink = *sink, .syntax = syntax, .blank_prefix = blank_prefix};
    pthread_mutex_lock(&world_lock);
    self->kept = take_world();
    pthread_mutex_unlock(&world_lock);
    if (!self->kept) {
        free(self);
        return NULL;
    }
    raptor_world_set_log_handler(self->kept->world, self, on_log);
    raptor_world_set_generate_bnodeid_handler(self->kept->world, self, label_blank_node);
    return self;
}

static bool renew_parser(phd_raptor_parser *self, bool strict) {
    if (self->parser) raptor_free_parser(self->parser);
    self->parser = raptor_new_parser(self->kept->world, self->syntax);
    if (!self->parser) return false;
    raptor_parser_set_option(self->parser, RAPTOR_OPTION_NO_NET, NULL, 1);
    raptor_parser_set_option(self->parser, RAPTOR_OPTION_NO_FILE, NULL, 1);
    raptor_parser_set_option(self->parser, RAPTOR_OPTION_CHECK_RDF_ID, NULL, strict);
    raptor_parser_set_statement_handler(self->parser, self, on_statement);
    return true;
}

/* Each document gets a new parser: an old one may still hold the text that it failed on. */
static bool parser_start(phd_raptor_parser *self, const char *base, bool strict) {
    raptor_uri *uri = base ? raptor_new_uri(self->kept->world, (const unsigned char *)base) : NULL;
    self->failed = false;
    if (!renew_parser(self, strict) || raptor_parser_parse_start(self->parser, uri) != 0)
        report(self, "raptor2 could not start");
    if (uri) raptor_free_uri(uri);
    return !self->failed;
}

/* raptor2 may return 0 after an error, so the log decides too. */
static bool parser_feed(phd_raptor_parser *self, const char *bytes, size_t size, bool last) {
    const phd_xml_handlers before = phd_xml_divert_errors(on_xml_error, self);
    if (!self->failed &&
        raptor_parser_parse_chunk(self->parser, (const unsigned char *)bytes, size, last) != 0)
        report(self, "the document is malformed");
    phd_xml_restore_errors(before);
    return !self->failed;
}

PHD_API const phd_raptor_api phd_raptor_module = {PHD_VERSION,  parser_open,   parser_start,
                                                  parser_feed,  parser_close,  phd_xml_open,
                                                  phd_xml_feed, phd_xml_where, phd_xml_close};
