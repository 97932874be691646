#include "storage/module/apply.h"

#include "base/memory.h"
#include "storage/module/vertices.h"
#include "storage/table/cursor.h"
#include "storage/table/run_writer.h"

enum { SIFT_BATCH = 1024 };

typedef struct {
    int8_t held[SIFT_BATCH];
    uint64_t kept[PHD_PAIR_WIDTH][SIFT_BATCH];
} sieve;

typedef struct {
    phd_draft *draft;
    phd_snapshot *before;
    phd_module module;
    phd_module changes; /* the new runs by themselves, all as additions */
    phd_trace *trace;
    phd_change change;
    uint64_t sign;
    phd_tally tally;
    phd_hopper *by_object;
    phd_hopper *by_vertex; /* these two for the main index only */
    phd_hopper *by_graph;
    sieve *sieve;

    /* The order being written, and the last pairs of it that share a predicate and a vertex. */
    phd_end end;
    phd_cursor *cursor;
    phd_run_writer *writer;
    uint64_t group[2];
    uint64_t group_size;
} application;

/* A replica module has no vertex table, so its pairs must tell whether a vertex comes or goes. */
static phd_status count_replica_vertex(application *apply, uint64_t *stats) {
    uint64_t held = 0;
    PHD_TRY(phd_cursor_count(apply->cursor, apply->group, 2, &held));
    if (held == (apply->change == PHD_CHANGE_ADD ? 0 : apply->group_size))
        stats[PHD_STATS_DISTINCT + apply->end] += apply->sign;
    return PHD_OK;
}

static inline void trace_predicate(phd_trace *trace, phd_id predicate) {
    const uint32_t count = trace->predicate_count;
    if (count > PHD_TRACED_PREDICATES || (count && trace->predicates[count - 1] == predicate)) return;
    if (count < PHD_TRACED_PREDICATES) trace->predicates[count] = predicate;
    trace->predicate_count++;
}

static inline phd_status finish_group(application *apply) {
    if (apply->group_size == 0) return PHD_OK;
    const phd_id predicate = apply->group[PHD_PAIR_PREDICATE];
    uint64_t *stats = phd_tally_at(&apply->tally, predicate);
    if (!stats) return phd_fail_memory();
    if (apply->end == PHD_AS_SUBJECT) {
        stats[PHD_STATS_TRIPLES] += apply->sign * apply->group_size;
        trace_predicate(apply->trace, predicate);
    }
    if (!apply->by_vertex) return count_replica_vertex(apply, stats);
    return phd_hopper_add(apply->by_vertex, (const uint64_t[]){apply->group[PHD_PAIR_VERTEX], apply->end,
                                                               predicate, apply->group_size});
}

static phd_status write_pairs(application *apply, const phd_tuples *pairs) {
    const uint64_t *predicates = pairs->at[PHD_PAIR_PREDICATE];
    const uint64_t *vertices = pairs->at[PHD_PAIR_VERTEX];
    for (uint32_t i = 0; i < pairs->count; i++) {
        if (vertices[i] != apply->group[PHD_PAIR_VERTEX] ||
            predicates[i] != apply->group[PHD_PAIR_PREDICATE]) {
            PHD_TRY(finish_group(apply));
            apply->group[PHD_PAIR_PREDICATE] = predicates[i];
            apply->group[PHD_PAIR_VERTEX] = vertices[i];
            apply->group_size = 0;
        }
        apply->group_size++;
    }
    return phd_run_writer_add(apply->writer, pairs);
}

/* Writes quads that really change, and passes them on to the other orders. */
static phd_status take_quads(application *apply, const phd_tuples *quads) {
    const uint64_t *p = quads->at[PHD_PAIR_PREDICATE];
    const uint64_t *s = quads->at[PHD_PAIR_VERTEX];
    const uint64_t *o = quads->at[PHD_PAIR_OTHER];
    const uint64_t *g = quads->at[PHD_PAIR_GRAPH];
    for (uint32_t i = 0; i < quads->count; i++) {
        if (g[i] == 0) continue;
        apply->module.named_triples += apply->sign;
        apply->changes.named_triples++;
        if (apply->by_graph)
            PHD_TRY(phd_hopper_add(apply->by_graph, (const uint64_t[]){g[i], p[i], s[i], o[i]}));
    }
    PHD_TRY(phd_hopper_add_all(apply->by_object, &(phd_tuples){quads->count, {p, o, s, g}}));
    return write_pairs(apply, quads);
}

/* Keeps those of `count` quads that are absent, when adding, or present, when removing. */
static phd_status sift(application *apply, const phd_tuples *quads, uint32_t from, uint32_t count) {
    sieve *work = apply->sieve;
    phd_tuples asked = {.count = count}, kept = {0};
    for (uint32_t i = 0; i < PHD_PAIR_WIDTH; i++) {
        asked.at[i] = quads->at[i] + from;
        kept.at[i] = work->kept[i];
    }
    PHD_TRY(phd_cursor_find(apply->cursor, &asked, work->held));
    for (uint32_t row = 0; row < count; row++) {
        for (uint32_t i = 0; i < PHD_PAIR_WIDTH; i++) work->kept[i][kept.count] = asked.at[i][row];
        kept.count += (work->held[row] > 0) == (apply->change == PHD_CHANGE_REMOVE);
    }
    return take_quads(apply, &kept);
}

