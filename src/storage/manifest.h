/* A manifest: one version of a worker's data. It names runs, and holds nothing for each predicate. */
#pragma once

#include "base/wire.h"
#include "storage/table/table.h"

/* The end of a triple that a vertex is at, and the order that leads with it. */
typedef enum { PHD_AS_SUBJECT, PHD_AS_OBJECT, PHD_ENDS } phd_end;

typedef struct {
    uint32_t number;
    uint64_t named_triples;
    phd_table predicates;
    phd_table pairs[PHD_ENDS];
} phd_module;

typedef struct {
    uint64_t next_run;
    uint64_t terms; /* the dictionary's extent */
    phd_table term_hashes;
    uint64_t distinct[PHD_ENDS]; /* subjects and objects of the main index */
    phd_table vertices;
    phd_table graphs;
    phd_module main;
    phd_module *replicas; /* by number; none is empty */
    uint32_t replica_count;
} phd_manifest;

phd_manifest phd_manifest_empty(void);
phd_module phd_module_empty(uint32_t number);
/* On failure `copy` is empty. */
phd_status phd_manifest_copy(const phd_manifest *manifest, phd_manifest *copy);
void phd_manifest_free(phd_manifest *manifest);

/* NULL for a module that it does not name. */
const phd_module *phd_manifest_module(const phd_manifest *manifest, uint32_t number);
/* Adds or replaces a module, or drops a replica module that is empty. */
phd_status phd_manifest_set_module(phd_manifest *manifest, const phd_module *module);
/* Its tables in turn, then NULL. */
const phd_table *phd_manifest_table(const phd_manifest *manifest, size_t index);

void phd_buf_manifest(phd_buf *out, const phd_manifest *manifest);
/* Rejects the wire if the bytes make no sense. Free the manifest either way. */
phd_status phd_wire_manifest(phd_wire *wire, phd_manifest *manifest);
