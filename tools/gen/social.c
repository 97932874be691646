/* Each property has some slots for each thing of its kind, and a slot holds a triple by chance. A triple is a
 * function of its slot's number, so writing them in random order takes no memory. */
#include "social.h"

#include "output.h"
#include "prose.h"
#include "social_terms.h"

#define TYPE "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
#define LABEL "<http://www.w3.org/2000/01/rdf-schema#label>"

enum { ATTRIBUTES = 400, COMMON_ATTRIBUTES = 10, FIRST_NAMES = 2000, LAST_NAMES = 30000, FIRST_MADE_UP = 16 };

typedef struct {
    const gen_world *world;
    gen_kind kind;
    const char *predicate;
    uint32_t thing, turn; /* the turn counts the thing's slots for this property */
    gen_random *random;
} slot;

static void begin_with(const slot *at, uint32_t subject) {
    gen_put_thing(at->kind, subject);
    gen_put_name(at->predicate);
}

static void begin(const slot *at) {
    begin_with(at, at->thing);
}

static void link_to(const slot *at, gen_kind kind, uint32_t object) {
    begin(at);
    gen_put_thing(kind, object);
}

static uint32_t skewed(const slot *at, gen_kind kind, int power) {
    return gen_random_skewed(at->random, at->world->counts[kind], power);
}

/* Each of these writes the terms of one triple, or writes nothing and gives false. */

static bool type(const slot *at) {
    static const char *const classes[KINDS] = {"Person", "Post",    "Product", "Review",  "Company",
                                               "City",   "Country", "Tag",     "Category"};
    const bool is_reply = at->kind == POST && gen_post_numbered(at->world, at->thing).is_reply;
    begin(at);
    gen_put_name(is_reply ? "Comment" : classes[at->kind]);
    return true;
}

static bool label(const slot *at) {
    if (at->turn > 0 && !gen_chance(at->random, 60 / at->turn)) return false;
    begin(at);
    gen_put_text(at->random, at->turn, at->kind == PRODUCT ? 3 + gen_random_below(at->random, 3) : 2);
    return true;
}

static bool parent(const slot *at) {
    if (at->thing > 0) link_to(at, at->kind, gen_parent(at->world, at->kind, at->thing));
    return at->thing > 0;
}

static bool name_among(const slot *at, uint32_t names) {
    begin(at);
    gen_write_string("\"");
    gen_write_word(gen_language_of_person(at->world, at->thing),
                   FIRST_MADE_UP + gen_random_skewed(at->random, names, 3), true);
    gen_write_string("\" ");
    return true;
}

static bool first_name(const slot *at) {
    return name_among(at, FIRST_NAMES);
}

static bool last_name(const slot *at) {
    return name_among(at, LAST_NAMES);
}

static bool gender(const slot *at) {
    begin(at);
    gen_put_string(gen_chance(at->random, 2) ? "other" : gen_chance(at->random, 50) ? "female" : "male");
    return true;
}

/* The members of a circle are of about one age. */
static bool birthday(const slot *at) {
    const uint32_t year = at->thing % at->world->circles * 37 % 58;
    begin(at);
    gen_put_date(year * 365 + gen_random_below(at->random, 10 * 365));
    return true;
}

static bool some_time(const slot *at) {
    begin(at);
    gen_put_time(GEN_LAST_SECOND - gen_random_skewed(at->random, GEN_LAST_SECOND, 2));
    return true;
}

static bool some_day(const slot *at) {
    begin(at);
    gen_put_date(85 * 365 - gen_random_skewed(at->random, 30 * 365, 2));
    return true;
}

static bool email(const slot *at) {
    begin(at);
    gen_write_string("\"");
    gen_write_word(0, FIRST_MADE_UP + gen_random_below(at->random, LAST_NAMES), false);
    gen_write_number(at->thing);
    gen_write_string("@");
    gen_write_word(0, FIRST_MADE_UP + gen_random_zipf(at->random, 500), false);
    gen_write_string(".example\" ");
    return true;
}

