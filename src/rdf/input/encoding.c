#include "rdf/input/encoding.h"

#include <errno.h>
#include <iconv.h>
#include <strings.h>

#include "base/memory.h"
#include "base/utf8.h"
#include "rdf/characters.h"
#include "rdf/input.h"

enum { GUESS_REACH = 2048 };

struct phd_recoder {
    iconv_t converter;
    size_t unit; /* the bytes to pass after a fault */
    bool saw_utf8;
};

static bool opens_with(const char *head, size_t size, const char *mark, size_t mark_size) {
    return size >= mark_size && memcmp(head, mark, mark_size) == 0;
}

/* Every syntax begins with a character of ASCII, and nearly every document with two. */
static const char *encoding_by_zeros(const char *head, size_t size) {
    uint32_t zeros = 0;
    for (size_t i = 0; size >= 4 && i < 4; i++) zeros = zeros << 4 | !head[i];
    switch (zeros) {
    case 0x0101: return "UTF-16LE";
    case 0x1010: return "UTF-16BE";
    case 0x0111: return "UTF-32LE";
    case 0x1110: return "UTF-32BE";
    default: return NULL;
    }
}

const char *phd_encoding_choose(const char *head, size_t size, const char *given) {
    if (opens_with(head, size, PHD_BYTE_ORDER_MARK, 3)) return NULL;
    if (opens_with(head, size, "\xff\xfe\0\0", 4)) return "UTF-32LE";
    if (opens_with(head, size, "\0\0\xfe\xff", 4)) return "UTF-32BE";
    if (opens_with(head, size, "\xff\xfe", 2)) return "UTF-16LE";
    if (opens_with(head, size, "\xfe\xff", 2)) return "UTF-16BE";
    const char *wide = encoding_by_zeros(head, size);
    if (wide || !given) return wide;
    return strcasecmp(given, "UTF-8") == 0 || strcasecmp(given, "UTF8") == 0 ? NULL : given;
}

/* What the bytes past ASCII are like. */
typedef struct {
    size_t bytes, runs, odd_runs;
    size_t letters; /* from C0 up, where the Cyrillic code pages keep theirs */
    size_t kana;    /* the lead bytes of kana in Shift JIS */
} byte_survey;

static byte_survey survey_bytes(const uint8_t *text, size_t size) {
    byte_survey survey = {0};
    for (size_t at = 0; at < size; at++) {
        const size_t start = at;
        for (; at < size && text[at] >= 0x80; at++) {
            survey.letters += text[at] >= 0xc0;
            survey.kana += text[at] == 0x82 || text[at] == 0x83;
        }
        survey.bytes += at - start;
        survey.runs += at > start;
        survey.odd_runs += (at - start) % 2;
    }
    return survey;
}

phd_encoding_guess phd_encoding_guess_from(const char *text, size_t size) {
#define NOT_UTF8 "the text is not UTF-8; "
    const uint8_t *bytes = (const uint8_t *)text;
    if (size >= 3 && bytes[0] == 0xed && (bytes[1] & 0xe0) == 0xa0 && (bytes[2] & 0xc0) == 0x80)
        return (phd_encoding_guess){NOT_UTF8 "it holds a surrogate, as CESU-8 and Java's form of it do",
                                    NULL};
    const byte_survey seen = survey_bytes(bytes, PHD_MIN(size, GUESS_REACH));
    if (seen.kana >= 2 && 5 * seen.kana >= seen.bytes)
        return (phd_encoding_guess){NOT_UTF8 "it may be Shift JIS", "CP932"};
    if (seen.bytes >= 3 * seen.runs && 10 * seen.letters >= 9 * seen.bytes)
        return (phd_encoding_guess){NOT_UTF8 "it may be Windows-1251, or another Cyrillic or Greek code page",
                                    "WINDOWS-1251"};
    if (seen.bytes >= 3 * seen.runs && !seen.odd_runs)
        return (phd_encoding_guess){NOT_UTF8 "it may be GB 18030, EUC-JP or EUC-KR", "GB18030"};
    return (phd_encoding_guess){NOT_UTF8 "it may be Latin-1 or Windows-1252", "WINDOWS-1252"};
}

