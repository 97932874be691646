#include "dist/load/load.h"

#include "base/memory.h"
#include "base/utf8.h"
#include "dist/holders.h"
#include "dist/load/checker.h"
#include "dist/load/dealer.h"
#include "rdf/iri.h"

#define SMALLEST_CHUNK (16 * PHD_KIB)
#define USUAL_CHUNK (2 * PHD_MIB)
#define LARGEST_CHUNK (16 * PHD_MIB)
#define CHUNK_A_WORKER (256 * PHD_KIB)
/* A chunk in flight takes a few times its size, and `local` needs half of the budget for its claims. */
enum { BUDGET_PER_CHUNK_BYTE = 8, FEWEST_CHUNKS_A_LANE = 4 };

typedef struct {
    phd_write *write; /* NULL in a check */
    const phd_load_options *options;
    phd_input_options reading;
    phd_file_list files;
    size_t least_budget; /* of the workers */
    phd_ledger ledger;
} loader;

static phd_status check_iri(const char *iri, const char *role) {
    if (!iri) return PHD_OK;
    const size_t size = strlen(iri);
    bool valid = phd_iri_is_absolute(iri, size) && phd_utf8_valid_size(iri, size) == size;
    for (const char *at = iri; valid && *at; at++) valid = (uint8_t)*at > ' ' && !strchr("<>\"{}|^`\\", *at);
    if (valid) return PHD_OK;
    phd_error_set(PHD_ERR_USAGE, "the %s \"%s\" is not an absolute IRI", role, iri);
    phd_error_set_hint("Write it in full and without angle brackets, as in http://example.org/data.");
    return PHD_ERR_USAGE;
}

/* Judges the options and finds the files, before any is read. */
static phd_status prepare(loader *load, const char *const *paths, size_t count, const phd_stop *stop) {
    const phd_load_options *options = load->options;
    const char *name = options->name ? options->name : "the stream";
    load->reading = (phd_input_options){.syntax = options->syntax,
                                        .base = options->base,
                                        .encoding = options->encoding,
                                        .name = options->feed ? name : NULL,
                                        .strict = options->strict,
                                        .lenient = options->lenient,
                                        .keeps_rejects = options->rejects != NULL,
                                        .feed = options->feed,
                                        .feed_context = options->feed_context,
                                        .stop = stop};
    load->ledger = (phd_ledger){&load->files, options->listener, .faulty_file = PHD_NO_FILE};
    if (options->strict && options->lenient)
        return phd_fail(PHD_ERR_USAGE, "a load cannot be both strict and lenient");
    PHD_TRY(check_iri(options->graph, "graph name"));
    PHD_TRY(check_iri(options->base, "base"));
    if (options->feed) PHD_TRY(phd_files_add_stream(&load->files, name));
    for (size_t i = 0; !options->feed && i < count; i++)
        PHD_TRY(phd_files_add(&load->files, paths[i], load->write));
    if (!options->rejects) return PHD_OK;
    const char *folder = load->write ? phd_env_folder(load->write->master->env) : NULL;
    return phd_rejects_open(options->rejects, &load->files, folder, &load->ledger.rejects);
}

static phd_status finish(loader *load, phd_status status, phd_load_counts *counts) {
    *counts = (phd_load_counts){.read = load->ledger.statements, .skipped = load->ledger.skipped.count};
    phd_rejects_close(load->ledger.rejects);
    phd_files_free(&load->files);
    return status;
}

static phd_status hear_budget(void *context, uint32_t worker, phd_wire *reply) {
    loader *load = context;
    const size_t budget = phd_wire_varint(reply);
    load->least_budget = worker == 0 ? budget : PHD_MIN(load->least_budget, budget);
    return phd_wire_end(reply);
}

static phd_status begin_jobs(loader *load) {
    phd_buf body = {0};
    phd_buf_varint(&body, load->write->epoch.number);
    phd_buf_varint(&body, load->write->label_scopes);
    load->write->label_scopes += load->files.count;
    phd_buf_load_options(&body, load->options);
    phd_status status = phd_buf_status(&body);
    if (status == PHD_OK) status = phd_write_round(load->write, PHD_MSG_LOAD_BEGIN, &body, hear_budget, load);
    phd_buf_free(&body);
    return status;
}

/* A chunk makes a call to every shard, so on a large cluster it grows, while there is enough for all lanes.
 */
static size_t wanted_chunk_size(const loader *load, size_t lanes) {
    const phd_master *master = load->write->master;
    if (!phd_network_is_cluster(master->network)) return USUAL_CHUNK;
    const size_t wide = PHD_MIN(master->workers * CHUNK_A_WORKER, LARGEST_CHUNK);
    return PHD_MAX(PHD_MIN(wide, load->files.bytes / lanes / FEWEST_CHUNKS_A_LANE), USUAL_CHUNK);
}

static size_t choose_chunk_size(const loader *load) {
    if (load->options->chunk_size) return load->options->chunk_size;
    const phd_master *master = load->write->master;
    const size_t lanes = phd_dealer_lanes(master);
    const size_t lanes_a_worker = (lanes + master->workers - 1) / master->workers;
    size_t size = load->least_budget / lanes_a_worker / BUDGET_PER_CHUNK_BYTE;
    size = PHD_MIN(size, phd_memory_limit() / 4 / lanes); /* the master may hold the text of them all */
    return PHD_MAX(PHD_MIN(size, wanted_chunk_size(load, lanes)), SMALLEST_CHUNK);
}

static phd_status settle_claims(loader *load) {
    phd_ledger_report(&load->ledger, "placing");
    phd_session *session = NULL;
    PHD_TRY(phd_write_session(load->write, &session));
    phd_buf body = {0};
    phd_buf_u64(&body, session->id);
    phd_buf_holds_any(&body, session);
    const phd_status status = phd_write_round(load->write, PHD_MSG_LOAD_ARBITRATE, &body, NULL, NULL);
    phd_buf_free(&body);
    phd_session_close(session);
    return status;
}

static phd_status run(loader *load, const char *const *paths, size_t count) {
    PHD_TRY(prepare(load, paths, count, load->write->stop));
    PHD_TRY(begin_jobs(load));
    PHD_TRY(phd_dealer_run(load->write, &load->reading, choose_chunk_size(load), &load->ledger));
    PHD_TRY(phd_ledger_close(&load->ledger));
    if (load->write->master->placement == PHD_PLACE_LOCAL && load->options->change == PHD_CHANGE_ADD)
        PHD_TRY(settle_claims(load));
    PHD_TRY(phd_write_round(load->write, PHD_MSG_LOAD_END, NULL, NULL, NULL));
    return PHD_OK;
}

phd_status phd_load_files(phd_write *write, const char *const *paths, size_t count,
                          const phd_load_options *options, phd_load_counts *counts) {
    loader load = {.write = write, .options = options};
    return finish(&load, run(&load, paths, count), counts);
}

phd_status phd_check_files(const char *const *paths, size_t count, const phd_load_options *options,
                           const phd_stop *stop, phd_load_counts *counts) {
    loader load = {.options = options};
    phd_status status = prepare(&load, paths, count, stop);
    if (status == PHD_OK)
        status = phd_checker_run(&load.reading, options->parser, options->chunk_size, &load.ledger);
    if (status == PHD_OK) status = phd_ledger_close(&load.ledger);
    return finish(&load, status, counts);
}
