/* --lenient in Turtle and TriG. A faulty statement is skipped whole, and reading resumes only where another
 * clearly begins. In doubt more is skipped, since that is kept, and a misreading is not noticed. */
#include "base/memory.h"
#include "rdf/input/turtle/reader.h"
#include "rdf/ntriples.h"

/* A "{" that stays open for longer is a stray one, which must not take the rest of the file with it. */
#define LONGEST_BRACED (256 * PHD_KIB)

void phd_turtle_set_mark(phd_turtle *reader, const phd_buf *chunk) {
    reader->mark = reader->at;
    reader->mark_output = chunk->size;
    memcpy(reader->mark_liberties, reader->scanner.report.liberties, sizeof reader->mark_liberties);
    phd_buf_clear(&reader->lead);
}

/* What has been seen of the text being skipped. */
typedef struct {
    size_t fault;   /* this and the next count from the mark */
    size_t end;     /* of the last token */
    bool after_dot; /* the last token ended in one */
    bool quoted;    /* its line has a string, so a stray quote may have turned text into tokens */
    size_t tokens, tokens_on_line;
    size_t braces;      /* open ones that begin no graph */
    size_t name_braces; /* open ones within names, which count only on their line */
    bool ignores_braces;
    bool in_directive;
    bool opens_graph;
} skipping;

/* Moves past spaces and comments; gives whether they held a line end. */
static bool pass_gap(phd_turtle *reader, bool *ends_line) {
    for (*ends_line = false;;) {
        if (!phd_turtle_hold_token(reader)) return false;
        const char *at = reader->at;
        if (at == reader->scanner.end || (*at != '#' && !phd_turtle_is_space(*at))) return true;
        *ends_line |= phd_is_line_end(*at);
        reader->at = phd_turtle_skim(at, reader->scanner.end);
    }
}

static bool ends_in_dot(const char *token, const char *end) {
    if (*token == '"' || *token == '\'' || *token == '<') {
        /* One that is not closed has swallowed the rest of its line. */
        while (phd_turtle_is_space(end[-1])) end--;
    }
    return end[-1] == '.' && (end - token == 1 || end[-2] != '\\');
}

static bool begins_next(const phd_turtle *reader, const skipping *seen, bool new_line) {
    const size_t at = (size_t)(reader->at - reader->mark);
    if (seen->braces || (seen->name_braces && !new_line)) return false;
    if (reader->in_graph && *reader->at == '}') return true;
    if (at == seen->end) return false;
    if (phd_turtle_is_directive(reader->at) && (new_line || !seen->quoted))
        return at >= seen->fault || seen->after_dot;
    if (at < seen->fault) return false;
    return new_line ? seen->after_dot || seen->in_directive
                    : seen->after_dot && !seen->quoted && seen->end > seen->fault;
}

/* After a "{". One that follows more than a graph's name is of another kind, as in Notation3 or in e:{x}. */
static bool judge_brace(phd_turtle *reader, skipping *seen) {
    bool in_name;
    reader->at--;
    if (!phd_turtle_pass_brace(reader, &in_name)) return false;
    if (in_name ||
        (!phd_turtle_is_space(*reader->at) && *phd_turtle_skim(reader->at, reader->scanner.end) == '}')) {
        seen->name_braces++;
        return true;
    }
    const size_t name_tokens = phd_turtle_is_keyword(reader->mark, "graph", true) ? 2 : 1;
    seen->opens_graph = reader->job->syntax == PHD_SYNTAX_TRIG && !seen->braces &&
                        (seen->tokens <= name_tokens || (!reader->in_graph && seen->tokens_on_line <= 2));
    seen->braces += !seen->ignores_braces;
    return true;
}

