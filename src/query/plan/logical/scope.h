/* The algebra, normalised for planning: each node knows its variables and its graph, filters are split and
 * pushed down, basic graph patterns are cut into connected parts, and constants have ids and estimates. */
#pragma once

#include "query/plan/state.h"

typedef struct phd_scope phd_scope;

typedef struct {
    phd_scope *pattern;
    phd_var mark;
} phd_exists;

/* An expression as operators run it. */
typedef struct {
    const phd_expr *expr; /* with a variable for each EXISTS */
    phd_vars mentioned;   /* also inside EXISTS */
    phd_plan_list exists; /* phd_exists */
    phd_var serial;       /* numbers the solutions, for BNODE(label); or PHD_NO_VAR */
    bool varies;          /* two runs on one row may differ, so it must stay where it is written */
} phd_formula;

/* Where a pattern looks for its triples. */
typedef struct {
    phd_graph_mode mode;
    bool has_list;
    uint32_t count;
    phd_id *list;
    phd_cell name;   /* the graph of a GRAPH clause */
    bool is_current; /* in place of `name`: that of the enclosing EACH_GRAPH */
} phd_graph_choice;

typedef enum {
    PHD_SCOPE_PATTERN, /* connected triples */
    PHD_SCOPE_PATH,    /* one with *, + or ? at its top */
    PHD_SCOPE_VALUES,
    PHD_SCOPE_SERVICE,
    PHD_SCOPE_JOIN,
    PHD_SCOPE_UNION,
    PHD_SCOPE_OPTIONAL,
    PHD_SCOPE_MINUS,
    PHD_SCOPE_EXTEND,
    PHD_SCOPE_IF_GRAPH, /* its child if `graph` names a graph of the dataset, else nothing */
    PHD_SCOPE_EACH_GRAPH,
    PHD_SCOPE_GROUP,
    PHD_SCOPE_SELECT /* ORDER BY, DISTINCT and LIMIT */
} phd_scope_kind;

/* A triple pattern, or the first step of a path from one of its ends. */
typedef struct {
    phd_cell at[PHD_POSITIONS];
    phd_estimate estimate;
    phd_bounds bounds;    /* that the pattern's filters set on the object */
    double bounded_share; /* of the matches, within those; 0 if there are none */
} phd_edge;

/* A variable that a filter allows only one value. */
typedef struct {
    phd_var var;
    phd_term term;
} phd_pin;

typedef struct {
    uint32_t key_count;
    const phd_sort_key *keys;
    bool distinct;
    bool reduced;
    uint64_t offset;
    uint64_t limit;
} phd_modifiers;

typedef struct {
    const phd_algebra *algebra;
    const phd_scope *body; /* its pattern without its own FILTER; never planned */
    phd_vars tested;       /* what that FILTER mentions */
    phd_vars certain;      /* in every row that the endpoint gives */
} phd_remote_pattern;

struct phd_scope {
    phd_scope_kind kind;
    uint32_t child_count;
    phd_scope **children;
    phd_vars maybe;
    phd_vars certain;
    phd_vars mentioned;    /* in its patterns or expressions, at any depth */
    phd_plan_list filters; /* phd_formula *: they apply to its result */
    double rows;           /* a rough guess, to order the children of a join */
    bool arbitrary; /* two runs may give different rows, as with LIMIT or RAND(), so it must run once */

    const phd_graph_choice *graph; /* PATTERN, PATH, IF_GRAPH, EACH_GRAPH */
    uint32_t edge_count;
    phd_edge *edges;             /* PATTERN: one for each triple. PATH: one for each end. IF_GRAPH: one */
    phd_triple_pattern *triples; /* PATTERN */
    phd_plan_list pins;          /* PATTERN: phd_pin; `triples` has the terms in place of the variables */
    const phd_cover *cover;      /* PATTERN: NULL if the query index does not serve it */
    phd_edge *covered_edges;     /* with a cover: the edges again, estimated in its modules */
    const phd_path_pattern *path;
    phd_cell ends[2];   /* PATH: subject and object */
    phd_step *walks[2]; /* PATH: from each end to the other */
    phd_values_spec values;
    phd_var target;              /* EXTEND, EACH_GRAPH */
    phd_formula *formula;        /* EXTEND */
    phd_plan_list join_filters;  /* OPTIONAL: phd_formula * */
    const phd_algebra *grouping; /* GROUP */
    phd_formula **arguments;     /* GROUP: for each aggregate; NULL for COUNT(*) */
    phd_modifiers modifiers;     /* SELECT; VALUES of one variable may be `distinct` */
    phd_remote_pattern remote;   /* SERVICE */
    phd_plan_node *standalone;   /* its plan with no input, once that has been made */
};

