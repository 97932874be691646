/* Describing a store, for people and as JSON. */
#include <inttypes.h>

#include "api/store.h"
#include "api/values.h"
#include "base/memory.h"
#include "query/results/printer.h"

enum { BAR_WIDTH = 30, RATIO_DIGITS = 9, SHORT_DIGITS = 3 };

static uint64_t load_of(const phd_worker_facts *facts) {
    return facts->totals.triples + facts->totals.replica_triples;
}

/* 0 when all workers hold as many triples, main and replica, and near 1 when one holds them all. */
static double gini(const phd_session *session) {
    const uint32_t workers = session->master->workers;
    double differences = 0, sum = 0;
    for (uint32_t i = 0; i < workers; i++) {
        const uint64_t load = load_of(&session->facts[i]);
        sum += (double)load;
        for (uint32_t j = 0; j < i; j++) {
            const uint64_t other = load_of(&session->facts[j]);
            differences += (double)(PHD_MAX(load, other) - PHD_MIN(load, other));
        }
    }
    return sum > 0 ? differences / (workers * sum) : 0;
}

static double replication_ratio(const phd_totals *totals) {
    return totals->triples ? (double)totals->replica_triples / (double)totals->triples : 0;
}

static uint64_t disk_bytes(const phd_session *session) {
    uint64_t bytes = phd_env_disk_bytes(session->master->env);
    for (uint32_t i = 0; i < session->master->workers; i++) bytes += session->facts[i].disk_bytes;
    return bytes;
}

static void put_json_totals(phd_buf *out, const phd_totals *totals, uint64_t bytes) {
    phd_buf_printf(out, "\"triples\":%" PRIu64 ",\"named_graph_triples\":%" PRIu64, totals->triples,
                   totals->named_triples);
    phd_buf_printf(out, ",\"terms\":%" PRIu64 ",\"replica_triples\":%" PRIu64, totals->terms,
                   totals->replica_triples);
    phd_buf_printf(out, ",\"bytes\":%" PRIu64, bytes);
}

static phd_status put_json(phd_buf *out, phd_adapter *adapter, const phd_session *session) {
    const phd_master *master = session->master;
    phd_buf_printf(out, "{\"format\":%d,\"workers\":%u,\"placement\":\"%s\",", PHD_FORMAT_VERSION,
                   master->workers, phd_placement_name(master->placement));
    put_json_totals(out, &session->totals, disk_bytes(session));
    phd_buf_text(out, ",\"replication_ratio\":");
    phd_buf_number(out, replication_ratio(&session->totals), RATIO_DIGITS);
    phd_buf_text(out, ",\"gini\":");
    phd_buf_number(out, gini(session), RATIO_DIGITS);
    phd_buf_text(out, ",\"patterns\":");
    PHD_TRY(phd_adapter_describe(adapter, session, true, out));
    phd_buf_text(out, ",\"warming\":");
    PHD_TRY(phd_adapter_describe_warming(adapter, session, out));
    phd_buf_text(out, ",\"per_worker\":[");
    for (uint32_t i = 0; i < master->workers; i++) {
        phd_buf_text(out, i > 0 ? ",{" : "{");
        put_json_totals(out, &session->facts[i].totals, session->facts[i].disk_bytes);
        phd_buf_char(out, '}');
    }
    phd_buf_text(out, "]}\n");
    return PHD_OK;
}

static void put_size(phd_buf *out, uint64_t bytes, int width) {
    static const char *const units[] = {"kB", "MB", "GB", "TB"};
    uint64_t tenths = (bytes + 50) / 100;
    size_t unit = 0;
    for (; tenths >= 10000 && unit + 1 < PHD_COUNT_OF(units); unit++) tenths = (tenths + 500) / 1000;
    phd_buf_printf(out, "%*" PRIu64 ".%" PRIu64 " %s", width, tenths / 10, tenths % 10, units[unit]);
}

static void put_summary(phd_buf *out, const phd_session *session) {
    const phd_master *master = session->master;
    const phd_totals *totals = &session->totals;
    phd_buf_printf(out, "format     %d\nworkers    %u\nplacement  %s\n", PHD_FORMAT_VERSION, master->workers,
                   phd_placement_name(master->placement));
    phd_buf_printf(out, "triples    %" PRIu64, totals->triples);
    if (totals->named_triples) phd_buf_printf(out, " (%" PRIu64 " in named graphs)", totals->named_triples);
    phd_buf_printf(out, "\nterms      %" PRIu64 "\nreplicas   %" PRIu64 " triples (", totals->terms,
                   totals->replica_triples);
    phd_buf_number(out, replication_ratio(totals), SHORT_DIGITS);
    phd_buf_text(out, " of the main index; the limit is ");
    phd_buf_number(out, session->epoch.settings.max_replication, RATIO_DIGITS);
    phd_buf_text(out, ")\non disk    ");
    put_size(out, disk_bytes(session), 0);
    phd_buf_text(out, "\ngini       ");
    phd_buf_number(out, (double)(uint64_t)(gini(session) * 1e4 + 0.5) / 1e4, SHORT_DIGITS);
    phd_buf_text(out, " (0 is a perfect balance)\n");
}

static uint64_t bar_cells(uint64_t triples, uint64_t most) {
    return (triples * BAR_WIDTH + most / 2) / most;
}

static void put_balance(phd_buf *out, const phd_session *session) {
    uint64_t most = 1;
    for (uint32_t i = 0; i < session->master->workers; i++) most = PHD_MAX(most, load_of(&session->facts[i]));
    phd_buf_text(out, "\nworker      triples     replicas   on disk  █ main ░ replica\n");
    for (uint32_t i = 0; i < session->master->workers; i++) {
        const phd_worker_facts *facts = &session->facts[i];
        phd_buf_printf(out, "%6u %12" PRIu64 " %12" PRIu64, i, facts->totals.triples,
                       facts->totals.replica_triples);
        put_size(out, facts->disk_bytes, 5);
        for (uint64_t cell = 0; cell < bar_cells(load_of(facts), most); cell++) {
            if (cell == 0) phd_buf_text(out, "  ");
            phd_buf_text(out, cell < bar_cells(facts->totals.triples, most) ? "█" : "░");
        }
        phd_buf_char(out, '\n');
    }
}

static phd_status put_text(phd_buf *out, phd_adapter *adapter, const phd_session *session) {
    put_summary(out, session);
    put_balance(out, session);
    phd_buf_text(out, "\nredistributed patterns\n");
    const size_t before = out->size;
    PHD_TRY(phd_adapter_describe(adapter, session, false, out));
    if (out->size == before) phd_buf_text(out, "none\n");
    return PHD_OK;
}

typedef struct {
    bool json;
    phd_buf text;
} description;

static phd_status describe(phd_store *store, phd_session *session, void *context) {
    description *self = context;
    PHD_TRY(phd_session_measure_disks(session));
    return (self->json ? put_json : put_text)(&self->text, store->adapter, session);
}

phd_status phd_store_info(phd_store *store, const phd_options *options, phd_output output, void *context) {
    description self = {.json = phd_options_or_defaults(options)->json};
    phd_status status = phd_store_read(store, options, describe, &self);
    if (status == PHD_OK) status = phd_output_send(output, context, &self.text);
    phd_buf_free(&self.text);
    return status;
}
