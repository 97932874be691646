/* Writes the terms of the social network, each with a space after it. */
#pragma once

#include "social_world.h"

void gen_put_thing(gen_kind kind, uint32_t number);
/* A name of the vocabulary, unless it is a whole IRI in angle brackets. */
void gen_put_name(const char *name);
void gen_put_attribute(uint32_t number);
void gen_put_string(const char *text);
void gen_put_integer(uint32_t value);
void gen_put_decimal(uint32_t hundredths);
void gen_put_double(int32_t thousandths);
void gen_put_boolean(bool value);
/* Days count from the start of 1940. */
void gen_put_date(uint32_t day);
void gen_put_time(uint32_t second);
void gen_put_text(gen_random *random, uint32_t language, uint32_t words);

void gen_write_number(uint32_t number);
