#include "storage/manifest.h"

#include "base/memory.h"
#include "storage/snapshot.h"

enum { SIDE_TABLES = 3, MODULE_TABLES = 3, SMALLEST_MODULE = 2 + MODULE_TABLES };

phd_module phd_module_empty(uint32_t number) {
    const bool is_main = number == PHD_MAIN_MODULE;
    return (phd_module){
        .number = number,
        .predicates.db = is_main ? PHD_DB_PREDICATE : PHD_DB_REPLICA_PREDICATE,
        .pairs[PHD_AS_SUBJECT].db = is_main ? PHD_DB_PREDICATE_SUBJECT : PHD_DB_REPLICA_PREDICATE_SUBJECT,
        .pairs[PHD_AS_OBJECT].db = is_main ? PHD_DB_PREDICATE_OBJECT : PHD_DB_REPLICA_PREDICATE_OBJECT,
    };
}

phd_manifest phd_manifest_empty(void) {
    return (phd_manifest){.next_run = 1,
                          .term_hashes.db = PHD_DB_TERM_HASH,
                          .vertices.db = PHD_DB_VERTEX,
                          .graphs.db = PHD_DB_GRAPH,
                          .main = phd_module_empty(PHD_MAIN_MODULE)};
}

phd_status phd_manifest_copy(const phd_manifest *manifest, phd_manifest *copy) {
    *copy = *manifest;
    copy->replicas = NULL;
    if (manifest->replica_count == 0) return PHD_OK;
    copy->replicas = phd_alloc(manifest->replica_count, sizeof *copy->replicas);
    if (!copy->replicas) {
        *copy = phd_manifest_empty();
        return phd_fail_memory();
    }
    memcpy(copy->replicas, manifest->replicas, manifest->replica_count * sizeof *copy->replicas);
    return PHD_OK;
}

void phd_manifest_free(phd_manifest *manifest) {
    phd_free(manifest->replicas);
    manifest->replicas = NULL;
    manifest->replica_count = 0;
}

