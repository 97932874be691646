/* Trying a chain of joins on a sample, to learn what statistics cannot tell: how its patterns correlate. */
#pragma once

#include "query/source.h"

enum {
    PHD_SAMPLE_LINKS = 16, /* the longest chain */
    PHD_SAMPLE_SLOTS = PHD_SAMPLE_LINKS * PHD_POSITIONS,
    PHD_SAMPLE_ROWS = 128 /* on all workers together */
};

typedef struct {
    phd_access access;            /* with no keys */
    uint8_t slots[PHD_POSITIONS]; /* the number of each position's variable, or PHD_SAMPLE_SLOTS */
} phd_sample_link;

typedef struct {
    uint32_t site; /* the worker that has all matches of the first link, or `workers` if any may have some */
    phd_reach reach; /* of the later links */
    uint32_t count;
    phd_sample_link links[PHD_SAMPLE_LINKS];
} phd_sample_chain;

/* Follows up to `size` of this worker's matches of the first link, and gives the rows that all of those
 * matches would have made after each link. Once the sample has died out, that is 0. */
phd_status phd_sample_follow(phd_source *source, const phd_sample_chain *chain, uint32_t size,
                             double rows[PHD_SAMPLE_LINKS]);
