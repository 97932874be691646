/* Made-up text in several languages: a few real words, and a long tail of invented ones. */
#pragma once

#include <stdbool.h>

#include "random.h"

enum { GEN_LANGUAGES = 6 };

const char *gen_language_tag(uint32_t language);
/* Writes the word of that rank, which is the same for every seed. */
void gen_write_word(uint32_t language, uint32_t rank, bool capital);
/* Writes words whose ranks follow Zipf's law. */
void gen_write_words(gen_random *random, uint32_t language, uint32_t count);
