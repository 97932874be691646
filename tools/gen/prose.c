#include "prose.h"

#include "output.h"

enum { COMMON_WORDS = 16, SYLLABLES = 24, VOCABULARY = 60000 };

static const struct {
    const char *tag, *space, *common[COMMON_WORDS], *syllables[SYLLABLES];
} languages[GEN_LANGUAGES] = {
    {"en",
     " ",
     {"the", "and", "of", "to", "is", "with", "not", "very", "good", "new", "today", "people", "music",
      "water", "great", "broken"},
     {"an",  "ber",  "con", "der", "el",   "fin", "gar", "ham", "ing", "jo",  "ken",  "ley",
      "mar", "ness", "or",  "per", "quin", "ris", "son", "ter", "un",  "ver", "wood", "ly"}},
    {"de",
     " ",
     {"der", "und", "die", "zu", "ist", "mit", "nicht", "sehr", "schön", "neu", "heute", "Leute", "Musik",
      "Wasser", "groß", "kaputt"},
     {"an",  "berg", "chen", "dorf", "ein", "fel", "ge",    "hau", "ig",  "jä",  "keit", "lich",
      "mül", "ner",  "ob",   "pf",   "rö",  "sch", "straß", "ter", "ung", "ver", "wald", "zu"}},
    {"es",
     " ",
     {"el", "y", "de", "que", "es", "con", "no", "muy", "bueno", "nuevo", "hoy", "gente", "música", "agua",
      "mañana", "roto"},
     {"al", "ba", "ción", "do",  "es", "fe",  "gar", "ho", "i",  "ja", "lla", "ma",
      "ño", "o",  "pe",   "que", "rí", "san", "ta",  "u",  "va", "ya", "za",  "mos"}},
    {"fr",
     " ",
     {"le", "et", "de", "à", "est", "avec", "pas", "très", "bon", "nouveau", "été", "gens", "musique", "eau",
      "génial", "cassé"},
     {"an",  "beau", "ché", "du",  "eur", "fleu", "gé", "hô",  "ier",   "jou", "lè",   "mont",
      "nné", "oi",   "pre", "que", "ré",  "sur",  "té", "une", "ville", "ça",  "ment", "ette"}},
    {"ru",
     " ",
     {"и", "в", "не", "на", "это", "с", "что", "очень", "хорошо", "новый", "сегодня", "люди", "музыка",
      "вода", "город", "плохо"},
     {"ан", "бо", "ва", "го", "да", "ев", "жи", "за", "ин", "ка", "ло", "ми",
      "но", "ов", "пе", "ра", "ск", "то", "ул", "фе", "хо", "чи", "ша", "ый"}},
    {"ja",
     "",
     {"の", "は", "を", "に", "です", "と", "ない", "とても", "良い", "新しい", "今日", "人々", "音楽", "水",
      "東京", "故障"},
     {"あ", "か", "さ", "た", "な", "ま", "や", "ら", "き", "し", "ち", "み",
      "ク", "ス", "ト", "ン", "山", "川", "田", "本", "中", "大", "子", "学"}},
};

const char *gen_language_tag(uint32_t language) {
    return languages[language].tag;
}

void gen_write_word(uint32_t language, uint32_t rank, bool capital) {
    gen_text word = {0};
    if (rank < COMMON_WORDS) {
        gen_text_add(&word, languages[language].common[rank]);
    } else {
        /* Each digit shifts the next, or all frequent words would end alike. */
        for (uint32_t rest = rank - COMMON_WORDS + SYLLABLES, syllable = 0; rest > 0; rest /= SYLLABLES) {
            syllable = (syllable * 7 + rest) % SYLLABLES;
            gen_text_add(&word, languages[language].syllables[syllable]);
        }
    }
    if (capital && word.bytes[0] >= 'a' && word.bytes[0] <= 'z') word.bytes[0] -= 'a' - 'A';
    gen_write(word.bytes, word.size);
}

void gen_write_words(gen_random *random, uint32_t language, uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        if (i > 0) gen_write_string(languages[language].space);
        gen_write_word(language, gen_random_zipf(random, VOCABULARY), i == 0);
    }
}
