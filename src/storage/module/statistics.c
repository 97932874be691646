/* Reading a snapshot's counts. */
#include "storage/match.h"
#include "storage/module/layout.h"
#include "storage/table/cursor.h"

phd_totals phd_snapshot_totals(const phd_snapshot *snapshot) {
    const phd_manifest *manifest = phd_snapshot_manifest(snapshot);
    phd_totals totals = {.triples = phd_table_size(&manifest->main.pairs[PHD_AS_SUBJECT]),
                         .named_triples = manifest->main.named_triples,
                         .terms = manifest->terms,
                         .subjects = manifest->distinct[PHD_AS_SUBJECT],
                         .objects = manifest->distinct[PHD_AS_OBJECT],
                         .predicates = phd_table_size(&manifest->main.predicates)};
    for (uint32_t i = 0; i < manifest->replica_count && manifest->replicas[i].number < PHD_MODULE_NUMBERS;
         i++)
        totals.replica_triples += phd_table_size(&manifest->replicas[i].pairs[PHD_AS_SUBJECT]);
    return totals;
}

uint64_t phd_snapshot_module_size(const phd_snapshot *snapshot, uint32_t module) {
    const phd_module *found = phd_manifest_module(phd_snapshot_manifest(snapshot), module);
    return found ? phd_table_size(&found->pairs[PHD_AS_SUBJECT]) : 0;
}

static phd_status next_stats(phd_cursor *cursor, phd_predicate_stats *stats) {
    uint64_t row[PHD_MAX_WIDTH];
    PHD_TRY(phd_cursor_next(cursor, row));
    *stats = (phd_predicate_stats){.predicate = row[PHD_STATS_PREDICATE],
                                   .triples = row[PHD_STATS_TRIPLES],
                                   .subjects = row[PHD_STATS_DISTINCT + PHD_AS_SUBJECT],
                                   .objects = row[PHD_STATS_DISTINCT + PHD_AS_OBJECT],
                                   .subject_degrees = row[PHD_STATS_DEGREES + PHD_AS_SUBJECT],
                                   .object_degrees = row[PHD_STATS_DEGREES + PHD_AS_OBJECT]};
    return PHD_OK;
}

phd_status phd_snapshot_predicate(phd_snapshot *snapshot, uint32_t module, phd_id predicate,
                                  phd_predicate_stats *stats) {
    const phd_module *found = phd_manifest_module(phd_snapshot_manifest(snapshot), module);
    *stats = (phd_predicate_stats){0};
    if (!found) return PHD_OK;
    phd_cursor *cursor = NULL;
    PHD_TRY(phd_cursor_open(snapshot, &found->predicates, &cursor));
    phd_status status = phd_cursor_seek(cursor, &predicate, 1);
    if (status == PHD_OK) status = next_stats(cursor, stats);
    phd_cursor_close(cursor);
    return status == PHD_DONE ? PHD_OK : status;
}

phd_status phd_snapshot_predicates(phd_snapshot *snapshot, uint32_t module,
                                   phd_status (*visit)(void *context, const phd_predicate_stats *stats),
                                   void *context) {
    const phd_module *found = phd_manifest_module(phd_snapshot_manifest(snapshot), module);
    if (!found) return PHD_OK;
    phd_cursor *cursor = NULL;
    PHD_TRY(phd_cursor_open(snapshot, &found->predicates, &cursor));
    phd_status status = phd_cursor_seek(cursor, NULL, 0);
    for (phd_predicate_stats stats; status == PHD_OK && (status = next_stats(cursor, &stats)) == PHD_OK;)
        status = visit(context, &stats);
    phd_cursor_close(cursor);
    return status == PHD_DONE ? PHD_OK : status;
}

phd_status phd_snapshot_graphs(phd_snapshot *snapshot, phd_status (*visit)(void *context, phd_id graph),
                               void *context) {
    phd_cursor *cursor = NULL;
    uint64_t row[PHD_MAX_WIDTH] = {0};
    phd_status status = phd_cursor_open(snapshot, &phd_snapshot_manifest(snapshot)->graphs, &cursor);
    while (status == PHD_OK && ++row[0] != 0) {
        status = phd_cursor_seek_from(cursor, row, 1);
        if (status == PHD_OK) status = phd_cursor_next(cursor, row);
        if (status == PHD_OK) status = visit(context, row[0]);
    }
    phd_cursor_close(cursor);
    return status == PHD_DONE ? PHD_OK : status;
}
