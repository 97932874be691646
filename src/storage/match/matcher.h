/* The inside of a matcher. It reads a series of ranges: one that probes with all the keys at once where the
 * keys follow a table's order, else one for each key, or for each predicate that a key's vertex has. */
#pragma once

#include "storage/match/pattern.h"
#include "storage/table/cursor.h"

enum { PHD_FEW_CURSORS = 32, PHD_MANY_CURSORS = 1024, PHD_SIFT_ROWS = 512, PHD_GUIDING_GRAPHS = 256 };

/* A listed graph's next predicate and subject. The predicate is 0 at its end. */
typedef struct {
    phd_id at[2];
} phd_graph_head;

/* Rows that have yet to pass a route's checks. */
typedef struct {
    uint32_t keys[PHD_SIFT_ROWS];
    phd_id at[PHD_POSITIONS][PHD_SIFT_ROWS];
} phd_candidates;

struct phd_matcher {
    phd_snapshot *snapshot;
    phd_reduced pattern;
    phd_keys keys;
    /* Opened as needed. Predicates that alternate get a cursor each, so that each stays in its block. */
    phd_cursor **pairs;
    uint32_t pair_count;
    phd_cursor *few_pairs[PHD_FEW_CURSORS];
    phd_cursor *graphs;
    phd_cursor *guide; /* to a vertex's predicates, or a replica module's */
    phd_candidates *candidates;
    phd_graph_head *heads; /* once a list of graphs is the guide */

    uint32_t next_key;
    uint32_t key;
    phd_id values[PHD_POSITIONS]; /* of that key and the constants, and the predicate that the guide gave */
    bool is_guided;
    uint64_t guide_triples; /* at that vertex and predicate; 0 if not known */

    phd_id next_object;      /* within bounds: the least that no range has covered */
    uint64_t left_in_bounds; /* of the range */

    /* The range. */
    phd_cursor *cursor; /* NULL between ranges */
    phd_route route;
    bool is_batch;
    uint64_t left_counted; /* matches that need no reading, since the guide has told all that is wanted */
    phd_prefixes prefixes;

    /* The last match. */
    bool has_match;
    uint32_t match_key;
    phd_id match[PHD_POSITIONS];
};

/* Chooses the next range, without seeking it; PHD_DONE if there is none. PHD_OK may leave `cursor` NULL. */
phd_status phd_matcher_next_range(phd_matcher *matcher);
/* Seeks that range, unless it is a batch. */
phd_status phd_matcher_enter_range(phd_matcher *matcher);
/* Appends some of its matches, and leaves `cursor` NULL if it has no more. Adds what it took to `effort`. */
phd_status phd_matcher_read_range(phd_matcher *matcher, phd_matches *matches, uint32_t *effort);

/* Chooses and seeks the next range within bounds, given `cursor` on the table by object. */
phd_status phd_bounded_next_range(phd_matcher *matcher);

/* The quads that the listed graphs hold for the pattern, or UINT64_MAX if the list cannot be its guide. */
phd_status phd_graph_list_size(phd_matcher *matcher, uint64_t *size);
phd_status phd_graph_list_start(phd_matcher *matcher);
/* Puts the next predicate and subject in `values`, or gives PHD_DONE. */
phd_status phd_graph_list_next(phd_matcher *matcher);
