/* What the statistics say of one triple pattern, over the whole store. */
#pragma once

#include "storage/match.h"

typedef struct {
    double matches;                 /* an upper bound: 0 only if there is none */
    double distinct[PHD_POSITIONS]; /* values at each position among the matches */
    double predicate_triples;       /* all triples of its predicate, or of the store if that is free */
} phd_estimate;