static bool find_end(phd_turtle *reader, skipping *seen) {
    for (reader->at = reader->mark; !seen->opens_graph; seen->tokens++, seen->tokens_on_line++) {
        bool new_line;
        if (!pass_gap(reader, &new_line)) return false;
        const char *token = reader->at;
        if (token == reader->scanner.end || begins_next(reader, seen, new_line)) break;
        if (seen->braces && seen->end > LONGEST_BRACED) break;
        if (new_line) seen->tokens_on_line = seen->name_braces = 0;
        reader->at = phd_turtle_skim(token, reader->scanner.end);
        seen->end = (size_t)(reader->at - reader->mark);
        seen->after_dot = ends_in_dot(token, reader->at);
        seen->quoted = (seen->quoted && !new_line) || *token == '"' || *token == '\'';
        if (*token == '}' && token == reader->mark) break;
        size_t *open = seen->name_braces ? &seen->name_braces : &seen->braces;
        if (*token == '}' && *open) --*open;
        if (*token == '{' && !judge_brace(reader, seen)) return false;
    }
    return true;
}

static void write_context(phd_turtle *reader, phd_buf *out) {
    if (reader->base_is_new && reader->base.size) {
        phd_buf_text(out, "@base ");
        phd_ntriples_term(out,
                          &(phd_term){reader->base.data, "", (uint32_t)reader->base.size, 0, PHD_TERM_IRI});
        phd_buf_text(out, " .\n");
    }
    reader->base_is_new = false;
    phd_turtle_prefixes_write(&reader->prefixes, out);
}

static void keep(phd_turtle *reader, size_t size) {
    phd_buf *out = &reader->job->rejects;
    write_context(reader, out);
    if (reader->in_graph) {
        phd_buf_put(out, reader->graph.data, reader->graph.size);
        phd_buf_text(out, "{\n");
    }
    phd_buf_put(out, reader->lead.data, reader->lead.size);
    phd_buf_put(out, reader->mark, size);
    phd_buf_text(out, reader->in_graph ? "\n}\n" : "\n");
}

/* A string or brace that is never closed takes all later statements. Lines that end in a dot tell how many.
 */
static uint64_t count_swallowed(const char *text, size_t size) {
    uint64_t count = 0;
    while (size && phd_turtle_is_space(text[size - 1])) size--;
    for (size_t i = 1; i < size; i++) count += text[i - 1] == '.' && phd_is_line_end(text[i]);
    return count;
}

bool phd_turtle_skip_statement(phd_turtle *reader, phd_buf *chunk) {
    phd_scanner *scanner = &reader->scanner;
    phd_scan_report_skip(&scanner->report);
    memcpy(scanner->report.liberties, reader->mark_liberties, sizeof reader->mark_liberties);
    chunk->size = reader->mark_output;
    scanner->status = PHD_OK;
    reader->depth = 0;

    skipping seen = {.fault = (size_t)(scanner->fault - reader->mark),
                     .in_directive = !reader->lead.size && phd_turtle_is_directive(reader->mark)};
    const skipping fresh = seen;
    if (!find_end(reader, &seen)) return false;
    if (seen.braces && !seen.opens_graph && seen.end > LONGEST_BRACED) {
        seen = fresh;
        seen.ignores_braces = true;
        if (!find_end(reader, &seen)) return false;
    }
    if (reader->at == scanner->end && !seen.opens_graph)
        scanner->report.skipped += count_swallowed(reader->mark, seen.end);
    if (seen.opens_graph) {
        /* Its statements would land in the wrong graph, so each is skipped, and kept with this opening. */
        phd_buf_clear(&reader->graph);
        phd_buf_put(&reader->graph, reader->mark, seen.end - 1);
        reader->in_graph = reader->graph_faulty = true;
        seen.end = 0;
    }
    if (reader->job->keeps_rejects && (seen.end || seen.opens_graph)) keep(reader, seen.end);
    if (reader->at == scanner->end && scanner->options.ends_file) reader->in_graph = false;
    reader->mark = NULL;
    return !reader->graph.failed || phd_scan_fail_memory(scanner);
}
