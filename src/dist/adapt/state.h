/* The inside of the adapter, for the rest of dist/adapt. */
#pragma once

#include "dist/adapt/adapter.h"
#include "dist/adapt/counts.h"

/* A redistribution that is due. */
typedef struct phd_wish {
    struct phd_wish *next;
    uint64_t key; /* of its template */
    uint64_t generation;
    uint64_t window_start;
    uint64_t traffic;
    uint64_t runs;
    double worth; /* as in phd_index_node */
    phd_arena arena;
    phd_motif motif;
} phd_wish;

struct phd_adapter {
    phd_master *master;
    pthread_mutex_t mutex; /* guards the rest */

    bool has_index;
    uint64_t index_epoch;
    phd_index index;

    bool has_counts;
    uint64_t followed_epoch; /* the counts know the nodes of the epochs below this */
    bool unsaved;
    uint64_t saved_at;
    phd_counts counts;

    phd_wish *wishes; /* the oldest first */
    uint32_t wish_count;
};

/* Fills in the hits, last use and worth of the nodes. */
void phd_adapter_annotate(phd_adapter *adapter, const phd_epoch *epoch, phd_index *index);
/* After the commit of the epoch that grants a wish, with the index that marks its nodes as needed. */
void phd_adapter_credit(phd_adapter *adapter, const phd_epoch *epoch, const phd_index *index,
                        const phd_wish *wish);
/* A private copy of the epoch's query index, annotated. Free it either way. */
phd_status phd_adapter_read_index(phd_adapter *adapter, const phd_epoch *epoch, phd_index *index);
/* Drops the modules of the removed nodes, and puts the index in the write's epoch. */
phd_status phd_adapter_store_index(phd_write *write, const phd_index *index);

typedef enum {
    PHD_WISH_SKIPPED, /* another writer came first, or it was stopped; the next run of the pattern tries again
                       */
    PHD_WISH_WAITS,   /* for patience */
    PHD_WISH_SERVED,  /* already */
    PHD_WISH_GRANTED,
    PHD_WISH_EVICTED, /* granted, at the cost of others */
    PHD_WISH_FAILED
} phd_wish_verdict;

typedef struct {
    phd_wish_verdict verdict;
    uint64_t cost; /* these two are for PHD_WISH_WAITS, as in phd_template */
    uint32_t cost_module;
} phd_wish_outcome;

/* In a write of its own. A pattern that does not fit is no error. Sets the outcome either way. */
phd_status phd_redistribute(phd_adapter *adapter, const phd_wish *wish, const phd_stop *stop,
                            const phd_listener *listener, phd_wish_outcome *outcome);
