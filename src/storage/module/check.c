/* Verifying a snapshot. Tables that hold one set in different orders are compared by fingerprint, a sum of
 * hashes, so nothing needs sorting. Statistics are counted afresh. */
#include "storage/table/check.h"

#include <inttypes.h>

#include "base/memory.h"
#include "storage/dictionary/hooks.h"
#include "storage/module/tally.h"

typedef struct {
    uint64_t end;
    phd_id predicate;
} incidence;

typedef struct {
    phd_snapshot *snapshot;
    const phd_env *env;
    const uint64_t *shard_terms;
    const phd_stop *stop;
    const phd_module *module;

    phd_end end;
    uint64_t previous[2]; /* predicate and vertex */
    uint64_t named_triples;
    /* Fingerprints. Those that one table adds to and another takes from must come to 0. */
    uint64_t quads[PHD_ENDS];
    uint64_t named_quads;
    uint64_t incidences;
    phd_tally tally;
    size_t next_stats;

    phd_id vertex;
    uint64_t degree;
    uint64_t counted_degree; /* of a wide vertex */
    incidence *at_vertex;
    size_t count;
    size_t capacity;
    uint64_t distinct[PHD_ENDS];
} inspection;

static uint64_t fingerprint(uint64_t a, uint64_t b, uint64_t c, uint64_t d) {
    return phd_mix(phd_mix(phd_mix(phd_mix(a + 1) + b) + c) + d);
}

static phd_status fail_module(const inspection *check, const char *fault) {
    if (check->module->number == PHD_MAIN_MODULE)
        return phd_fail_damaged(check->env, "in the main index, %s", fault);
    return phd_fail_damaged(check->env, "in replica module %" PRIu32 ", %s", check->module->number, fault);
}

static bool names_a_term(const inspection *check, phd_id id) {
    char text[PHD_INLINE_TEXT_SIZE];
    if (phd_id_is_inline(id)) return phd_id_inline_term(id, text).kind != PHD_TERM_NONE;
    const uint32_t workers = phd_env_identity(check->env)->workers;
    const uint64_t number = phd_id_number(id, workers);
    return phd_id_tag(id) <= PHD_TAG_TYPED && number &&
           number <= check->shard_terms[phd_id_owner(id, workers)];
}

static bool is_in_place(const phd_identity *identity, phd_id s, phd_id p, phd_id o) {
    if (identity->placement == PHD_PLACE_LOCAL) return true;
    return identity->worker == (identity->placement == PHD_PLACE_SUBJECT
                                    ? phd_id_owner(s, identity->workers)
                                    : phd_triple_owner(s, p, o, identity->workers));
}

static phd_status check_quad(inspection *check, phd_id s, phd_id p, phd_id o, phd_id g) {
    if (!names_a_term(check, s) || !names_a_term(check, p) || !names_a_term(check, o) ||
        (g && !names_a_term(check, g)))
        return fail_module(check, "an id names no term");
    if (check->module->number == PHD_MAIN_MODULE && !is_in_place(phd_env_identity(check->env), s, p, o))
        return fail_module(check, "a triple belongs on another worker");
    check->named_triples += g != 0;
    if (g) check->named_quads += fingerprint(g, p, s, o);
    return PHD_OK;
}

static phd_status visit_pair(void *context, const uint64_t *pair) {
    inspection *check = context;
    const bool by_subject = check->end == PHD_AS_SUBJECT;
    const phd_id p = pair[PHD_PAIR_PREDICATE];
    const phd_id s = pair[by_subject ? PHD_PAIR_VERTEX : PHD_PAIR_OTHER];
    const phd_id o = pair[by_subject ? PHD_PAIR_OTHER : PHD_PAIR_VERTEX];
    if (by_subject) PHD_TRY(check_quad(check, s, p, o, pair[PHD_PAIR_GRAPH]));
    check->quads[check->end] += fingerprint(pair[PHD_PAIR_GRAPH], p, s, o);
    check->incidences += fingerprint(pair[PHD_PAIR_VERTEX], check->end, p, 0);
    uint64_t *stats = phd_tally_at(&check->tally, p);
    if (!stats) return phd_fail_memory();
    stats[PHD_STATS_TRIPLES] += by_subject;
    stats[PHD_STATS_DISTINCT + check->end] += phd_tuple_compare(pair, check->previous, 2) != 0;
    memcpy(check->previous, pair, sizeof check->previous);
    return PHD_OK;
}

static phd_status visit_graph(void *context, const uint64_t *row) {
    inspection *check = context;
    check->named_quads -= fingerprint(row[0], row[1], row[2], row[3]);
    return PHD_OK;
}

