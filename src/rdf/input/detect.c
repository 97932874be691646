#include "rdf/input/detect.h"

#include <strings.h>

#include "base/memory.h"
#include "rdf/characters.h"
#include "rdf/input/decoder.h"
#include "rdf/scan/state.h"

typedef struct {
    const char *at;
    size_t size;
} span;

static bool drop_extension(span *name, const char *extension) {
    const size_t size = strlen(extension);
    if (name->size < size || strncasecmp(name->at + name->size - size, extension, size) != 0) return false;
    name->size -= size;
    return true;
}

static span without_compression(const char *name) {
    static const char *const compressed[] = {".gz", ".bz2", ".xz", ".zst", ".zstd"};
    span rest = {name, strlen(name)};
    for (size_t i = 0; i < PHD_COUNT_OF(compressed) && !drop_extension(&rest, compressed[i]);) i++;
    return rest;
}

bool phd_is_named_rdf(const char *name) {
    span rest = without_compression(name);
    return drop_extension(&rest, ".rdf");
}

phd_syntax phd_syntax_of_name(const char *name) {
    static const struct {
        const char *extension;
        phd_syntax syntax;
    } known[] = {
        {".nt", PHD_SYNTAX_NTRIPLES},   {".ntriples", PHD_SYNTAX_NTRIPLES}, {".nq", PHD_SYNTAX_NQUADS},
        {".nquads", PHD_SYNTAX_NQUADS}, {".ttl", PHD_SYNTAX_TURTLE},        {".turtle", PHD_SYNTAX_TURTLE},
        {".n3", PHD_SYNTAX_TURTLE},     {".trig", PHD_SYNTAX_TRIG},         {".rdf", PHD_SYNTAX_RDFXML},
        {".rdfs", PHD_SYNTAX_RDFXML},   {".owl", PHD_SYNTAX_RDFXML},        {".xml", PHD_SYNTAX_RDFXML}};
    span rest = without_compression(name);
    for (size_t i = 0; i < PHD_COUNT_OF(known); i++)
        if (drop_extension(&rest, known[i].extension)) return known[i].syntax;
    return PHD_SYNTAX_DETECT;
}

static bool holds_at(span text, size_t offset, const char *bytes) {
    const size_t size = strlen(bytes);
    return text.size >= offset + size && memcmp(text.at + offset, bytes, size) == 0;
}

static bool opens_with(span text, const char *word) {
    return text.size >= strlen(word) && strncasecmp(text.at, word, strlen(word)) == 0;
}

static span past(span text, size_t size) {
    return (span){text.at + size, text.size - size};
}

static span past_spaces(span text) {
    while (text.size && (*text.at == ' ' || *text.at == '\t' || phd_is_line_end(*text.at)))
        text = past(text, 1);
    return text;
}

static bool is_html(span text) {
    const char *declared = opens_with(text, "<?xml") ? memchr(text.at, '>', text.size) : NULL;
    if (declared) text = past_spaces(past(text, (size_t)(declared + 1 - text.at)));
    for (const char *end; opens_with(text, "<!--") && (end = memmem(text.at, text.size, "-->", 3));)
        text = past_spaces(past(text, (size_t)(end + 3 - text.at)));
    return opens_with(text, "<!doctype html") || opens_with(text, "<html>") || opens_with(text, "<html ") ||
           opens_with(text, "<html\n") || opens_with(text, "<html\r") || opens_with(text, "<head><");
}

static bool is_xml(span text) {
    if (opens_with(text, "<?xml") || opens_with(text, "<!--") || opens_with(text, "<!doctype")) return true;
    const char *close = opens_with(text, "<") ? memchr(text.at, '>', text.size) : NULL;
    const char *space = close ? memmem(text.at, (size_t)(close - text.at), "xmlns", 5) : NULL;
    return space && (uint8_t)space[-1] <= ' ';
}

