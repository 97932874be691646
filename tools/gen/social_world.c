#include "social_world.h"

#include "prose.h"

enum { CIRCLE_SIZE = 50, COUNTRIES = 60, CATEGORIES = 200, INTERESTS_A_CIRCLE = 8, REPLY_REACH = 5000 };

typedef enum { PARENT, LAND, SEAT, HOME, TONGUE, TASTE, WRITING, THREAD, WARE, VERDICT } fact;

static gen_random about(const gen_world *world, fact which, uint32_t number) {
    return gen_random_stream(~world->seed, (uint64_t)which << 32 | number);
}

gen_world gen_world_of(uint32_t people, uint64_t seed) {
    return (gen_world){.seed = seed,
                       .circles = people / CIRCLE_SIZE,
                       .counts = {[PERSON] = people,
                                  [POST] = people * 4,
                                  [PRODUCT] = people / 2,
                                  [REVIEW] = people * 2,
                                  [COMPANY] = people / 20,
                                  [CITY] = 10 + people / 100,
                                  [COUNTRY] = COUNTRIES,
                                  [TAG] = 20 + people / 10,
                                  [CATEGORY] = CATEGORIES}};
}

uint32_t gen_parent(const gen_world *world, gen_kind kind, uint32_t number) {
    gen_random random = about(world, PARENT, number * KINDS + kind);
    return gen_random_below(&random, number);
}

uint32_t gen_country_of_city(const gen_world *world, uint32_t city) {
    gen_random random = about(world, LAND, city);
    return gen_random_skewed(&random, COUNTRIES, 2);
}

uint32_t gen_language_of_country(uint32_t country) {
    return country % GEN_LANGUAGES;
}

static uint32_t city_of_circle(const gen_world *world, uint32_t circle) {
    gen_random random = about(world, SEAT, circle);
    return gen_random_skewed(&random, world->counts[CITY], 3);
}

/* A company is where the circle of the same number is, whose members tend to work there. */
uint32_t gen_city_of_company(const gen_world *world, uint32_t company) {
    return city_of_circle(world, company % world->circles);
}

uint32_t gen_city_of_person(const gen_world *world, uint32_t person) {
    gen_random random = about(world, HOME, person);
    return gen_chance(&random, 80) ? city_of_circle(world, person % world->circles)
                                   : gen_random_skewed(&random, world->counts[CITY], 3);
}

uint32_t gen_language_of_person(const gen_world *world, uint32_t person) {
    gen_random random = about(world, TONGUE, person);
    if (gen_chance(&random, 15)) return 0;
    return gen_language_of_country(gen_country_of_city(world, gen_city_of_person(world, person)));
}

uint32_t gen_draw_friend(const gen_world *world, gen_random *random, uint32_t person) {
    if (gen_chance(random, 25)) return gen_random_skewed(random, world->counts[PERSON], 2);
    return person % world->circles + world->circles * gen_random_below(random, CIRCLE_SIZE);
}

uint32_t gen_draw_employer(const gen_world *world, gen_random *random, uint32_t person) {
    if (gen_chance(random, 50)) return gen_random_zipf(random, world->counts[COMPANY]);
    return person % world->circles + world->circles * gen_random_below(random, 2);
}

uint32_t gen_draw_interest(const gen_world *world, gen_random *random, uint32_t person) {
    const uint32_t choice = gen_random_skewed(random, INTERESTS_A_CIRCLE, 2);
    gen_random shared = about(world, TASTE, person % world->circles * INTERESTS_A_CIRCLE + choice);
    return gen_random_zipf(gen_chance(random, 60) ? &shared : random, world->counts[TAG]);
}

static uint32_t usual_creator(const gen_world *world, uint32_t post) {
    gen_random random = about(world, WRITING, post);
    return gen_random_skewed(&random, world->counts[PERSON], 2);
}

/* Posts are numbered by time. Most replies answer a recent post, and many come from a friend. */
gen_post gen_post_numbered(const gen_world *world, uint32_t number) {
    gen_random random = about(world, THREAD, number);
    gen_post post = {.is_reply = number > 0 && gen_chance(&random, 60),
                     .creator = usual_creator(world, number)};
    if (post.is_reply && gen_chance(&random, 15)) {
        post.parent = gen_random_skewed(&random, number, 4);
    } else if (post.is_reply) {
        post.parent = number - 1 - gen_random_zipf(&random, number < REPLY_REACH ? number : REPLY_REACH);
        if (gen_chance(&random, 60))
            post.creator = gen_draw_friend(world, &random, usual_creator(world, post.parent));
    }
    post.language = gen_chance(&random, 10) ? 0 : gen_language_of_person(world, post.creator);
    post.words = 2 + gen_random_skewed(&random, post.is_reply ? 25 : 80, 3);
    post.time = (uint32_t)(((uint64_t)number * GEN_LAST_SECOND + gen_random_below(&random, GEN_LAST_SECOND)) /
                           world->counts[POST]);
    return post;
}

gen_product gen_product_numbered(const gen_world *world, uint32_t number) {
    gen_random random = about(world, WARE, number);
    gen_product product = {.category = gen_random_skewed(&random, CATEGORIES, 2)};
    product.quality = 5 - gen_random_skewed(&random, 5, 2);
    product.cents = 99 + gen_random_skewed(&random, 2000 * (1 + product.category % 25) * product.quality, 2);
    return product;
}

gen_review gen_review_numbered(const gen_world *world, uint32_t number) {
    gen_random random = about(world, VERDICT, number);
    const uint32_t product = gen_random_skewed(&random, world->counts[PRODUCT], 3);
    return (gen_review){product, gen_random_skewed(&random, world->counts[PERSON], 2)};
}