static uint32_t replica_place(const phd_manifest *manifest, uint32_t number) {
    uint32_t low = 0;
    for (uint32_t high = manifest->replica_count; low < high;) {
        const uint32_t middle = low + (high - low) / 2;
        if (manifest->replicas[middle].number < number)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const phd_module *phd_manifest_module(const phd_manifest *manifest, uint32_t number) {
    if (number == PHD_MAIN_MODULE) return &manifest->main;
    const uint32_t at = replica_place(manifest, number);
    return at < manifest->replica_count && manifest->replicas[at].number == number ? &manifest->replicas[at]
                                                                                   : NULL;
}

phd_status phd_manifest_set_module(phd_manifest *manifest, const phd_module *module) {
    if (module->number == PHD_MAIN_MODULE) {
        manifest->main = *module;
        return PHD_OK;
    }
    const uint32_t at = replica_place(manifest, module->number);
    const bool is_empty = phd_table_size(&module->pairs[PHD_AS_SUBJECT]) == 0;
    if (phd_manifest_module(manifest, module->number)) {
        manifest->replicas[at] = *module;
        if (!is_empty) return PHD_OK;
        manifest->replica_count--;
        memmove(&manifest->replicas[at], &manifest->replicas[at + 1],
                (manifest->replica_count - at) * sizeof *module);
    }
    if (is_empty) return PHD_OK;
    phd_module *replicas = phd_realloc(manifest->replicas, manifest->replica_count + 1, sizeof *module);
    if (!replicas) return phd_fail_memory();
    memmove(&replicas[at + 1], &replicas[at], (manifest->replica_count++ - at) * sizeof *module);
    replicas[at] = *module;
    manifest->replicas = replicas;
    return PHD_OK;
}

const phd_table *phd_manifest_table(const phd_manifest *manifest, size_t index) {
    const phd_table *const side[SIDE_TABLES] = {&manifest->term_hashes, &manifest->vertices,
                                                &manifest->graphs};
    if (index < SIDE_TABLES) return side[index];
    const size_t nth = (index - SIDE_TABLES) / MODULE_TABLES;
    const size_t table = (index - SIDE_TABLES) % MODULE_TABLES;
    if (nth > manifest->replica_count) return NULL;
    const phd_module *module = nth ? &manifest->replicas[nth - 1] : &manifest->main;
    return table ? &module->pairs[table - 1] : &module->predicates;
}

static void put_run(phd_buf *out, const phd_run *run) {
    phd_buf_varint(out, run->count);
    if (run->count) phd_buf_varint(out, run->number);
}

static void put_table(phd_buf *out, const phd_table *table) {
    phd_buf_varint(out, table->level_count);
    for (uint32_t i = 0; i < table->level_count; i++) {
        put_run(out, &table->levels[i].added);
        put_run(out, &table->levels[i].removed);
    }
}

static void put_module(phd_buf *out, const phd_module *module) {
    phd_buf_varint(out, module->number);
    phd_buf_varint(out, module->named_triples);
    put_table(out, &module->predicates);
    for (phd_end end = 0; end < PHD_ENDS; end++) put_table(out, &module->pairs[end]);
}

void phd_buf_manifest(phd_buf *out, const phd_manifest *manifest) {
    phd_buf_varint(out, manifest->next_run);
    phd_buf_varint(out, manifest->terms);
    for (phd_end end = 0; end < PHD_ENDS; end++) phd_buf_varint(out, manifest->distinct[end]);
    for (size_t i = 0; i < SIDE_TABLES; i++) put_table(out, phd_manifest_table(manifest, i));
    put_module(out, &manifest->main);
    phd_buf_varint(out, manifest->replica_count);
    for (uint32_t i = 0; i < manifest->replica_count; i++) put_module(out, &manifest->replicas[i]);
}

static phd_run get_run(phd_wire *wire) {
    phd_run run = {.count = phd_wire_varint(wire)};
    if (run.count) run.number = phd_wire_varint(wire);
    return run;
}

static void get_table(phd_wire *wire, phd_table *table) {
    table->level_count = phd_wire_below(wire, PHD_MAX_LEVELS + 1);
    for (uint32_t i = 0; i < table->level_count; i++) {
        table->levels[i].added = get_run(wire);
        table->levels[i].removed = get_run(wire);
    }
}

static void get_module(phd_wire *wire, phd_module *module) {
    const uint64_t number = phd_wire_varint(wire);
    if (number > UINT32_MAX) phd_wire_reject(wire);
    *module = phd_module_empty((uint32_t)number);
    module->named_triples = phd_wire_varint(wire);
    get_table(wire, &module->predicates);
    for (phd_end end = 0; end < PHD_ENDS; end++) get_table(wire, &module->pairs[end]);
}

phd_status phd_wire_manifest(phd_wire *wire, phd_manifest *manifest) {
    *manifest = phd_manifest_empty();
    manifest->next_run = phd_wire_varint(wire);
    manifest->terms = phd_wire_varint(wire);
    for (phd_end end = 0; end < PHD_ENDS; end++) manifest->distinct[end] = phd_wire_varint(wire);
    get_table(wire, &manifest->term_hashes);
    get_table(wire, &manifest->vertices);
    get_table(wire, &manifest->graphs);
    get_module(wire, &manifest->main);
    if (manifest->main.number != PHD_MAIN_MODULE) phd_wire_reject(wire);
    const uint32_t count = phd_wire_count(wire, SMALLEST_MODULE);
    if (count == 0) return PHD_OK;
    manifest->replicas = phd_alloc(count, sizeof *manifest->replicas);
    if (!manifest->replicas) return phd_fail_memory();
    manifest->replica_count = count;
    for (uint32_t i = 0; i < count; i++) {
        get_module(wire, &manifest->replicas[i]);
        if (manifest->replicas[i].number <= (i ? manifest->replicas[i - 1].number : PHD_MAIN_MODULE))
            phd_wire_reject(wire);
    }
    return PHD_OK;
}