static bool homepage(const slot *at) {
    begin(at);
    gen_write_string("<https://");
    gen_write_word(0, FIRST_MADE_UP + gen_random_below(at->random, LAST_NAMES), false);
    gen_write_string(".example/~");
    gen_write_number(at->thing);
    gen_write_string("> ");
    return true;
}

static bool biography(const slot *at) {
    begin(at);
    gen_put_text(at->random, gen_language_of_person(at->world, at->thing),
                 5 + gen_random_below(at->random, 25));
    return true;
}

/* Larger for the hubs. */
static bool size(const slot *at) {
    begin(at);
    gen_put_integer(gen_random_below(at->random, 100 + 20000000 / (at->thing + 1)));
    return true;
}

static bool verified(const slot *at) {
    begin(at);
    gen_put_boolean(gen_chance(at->random, at->thing < at->world->circles ? 80 : 3));
    return true;
}

static bool lives_in(const slot *at) {
    link_to(at, CITY, gen_city_of_person(at->world, at->thing));
    return true;
}

static bool works_at(const slot *at) {
    link_to(at, COMPANY, gen_draw_employer(at->world, at->random, at->thing));
    return true;
}

static bool interest(const slot *at) {
    link_to(at, TAG, gen_draw_interest(at->world, at->random, at->thing));
    return true;
}

/* Two slots in a row hold the two directions of one friendship. */
static bool knows(const slot *at) {
    gen_random pair = gen_random_stream(at->world->seed + 1, (uint64_t)at->thing << 32 | at->turn / 2);
    const uint32_t one =
        gen_chance(&pair, 70) ? at->thing : gen_random_skewed(&pair, at->world->counts[PERSON], 2);
    const uint32_t other = gen_draw_friend(at->world, &pair, one);
    if (one == other) return false;
    begin_with(at, at->turn % 2 ? one : other);
    gen_put_thing(PERSON, at->turn % 2 ? other : one);
    return true;
}

static bool follows(const slot *at) {
    const uint32_t fan = skewed(at, PERSON, 2);
    const uint32_t idol =
        gen_chance(at->random, 30) ? gen_draw_friend(at->world, at->random, fan) : skewed(at, PERSON, 3);
    if (fan == idol) return false;
    begin_with(at, fan);
    gen_put_thing(PERSON, idol);
    return true;
}

static bool likes(const slot *at) {
    const uint32_t post = skewed(at, POST, 3);
    begin_with(at, gen_chance(at->random, 25)
                       ? gen_draw_friend(at->world, at->random, gen_post_numbered(at->world, post).creator)
                       : skewed(at, PERSON, 2));
    gen_put_thing(POST, post);
    return true;
}

static bool creator(const slot *at) {
    link_to(at, PERSON, gen_post_numbered(at->world, at->thing).creator);
    return true;
}

static bool created(const slot *at) {
    begin(at);
    gen_put_time(gen_post_numbered(at->world, at->thing).time);
    return true;
}

static bool content(const slot *at) {
    const gen_post post = gen_post_numbered(at->world, at->thing);
    begin(at);
    gen_put_text(at->random, post.language, post.words);
    return true;
}

static bool language(const slot *at) {
    begin(at);
    gen_put_string(gen_language_tag(gen_post_numbered(at->world, at->thing).language));
    return true;
}

static bool word_count(const slot *at) {
    begin(at);
    gen_put_integer(gen_post_numbered(at->world, at->thing).words);
    return true;
}

static bool reply_of(const slot *at) {
    const gen_post post = gen_post_numbered(at->world, at->thing);
    if (post.is_reply) link_to(at, POST, post.parent);
    return post.is_reply;
}

