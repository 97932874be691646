/* The statements of Turtle and TriG. Each step reads a token or two, and writes at most one triple. */
#include "base/memory.h"
#include "rdf/input/turtle/reader.h"

#define RDF(name) "<" PHD_RDF name ">"
/* Under --lenient, a statement that has given this much is let go of at its next "," or ";". */
#define LONGEST_HELD PHD_MIB

static phd_turtle_frame *top(const phd_turtle *reader) {
    return &reader->frames[reader->depth - 1];
}

static bool accept(phd_turtle *reader, char byte) {
    const bool found = *reader->at == byte;
    reader->at += found;
    return found;
}

static void put_blank(const phd_turtle *reader, uint64_t number, phd_buf *out) {
    char digits[20];
    size_t start = sizeof digits;
    for (; number; number /= 10) digits[--start] = (char)('0' + number % 10);
    phd_buf_text(out, "_:");
    phd_buf_text(out, reader->job->blank_prefix);
    phd_buf_put(out, digits + start, sizeof digits - start);
}

static void begin_triple(const phd_turtle *reader, size_t terms_end, phd_buf *chunk) {
    const size_t subject = top(reader)->subject;
    phd_buf_put(chunk, reader->terms.data + subject, terms_end - subject);
}

static void end_triple(const phd_turtle *reader, phd_buf *chunk) {
    phd_buf_char(chunk, ' ');
    if (reader->in_graph) phd_buf_put(chunk, reader->graph.data, reader->graph.size);
    phd_buf_put(chunk, ".\n", 2);
}

/* Its subject lies in `terms` from `subject` on. */
static bool push(phd_turtle *reader, size_t subject, phd_turtle_level level, phd_turtle_step step) {
    phd_buf_char(&reader->terms, ' ');
    if (!PHD_RESERVE(reader->frames, reader->frame_capacity, reader->depth + 1))
        return phd_scan_fail_memory(&reader->scanner);
    reader->frames[reader->depth++] = (phd_turtle_frame){subject, reader->terms.size, level, step};
    return true;
}

static bool pop(phd_turtle *reader) {
    reader->terms.size = top(reader)->subject;
    reader->depth--;
    return true;
}

/* Goes on with the newest blank node, as a list of properties or the next cell of a collection. */
static bool descend(phd_turtle *reader, phd_turtle_level level) {
    const size_t subject = reader->terms.size;
    put_blank(reader, reader->blank_count, &reader->terms);
    if (level == PHD_TURTLE_BRACKETS) return push(reader, subject, level, PHD_TURTLE_VERB);
    if (!push(reader, subject, level, PHD_TURTLE_OBJECT)) return false;
    phd_buf_text(&reader->terms, RDF("first") " ");
    return true;
}

/* Reads "[" or "(", and writes the node that it stands for. `level` is PHD_TURTLE_STATEMENT if it is empty.
 */
static bool open_node(phd_turtle *reader, phd_buf *out, phd_turtle_level *level) {
    const bool is_list = *reader->at++ == '(';
    if (!phd_turtle_seek(reader)) return false;
    const bool empty = accept(reader, is_list ? ')' : ']');
    *level = empty ? PHD_TURTLE_STATEMENT : is_list ? PHD_TURTLE_COLLECTION : PHD_TURTLE_BRACKETS;
    if (is_list && empty)
        phd_buf_text(out, RDF("nil"));
    else
        put_blank(reader, ++reader->blank_count, out);
    return true;
}

static bool read_object(phd_turtle *reader, phd_buf *chunk) {
    phd_turtle_level inner = PHD_TURTLE_STATEMENT;
    top(reader)->step = PHD_TURTLE_AFTER_OBJECT;
    begin_triple(reader, reader->terms.size, chunk);
    const bool opens = *reader->at == '[' || *reader->at == '(';
    if (!(opens ? open_node(reader, chunk, &inner) : phd_turtle_value(reader, chunk))) return false;
    end_triple(reader, chunk);
    return inner == PHD_TURTLE_STATEMENT || descend(reader, inner);
}

static bool read_verb(phd_turtle *reader) {
    phd_buf *terms = &reader->terms;
    terms->size = top(reader)->predicate;
    top(reader)->step = PHD_TURTLE_OBJECT;
    if (phd_turtle_is_keyword(reader->at, "a", false)) {
        phd_buf_text(terms, RDF("type"));
        reader->at++;
    } else if (!phd_turtle_iri(reader, terms, "expected a predicate: an IRI or \"a\"")) {
        return false;
    }
    phd_buf_char(terms, ' ');
    return true;
}

/* Passes what closes the innermost level, if it is next. The last statement of a graph needs no dot. */
static bool closes(phd_turtle *reader) {
    if (top(reader)->level == PHD_TURTLE_BRACKETS) return accept(reader, ']');
    return accept(reader, '.') || (reader->in_graph && *reader->at == '}');
}