/* An object with a quoted key, perhaps in an array: neither Turtle nor TriG can begin so. */
static bool is_json(span text) {
    if (opens_with(text, "[")) text = past_spaces(past(text, 1));
    return opens_with(text, "{") && opens_with(past_spaces(past(text, 1)), "\"");
}

static phd_status refuse(const char *name, const char *what, const char *hint) {
    phd_error_set(PHD_ERR_SYNTAX, "%s:1:1: this looks like %s", name, what);
    phd_error_set_hint("%s", hint);
    return PHD_ERR_SYNTAX;
}

#define CONVERT "Convert it to N-Triples, N-Quads, Turtle, TriG or RDF/XML."

phd_status phd_refuse_binary(const char *name, const char *head, size_t size) {
    static const char unpack[] = "Unpack it, and load the files inside.";
    static const struct {
        const char *magic, *what, *hint;
    } known[] = {{"PK\3\4", "a zip archive, not RDF", unpack},
                 {"PK\5\6", "an empty zip archive, not RDF", unpack},
                 {"7z\xbc\xaf", "a 7-Zip archive, not RDF", unpack},
                 {"Rar!\x1a", "a RAR archive, not RDF", unpack},
                 {"\4\"M\x18", "LZ4 data, which is not supported", "Pipe it in through lz4 -dc."},
                 {"\x1f\x9d", "data from compress, which is not supported", "Pipe it in through gzip -dc."},
                 {"LZIP\1", "lzip data, which is not supported", "Pipe it in through lzip -dc."},
                 {"%PDF-", "a PDF document, not RDF", "Check that it is the file that you meant."},
                 {"$HDT", "HDT, which is not supported", CONVERT}};
    const span all = {head, size};
    for (size_t i = 0; i < PHD_COUNT_OF(known); i++)
        if (holds_at(all, 0, known[i].magic)) return refuse(name, known[i].what, known[i].hint);
    if (holds_at(all, 257, "ustar") && memchr(head, 0, 257))
        return refuse(name, "a tar archive, not RDF", unpack);
    if (size >= PHD_MAGIC_SIZE && phd_decoder_for(head))
        return refuse(name, "a file that was compressed twice", "Decompress it once, and load the result.");
    return PHD_OK;
}

static phd_status refuse_foreign(const char *name, span text, phd_syntax syntax) {
    if (is_json(text)) return refuse(name, "JSON or JSON-LD, which is not supported", CONVERT);
    if (is_html(text))
        return refuse(name, "an HTML page, not RDF", "A download may have saved an error page in its place.");
    if (opens_with(text, "version https://git-lfs"))
        return refuse(name, "a Git LFS pointer, not RDF", "Fetch the data with git lfs pull.");
    if (syntax != PHD_SYNTAX_DETECT && syntax != PHD_SYNTAX_RDFXML && is_xml(text))
        return refuse(name, "XML", "If it is RDF/XML, load it with --format rdfxml.");
    return PHD_OK;
}

/* How the whole lines at a file's start read as N-Quads. */
typedef struct {
    uint64_t triples, quads, faulty;
    bool saw_turtle;
    bool saw_directive;
} line_survey;

/* A line of prose, in a literal whose line ends were not escaped, may begin with the word too. */
static bool declares_prefix(span text) {
    if (!opens_with(text, "prefix ")) return false;
    text = past_spaces(past(text, strlen("prefix ")));
    while (text.size && *text.at != ':' && (uint8_t)*text.at > ' ') text = past(text, 1);
    return opens_with(text, ":") && opens_with(past_spaces(past(text, 1)), "<");
}

static bool has_directive(span text) {
    for (; text.size; text = past_spaces(text)) {
        if (opens_with(text, "@prefix") || opens_with(text, "@base") || declares_prefix(text) ||
            opens_with(text, "base <"))
            return true;
        while (text.size && !phd_is_line_end(*text.at)) text = past(text, 1);
    }
    return false;
}