static bool has_tag(const slot *at) {
    const gen_post post = gen_post_numbered(at->world, at->thing);
    if (!gen_chance(at->random, post.is_reply ? 20 : 75)) return false;
    link_to(at, TAG, gen_draw_interest(at->world, at->random, post.creator));
    return true;
}

static bool category(const slot *at) {
    link_to(at, CATEGORY, gen_product_numbered(at->world, at->thing).category);
    return true;
}

static bool price(const slot *at) {
    begin(at);
    gen_put_decimal(gen_product_numbered(at->world, at->thing).cents);
    return true;
}

static bool producer(const slot *at) {
    const uint32_t first = gen_product_numbered(at->world, at->thing).category * 13;
    link_to(at, COMPANY, (first + skewed(at, COMPANY, 4)) % at->world->counts[COMPANY]);
    return true;
}

/* The first few apply to all products, and the rest to some categories. The number decides the datatype. */
static bool attribute(const slot *at) {
    if (!gen_chance(at->random, 95 - 2 * at->turn)) return false;
    const uint32_t first = gen_product_numbered(at->world, at->thing).category * 17;
    const uint32_t number = at->turn < COMMON_ATTRIBUTES
                                ? at->turn
                                : COMMON_ATTRIBUTES + (first + at->turn) % (ATTRIBUTES - COMMON_ATTRIBUTES);
    gen_put_thing(PRODUCT, at->thing);
    gen_put_attribute(number);
    switch (number % 6) {
    case 0: gen_put_integer(gen_random_below(at->random, 2000)); break;
    case 1: gen_put_decimal(gen_random_skewed(at->random, 100000, 2)); break;
    case 2: gen_put_text(at->random, 0, 1); break;
    case 3: gen_put_boolean(gen_chance(at->random, 30)); break;
    case 4: gen_put_thing(TAG, skewed(at, TAG, 3)); break;
    default: gen_put_double((int32_t)gen_random_below(at->random, 50000));
    }
    return true;
}

static bool review_of(const slot *at) {
    link_to(at, PRODUCT, gen_review_numbered(at->world, at->thing).product);
    return true;
}

static bool reviewer(const slot *at) {
    link_to(at, PERSON, gen_review_numbered(at->world, at->thing).reviewer);
    return true;
}

static bool rating(const slot *at) {
    const gen_product product =
        gen_product_numbered(at->world, gen_review_numbered(at->world, at->thing).product);
    begin(at);
    gen_put_integer(gen_chance(at->random, 60) ? product.quality : 1 + gen_random_below(at->random, 5));
    return true;
}

static bool review_text(const slot *at) {
    const uint32_t person = gen_review_numbered(at->world, at->thing).reviewer;
    begin(at);
    gen_put_text(at->random, gen_language_of_person(at->world, person),
                 3 + gen_random_skewed(at->random, 50, 2));
    return true;
}

static bool based_in(const slot *at) {
    link_to(at, CITY, gen_city_of_company(at->world, at->thing));
    return true;
}

static bool in_country(const slot *at) {
    link_to(at, COUNTRY, gen_country_of_city(at->world, at->thing));
    return true;
}

static bool degrees(const slot *at) {
    begin(at);
    gen_put_double((int32_t)gen_random_below(at->random, 160000) - 80000);
    return true;
}