static phd_status take_batch(application *apply, const phd_tuples *batch) {
    if (apply->end == PHD_AS_OBJECT) return write_pairs(apply, batch);
    if (apply->change == PHD_CHANGE_ADD && apply->module.pairs[PHD_AS_SUBJECT].level_count == 0)
        return take_quads(apply, batch);
    for (uint32_t from = 0; from < batch->count; from += SIFT_BATCH)
        PHD_TRY(sift(apply, batch, from, PHD_MIN(batch->count - from, SIFT_BATCH)));
    return PHD_OK;
}

static phd_status push_run(application *apply, phd_table *table, phd_run run) {
    const phd_level level =
        apply->change == PHD_CHANGE_ADD ? (phd_level){.added = run} : (phd_level){.removed = run};
    return phd_table_push(apply->draft, table, &level);
}

static phd_status write_order(application *apply, phd_end end, phd_hopper *source) {
    phd_table *table = &apply->module.pairs[end];
    phd_run run = {0};
    apply->end = end;
    apply->group_size = 0;
    phd_status status = phd_cursor_open(apply->before, table, &apply->cursor);
    if (status == PHD_OK) status = phd_run_writer_new(apply->draft, table->db, &apply->writer);
    for (phd_tuples batch; status == PHD_OK && (status = phd_hopper_next(source, &batch)) == PHD_OK;)
        status = take_batch(apply, &batch);
    if (status == PHD_DONE) status = finish_group(apply);
    if (status == PHD_OK) status = phd_run_writer_finish(apply->writer, &run);
    phd_run_writer_free(apply->writer);
    phd_cursor_close(apply->cursor);
    apply->writer = NULL;
    apply->cursor = NULL;
    apply->trace->changed = run.count;
    apply->changes.pairs[end] = (phd_table){.db = table->db, .level_count = 1, .levels[0].added = run};
    return status == PHD_OK ? push_run(apply, table, run) : status;
}

static phd_status write_side_tables(application *apply) {
    phd_run run = {0};
    PHD_TRY(phd_hopper_write(apply->by_graph, PHD_DB_GRAPH, &run));
    PHD_TRY(push_run(apply, &phd_draft_manifest(apply->draft)->graphs, run));
    return phd_vertices_apply(apply->by_vertex, apply->change, apply->before, &apply->tally);
}

static phd_status write_module(application *apply, phd_hopper *quads, size_t budget) {
    phd_draft *draft = apply->draft;
    apply->sieve = phd_alloc(1, sizeof *apply->sieve);
    if (!apply->sieve) return phd_fail_memory();
    PHD_TRY(phd_draft_snapshot_of(draft, apply->module.number, &apply->before));
    PHD_TRY(phd_hopper_new(draft, budget / 2, &apply->by_object));
    if (apply->module.number == PHD_MAIN_MODULE) {
        PHD_TRY(phd_hopper_new(draft, budget / 8 * 3, &apply->by_vertex));
        PHD_TRY(phd_hopper_new(draft, budget / 8, &apply->by_graph));
    }
    phd_hopper *const later[] = {apply->by_object, apply->by_vertex};
    for (uint32_t i = 0; i < PHD_COUNT_OF(later) && later[i]; i++) {
        later[i]->gauge = quads->gauge;
        later[i]->gauge_start = (i + 1) * PHD_GAUGE_PASS;
    }
    PHD_TRY(write_order(apply, PHD_AS_SUBJECT, quads));
    if (apply->trace->changed == 0) return PHD_OK;
    PHD_TRY(write_order(apply, PHD_AS_OBJECT, apply->by_object));
    if (apply->by_vertex) PHD_TRY(write_side_tables(apply));
    PHD_TRY(phd_tally_apply(&apply->tally, draft, apply->before, &apply->module.predicates));
    return phd_manifest_set_module(phd_draft_manifest(draft), &apply->module);
}

static phd_status keep_trace(application *apply, phd_module *before) {
    phd_manifest *manifest = phd_draft_manifest(apply->draft);
    apply->changes.number = phd_module_changes(apply->module.number);
    before->number = phd_module_before(apply->module.number);
    PHD_TRY(phd_manifest_set_module(manifest, &apply->changes));
    return phd_manifest_set_module(manifest, before);
}

phd_status phd_module_apply(phd_hopper *quads, uint32_t module, phd_change change, size_t budget, bool traced,
                            phd_trace *trace) {
    const phd_module *present = phd_manifest_module(phd_draft_manifest(quads->draft), module);
    phd_module before = present ? *present : phd_module_empty(module);
    application apply = {.draft = quads->draft,
                         .module = before,
                         .trace = trace,
                         .change = change,
                         .sign = change == PHD_CHANGE_ADD ? 1 : UINT64_MAX};
    phd_status status = write_module(&apply, quads, budget);
    if (status == PHD_OK && traced && trace->changed) status = keep_trace(&apply, &before);
    phd_tally_free(&apply.tally);
    phd_hopper_free(apply.by_graph);
    phd_hopper_free(apply.by_vertex);
    phd_hopper_free(apply.by_object);
    phd_snapshot_release(apply.before);
    phd_free(apply.sieve);
    return status;
}
