#include "remote/triples.h"

#include "base/memory.h"

enum { PAGE_ROWS = 512, CHUNK_SIZE = 64 * 1024 };

struct phd_triples {
    phd_http *http;
    phd_input *input;
    phd_scanner *scanner;
    phd_buf chunk;
    bool is_scanning;
    phd_statement statements[PAGE_ROWS];
    phd_term terms[3 * PAGE_ROWS];
};

static phd_status explain(const phd_triples *self, phd_status status) {
    if (status == PHD_OK || status == PHD_DONE) return status;
    status = phd_http_blame(self->http, status);
    if (status != PHD_ERR_SYNTAX && status != PHD_ERR_LIMIT) return status;
    return phd_fail(PHD_ERR_REMOTE, "the results from %s cannot be read: %s", phd_http_url(self->http),
                    phd_error_message());
}

phd_status phd_triples_open(phd_http *http, const phd_stop *stop, phd_triples **triples) {
    phd_triples *self = *triples = phd_zalloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    self->http = http;
    PHD_TRY(phd_scanner_new(&self->scanner));
    const phd_input_options options = {.syntax = phd_http_syntax(http),
                                       .base = phd_http_url(http),
                                       .name = "the response",
                                       .feed = phd_http_feed,
                                       .feed_context = http,
                                       .stop = stop};
    return explain(self, phd_input_open(NULL, &options, &self->input));
}

static phd_status scan(phd_triples *self, size_t *count) {
    for (;; self->is_scanning = true) {
        const phd_status status = self->is_scanning
                                      ? phd_scanner_next(self->scanner, self->statements, PAGE_ROWS, count)
                                      : PHD_DONE;
        if (status != PHD_DONE) return status;
        self->is_scanning = false;
        const phd_input_facts *facts = phd_input_describe(self->input);
        phd_scan_options options = {.quads = facts->quads, .base = facts->base};
        phd_buf_clear(&self->chunk);
        PHD_TRY(phd_input_next(self->input, CHUNK_SIZE, &self->chunk, &options.ends_file));
        if (!phd_buf_room(&self->chunk, PHD_SCAN_PADDING)) return phd_fail_memory();
        PHD_TRY(phd_scanner_start(self->scanner, self->chunk.data, self->chunk.size, &options));
    }
}

phd_status phd_triples_next(phd_triples *triples, const phd_term **terms, size_t *count) {
    PHD_TRY(explain(triples, scan(triples, count)));
    for (size_t i = 0; i < *count; i++)
        memcpy(&triples->terms[3 * i], triples->statements[i].at, 3 * sizeof(phd_term));
    *terms = triples->terms;
    return PHD_OK;
}

void phd_triples_close(phd_triples *triples) {
    if (!triples) return;
    phd_input_close(triples->input);
    phd_scanner_free(triples->scanner);
    phd_buf_free(&triples->chunk);
    phd_free(triples);
}
