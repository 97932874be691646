/* For tests. On a small graph the planner prefers few of its methods, and nothing fills a batch, a page or a
 * budget. A seed makes its choices arbitrary and those sizes tiny, in this process. No answer may change. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* What a plan does not show. */
typedef enum {
    PHD_SEEN_PROBE_PAGES,    /* a semi-join's matches came in several pages */
    PHD_SEEN_QUEUE_SPILL,    /* an exchange's rows waited on disk */
    PHD_SEEN_FRAGMENT_TURNS, /* fragments ran on the receiver's thread */
    PHD_SEEN_FRAGMENT_THREADS,
    PHD_SEEN_RELAYED_ROWS,
    PHD_SEEN_LINK_COPY, /* a path went on from a copy of its predicate */
    PHD_SEEN_PATTERN_COPY,
    PHD_SEEN_INTERSECTION,
    PHD_SEEN_MAPPED_REGION,
    PHD_SEEN_SURPRISING_SAMPLE,
    PHD_SEEN_KINDS
} phd_seen;

/* 0 ends it. Set it only while no query runs. */
void phd_scramble(uint64_t seed);
/* How often that has happened under any seed. */
uint64_t phd_scramble_count(phd_seen what);

void phd_scramble_note(phd_seen what);
/* With no seed, each of these gives `usual`. One seed and one `salt` always give the same. */
size_t phd_scrambled_size(size_t usual, size_t most);
bool phd_scrambled_choice(bool usual, uint64_t salt);
/* 0 stays 0, and nothing else falls below 1. */
double phd_scrambled_guess(double usual, uint64_t salt);
