#include "dist/load/load.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/utf8.h"
#include "dist/holders.h"
#include "dist/load/dealer.h"
#include "rdf/iri.h"

#define SMALLEST_CHUNK (16 * PHD_KIB)
#define LARGEST_CHUNK (2 * PHD_MIB)
/* A chunk in flight takes a few times its size, and `local` needs half of the budget for its claims. */
enum { BUDGET_PER_CHUNK_BYTE = 8 };

typedef struct {
    phd_write *write;
    const phd_load_options *options;
    phd_arena arena; /* paths and facts */
    const char **files;
    size_t file_count;
    size_t file_capacity;
    bool size_unknown;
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

static phd_status list_file(void *context, const char *path) {
    loader *load = context;
    struct stat facts = {0};
    if (strcmp(path, "-") != 0 && (stat(path, &facts) != 0 || access(path, R_OK) != 0))
        return phd_fail_errno(errno, "could not read \"%s\"", path);
    if (S_ISREG(facts.st_mode))
        load->ledger.total_bytes += (uint64_t)facts.st_size;
    else
        load->size_unknown = true;
    const char *copy = phd_arena_copy(&load->arena, path, strlen(path));
    if (!copy || !PHD_RESERVE(load->files, load->file_capacity, load->file_count + 1))
        return phd_fail_memory();
    load->files[load->file_count++] = copy;
    return PHD_OK;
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
    load->write->label_scopes += load->file_count;
    phd_buf_varint(&body, load->options->change);
    phd_buf_varint(&body, load->options->parser);
    phd_buf_varint(&body, load->options->strict);
    phd_buf_string(&body, load->options->graph);
    phd_status status = phd_buf_status(&body);
    if (status == PHD_OK) status = phd_write_round(load->write, PHD_MSG_LOAD_BEGIN, &body, hear_budget, load);
    phd_buf_free(&body);
    return status;
}

static size_t choose_chunk_size(const loader *load) {
    if (load->options->chunk_size) return load->options->chunk_size;
    const phd_master *master = load->write->master;
    const size_t lanes = phd_dealer_lanes(master);
    const size_t lanes_a_worker = (lanes + master->workers - 1) / master->workers;
    size_t size = load->least_budget / lanes_a_worker / BUDGET_PER_CHUNK_BYTE;
    size = PHD_MIN(size, phd_memory_limit() / 4 / lanes); /* the master may hold the text of them all */
    return PHD_MAX(PHD_MIN(size, LARGEST_CHUNK), SMALLEST_CHUNK);
}

static bool keep_string(phd_arena *arena, const char **text) {
    if (!*text) return true;
    *text = phd_arena_copy(arena, *text, strlen(*text));
    return *text != NULL;
}

static phd_status deal_file(loader *load, phd_dealer *dealer, uint32_t file) {
    const phd_load_options *options = load->options;
    const phd_input_options reading = {options->syntax, options->base, options->strict, load->write->stop};
    phd_input *input = NULL;
    PHD_TRY(phd_input_open(load->files[file], &reading, &input));
    phd_arena *arena = &load->arena;
    phd_input_facts *facts = phd_arena_copy(arena, phd_input_describe(input), sizeof *facts);
    const bool kept = facts && keep_string(arena, &facts->name) && keep_string(arena, &facts->base) &&
                      keep_string(arena, &facts->path);
    phd_status status = kept ? PHD_OK : phd_fail_memory();
    if (status == PHD_OK) status = phd_dealer_deal(dealer, input, facts, file);
    phd_input_close(input);
    return status;
}

static phd_status read_files(loader *load) {
    phd_dealer *dealer = NULL;
    PHD_TRY(phd_dealer_new(load->write, choose_chunk_size(load), &load->ledger, &dealer));
    phd_status status = PHD_OK;
    for (uint32_t file = 0; status == PHD_OK && file < load->file_count; file++)
        status = deal_file(load, dealer, file);
    return phd_dealer_finish(dealer, status);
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

static phd_status run(loader *load, const char *const *paths, size_t count, phd_load_counts *counts) {
    PHD_TRY(check_iri(load->options->graph, "graph name"));
    PHD_TRY(check_iri(load->options->base, "base"));
    for (size_t i = 0; i < count; i++)
        PHD_TRY(strcmp(paths[i], "-") == 0 ? list_file(load, paths[i])
                                           : phd_input_walk(paths[i], list_file, load));
    if (load->size_unknown) load->ledger.total_bytes = 0;
    PHD_TRY(begin_jobs(load));
    PHD_TRY(read_files(load));
    phd_ledger_warn(&load->ledger);
    if (load->write->master->placement == PHD_PLACE_LOCAL && load->options->change == PHD_CHANGE_ADD)
        PHD_TRY(settle_claims(load));
    PHD_TRY(phd_write_round(load->write, PHD_MSG_LOAD_END, NULL, NULL, NULL));
    phd_ledger_report(&load->ledger, "indexing");
    counts->read = load->ledger.statements;
    return PHD_OK;
}

phd_status phd_load_files(phd_write *write, const char *const *paths, size_t count,
                          const phd_load_options *options, phd_load_counts *counts) {
    loader load = {.write = write, .options = options, .ledger.listener = options->listener};
    *counts = (phd_load_counts){0};
    const phd_status status = run(&load, paths, count, counts);
    phd_arena_free(&load.arena);
    phd_free(load.files);
    return status;
}
