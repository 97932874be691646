#include "social_terms.h"

#include <stdlib.h>

#include "output.h"
#include "prose.h"

#define SITE "<http://social.example/"
#define TYPED(name) "\"^^<http://www.w3.org/2001/XMLSchema#" name "> "

enum { FIRST_YEAR = 1940, DAYS_TO_2010 = 25568, DAYS_OF_FOUR_YEARS = 1461 };

void gen_write_number(uint32_t number) {
    gen_text text;
    text.size = 0;
    gen_text_add_number(&text, number);
    gen_write(text.bytes, text.size);
}

static void write_after(const char *before, uint32_t number) {
    gen_write_string(before);
    gen_write_number(number);
}

static void write_two_digits(const char *before, uint32_t number) {
    write_after(before, number / 10);
    gen_write_number(number % 10);
}

void gen_put_thing(gen_kind kind, uint32_t number) {
    static const char *const folders[KINDS] = {SITE "person/",  SITE "post/",    SITE "product/",
                                               SITE "review/",  SITE "company/", SITE "city/",
                                               SITE "country/", SITE "tag/",     SITE "category/"};
    write_after(folders[kind], number);
    gen_write_string("> ");
}

void gen_put_name(const char *name) {
    if (name[0] != '<') gen_write_string(SITE "schema#");
    gen_write_string(name);
    gen_write_string(name[0] == '<' ? " " : "> ");
}

void gen_put_attribute(uint32_t number) {
    write_after(SITE "schema#attribute", number);
    gen_write_string("> ");
}

void gen_put_string(const char *text) {
    gen_write_string("\"");
    gen_write_string(text);
    gen_write_string("\" ");
}

void gen_put_integer(uint32_t value) {
    write_after("\"", value);
    gen_write_string(TYPED("integer"));
}

/* Always with two places, as prices are written, though "1.50" is not the canonical form. */
void gen_put_decimal(uint32_t hundredths) {
    write_after("\"", hundredths / 100);
    write_two_digits(".", hundredths % 100);
    gen_write_string(TYPED("decimal"));
}

void gen_put_double(int32_t thousandths) {
    const uint32_t size = (uint32_t)abs(thousandths);
    write_after(thousandths < 0 ? "\"-" : "\"", size / 1000);
    write_two_digits(".", size % 1000 / 10);
    gen_write_number(size % 10);
    gen_write_string(TYPED("double"));
}

void gen_put_boolean(bool value) {
    gen_write_string(value ? "\"true" TYPED("boolean") : "\"false" TYPED("boolean"));
}

/* From 1940 to 2099 every fourth year is a leap year. */
static void write_day(uint32_t day) {
    static const uint8_t lengths[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    uint32_t month = 0, rest = day % DAYS_OF_FOUR_YEARS;
    for (uint32_t length; rest >= (length = lengths[month % 12] + (month == 1 ? 1U : 0U)); month++)
        rest -= length;
    write_after("\"", FIRST_YEAR + day / DAYS_OF_FOUR_YEARS * 4 + month / 12);
    write_two_digits("-", month % 12 + 1);
    write_two_digits("-", rest + 1);
}

void gen_put_date(uint32_t day) {
    write_day(day);
    gen_write_string(TYPED("date"));
}

void gen_put_time(uint32_t second) {
    write_day(DAYS_TO_2010 + second / GEN_DAY);
    write_two_digits("T", second / 3600 % 24);
    write_two_digits(":", second / 60 % 60);
    write_two_digits(":", second % 60);
    gen_write_string("Z" TYPED("dateTime"));
}

void gen_put_text(gen_random *random, uint32_t language, uint32_t words) {
    gen_write_string("\"");
    gen_write_words(random, language, words);
    gen_write_string("\"@");
    gen_write_string(gen_language_tag(language));
    gen_write_string(" ");
}
