/* What the workload has asked for: the runs of each template that replicas did not serve (paper, section
 * 4.4), and the use of each node of the query index. All of it is a hint, and bounded. Time is a clock that
 * ticks once for each pattern that is counted. Not for two threads at a time. */
#pragma once

#include "dist/adapt/index.h"

enum {
    PHD_COUNTS_TEMPLATES = 4096,
    PHD_COUNTS_VALUES = 256, /* for one vertex */
    PHD_COUNTS_LAYOUT = 3,   /* seeds the file's checksum, so one with another layout is as good as damaged */
    PHD_COUNTS_BYTES = 1 << 21, /* for all templates */
    PHD_COUNTS_HALF_LIFE = 20000,
    PHD_COUNTS_DOUBLINGS = 16
};

typedef struct {
    uint64_t hash;
    uint64_t count;
} phd_value_count;

/* The values that one vertex of a template has had; "a variable" is one of them. */
typedef struct {
    phd_value_count *values;
    uint32_t count;
    size_t capacity;
    uint64_t displaced; /* distinct values that no longer fit */
    phd_buf leader;     /* the most frequent one, as phd_buf_term wrote it; the latest, in a tie */
    uint64_t leader_count;
} phd_vertex_counts;

/* A window of counting ends with an attempt to redistribute. */
typedef struct {
    uint64_t key;
    uint64_t halved_at;
    uint64_t window_start;
    uint64_t runs; /* in this window, like `traffic` */
    uint64_t traffic;
    uint32_t doublings;    /* of the window's length */
    uint64_t cost;         /* in bytes, of a redistribution that waits for patience; else 0 */
    uint32_t cost_module;  /* the index's last_module when the cost was estimated */
    uint32_t vertex_count; /* 0 in reactive mode */
    phd_vertex_counts *vertices;
    phd_buf pattern; /* as text, for people */
} phd_template;

typedef struct {
    uint32_t module;
    uint64_t hits;
    uint64_t last_use;
    uint64_t made_at;
    uint64_t spared; /* by a hit: the traffic of a run of the costliest pattern that asked for it, or 0 */
} phd_node_use;

/* A zeroed one is empty and ready. */
typedef struct {
    uint64_t generation;
    uint64_t clock;
    double max_replication; /* as last seen */
    phd_template *templates;
    uint32_t template_count;
    size_t template_capacity;
    size_t bytes;       /* that the templates hold */
    phd_node_use *uses; /* in module order */
    uint32_t use_count;
} phd_counts;

void phd_counts_free(phd_counts *counts);

/* Counts a run of the pattern with this canonical form and key. The template is valid until the next call,
 * and NULL when memory is short. */
phd_template *phd_counts_add_run(phd_counts *counts, const phd_settings *settings, const phd_motif *form,
                                 uint64_t key, uint64_t traffic);
phd_template *phd_counts_find(const phd_counts *counts, uint64_t key);
size_t phd_template_bytes(const phd_template *entry);
bool phd_template_is_due(const phd_template *entry, const phd_settings *settings, const phd_index *index);
/* Turns the form of the run that made it due into the pattern to redistribute, which borrows from both. */
void phd_template_choose(const phd_template *entry, const phd_settings *settings, const phd_index *index,
                         phd_motif *form);
void phd_template_end_window(phd_template *entry, bool lengthen);

/* Forgets the nodes that are gone, and takes new ones as used just now. */
void phd_counts_follow(phd_counts *counts, const phd_index *index);
/* Counts a run that read these nodes, of which some may be PHD_NO_NODE. */
void phd_counts_add_hit(phd_counts *counts, const phd_index *index, const uint32_t *nodes, uint32_t count);
/* Notes that the needed nodes serve a pattern whose runs each cost this much traffic without them. */
void phd_counts_credit(phd_counts *counts, const phd_index *index, uint64_t traffic);
/* Fills in the `hits`, `last_use` and `worth` of the nodes. */
void phd_counts_annotate(const phd_counts *counts, phd_index *index);

/* The file in the master's folder. Loading gives empty counts if it is missing, damaged or of another
 * generation, and saving gives up in silence. */
void phd_counts_load(const char *folder, uint64_t generation, phd_counts *counts);
void phd_counts_save(const char *folder, const phd_counts *counts);
