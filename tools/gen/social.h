/* A social network with a shop: skewed, correlated, and in random order. */
#pragma once

#include <stdint.h>

enum { GEN_FEWEST_PEOPLE = 100, GEN_MOST_PEOPLE = 100000000 };

void gen_social(uint32_t people, uint64_t seed);