static phd_status survey_lines(span head, line_survey *survey) {
    const bool is_all = head.size < PHD_DETECT_SIZE;
    size_t whole = head.size = PHD_MIN(head.size, PHD_DETECT_SIZE);
    while (!is_all && whole && !phd_is_line_end(head.at[whole - 1])) whole--;
    const bool opens_term = opens_with(head, "<") || opens_with(head, "_:");
    if (whole == 0 && !opens_term) whole = head.size;
    char *copy = phd_alloc(whole + PHD_SCAN_PADDING, 1);
    phd_scanner *scanner = NULL;
    if (!copy) return phd_fail_memory();
    phd_status status = phd_scanner_new(&scanner);
    if (status == PHD_OK)
        status = phd_scanner_start(scanner, memcpy(copy, head.at, whole), whole,
                                   &(phd_scan_options){.quads = true, .lenient = true, .base = "file:///"});
    phd_statement statement;
    for (size_t count; status == PHD_OK;) {
        status = phd_scanner_next(scanner, &statement, 1, &count);
        if (count) ++*(statement.at[PHD_G].kind == PHD_TERM_NONE ? &survey->triples : &survey->quads);
    }
    if (status == PHD_DONE) {
        survey->faulty = scanner->report.skipped;
        survey->saw_turtle = scanner->saw_turtle;
        survey->saw_directive = survey->faulty && has_directive(past_spaces((span){head.at, whole}));
    }
    phd_scanner_free(scanner);
    phd_free(copy);
    return status == PHD_DONE ? PHD_OK : status;
}

/* A few odd lines are faults in what the name promises. Only most of them, or a directive, outrank it. */
static phd_syntax judge(phd_syntax named, const line_survey *lines) {
    const bool mostly_quads = lines->quads > lines->triples + lines->faulty;
    const bool mostly_faulty = lines->faulty > lines->triples + lines->quads;
    if (mostly_quads) return PHD_SYNTAX_NQUADS;
    if (lines->saw_directive) return PHD_SYNTAX_TRIG;
    /* A sound quad is never Turtle, whereas the prose of a broken literal may look like it. */
    const bool may_be_turtle = !lines->quads;
    if (named == PHD_SYNTAX_DETECT)
        return may_be_turtle && (mostly_faulty || lines->saw_turtle) ? PHD_SYNTAX_TRIG : PHD_SYNTAX_NQUADS;
    if (may_be_turtle && mostly_faulty && lines->saw_turtle) return PHD_SYNTAX_TRIG;
    /* TriG takes in Turtle. */
    return named == PHD_SYNTAX_TURTLE ? PHD_SYNTAX_TRIG : named;
}

static bool promises(phd_syntax named, phd_syntax found) {
    return named == found || named == PHD_SYNTAX_DETECT ||
           (named == PHD_SYNTAX_TURTLE && found == PHD_SYNTAX_TRIG);
}

phd_status phd_syntax_detect(const char *name, const char *head, size_t size,
                             const phd_input_options *options, phd_detection *found) {
    const span all = {head, size}, text = past_spaces(all);
    *found = (phd_detection){options->syntax, false};
    PHD_TRY(refuse_foreign(name, text, options->syntax));
    if (options->syntax != PHD_SYNTAX_DETECT) return PHD_OK;
    const phd_syntax named = phd_syntax_of_name(name);
    /* Ontologies in Turtle are often named .owl or .rdf. */
    const phd_syntax expected = named == PHD_SYNTAX_RDFXML ? PHD_SYNTAX_DETECT : named;
    if (is_xml(text)) {
        found->syntax = PHD_SYNTAX_RDFXML;
    } else if (options->strict && expected != PHD_SYNTAX_DETECT) {
        found->syntax = expected;
    } else {
        line_survey lines = {0};
        PHD_TRY(survey_lines(all, &lines));
        found->syntax = judge(expected, &lines);
    }
    found->misnamed = !promises(expected, found->syntax);
    return PHD_OK;
}
