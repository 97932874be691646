#include "support/shard.h"

#include "base/memory.h"

test_shard shard_create(const char *name, uint32_t workers) {
    test_shard shard = {.folder = test_path(name),
                        .identity = {.store_id = 42, .workers = workers, .placement = PHD_PLACE_LOCAL},
                        .options = {.neighbours = 8, .cache_bytes = 4 * PHD_MIB},
                        .budget = 32 * PHD_MIB};
    assert_ok(phd_env_create(shard.folder, &shard.identity, &shard.options, &shard.env));
    return shard;
}

void shard_reopen(test_shard *shard) {
    phd_env_close(shard->env);
    assert_ok(phd_env_open(shard->folder, &shard->identity, &shard->options, &shard->env));
}

phd_writer *shard_begin(const test_shard *shard) {
    phd_writer *writer = NULL;
    assert_ok(phd_writer_begin(shard->env, shard->manifest, shard->budget, NULL, &writer));
    return writer;
}

uint64_t shard_apply(phd_writer *writer, uint32_t module, phd_change change, const phd_quad *quads,
                     size_t count) {
    uint64_t changed = 0;
    assert_ok(phd_writer_stage(writer, quads, count));
    assert_ok(phd_writer_apply(writer, module, change, &changed));
    return changed;
}

void shard_commit(test_shard *shard, phd_writer *writer) {
    shard->manifest = phd_mix(++shard->writes);
    assert_ok(phd_writer_prepare(writer, shard->manifest));
    phd_writer_close(writer);
}

uint64_t shard_change(test_shard *shard, uint32_t module, phd_change change, const phd_quad *quads,
                      size_t count) {
    phd_writer *writer = shard_begin(shard);
    const uint64_t changed = shard_apply(writer, module, change, quads, count);
    shard_commit(shard, writer);
    return changed;
}

phd_snapshot *shard_pin(const test_shard *shard) {
    phd_snapshot *snapshot = NULL;
    assert_ok(phd_snapshot_pin(shard->env, shard->manifest, &snapshot));
    return snapshot;
}

phd_status shard_check(phd_snapshot *snapshot) {
    uint64_t terms[PHD_MAX_WORKERS];
    memset(terms, 0xff, sizeof terms);
    return phd_snapshot_check(snapshot, terms, NULL);
}

static int compare_quads(const void *a, const void *b) {
    const phd_id *left = a;
    const phd_id *right = b;
    for (int i = 0; i < PHD_POSITIONS; i++)
        if (left[i] != right[i]) return left[i] < right[i] ? -1 : 1;
    return 0;
}

static void append(quad_set *set, const phd_quad *quads, size_t count) {
    phd_quad *grown = realloc(set->quads, (set->count + count + 1) * sizeof *quads);
    if (!grown) fail_now("out of memory");
    set->quads = grown;
    for (size_t i = 0; i < count; i++) set->quads[set->count++] = quads[i];
}

uint64_t quad_set_change(quad_set *set, phd_change change, const phd_quad *quads, size_t count) {
    const size_t before = set->count;
    quad_set gone = {0};
    append(set, quads, change == PHD_CHANGE_ADD ? count : 0);
    append(&gone, quads, change == PHD_CHANGE_REMOVE ? count : 0);
    qsort(set->quads, set->count, sizeof *quads, compare_quads);
    qsort(gone.quads, gone.count, sizeof *quads, compare_quads);
    size_t kept = 0;
    for (size_t i = 0; i < set->count; i++)
        if ((!kept || compare_quads(&set->quads[kept - 1], &set->quads[i])) &&
            !bsearch(&set->quads[i], gone.quads, gone.count, sizeof *quads, compare_quads))
            set->quads[kept++] = set->quads[i];
    set->count = kept;
    free(gone.quads);
    return kept > before ? kept - before : before - kept;
}

phd_status quad_set_read(phd_snapshot *snapshot, uint32_t module, quad_set *set) {
    enum { BATCH = 1000 };
    phd_id columns[PHD_POSITIONS][BATCH];
    phd_matches matches = {.capacity = BATCH, .at = {columns[0], columns[1], columns[2], columns[3]}};
    const phd_access access = {.module = module, .wanted = 15, .graph_mode = PHD_GRAPHS_EVERY};
    phd_matcher *matcher = NULL;
    *set = (quad_set){0};
    phd_status status = phd_matcher_open(snapshot, &access, &matcher);
    if (status == PHD_OK) phd_matcher_start(matcher, &(phd_keys){.count = 1});
    while (status == PHD_OK) {
        phd_quad quads[BATCH];
        status = phd_matcher_next(matcher, &matches);
        for (uint32_t i = 0; i < matches.count; i++)
            quads[i] = (phd_quad){{columns[0][i], columns[1][i], columns[2][i], columns[3][i]}};
        append(set, quads, matches.count);
    }
    phd_matcher_close(matcher);
    if (set->count) qsort(set->quads, set->count, sizeof *set->quads, compare_quads);
    return status == PHD_DONE ? PHD_OK : status;
}

bool quad_set_equal(const quad_set *a, const quad_set *b) {
    return a->count == b->count &&
           (!a->count || memcmp(a->quads, b->quads, a->count * sizeof *a->quads) == 0);
}

void assert_module_holds(phd_snapshot *snapshot, uint32_t module, const quad_set *expected) {
    quad_set found;
    assert_ok(quad_set_read(snapshot, module, &found));
    assert_int_equal(found.count, expected->count);
    assert_true(quad_set_equal(&found, expected));
    assert_int_equal(phd_snapshot_module_size(snapshot, module), expected->count);
    free(found.quads);
}
