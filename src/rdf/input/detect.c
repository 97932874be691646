#include "rdf/input/detect.h"

#include <strings.h>

#include "base/memory.h"
#include "rdf/characters.h"
#include "rdf/input/decoder.h"
#include "rdf/scanner.h"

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

phd_syntax phd_syntax_of_name(const char *name) {
    static const char *const compressed[] = {".gz", ".bz2", ".xz", ".zst", ".zstd"};
    static const struct {
        const char *extension;
        phd_syntax syntax;
    } known[] = {
        {".nt", PHD_SYNTAX_NTRIPLES},   {".ntriples", PHD_SYNTAX_NTRIPLES}, {".nq", PHD_SYNTAX_NQUADS},
        {".nquads", PHD_SYNTAX_NQUADS}, {".ttl", PHD_SYNTAX_TURTLE},        {".turtle", PHD_SYNTAX_TURTLE},
        {".n3", PHD_SYNTAX_TURTLE},     {".trig", PHD_SYNTAX_TRIG},         {".rdf", PHD_SYNTAX_RDFXML},
        {".rdfs", PHD_SYNTAX_RDFXML},   {".owl", PHD_SYNTAX_RDFXML},        {".xml", PHD_SYNTAX_RDFXML}};
    span rest = {name, strlen(name)};
    for (size_t i = 0; i < PHD_COUNT_OF(compressed) && !drop_extension(&rest, compressed[i]);) i++;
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

static bool is_utf16(span head) {
    if (holds_at(head, 0, "\xff\xfe") || holds_at(head, 0, "\xfe\xff")) return true;
    return head.size >= 4 && !head.at[0] != !head.at[1] && !head.at[0] == !head.at[2] &&
           !head.at[1] == !head.at[3];
}

static bool is_html(span text) {
    const char *declared = opens_with(text, "<?xml") ? memchr(text.at, '>', text.size) : NULL;
    if (declared) text = past_spaces(past(text, (size_t)(declared + 1 - text.at)));
    return opens_with(text, "<!doctype html") || opens_with(text, "<html>") || opens_with(text, "<html ");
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

static phd_status refuse_foreign(const char *name, span head, phd_syntax syntax) {
    static const char unpack[] = "Unpack it, and load the files inside.";
    static const char convert[] = "Convert it to N-Triples, N-Quads, Turtle, TriG or RDF/XML.";
    const span text = past_spaces(head);
    if (holds_at(head, 0, "PK\3\4")) return refuse(name, "a zip archive, not RDF", unpack);
    if (holds_at(head, 0, "7z\xbc\xaf")) return refuse(name, "a 7-Zip archive, not RDF", unpack);
    if (holds_at(head, 257, "ustar") && memchr(head.at, 0, 257))
        return refuse(name, "a tar archive, not RDF", unpack);
    if (head.size >= PHD_MAGIC_SIZE && phd_decoder_for(head.at))
        return refuse(name, "a file that was compressed twice", "Decompress it once, and load the result.");
    if (holds_at(head, 0, "$HDT")) return refuse(name, "HDT, which is not supported", convert);
    if (is_json(text)) return refuse(name, "JSON or JSON-LD, which is not supported", convert);
    if (is_html(text))
        return refuse(name, "an HTML page, not RDF", "A download may have saved an error page in its place.");
    if (syntax != PHD_SYNTAX_RDFXML && is_utf16(head))
        return refuse(name, "UTF-16, not UTF-8", "Convert it with iconv -f UTF-16 -t UTF-8.");
    if (syntax != PHD_SYNTAX_RDFXML && is_xml(text))
        return refuse(name, "XML", "If it is RDF/XML, load it with --format rdfxml.");
    return PHD_OK;
}

/* N-Quads if the whole lines of `head` read as such; else TriG, which takes in Turtle. */
static phd_status try_lines(span head, phd_syntax *syntax) {
    const bool is_all = head.size < PHD_DETECT_SIZE;
    size_t whole = head.size;
    while (!is_all && whole && !phd_is_line_end(head.at[whole - 1])) whole--;
    const bool opens_term = opens_with(head, "<") || opens_with(head, "_:");
    if (whole == 0 && !opens_term) whole = head.size;
    char *copy = phd_alloc(whole + PHD_SCAN_PADDING, 1);
    phd_scanner *scanner = NULL;
    if (!copy) return phd_fail_memory();
    phd_status status = phd_scanner_new(&scanner);
    if (status == PHD_OK)
        status = phd_scanner_start(scanner, memcpy(copy, head.at, whole), whole,
                                   &(phd_scan_options){.quads = true, .base = "file:///"});
    phd_statement statement;
    for (size_t count; status == PHD_OK;) status = phd_scanner_next(scanner, &statement, 1, &count);
    phd_scanner_free(scanner);
    phd_free(copy);
    *syntax = status == PHD_DONE ? PHD_SYNTAX_NQUADS : PHD_SYNTAX_TRIG;
    return status == PHD_DONE || status == PHD_ERR_SYNTAX ? PHD_OK : status;
}

phd_status phd_syntax_detect(const char *name, const char *head, size_t size, phd_syntax *syntax) {
    const span all = {head, size};
    if (*syntax == PHD_SYNTAX_DETECT) {
        *syntax = phd_syntax_of_name(name);
        /* Ontologies in Turtle are often named .owl or .rdf. */
        if (is_xml(past_spaces(all)))
            *syntax = PHD_SYNTAX_RDFXML;
        else if (*syntax == PHD_SYNTAX_RDFXML && !is_utf16(all))
            *syntax = PHD_SYNTAX_DETECT;
    }
    PHD_TRY(refuse_foreign(name, all, *syntax));
    return *syntax == PHD_SYNTAX_DETECT ? try_lines(all, syntax) : PHD_OK;
}
