/* Graphs as N-Triples and Turtle. Turtle streams: it groups only those triples that come in a row. */
#include "base/memory.h"
#include "query/results/format.h"
#include "rdf/ntriples.h"

static phd_status ntriples_row(phd_printer *printer, const phd_term *row) {
    const phd_term quad[PHD_POSITIONS] = {row[PHD_S], row[PHD_P], row[PHD_O]};
    phd_ntriples_statement(&printer->out, quad);
    return PHD_OK;
}

typedef struct {
    phd_arena arena;
    phd_term subject;
    phd_term predicate;
} last_triple;

static void turtle_release(void *state) {
    phd_arena_free(&((last_triple *)state)->arena);
    phd_free(state);
}

static phd_status turtle_begin(phd_printer *printer) {
    printer->state = phd_zalloc(1, sizeof(last_triple));
    if (!printer->state) return phd_fail_memory();
    for (uint32_t i = printer->prefixes.count; i-- > 0;) {
        const phd_term iri = phd_term_of(PHD_TERM_IRI, printer->prefixes.at[i].iri);
        phd_buf_printf(&printer->out, "@prefix %s: ", printer->prefixes.at[i].name);
        phd_ntriples_term(&printer->out, &iri);
        phd_buf_text(&printer->out, i > 0 ? " .\n" : " .\n\n");
    }
    return PHD_OK;
}

static void put_predicate(phd_printer *printer, const phd_term *predicate) {
    if (phd_term_is_iri(predicate, PHD_RDF "type")) {
        phd_buf_char(&printer->out, 'a');
    } else {
        phd_spell_term(&printer->out, &printer->prefixes, predicate);
    }
}

static phd_status turtle_row(phd_printer *printer, const phd_term *row) {
    last_triple *last = printer->state;
    phd_buf *out = &printer->out;
    const bool same_subject = phd_term_equal(&last->subject, &row[PHD_S]);
    const bool same_predicate = same_subject && phd_term_equal(&last->predicate, &row[PHD_P]);
    if (same_subject) {
        phd_buf_text(out, same_predicate ? " ,\n       " : " ;\n    ");
    } else {
        if (printer->rows > 0) phd_buf_text(out, " .\n");
        phd_spell_term(out, &printer->prefixes, &row[PHD_S]);
        phd_buf_char(out, ' ');
    }
    if (!same_predicate) put_predicate(printer, &row[PHD_P]);
    phd_buf_char(out, ' ');
    phd_spell_term(out, &printer->prefixes, &row[PHD_O]);
    if (same_predicate) return PHD_OK;

    phd_arena_reset(&last->arena);
    const bool copied = phd_term_copy(&last->arena, &row[PHD_S], &last->subject) &&
                        phd_term_copy(&last->arena, &row[PHD_P], &last->predicate);
    return copied ? PHD_OK : phd_fail_memory();
}

static phd_status turtle_end(phd_printer *printer) {
    if (printer->rows > 0) phd_buf_text(&printer->out, " .\n");
    return PHD_OK;
}

const phd_format phd_format_ntriples = {
    .name = "nt",
    .media_type = "application/n-triples",
    .holds_graphs = true,
    .row = ntriples_row,
};
const phd_format phd_format_turtle = {
    .name = "ttl",
    .media_type = "text/turtle",
    .holds_graphs = true,
    .begin = turtle_begin,
    .row = turtle_row,
    .end = turtle_end,
    .release = turtle_release,
};