static bool read_rest_of_collection(phd_turtle *reader, phd_buf *chunk) {
    const bool ends = accept(reader, ')');
    begin_triple(reader, top(reader)->predicate, chunk);
    phd_buf_text(chunk, ends ? RDF("rest") " " RDF("nil") : RDF("rest") " ");
    if (!ends) put_blank(reader, ++reader->blank_count, chunk);
    end_triple(reader, chunk);
    pop(reader);
    return ends || descend(reader, PHD_TURTLE_COLLECTION);
}

static bool read_after_object(phd_turtle *reader, phd_buf *chunk) {
    phd_turtle_frame *frame = top(reader);
    if (frame->level == PHD_TURTLE_COLLECTION) return read_rest_of_collection(reader, chunk);
    if (closes(reader)) return pop(reader);
    const bool same_verb = accept(reader, ',');
    if (!same_verb && !accept(reader, ';'))
        return phd_turtle_fail(reader, frame->level == PHD_TURTLE_BRACKETS
                                           ? "expected \",\", \";\" or \"]\" after the object"
                                           : "expected \",\", \";\" or \".\" after the object");
    frame->step = same_verb ? PHD_TURTLE_OBJECT : PHD_TURTLE_AFTER_SEMICOLON;
    if (!reader->mark || reader->depth > 1 || chunk->size - reader->mark_output < LONGEST_HELD) return true;
    phd_turtle_set_mark(reader, chunk);
    phd_buf_put(&reader->lead, reader->terms.data, same_verb ? reader->terms.size : frame->predicate);
    return !reader->lead.failed || phd_scan_fail_memory(&reader->scanner);
}

/* The graph's name, if it has one, is in `terms`. */
static bool open_graph(phd_turtle *reader) {
    if (reader->job->syntax != PHD_SYNTAX_TRIG) {
        phd_turtle_fail(reader, "this looks like a graph of TriG, but the file is being read as Turtle");
        phd_error_set_hint("Load it with --format trig.");
        return false;
    }
    if (reader->in_graph) return phd_turtle_fail(reader, "a graph opens before the last one is closed");
    bool in_name;
    if (!phd_turtle_pass_brace(reader, &in_name)) return false;
    if (in_name && phd_turtle_skim(reader->at, reader->scanner.end) < reader->scanner.end)
        return phd_scan_fail(&reader->scanner, reader->at - 1, "a name may not hold \"{\"");
    reader->in_graph = true;
    phd_buf_clear(&reader->graph);
    phd_buf_put(&reader->graph, reader->terms.data, reader->terms.size);
    if (reader->graph.size) phd_buf_char(&reader->graph, ' ');
    return !reader->graph.failed || phd_scan_fail_memory(&reader->scanner);
}

static bool read_subject(phd_turtle *reader) {
    const bool names_graph = phd_turtle_is_keyword(reader->at, "graph", true);
    if (names_graph) reader->at += strlen("graph");
    if (names_graph && !phd_turtle_seek(reader)) return false;
    const char first = *reader->at;
    phd_turtle_level inner = PHD_TURTLE_STATEMENT;
    if (!(first == '[' || first == '('
              ? open_node(reader, &reader->terms, &inner)
              : phd_turtle_node(reader, &reader->terms,
                                names_graph ? "expected the graph's name"
                                            : "expected a subject: an IRI or a blank node")))
        return false;
    if (!phd_turtle_seek(reader)) return false;
    if (*reader->at == '{' && first != '(' && inner == PHD_TURTLE_STATEMENT) return open_graph(reader);
    if (names_graph) return phd_turtle_fail(reader, "expected \"{\" after the graph's name");
    return push(reader, 0, PHD_TURTLE_STATEMENT,
                inner == PHD_TURTLE_BRACKETS ? PHD_TURTLE_VERB_OR_END : PHD_TURTLE_VERB) &&
           (inner == PHD_TURTLE_STATEMENT || descend(reader, inner));
}

static bool begin_statement(phd_turtle *reader, const phd_buf *chunk) {
    if (reader->job->lenient) phd_turtle_set_mark(reader, chunk);
    phd_buf_clear(&reader->terms);
    if (reader->in_graph && accept(reader, '}')) {
        reader->in_graph = reader->graph_faulty = false;
        return true;
    }
    if (reader->at == reader->scanner.end)
        return phd_turtle_fail(reader, "expected \"}\" to close the graph");
    if (!reader->job->strict && memcmp(reader->at, PHD_BYTE_ORDER_MARK, 3) == 0) {
        reader->at += 3; /* files that were joined end to end keep theirs */
        return true;
    }
    if (phd_turtle_is_directive(reader->at)) {
        const bool misplaced = reader->in_graph;
        if (!phd_turtle_directive(reader)) return false;
        return !misplaced || phd_turtle_fail(reader, "a directive stands inside a graph");
    }
    if (*reader->at == '.')
        return phd_turtle_fail(reader, "a dot ends no statement here; PREFIX, BASE and \"}\" take none");
    if (reader->graph_faulty) return phd_turtle_fail(reader, "the opening of this graph was skipped");
    return *reader->at == '{' ? open_graph(reader) : read_subject(reader);
}