void phd_encoding_suggest(const char *name) {
    phd_error_set_hint("If the whole file is, load it with --encoding %s.", name);
}

phd_status phd_recoder_new(const char *encoding, phd_recoder **recoder) {
    /* To iconv, "" is the locale's encoding, and "//IGNORE" drops bytes in silence. */
    errno = EINVAL;
    iconv_t converter = *encoding && !strchr(encoding, '/') ? iconv_open("UTF-8", encoding) : NULL;
    if (!converter || (intptr_t)converter == -1) {
        if (errno != EINVAL) return phd_fail_errno(errno, "could not read the encoding \"%s\"", encoding);
        phd_error_set(PHD_ERR_USAGE, "there is no encoding \"%s\"", encoding);
        phd_error_set_hint("Name one that iconv --list shows, such as WINDOWS-1252.");
        return PHD_ERR_USAGE;
    }
    *recoder = phd_alloc(1, sizeof **recoder);
    if (!*recoder) {
        iconv_close(converter);
        return phd_fail_memory();
    }
    const bool is_16 = strncasecmp(encoding, "UTF-16", 6) == 0,
               is_32 = strncasecmp(encoding, "UTF-32", 6) == 0;
    **recoder = (phd_recoder){converter, is_32 ? 4 : is_16 ? 2 : 1, false};
    return PHD_OK;
}

void phd_recoder_free(phd_recoder *recoder) {
    if (recoder) iconv_close(recoder->converter);
    phd_free(recoder);
}

phd_status phd_encoding_check(const char *encoding) {
    phd_recoder *recoder = NULL;
    const phd_status status = phd_recoder_new(encoding, &recoder);
    phd_recoder_free(recoder);
    return status;
}

/* Gives 0, or iconv's errno. With no input, it writes a character that waited for a combining mark. */
static int convert(phd_recoder *recoder, char **in, size_t *left, phd_buf *out) {
    size_t room = (in ? *left : 0) + 64;
    char *to = phd_buf_room(out, room);
    if (!to) return ENOMEM;
    const int code = iconv(recoder->converter, in, left, &to, &room) == (size_t)-1 ? errno : 0;
    out->size = (size_t)(to - out->data);
    return code;
}

/* In any other encoding, few runs of bytes past ASCII happen to be valid UTF-8. */
static bool is_mostly_utf8(const char *text, size_t size) {
    size_t runs = 0, valid = 0;
    for (size_t at = 0; at < size; at++) {
        const size_t start = at;
        while (at < size && (uint8_t)text[at] >= 0x80) at++;
        if (at == start) continue;
        runs++;
        valid += phd_utf8_valid_size(text + start, at - start) == at - start;
    }
    return 2 * valid > runs;
}

bool phd_recoder_saw_utf8(const phd_recoder *recoder) {
    return recoder->saw_utf8;
}

phd_status phd_recoder_run(phd_recoder *recoder, phd_buf *coded, bool last, phd_buf *out) {
    char *in = coded->data;
    size_t left = coded->size;
    if (recoder->unit == 1 && !recoder->saw_utf8) recoder->saw_utf8 = is_mostly_utf8(in, left);
    while (left && !out->failed) {
        const int code = convert(recoder, &in, &left, out);
        if (code == EINVAL && !last) break;
        if (code != EINVAL && code != EILSEQ) continue;
        for (size_t i = 0; i < recoder->unit && left; i++, left--)
            phd_buf_printf(out, "\xff%02X", (uint8_t)*in++);
    }
    if (last) (void)convert(recoder, NULL, NULL, out);
    memmove(coded->data, in, left);
    coded->size = left;
    return phd_buf_status(out);
}
