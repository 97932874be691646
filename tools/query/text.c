#include "query/text.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/messages.h"
#include "common/program.h"

enum { LARGEST_FILE_MIB = 256, PIECE = 16384 };

int text_add(void *context, const char *bytes, size_t size) {
    text *self = context;
    if (size >= self->capacity - self->size) {
        const size_t capacity = 2 * self->size + size + 1;
        char *grown = realloc(self->bytes, capacity);
        if (!grown) return ENOMEM;
        self->bytes = grown;
        self->capacity = capacity;
    }
    if (size > 0) memcpy(self->bytes + self->size, bytes, size);
    self->size += size;
    self->bytes[self->size] = 0;
    return 0;
}

void text_clear(text *self) {
    self->size = 0;
    if (self->bytes) self->bytes[0] = 0;
}

void text_free(text *self) {
    free(self->bytes);
    *self = (text){0};
}

static int read_all(text *self, int descriptor) {
    for (;;) {
        char piece[PIECE];
        const ssize_t size = read(descriptor, piece, sizeof piece);
        if (size < 0 && errno == EINTR) continue;
        if (size < 0) return errno;
        if (self->size + (size_t)size > (size_t)LARGEST_FILE_MIB << 20) return EFBIG;
        const int code = text_add(self, piece, (size_t)size);
        if (code || size == 0) return code;
    }
}

static bool starts_with(const text *self, const char *mark, size_t size) {
    return self->size >= size && memcmp(self->bytes, mark, size) == 0;
}

/* By its byte order mark; or, since a query starts with an ASCII character, by where the zeros are. */
static const char *wide_encoding(const text *self) {
    const char *bytes = self->bytes;
    if (self->size < 2) return NULL;
    if (starts_with(self, "\0\0\xfe\xff", 4)) return "UTF-32BE";
    if (starts_with(self, "\xff\xfe\0\0", 4)) return "UTF-32LE";
    if (starts_with(self, "\xfe\xff", 2) || (!bytes[0] && bytes[1])) return "UTF-16BE";
    if (starts_with(self, "\xff\xfe", 2) || (bytes[0] && !bytes[1])) return "UTF-16LE";
    return NULL;
}

/* On failure `out` holds the text before the fault. */
static int convert(const text *in, const char *encoding, text *out) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1) return ENOTSUP;
    char *from = in->bytes;
    int code = 0;
    for (size_t left = in->size; left > 0 && !code;) {
        char piece[PIECE], *to = piece;
        size_t room = sizeof piece;
        const bool invalid = iconv(converter, &from, &left, &to, &room) == (size_t)-1 && errno != E2BIG;
        code = text_add(out, piece, sizeof piece - room);
        if (invalid && !code) code = EILSEQ;
    }
    iconv_close(converter);
    return code;
}

static void drop_byte_order_mark(text *self) {
    if (!starts_with(self, "\xef\xbb\xbf", 3)) return;
    self->size -= 3;
    memmove(self->bytes, self->bytes + 3, self->size + 1);
}

static int report_invalid(const text *before, const char *name, const char *encoding) {
    size_t line = 1, column = 1;
    for (size_t i = 0; i < before->size; i++) {
        line += before->bytes[i] == '\n';
        column = before->bytes[i] == '\n' ? 1 : column + ((before->bytes[i] & 0xc0) != 0x80);
    }
    report_line("%s:%zu:%zu: the text is not valid %s", name, line, column, encoding);
    return STATUS_FAILED;
}

int text_read(text *self, const char *path) {
    const bool standard = strcmp(path, "-") == 0;
    const char *name = standard ? "<stdin>" : path;
    const int descriptor = standard ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    int code = descriptor < 0 ? errno : read_all(self, descriptor);
    if (descriptor >= 0 && !standard) close(descriptor);

    const char *encoding = code ? NULL : wide_encoding(self);
    if (encoding) {
        text wide = *self;
        *self = (text){0};
        code = convert(&wide, encoding, self);
        text_free(&wide);
    }
    drop_byte_order_mark(self);
    if (code == EILSEQ && encoding) return report_invalid(self, name, encoding);
    if (code == EFBIG)
        return report_failure("\"%s\" is larger than the limit of %d MiB", name, LARGEST_FILE_MIB);
    return code ? report_failure("could not read \"%s\": %s", name, strerror(code)) : STATUS_DONE;
}
