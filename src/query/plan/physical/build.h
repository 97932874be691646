/* From scopes to plan nodes. Each function takes an `input`, whose rows it joins with; NULL stands for the
 * one empty row. Nodes are not changed once they have a parent, so alternatives can share them. */
#pragma once

#include "query/plan/logical/scope.h"

/* Where in the plan a part is being built. */
typedef struct {
    bool on_top;  /* only modifiers lie between here and the result, so rows may gather on the master */
    bool pulls;   /* no EXCHANGE is allowed: everything runs at `site` */
    bool gathers; /* but outside an APPLY, a part with no input may run on the workers and be gathered */
    uint32_t site;
    double repeats;            /* how often a part that takes no input would run */
    const phd_plan_node *seed; /* the rows of the nearest APPLY */
    phd_var row;               /* and their number */
    phd_vars outer;            /* variables whose values an enclosing EXISTS puts in */
    phd_vars outer_certain;
    uint32_t cases; /* how many variables the enclosing EXISTS are planned both with and without */
} phd_setting;

/* Nanoseconds, roughly; only their ratios matter. */
typedef struct {
    double value;   /* to move one id to another worker */
    double message; /* one round trip */
} phd_wire_costs;

/* nodes.c */
phd_wire_costs phd_plan_wire_costs(const phd_planner *planner);
/* PHD_SITE_ALL, or with one worker that worker. */
uint32_t phd_plan_everywhere(const phd_planner *planner);
/* Where rows meet when they must all be in one place. */
uint32_t phd_plan_meeting_site(const phd_setting *setting);
/* The cores at work at a site. */
double phd_plan_spread(const phd_planner *planner, uint32_t site);
/* Whether there is time left to try another way. */
bool phd_plan_may_explore(const phd_planner *planner);
/* Either may be NULL. */
phd_plan_node *phd_plan_cheaper(const phd_planner *planner, phd_plan_node *a, phd_plan_node *b);

phd_plan_node *phd_node_leaf(phd_planner *planner, phd_plan_kind kind, uint32_t site);
/* With its child's site, variables and estimates, and `work` nanoseconds a row more. */
phd_plan_node *phd_node_above(phd_planner *planner, phd_plan_kind kind, phd_plan_node *child, double work);
void phd_node_add_second(phd_planner *planner, phd_plan_node *node, phd_plan_node *second);
phd_plan_node *phd_node_values(phd_planner *planner, const phd_values_spec *values, phd_vars certain,
                               const phd_setting *setting);
/* The input, as a node even if it is NULL. */
phd_plan_node *phd_node_rows(phd_planner *planner, phd_plan_node *input, const phd_setting *setting);
/* The rows of the nearest APPLY, seen as binding only `vars`. */
phd_plan_node *phd_node_input(phd_planner *planner, const phd_setting *setting, phd_vars vars);
phd_plan_node *phd_node_match(phd_planner *planner, phd_plan_node *input, const phd_cell at[PHD_POSITIONS],
                              const phd_graph_choice *graph, uint32_t site, phd_reach reach);
/* Whether it gives just what one worker's index holds for a pattern. */
bool phd_node_is_plain_scan(const phd_plan_node *node);
phd_plan_node *phd_node_filter(phd_planner *planner, phd_plan_node *child, const phd_expr *expr);
phd_plan_node *phd_node_extend(phd_planner *planner, phd_plan_node *child, phd_var var, const phd_expr *expr);
phd_plan_node *phd_node_union(phd_planner *planner, phd_plan_node **branches, uint32_t count);
/* Moves rows as phd_exchange_spec says, unless they are there already. */
phd_plan_node *phd_node_move(phd_planner *planner, phd_plan_node *node, uint32_t site, phd_vars keys,
                             bool for_join);
/* The share of rows that pass. */
double phd_plan_selectivity(const phd_expr *expr);
/* Whether ids alone usually decide it. */
bool phd_plan_is_cheap(const phd_expr *expr);

/* joins.c */
phd_plan_node *phd_plan_scope(phd_planner *planner, phd_scope *scope, phd_plan_node *input,
                              const phd_setting *setting);
phd_plan_node *phd_plan_standalone(phd_planner *planner, phd_scope *scope, const phd_setting *setting);

/* hash_join.c */
double phd_plan_hash_work(double table_rows, double built, double looked_up);
/* The first joins rows where they are, and the second brings them together first. */
phd_plan_node *phd_node_hash_join(phd_planner *planner, phd_join_kind kind, phd_plan_node *left,
                                  phd_plan_node *right, const phd_expr *condition);
