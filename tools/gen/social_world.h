/* The facts of the social network on which several triples depend. Each is a function of the seed and of a
 * thing's number, so none is stored. */
#pragma once

#include <stdbool.h>

#include "random.h"

typedef enum { PERSON, POST, PRODUCT, REVIEW, COMPANY, CITY, COUNTRY, TAG, CATEGORY, KINDS } gen_kind;

/* Times are seconds since the start of 2010. */
enum { GEN_DAY = 86400, GEN_LAST_SECOND = 15 * 365 * GEN_DAY };

typedef struct {
    uint64_t seed;
    uint32_t counts[KINDS], circles;
} gen_world;

gen_world gen_world_of(uint32_t people, uint64_t seed);

static inline bool gen_chance(gen_random *random, uint32_t percent) {
    return gen_random_below(random, 100) < percent;
}

/* In the tree of a kind's things. The number is above 0, and the parent's is lower. */
uint32_t gen_parent(const gen_world *world, gen_kind kind, uint32_t number);

uint32_t gen_country_of_city(const gen_world *world, uint32_t city);
uint32_t gen_language_of_country(uint32_t country);
uint32_t gen_city_of_company(const gen_world *world, uint32_t company);

uint32_t gen_city_of_person(const gen_world *world, uint32_t person);
uint32_t gen_language_of_person(const gen_world *world, uint32_t person);
/* These draw, most often, what the person's circle has in common. */
uint32_t gen_draw_friend(const gen_world *world, gen_random *random, uint32_t person);
uint32_t gen_draw_employer(const gen_world *world, gen_random *random, uint32_t person);
uint32_t gen_draw_interest(const gen_world *world, gen_random *random, uint32_t person);

typedef struct {
    bool is_reply;
    uint32_t parent, creator, language, words, time;
} gen_post;

gen_post gen_post_numbered(const gen_world *world, uint32_t number);

typedef struct {
    uint32_t category, cents, quality; /* quality runs from 1 to 5 */
} gen_product;

gen_product gen_product_numbered(const gen_world *world, uint32_t number);

typedef struct {
    uint32_t product, reviewer;
} gen_review;

gen_review gen_review_numbered(const gen_world *world, uint32_t number);
