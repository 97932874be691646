#include "rdf/iri.h"

#include <errno.h>
#include <limits.h>
#include <strings.h>
#include <unistd.h>

#include "base/memory.h"
#include "rdf/characters.h"

/* Where the parts of a reference end. Each part includes its own delimiter. */
typedef struct {
    size_t scheme, authority, path, query;
} part_ends;

static size_t scheme_size(const char *iri, size_t size) {
    if (size == 0 || !phd_is_letter(iri[0])) return 0;
    for (size_t at = 1; at < size; at++) {
        const char byte = iri[at];
        if (byte == ':') return at + 1;
        if (!phd_is_letter(byte) && !phd_is_digit(byte) && byte != '+' && byte != '-' && byte != '.') break;
    }
    return 0;
}

bool phd_iri_is_absolute(const char *iri, size_t size) {
    return scheme_size(iri, size) != 0;
}

static part_ends split(const char *iri, size_t size) {
    part_ends ends;
    size_t at = ends.scheme = scheme_size(iri, size);
    if (size - at >= 2 && iri[at] == '/' && iri[at + 1] == '/')
        for (at += 2; at < size && iri[at] != '/' && iri[at] != '?' && iri[at] != '#';) at++;
    ends.authority = at;
    while (at < size && iri[at] != '?' && iri[at] != '#') at++;
    ends.path = at;
    while (at < size && iri[at] != '#') at++;
    ends.query = at;
    return ends;
}

/* RFC 3986 section 5.2.4, on the path that runs from `start` to the end of `out`. */
static void remove_dot_segments(phd_buf *out, size_t start) {
    if (out->failed || start == out->size) return;
    char *const path = out->data + start;
    const size_t size = out->size - start;
    size_t kept = 0;
    for (size_t at = 0; at < size;) {
        const bool rooted = path[at] == '/';
        const size_t name = at + rooted;
        size_t end = name;
        while (end < size && path[end] != '/') end++;
        const bool dots = (end - name == 1 || end - name == 2) && path[name] == '.' && path[end - 1] == '.';
        if (!dots) {
            memmove(path + kept, path + at, end - at);
            kept += end - at;
        } else if (!rooted) {
            end++;
        } else {
            if (end - name == 2)
                while (kept > 0 && path[--kept] != '/') continue;
            if (end == size) path[kept++] = '/';
        }
        at = end;
    }
    out->size = start + kept;
}

static void put_folder(phd_buf *out, const char *base, const part_ends *ends) {
    size_t end = ends->path;
    while (end > ends->authority && base[end - 1] != '/') end--;
    if (ends->path == ends->authority && ends->authority > ends->scheme) phd_buf_char(out, '/');
    phd_buf_put(out, base + ends->authority, end - ends->authority);
}

void phd_iri_resolve(phd_buf *out, const char *base, const char *reference, size_t size) {
    if (phd_iri_is_absolute(reference, size)) {
        phd_buf_put(out, reference, size);
        return;
    }
    const part_ends of_base = split(base, strlen(base)), own = split(reference, size);
    if (own.path == 0) {
        phd_buf_put(out, base, own.query ? of_base.path : of_base.query);
        phd_buf_put(out, reference, size);
        return;
    }
    phd_buf_put(out, base, own.authority ? of_base.scheme : of_base.authority);
    phd_buf_put(out, reference, own.authority);
    const size_t path_start = out->size;
    if (reference[0] != '/') put_folder(out, base, &of_base);
    phd_buf_put(out, reference + own.authority, own.path - own.authority);
    remove_dot_segments(out, path_start);
    phd_buf_put(out, reference + own.path, size - own.path);
}

static void put_path(phd_buf *out, const char *path) {
    for (; *path; path++) {
        if (phd_is_letter(*path) || phd_is_digit(*path) || strchr("/-._~!$&'()*+,;=:@", *path))
            phd_buf_char(out, *path);
        else
            phd_buf_printf(out, "%%%02X", (uint8_t)*path);
    }
}

phd_status phd_iri_of_path(phd_buf *out, const char *path) {
    char folder[PATH_MAX] = "";
    if (path[0] != '/' && !getcwd(folder, sizeof folder))
        return phd_fail_errno(errno, "could not find the current folder");
    phd_buf_text(out, "file://");
    const size_t start = out->size;
    put_path(out, folder);
    if (folder[0] && folder[1]) phd_buf_char(out, '/');
    put_path(out, path);
    remove_dot_segments(out, start);
    return phd_buf_status(out);
}

static bool skip_prefix(const char **text, const char *end, const char *prefix) {
    const size_t size = strlen(prefix);
    const bool found = (size_t)(end - *text) >= size && strncasecmp(*text, prefix, size) == 0;
    if (found) *text += size;
    return found;
}

phd_status phd_iri_to_path(phd_buf *out, const char *iri, size_t size) {
    const char *at = iri, *end = iri + size;
    if (!phd_iri_is_absolute(iri, size)) {
        if (size == 0 || iri[0] != '/') phd_buf_text(out, "./");
    } else if (!skip_prefix(&at, end, "file:") ||
               ((skip_prefix(&at, end, "//localhost") || skip_prefix(&at, end, "//")) &&
                (at == end || *at != '/'))) {
        return phd_fail(PHD_ERR_UNSUPPORTED, "<%.*s> is not a local file", (int)PHD_MIN(size, (size_t)200),
                        iri);
    }
    for (; at < end && *at != '#'; at++) {
        const bool escaped =
            *at == '%' && end - at > 2 && phd_hex_value(at[1]) >= 0 && phd_hex_value(at[2]) >= 0;
        const char byte = (char)(escaped ? phd_hex_value(at[1]) << 4 | phd_hex_value(at[2]) : *at);
        if (byte == 0) return phd_fail(PHD_ERR_USAGE, "a file's name cannot hold NUL");
        phd_buf_char(out, byte);
        at += escaped ? 2 : 0;
    }
    return phd_buf_terminated(out) ? PHD_OK : phd_fail_memory();
}
