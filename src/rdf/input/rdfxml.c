/* RDF/XML, through the raptor2 module. */
#include <inttypes.h>

#include "base/memory.h"
#include "rdf/characters.h"
#include "rdf/input/rewriter.h"
#include "rdf/raptor_module.h"

#define PIECE_SIZE (64 * PHD_KIB)

typedef struct {
    phd_rewriter *rewriter;
    const phd_rewrite_job *job;
    const phd_raptor_api *api;
    phd_raptor_parser *parser;
    phd_status status;
    phd_buf labels[PHD_POSITIONS];
} xml_reader;

/* raptor2 knows no columns in XML. */
static void on_error(void *context, const char *message, uint64_t line) {
    xml_reader *self = context;
    if (self->status == PHD_OK)
        self->status = phd_fail(PHD_ERR_SYNTAX, "%s:%" PRIu64 ":1: %s", self->job->stream->name,
                                PHD_MAX(line, 1), message);
}

static bool on_statement(void *context, const phd_term given[PHD_POSITIONS]) {
    xml_reader *self = context;
    phd_term quad[PHD_POSITIONS];
    for (uint32_t i = 0; i < PHD_POSITIONS; i++) {
        phd_term *term = memcpy(&quad[i], &given[i], sizeof *term);
        if (term->kind == PHD_TERM_LANG && !phd_is_language_tag(term->suffix, term->suffix_size))
            on_error(self, "a language tag is malformed", self->api->line(self->parser));
        if (term->kind != PHD_TERM_BLANK || term->size == 0 || term->text[term->size - 1] != '.') continue;
        /* An XML name may end in a dot, and an N-Quads label may not. */
        phd_buf *label = &self->labels[i];
        phd_buf_clear(label);
        phd_buf_put(label, term->text, term->size);
        phd_buf_text(label, phd_rewriter_blank_prefix(self->rewriter));
        if (label->failed) self->status = phd_fail_memory();
        term->text = label->data;
        term->size = (uint32_t)label->size;
    }
    if (self->status == PHD_OK) self->status = phd_rewriter_put(self->rewriter, quad);
    return self->status == PHD_OK;
}

phd_status phd_rewrite_rdfxml(phd_rewriter *rewriter, const phd_rewrite_job *job) {
    xml_reader self = {.rewriter = rewriter, .job = job};
    PHD_TRY(phd_raptor_load(&self.api));
    self.parser = self.api->open("rdfxml", phd_rewriter_blank_prefix(rewriter),
                                 &(phd_raptor_sink){on_statement, on_error, &self});
    if (!self.parser) return phd_fail_memory();
    phd_buf piece = {0};
    bool more = self.api->start(self.parser, job->base);
    for (bool first = true; more; first = false) {
        phd_buf_clear(&piece);
        self.status = phd_stream_read(job->stream, PIECE_SIZE, &piece);
        if (self.status != PHD_OK || (first && piece.size == 0)) break;
        more = self.api->feed(self.parser, piece.data, piece.size, piece.size == 0) && piece.size;
    }
    self.api->close(self.parser);
    phd_buf_free(&piece);
    for (uint32_t i = 0; i < PHD_POSITIONS; i++) phd_buf_free(&self.labels[i]);
    return self.status;
}
