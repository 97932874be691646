/* Finding the triples of one storage module that match a pattern. */
#pragma once

#include "rdf/inline_bounds.h"
#include "storage/snapshot.h"

typedef enum {
    PHD_GRAPHS_DEFAULT, /* the triples with no graph name */
    PHD_GRAPHS_MERGED,  /* each triple once, if it is in any of `graphs`, or with no list in any at all */
    PHD_GRAPHS_NAMED,   /* once for each named graph that it is in, of `graphs` if there is a list */
    PHD_GRAPHS_EVERY,   /* once for each graph, the default one (id 0) included */
    PHD_GRAPH_MODES
} phd_graph_mode;

/* Each position is a constant, a key or free. Every combination works. The graph can be a constant, a key
 * or wanted only under NAMED and EVERY. It is fast when the predicate is a constant and the subject or the
 * object is a constant or the first key; without the predicate, when side tables lead from a subject, an
 * object or a graph to it. */
typedef struct {
    phd_id constant[PHD_POSITIONS]; /* 0 for none */
    phd_bounds bounds; /* with `by_object`, a predicate and no keys, it may leave out objects beyond these */
    uint32_t module;
    uint8_t key_count;
    uint8_t key_position[PHD_POSITIONS];
    uint8_t wanted;  /* bit i asks for position i; only free positions */
    bool first_only; /* at most one match for each key */
    bool by_object;  /* where neither end is bound: a predicate's matches come in object order, not subject */
    bool has_graph_list;
    phd_graph_mode graph_mode;
    uint32_t graph_count;
    const phd_id *graphs; /* sorted */
} phd_access;

/* Distinct rows, sorted by column 0, then 1, and so on. With no key columns, one empty row. */
typedef struct {
    uint32_t count;
    const phd_id *columns[PHD_POSITIONS];
} phd_keys;

/* The caller's arrays, each of `capacity` items. `key` is needed only with key columns, and `at[i]` only for
 * wanted positions. */
typedef struct {
    uint32_t capacity;
    uint32_t count;
    uint32_t *key; /* which row of the keys each match is for */
    phd_id *at[PHD_POSITIONS];
} phd_matches;

/* For one thread at a time. */
typedef struct phd_matcher phd_matcher;

/* Copies `access`, but borrows its graph list and the snapshot. PHD_ERR_USAGE for an impossible access. */
phd_status phd_matcher_open(phd_snapshot *snapshot, const phd_access *access, phd_matcher **matcher);
void phd_matcher_close(phd_matcher *matcher);
/* Starts afresh with these keys, which it borrows. */
void phd_matcher_start(phd_matcher *matcher, const phd_keys *keys);
/* Replaces the contents of `matches` with the next ones, in key order. PHD_DONE comes with the last of them
 * (or with none); PHD_OK may come with few or none, so that a long search can be stopped. */
phd_status phd_matcher_next(phd_matcher *matcher, phd_matches *matches);
/* Passes over about that many matches of an access with no keys, without decoding them. */
phd_status phd_matcher_skip(phd_matcher *matcher, uint64_t count);

/* The number of matches of an access with no keys, from the index where it can, else by scanning. */
phd_status phd_snapshot_count(phd_snapshot *snapshot, const phd_access *access, const phd_stop *stop,
                              uint64_t *count);
/* An upper bound of that, which is 0 only if there is no match, and never takes a scan. */
phd_status phd_snapshot_estimate(phd_snapshot *snapshot, const phd_access *access, uint64_t *count);
/* Visits each named graph that holds a triple here, in id order. */
phd_status phd_snapshot_graphs(phd_snapshot *snapshot, phd_status (*visit)(void *context, phd_id graph),
                               void *context);