static const struct {
    gen_kind kind;
    const char *predicate;
    uint32_t slots, percent;
    bool (*write)(const slot *at);
} properties[] = {
    {PERSON, "follows", 15, 100, follows},
    {PERSON, "likes", 12, 100, likes},
    {PERSON, "knows", 8, 100, knows},
    {PERSON, TYPE, 1, 100, type},
    {PERSON, "firstName", 1, 100, first_name},
    {PERSON, "lastName", 1, 100, last_name},
    {PERSON, "gender", 1, 90, gender},
    {PERSON, "birthday", 1, 85, birthday},
    {PERSON, "joined", 1, 100, some_time},
    {PERSON, "email", 2, 35, email},
    {PERSON, "homepage", 1, 15, homepage},
    {PERSON, "biography", 1, 30, biography},
    {PERSON, "karma", 1, 100, size},
    {PERSON, "verified", 1, 100, verified},
    {PERSON, "livesIn", 1, 95, lives_in},
    {PERSON, "worksAt", 1, 70, works_at},
    {PERSON, "interest", 5, 50, interest},
    {PERSON, "invitedBy", 1, 90, parent},
    {POST, TYPE, 1, 100, type},
    {POST, "creator", 1, 100, creator},
    {POST, "created", 1, 100, created},
    {POST, "content", 1, 100, content},
    {POST, "language", 1, 80, language},
    {POST, "words", 1, 100, word_count},
    {POST, "replyOf", 1, 100, reply_of},
    {POST, "hasTag", 3, 100, has_tag},
    {PRODUCT, TYPE, 1, 100, type},
    {PRODUCT, LABEL, GEN_LANGUAGES, 100, label},
    {PRODUCT, "category", 1, 100, category},
    {PRODUCT, "price", 1, 95, price},
    {PRODUCT, "producer", 1, 100, producer},
    {PRODUCT, "released", 1, 80, some_day},
    {PRODUCT, "", 24, 100, attribute},
    {REVIEW, TYPE, 1, 100, type},
    {REVIEW, "reviewOf", 1, 100, review_of},
    {REVIEW, "reviewer", 1, 100, reviewer},
    {REVIEW, "rating", 1, 90, rating},
    {REVIEW, "reviewed", 1, 100, some_day},
    {REVIEW, "text", 1, 50, review_text},
    {COMPANY, TYPE, 1, 100, type},
    {COMPANY, LABEL, 1, 100, label},
    {COMPANY, "basedIn", 1, 100, based_in},
    {COMPANY, "homepage", 1, 80, homepage},
    {COMPANY, "subsidiaryOf", 1, 40, parent},
    {CITY, TYPE, 1, 100, type},
    {CITY, LABEL, GEN_LANGUAGES, 100, label},
    {CITY, "inCountry", 1, 100, in_country},
    {CITY, "population", 1, 100, size},
    {CITY, "latitude", 1, 100, degrees},
    {CITY, "longitude", 1, 100, degrees},
    {COUNTRY, TYPE, 1, 100, type},
    {COUNTRY, LABEL, GEN_LANGUAGES, 100, label},
    {TAG, TYPE, 1, 100, type},
    {TAG, LABEL, GEN_LANGUAGES, 100, label},
    {TAG, "broader", 1, 100, parent},
    {CATEGORY, TYPE, 1, 100, type},
    {CATEGORY, LABEL, GEN_LANGUAGES, 100, label},
    {CATEGORY, "subcategoryOf", 1, 100, parent},
};

enum { PROPERTIES = sizeof properties / sizeof *properties };

void gen_social(uint32_t people, uint64_t seed) {
    const gen_world world = gen_world_of(people, seed);
    uint64_t starts[PROPERTIES + 1] = {0};
    for (size_t i = 0; i < PROPERTIES; i++)
        starts[i + 1] = starts[i] + (uint64_t)world.counts[properties[i].kind] * properties[i].slots;
    for (uint64_t line = 0; line < starts[PROPERTIES]; line++) {
        const uint64_t number = gen_random_place(seed, line, starts[PROPERTIES]);
        size_t i = 0;
        while (number >= starts[i + 1]) i++;
        gen_random random = gen_random_stream(seed, number);
        const slot at = {.world = &world,
                         .kind = properties[i].kind,
                         .predicate = properties[i].predicate,
                         .thing = (uint32_t)((number - starts[i]) / properties[i].slots),
                         .turn = (uint32_t)((number - starts[i]) % properties[i].slots),
                         .random = &random};
        if (gen_chance(&random, properties[i].percent) && properties[i].write(&at)) gen_write_string(".\n");
    }
}
