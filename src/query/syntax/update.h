/* The operations of a parsed SPARQL Update request. Read-only once built. */
#pragma once

#include "query/syntax/algebra.h"

/* An operand's `var` is a column of the operation's solutions, or past those one of its fresh blank nodes.
 * The default graph is a constant of kind PHD_TERM_NONE. */
typedef struct {
    phd_operand at[PHD_POSITIONS];
} phd_quad_pattern;

typedef struct {
    uint32_t count;
    const phd_quad_pattern *quads;
} phd_quad_template;

typedef enum { PHD_SET_DEFAULT, PHD_SET_ONE, PHD_SET_NAMED, PHD_SET_ALL, PHD_SET_KINDS } phd_graph_set_kind;

typedef struct {
    phd_graph_set_kind kind;
    phd_term name; /* for ONE; else of kind PHD_TERM_NONE */
} phd_graph_set;

typedef enum {
    PHD_UPDATE_MODIFY, /* removed, added, blank_count, where */
    PHD_UPDATE_LOAD,   /* source.name is the document; target */
    PHD_UPDATE_CLEAR,  /* target. DROP is the same, since an empty graph is not recorded */
    PHD_UPDATE_CREATE, /* target */
    PHD_UPDATE_ADD,    /* these three: source, target */
    PHD_UPDATE_COPY,
    PHD_UPDATE_MOVE
} phd_operation_kind;

struct phd_operation {
    phd_operation_kind kind;
    const char *keyword; /* as in "INSERT DATA" */
    bool silent;
    phd_graph_set source;
    phd_graph_set target;

    phd_quad_template removed;
    phd_quad_template added;
    uint32_t blank_count;
    /* A SELECT of the templates' variables, in the request's arena; NULL for data, which has one solution. */
    phd_parsed_query *where;
    const char *never_bound; /* the name of a template's variable that WHERE lacks; or NULL */
};
