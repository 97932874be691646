/* Listing what a store holds: its quads, or its predicates. */
#include "api/store.h"
#include "base/memory.h"
#include "dist/statistics.h"
#include "query/results/printer.h"
#include "rdf/ntriples.h"

enum { BATCH = 4096 };

#define SEND_SIZE (128 * PHD_KIB)

typedef struct {
    const phd_source *source;
    const phd_sink *sink;
    phd_id ids[PHD_POSITIONS][BATCH];
    phd_term terms[PHD_POSITIONS][BATCH];
    phd_arena arena;
    phd_buf text;
} listing;

static listing *listing_new(const phd_session *session, const phd_sink *sink) {
    listing *self = phd_zalloc(1, sizeof *self);
    if (!self) return NULL;
    self->source = &session->source;
    self->sink = sink;
    return self;
}

static void listing_free(listing *self) {
    if (!self) return;
    phd_arena_free(&self->arena);
    phd_buf_free(&self->text);
    phd_free(self);
}

static phd_status resolve(listing *self, size_t position, size_t count) {
    const phd_term_source *terms = &self->source->terms;
    return terms->resolve(terms->context, self->ids[position], count, &self->arena, self->terms[position]);
}

static phd_status send_text(listing *self) {
    return phd_output_send(self->sink->output, self->sink->context, &self->text);
}

static phd_status write_quads(listing *self, size_t count) {
    PHD_TRY(phd_stop_check(self->source->stop));
    phd_arena_reset(&self->arena);
    for (size_t at = 0; at < PHD_POSITIONS && count > 0; at++) PHD_TRY(resolve(self, at, count));
    for (size_t i = 0; i < count; i++) {
        const phd_term quad[PHD_POSITIONS] = {self->terms[PHD_S][i], self->terms[PHD_P][i],
                                              self->terms[PHD_O][i], self->terms[PHD_G][i]};
        phd_ntriples_statement(&self->text, quad);
        if (self->text.size >= SEND_SIZE) PHD_TRY(send_text(self));
    }
    return PHD_OK;
}

static phd_status write_matches(listing *self, phd_probe *probe) {
    const phd_keys keys = {.count = 1};
    phd_matches matches = {.capacity = BATCH};
    for (size_t at = 0; at < PHD_POSITIONS; at++) matches.at[at] = self->ids[at];
    PHD_TRY(probe->start(probe, &keys));
    for (phd_status status = PHD_OK; status == PHD_OK;) {
        status = probe->next(probe, &matches);
        if (status != PHD_OK && status != PHD_DONE) return status;
        PHD_TRY(write_quads(self, matches.count));
    }
    return send_text(self);
}

static phd_status dump(phd_store *store, phd_session *session, void *sink) {
    (void)store;
    const phd_access all = {
        .module = PHD_MAIN_MODULE, .wanted = (1 << PHD_POSITIONS) - 1, .graph_mode = PHD_GRAPHS_EVERY};
    listing *self = listing_new(session, sink);
    if (!self) return phd_fail_memory();
    phd_probe *probe = NULL;
    phd_status status = session->source.open_probe(&session->source, &all, PHD_REACH_CLUSTER, &probe);
    if (status == PHD_OK) status = write_matches(self, probe);
    phd_probe_close(probe);
    listing_free(self);
    return status;
}

phd_status phd_store_dump(phd_store *store, const phd_options *options, phd_output output, void *context) {
    return phd_store_read(store, options, dump, &(phd_sink){output, context});
}

/* An IRI that was loaded with a line end in it cannot have a line of its own. */
static bool fits_line(const phd_term *iri) {
    for (uint32_t i = 0; i < iri->size; i++) {
        if ((uint8_t)iri->text[i] < ' ') return false;
    }
    return true;
}

static phd_status write_predicates(listing *self, const phd_predicate_summary *predicates, size_t count) {
    for (size_t first = 0; first < count; first += BATCH) {
        const size_t size = PHD_MIN(count - first, (size_t)BATCH);
        for (size_t i = 0; i < size; i++) self->ids[PHD_P][i] = predicates[first + i].predicate;
        phd_arena_reset(&self->arena);
        PHD_TRY(resolve(self, PHD_P, size));
        for (const phd_term *iri = self->terms[PHD_P]; iri < self->terms[PHD_P] + size; iri++) {
            if (!fits_line(iri)) continue;
            phd_buf_put(&self->text, iri->text, iri->size);
            phd_buf_char(&self->text, '\n');
        }
        PHD_TRY(send_text(self));
    }
    return PHD_OK;
}

static phd_status list_predicates(phd_store *store, phd_session *session, void *sink) {
    (void)store;
    phd_predicate_summary *predicates;
    size_t count;
    PHD_TRY(phd_session_predicates(session, &predicates, &count));
    listing *self = listing_new(session, sink);
    const phd_status status =
        self ? write_predicates(self, predicates, count) : (phd_status)phd_fail_memory();
    listing_free(self);
    phd_free(predicates);
    return status;
}

phd_status phd_store_predicates(phd_store *store, const phd_options *options, phd_output output,
                                void *context) {
    return phd_store_read(store, options, list_predicates, &(phd_sink){output, context});
}
