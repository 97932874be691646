/* An access, reduced to what one module needs of it, and the routes that lead to its matches. */
#pragma once

#include "storage/match.h"
#include "storage/view.h"

/* The first two are those of phd_end. */
typedef enum { PHD_BY_SUBJECT, PHD_BY_OBJECT, PHD_BY_GRAPH, PHD_ORDERS } phd_table_order;

/* Sets of positions are bits. */
#define PHD_BIT(position) (1u << (position))

typedef struct {
    phd_access access;
    const phd_module *module; /* NULL if nothing can match */
    unsigned bound;           /* constants and keys; a constant graph may be the default one */
    unsigned keyed;
    uint8_t key_of[PHD_POSITIONS];
    bool checks_list;  /* a match must be in one of the access's graphs */
    bool checks_named; /* a match must be in some named graph */
    bool merges;       /* a triple comes once, however many graphs it is in */
    bool is_bounded;   /* it keeps to the bounds of its access */
    bool only_counts;  /* it wants every match, but nothing of it beyond the predicate */
    phd_end end;       /* the order of the module's pairs that suits it */
} phd_reduced;

/* A table, and how much of the pattern a prefix of it settles. */
typedef struct {
    phd_table_order order;
    const uint8_t *positions; /* of each column */
    uint32_t size;
    unsigned unsettled; /* bound positions outside the prefix */
    bool checks_list;
    bool checks_named;
    bool merges;
} phd_route;

phd_status phd_access_reduce(phd_snapshot *snapshot, const phd_access *access, phd_reduced *pattern);
bool phd_access_lists(const phd_access *access, phd_id graph);
/* `bound` is the pattern's, and perhaps a predicate found for it. */
phd_route phd_route_by(const phd_reduced *pattern, phd_table_order order, unsigned bound);
/* Whether sorted keys make ascending prefixes on this route. */
bool phd_route_follows_keys(const phd_reduced *pattern, const phd_route *route);
/* Whether the graph table can give the matches, provided that the graph is a named one. */
bool phd_reduced_may_go_by_graph(const phd_reduced *pattern);

static inline bool phd_route_is_exact(const phd_route *route) {
    return !route->unsettled && !route->checks_list && !route->checks_named && !route->merges;
}

static inline bool phd_reduced_has_end(const phd_reduced *pattern) {
    return (pattern->bound & (PHD_BIT(PHD_S) | PHD_BIT(PHD_O))) != 0;
}