static bool step(phd_turtle *reader, phd_buf *chunk) {
    if (reader->depth == 0) return begin_statement(reader, chunk);
    switch (top(reader)->step) {
    case PHD_TURTLE_OBJECT: return read_object(reader, chunk);
    case PHD_TURTLE_AFTER_OBJECT: return read_after_object(reader, chunk);
    case PHD_TURTLE_VERB: return read_verb(reader);
    case PHD_TURTLE_VERB_OR_END: return closes(reader) ? pop(reader) : read_verb(reader);
    default: return accept(reader, ';') || (closes(reader) ? pop(reader) : read_verb(reader));
    }
}

/* A fault in the last word of a file that stops within a statement is likely to come of that. */
static void blame_cut(const phd_turtle *reader) {
    const phd_scanner *scanner = &reader->scanner;
    if (!scanner->options.ends_file || strstr(phd_error_message(), PHD_CUT_SHORT)) return;
    const char *at = scanner->fault;
    while (!phd_turtle_is_space(*at)) at++;
    if (at != scanner->end || ((at[-1] == '.' || at[-1] == '}') && reader->depth <= 1)) return;
    phd_error_set(PHD_ERR_SYNTAX, PHD_CUT_SHORT "%s", phd_error_message());
    phd_error_set_line_excerpt(scanner->at, (size_t)(scanner->end - scanner->at),
                               (size_t)(scanner->fault - scanner->at));
}

/* Stops when the chunk has reached `full` and holds nothing that may be taken back, or at the file's end. */
static phd_status read_statements(phd_turtle *reader, size_t full, phd_buf *chunk, bool *ends_file) {
    phd_scanner *scanner = &reader->scanner;
    for (*ends_file = false; !chunk->failed && !reader->terms.failed;) {
        if (reader->depth == 0) reader->mark = NULL;
        if (chunk->size + reader->job->rejects.size >= full &&
            (!reader->mark || (reader->lead.size && reader->mark == reader->at)))
            return PHD_OK;
        if (phd_turtle_seek(reader)) {
            *ends_file = reader->at == scanner->end && reader->depth == 0 && !reader->in_graph;
            if (*ends_file) return PHD_OK;
            if (step(reader, chunk)) continue;
        }
        if (scanner->status != PHD_ERR_SYNTAX || reader->stream_failed) return scanner->status;
        if (!scanner->report.skipped) blame_cut(reader);
        if (!reader->job->lenient) {
            phd_error_suggest_lenient();
            return phd_error_place(reader->job->stream->name, scanner->report.error);
        }
        if (!phd_turtle_skip_statement(reader, chunk)) return scanner->status;
    }
    return phd_fail_memory();
}

static phd_status turtle_next(void *state, size_t size, phd_buf *chunk, bool *ends_file) {
    phd_turtle *reader = state;
    reader->scanner.report = (phd_scan_report){0};
    reader->mark_output = chunk->size;
    memset(reader->mark_liberties, 0, sizeof reader->mark_liberties);
    const phd_status status = read_statements(reader, chunk->size + size, chunk, ends_file);
    reader->job->report = reader->scanner.report;
    return status;
}

static phd_status turtle_open(phd_rewrite_job *job, void **state) {
    phd_turtle *reader = *state = phd_zalloc(1, sizeof *reader);
    if (!reader) return phd_fail_memory();
    reader->job = job;
    reader->scanner.kernel = phd_scan_kernel_for(PHD_PARSER_FASTEST);
    reader->scanner.options =
        (phd_scan_options){.strict = job->strict, .recoded = job->stream->recoder != NULL};
    reader->scanner.locate = phd_turtle_locate;
    reader->base_is_new = true;
    phd_buf_text(&reader->base, job->base);
    reader->at = reader->whole = reader->scanner.at = reader->scanner.end =
        phd_buf_terminated(&reader->window);
    return reader->at && phd_buf_terminated(&reader->base) ? PHD_OK : phd_fail_memory();
}

static void turtle_close(void *state) {
    phd_turtle *reader = state;
    phd_buf *const buffers[] = {&reader->window,
                                &reader->base,
                                &reader->name,
                                &reader->terms,
                                &reader->graph,
                                &reader->lead,
                                &reader->scanner.decoded,
                                &reader->scanner.resolved};
    for (size_t i = 0; i < PHD_COUNT_OF(buffers); i++) phd_buf_free(buffers[i]);
    phd_arena_free(&reader->scanner.arena);
    phd_turtle_prefixes_free(&reader->prefixes);
    phd_free(reader->frames);
    phd_free(reader);
}

const phd_rewriter phd_turtle_rewriter = {turtle_open, turtle_next, turtle_close};