phd_plan_node *phd_plan_hash_join(phd_planner *planner, phd_join_kind kind, phd_plan_node *left,
                                  phd_plan_node *right, const phd_expr *condition,
                                  const phd_setting *setting);

/* equality.c */
typedef struct {
    const phd_expr *known;  /* from the rows so far */
    const phd_expr *sought; /* from the scope to join */
    bool same_term;
} phd_equality;

/* Looks among the filters for one that ties the scope to rows with which it shares no variable. */
bool phd_find_equality(phd_planner *planner, const phd_plan_list *filters, const phd_plan_node *rows,
                       const phd_scope *scope, phd_equality *found);
phd_plan_node *phd_plan_hash_by_value(phd_planner *planner, phd_join_kind kind, phd_plan_node *left,
                                      phd_plan_node *right, const phd_equality *equality,
                                      const phd_expr *condition, const phd_setting *setting);
/* Joins the rows with a part of `join`. */
phd_plan_node *phd_plan_equality(phd_planner *planner, const phd_scope *join, phd_scope *part,
                                 phd_plan_node *rows, const phd_equality *equality,
                                 const phd_setting *setting);

/* apply.c */
/* A grouping or a DISTINCT, for just the values that the input has of its variables. */
phd_plan_node *phd_plan_subquery_for(phd_planner *planner, phd_scope *subquery, phd_plan_node *input,
                                     const phd_setting *setting);
phd_plan_node *phd_plan_optional(phd_planner *planner, phd_scope *optional, phd_plan_node *left,
                                 const phd_setting *setting);
phd_plan_node *phd_plan_minus(phd_planner *planner, phd_scope *right, phd_plan_node *left,
                              const phd_setting *setting);
phd_plan_node *phd_plan_union(phd_planner *planner, phd_scope *scope, phd_plan_node *input,
                              const phd_setting *setting);
/* Adds the columns that formula->expr reads beyond the query's own. */
phd_plan_node *phd_plan_prepare(phd_planner *planner, const phd_formula *formula, phd_plan_node *rows,
                                const phd_setting *setting);
phd_plan_node *phd_plan_filter(phd_planner *planner, const phd_formula *filter, phd_plan_node *rows,
                               const phd_setting *setting);

/* patterns.c; it applies the pattern's filters too. */
phd_plan_node *phd_plan_triples(phd_planner *planner, phd_scope *pattern, phd_plan_node *input,
                                const phd_setting *setting);
/* The variable at whose owner the scope's first pattern runs without asking others, or PHD_NO_VAR. */
phd_var phd_plan_home_of(const phd_planner *planner, const phd_scope *scope);

/* paths.c */
phd_plan_node *phd_plan_path(phd_planner *planner, phd_scope *path, phd_plan_node *input,
                             const phd_setting *setting);
/* Joins `input` with the nodes `to` that `walk` reaches from `from`. */
phd_plan_node *phd_node_walk(phd_planner *planner, phd_plan_node *input, phd_cell from, phd_step *walk,
                             phd_var to, const phd_graph_choice *graph, const phd_setting *setting);

/* service.c */
/* The scope's plan with no input, if a SERVICE makes it run elsewhere than the setting says; else NULL. */
phd_plan_node *phd_plan_federated(phd_planner *planner, phd_scope *scope, const phd_setting *setting);
/* What a SERVICE in a part of a join adds to its rank there. */
double phd_plan_service_delay(phd_planner *planner, const phd_scope *part, bool is_next_written,
                              const phd_plan_node *rows);
phd_plan_node *phd_plan_service(phd_planner *planner, const phd_scope *scope, phd_plan_node *input,
                                const phd_setting *setting);

/* modifiers.c */
phd_plan_node *phd_plan_distinct(phd_planner *planner, phd_plan_node *rows, phd_vars vars,
                                 const phd_setting *setting);
/* Of GROUP or SELECT. With an input, which is that of an APPLY, it works for each of its rows apart. */
phd_plan_node *phd_plan_subquery(phd_planner *planner, phd_scope *subquery, phd_plan_node *input,
                                 const phd_setting *setting);
phd_plan_node *phd_plan_slice(phd_planner *planner, phd_plan_node *rows, uint64_t offset, uint64_t limit,
                              const phd_setting *setting);

/* scan_order.c: after pruning, lets each scan that no join reads give the order that suits what does. */
void phd_plan_choose_scan_orders(phd_plan_node *root);

/* prune.c: sets each node's `out` to what is needed above it, and lists the nodes in the plan. */
void phd_plan_finish(phd_planner *planner, phd_plan_node *root, phd_vars needed);
