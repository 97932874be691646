/* Redistribution trees as text. */
#pragma once

#include "dist/adapt/index.h"

/* Where the names of variables and the prefixes come from. With both NULL, vertex 3 is "?v3". */
typedef struct {
    const phd_parsed_query *query;
    const phd_motif *motif;
} phd_names;

void phd_draw_core(const phd_tree *tree, const phd_names *names, phd_buf *out);
/* The core on a line, then a line for each branch. Nodes above module `last_built` are yet to be copied. */
void phd_draw_tree(const phd_index *index, uint32_t last_built, const phd_tree *tree, const phd_names *names,
                   phd_buf *out);
/* The patterns of an index whose hits are filled in. */
void phd_draw_patterns(const phd_index *index, phd_buf *out);
void phd_draw_patterns_as_json(const phd_index *index, phd_buf *out);
/* A triple on each line. The set `varying` holds the vertices to show as variables, whatever they are. */
void phd_draw_motif(const phd_motif *motif, uint64_t varying, phd_buf *out);
void phd_draw_json_string(const phd_buf *text, phd_buf *out);