static phd_status finish_vertex(inspection *check) {
    if ((check->count > PHD_NARROW_ROWS) != (check->counted_degree != 0))
        return fail_module(check, "a vertex's degree is wrong");
    for (size_t i = 0; i < check->count; i++) {
        const incidence *item = &check->at_vertex[i];
        uint64_t *stats = phd_tally_at(&check->tally, item->predicate);
        if (!stats) return phd_fail_memory();
        stats[PHD_STATS_DEGREES + item->end] += check->counted_degree ? check->counted_degree : check->degree;
        check->distinct[item->end] += i == 0 || item->end != item[-1].end;
    }
    check->count = check->degree = check->counted_degree = 0;
    return PHD_OK;
}

static phd_status visit_vertex(void *context, const uint64_t *row) {
    inspection *check = context;
    const incidence item = {row[PHD_VERTEX_END], row[PHD_VERTEX_PREDICATE]};
    if (item.end > PHD_ENDS || !row[PHD_VERTEX_TRIPLES])
        return fail_module(check, "a vertex's row makes no sense");
    if (row[PHD_VERTEX_ID] != check->vertex) PHD_TRY(finish_vertex(check));
    if (item.end == PHD_ENDS) {
        if (check->counted_degree || row[PHD_VERTEX_TRIPLES] != check->degree ||
            !phd_degree_is_near(item.predicate, check->degree))
            return fail_module(check, "a vertex's degree is wrong");
        check->counted_degree = item.predicate;
        return PHD_OK;
    }
    if (!PHD_RESERVE(check->at_vertex, check->capacity, check->count + 1)) return phd_fail_memory();
    check->at_vertex[check->count++] = item;
    check->vertex = row[PHD_VERTEX_ID];
    check->degree += row[PHD_VERTEX_TRIPLES];
    check->incidences -= row[PHD_VERTEX_TRIPLES] * fingerprint(check->vertex, item.end, item.predicate, 0);
    return PHD_OK;
}

static phd_status check_side_tables(inspection *check) {
    const phd_manifest *manifest = phd_snapshot_manifest(check->snapshot);
    PHD_TRY(phd_table_check(check->snapshot, &manifest->graphs, check->stop, visit_graph, check));
    if (check->named_quads) return fail_module(check, "the graph table disagrees with the triples");
    PHD_TRY(phd_table_check(check->snapshot, &manifest->vertices, check->stop, visit_vertex, check));
    PHD_TRY(finish_vertex(check));
    if (check->incidences) return fail_module(check, "the vertex table disagrees with the triples");
    const bool agree = phd_tuple_compare(check->distinct, manifest->distinct, PHD_ENDS) == 0;
    return agree ? PHD_OK : fail_module(check, "the counts of subjects and objects are wrong");
}

static phd_status visit_stats(void *context, const uint64_t *row) {
    inspection *check = context;
    if (check->next_stats < check->tally.count &&
        phd_tuple_compare(row, check->tally.rows[check->next_stats++].at, PHD_STATS_WIDTH) == 0)
        return PHD_OK;
    return fail_module(check, "a predicate's statistics are wrong");
}

static phd_status check_module(inspection *check) {
    const phd_module *module = check->module;
    for (check->end = 0; check->end < PHD_ENDS; check->end++) {
        memset(check->previous, 0, sizeof check->previous);
        PHD_TRY(phd_table_check(check->snapshot, &module->pairs[check->end], check->stop, visit_pair, check));
    }
    if (check->quads[PHD_AS_SUBJECT] != check->quads[PHD_AS_OBJECT])
        return fail_module(check, "the two orders hold different triples");
    if (check->named_triples != module->named_triples)
        return fail_module(check, "the count of triples in named graphs is wrong");
    if (module->number == PHD_MAIN_MODULE) PHD_TRY(check_side_tables(check));
    phd_tally_sort(&check->tally);
    PHD_TRY(phd_table_check(check->snapshot, &module->predicates, check->stop, visit_stats, check));
    return check->next_stats == check->tally.count ? PHD_OK
                                                   : fail_module(check, "a predicate has no statistics");
}

phd_status phd_snapshot_check(phd_snapshot *snapshot, const uint64_t *shard_terms, const phd_stop *stop) {
    const phd_manifest *manifest = phd_snapshot_manifest(snapshot);
    for (uint32_t i = 0; i <= manifest->replica_count; i++) {
        inspection check = {.snapshot = snapshot,
                            .env = phd_snapshot_env(snapshot),
                            .shard_terms = shard_terms,
                            .stop = stop,
                            .module = i ? &manifest->replicas[i - 1] : &manifest->main};
        const phd_status status = check_module(&check);
        phd_tally_free(&check.tally);
        phd_free(check.at_vertex);
        if (status != PHD_OK) return status;
    }
    PHD_TRY(phd_table_check(snapshot, &manifest->term_hashes, stop, NULL, NULL));
    return phd_dictionary_check(snapshot, stop);
}