/* The graphs of the query's dataset. */
typedef struct {
    phd_graph_choice *active;
    const phd_graph_choice *named;
} phd_dataset;

phd_dataset phd_dataset_of_query(phd_planner *planner);
phd_scope *phd_scope_of(phd_planner *planner, const phd_algebra *algebra, const phd_dataset *dataset);
/* Looks up the constants of every scope made so far, then their estimates and covers. */
void phd_scope_resolve(phd_planner *planner, phd_scope *root, const phd_dataset *dataset);
/* Whether an expression of the scope itself varies from one run to the next. */
bool phd_scope_varies(const phd_scope *scope);
/* Whether it holds a SERVICE, at any depth. */
bool phd_scope_federates(const phd_planner *planner, const phd_scope *scope);
/* The variables of SERVICE ?var that it does not bind itself. */
phd_vars phd_scope_endpoints_wanted(phd_planner *planner, const phd_scope *scope);
/* Graphs and module 0, with no constants but the graph's name. */
phd_access phd_access_in(const phd_graph_choice *graph);

/* Between the files of this folder. */

phd_scope *phd_scope_new(phd_planner *planner, phd_scope_kind kind, phd_scope *const *children,
                         uint32_t count);
/* For JOIN and UNION. A lone child stands for itself. */
phd_scope *phd_scope_combine(phd_planner *planner, phd_scope_kind kind, phd_scope *const *children,
                             uint32_t count);
phd_scope *phd_scope_extend(phd_planner *planner, phd_scope *child, phd_var target, phd_formula *formula);
phd_scope *phd_scope_of_patterns(phd_planner *planner, const phd_algebra *bgp, const phd_dataset *dataset);
phd_scope *phd_scope_of_graph(phd_planner *planner, const phd_algebra *graph, const phd_dataset *dataset);
phd_scope *phd_scope_of_service(phd_planner *planner, const phd_algebra *algebra, const phd_dataset *dataset);
/* `cell` must stay where it is until the constants are looked up. */
void phd_plan_set_cell(phd_planner *planner, const phd_operand *operand, phd_cell *cell);

/* `serial` is the variable of the solution's earlier expressions, or PHD_NO_VAR. */
phd_formula *phd_formula_of(phd_planner *planner, const phd_expr *expr, phd_var serial,
                            const phd_dataset *dataset);
/* Appends a formula for each operand of the expression's outermost ANDs. */
void phd_formulas_of_conjunction(phd_planner *planner, const phd_expr *expr, const phd_dataset *dataset,
                                 phd_plan_list *formulas);
/* Attaches a filter as far down as it keeps its meaning. True if it has become a constant of a pattern. */
bool phd_scope_filter(phd_planner *planner, phd_scope *scope, phd_formula *filter);
/* For a filter that lists the terms that a variable of the scope may be, VALUES of those; else NULL. */
phd_scope *phd_scope_of_choices(phd_planner *planner, const phd_formula *filter, const phd_scope *scope);
/* What a filter, or all those of a pattern, allow a variable or an edge's object to be; perhaps no bounds. */
phd_bounds phd_bounds_of_filter(const phd_formula *filter, phd_var var);
phd_bounds phd_bounds_of_edge(const phd_scope *pattern, const phd_edge *edge);
/* Whether two runs on one row may differ, leaving aside what is inside EXISTS. */
bool phd_plan_expr_varies(const phd_expr *expr);
/* Whether it may be computed elsewhere than where it is written, or more than once. */
bool phd_formula_is_movable(const phd_formula *formula);
/* Tells the user if a call of REGEX or REPLACE has a constant pattern that is not valid. */
void phd_plan_warn_of_pattern(phd_planner *planner, const phd_expr *call);
/* Whether a path matches with length 0. */
bool phd_step_may_be_empty(const phd_step *step);
