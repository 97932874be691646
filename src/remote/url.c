#include "remote/url.h"

#include <arpa/inet.h>
#include <strings.h>

#include "base/memory.h"
#include "rdf/characters.h"

enum { LONGEST_URL = 65536, LONGEST_HOST = 255, HTTP_PORT = 80, HTTPS_PORT = 443 };

typedef struct {
    const char *at, *end;
} span;

static size_t scheme_size(const char *text, size_t size) {
    if (size >= 7 && strncasecmp(text, "http://", 7) == 0) return 7;
    return size >= 8 && strncasecmp(text, "https://", 8) == 0 ? 8 : 0;
}

bool phd_url_is_http(const char *text, size_t size) {
    return scheme_size(text, size) > 0;
}

static bool is_among(char byte, const char *set) {
    return byte && strchr(set, byte);
}

static bool is_unreserved(char byte) {
    return phd_is_letter(byte) || phd_is_digit(byte) || is_among(byte, "-._~");
}

/* Takes all before the first of the `stops` off the front of `rest`. */
static span take_until(span *rest, const char *stops) {
    const char *start = rest->at;
    while (rest->at < rest->end && !is_among(*rest->at, stops)) rest->at++;
    return (span){start, rest->at};
}

static void put_escape(phd_buf *out, char byte) {
    static const char digits[] = "0123456789ABCDEF";
    phd_buf_put(out, (const char[]){'%', digits[(uint8_t)byte >> 4], digits[byte & 15]}, 3);
}

/* Takes one byte, or one escape, and gives whether it was an escape. */
static bool take_byte(span *text, char *byte) {
    const char *at = text->at;
    const bool escaped =
        *at == '%' && text->end - at >= 3 && phd_hex_value(at[1]) >= 0 && phd_hex_value(at[2]) >= 0;
    *byte = (char)(escaped ? phd_hex_value(at[1]) * 16 + phd_hex_value(at[2]) : *at);
    text->at += escaped ? 3 : 1;
    return escaped;
}

static void put_normal(phd_buf *out, span text) {
    for (char byte; text.at < text.end;) {
        const bool escaped = take_byte(&text, &byte);
        if (is_unreserved(byte) || (!escaped && is_among(byte, "!$&'()*+,;=:@/?")))
            phd_buf_char(out, byte);
        else
            put_escape(out, byte);
    }
}

static void put_path(phd_buf *out, span path) {
    const size_t root = out->size;
    while (path.at < path.end && !out->failed) {
        path.at++;
        const size_t start = out->size;
        phd_buf_char(out, '/');
        put_normal(out, take_until(&path, "/"));
        const size_t size = out->size - start;
        if (out->failed || size < 2 || size > 3 || memcmp(out->data + start, "/..", size) != 0) continue;
        out->size = start;
        while (size == 3 && out->size > root && out->data[--out->size] != '/') continue;
        if (path.at == path.end) phd_buf_char(out, '/');
    }
    if (out->size == root) phd_buf_char(out, '/');
}

static bool put_host(phd_url *url, span *authority) {
    const bool bracketed = authority->at < authority->end && *authority->at == '[';
    authority->at += bracketed;
    const span written = take_until(authority, bracketed ? "]" : ":");
    const size_t size = (size_t)(written.end - written.at);
    if (size == 0 || size > LONGEST_HOST || (bracketed && authority->at++ == authority->end)) return false;
    char host[LONGEST_HOST + 1] = {0};
    for (size_t i = 0; i < size; i++) {
        const char byte = written.at[i];
        if (!is_unreserved(byte) && byte != ':') return false;
        host[i] = (char)(phd_is_letter(byte) ? byte | 0x20 : byte);
    }
    uint8_t address[sizeof(struct in6_addr)];
    if (bracketed &&
        (inet_pton(AF_INET6, host, address) != 1 || !inet_ntop(AF_INET6, address, host, sizeof host)))
        return false;
    url->is_loopback = strcmp(host, "localhost") == 0 || strcmp(host, "::1") == 0 ||
                       (inet_pton(AF_INET, host, address) == 1 && address[0] == IN_LOOPBACKNET);
    phd_buf_printf(&url->text, bracketed ? "[%s]" : "%s", host);
    return true;
}

static bool put_port(phd_buf *out, span text, uint32_t usual) {
    if (text.at < text.end && *text.at++ != ':') return false;
    uint32_t port = text.at == text.end ? usual : 0;
    for (; text.at < text.end; text.at++) {
        if (!phd_is_digit(*text.at) || port > UINT16_MAX) return false;
        port = port * 10 + (uint32_t)(*text.at - '0');
    }
    if (port != usual) phd_buf_printf(out, ":%u", port);
    return port > 0 && port <= UINT16_MAX;
}

static bool take_credentials(phd_url *url, span *authority) {
    const char *mark = memrchr(authority->at, '@', (size_t)(authority->end - authority->at));
    if (!mark) return true;
    span written = {authority->at, mark};
    authority->at = mark + 1;
    for (char byte; written.at < written.end; phd_buf_char(&url->credentials, byte)) {
        const bool escaped = take_byte(&written, &byte);
        if ((uint8_t)byte < ' ' || (!escaped && byte == '\\')) return false;
    }
    return true;
}

phd_status phd_url_parse(const char *text, size_t size, phd_url *url) {
    phd_buf *out = &url->text;
    phd_buf_clear(out);
    phd_buf_clear(&url->credentials);
    const size_t scheme = scheme_size(text, size);
    const int shown = (int)PHD_MIN(size, 200);
    if (!scheme) return phd_fail(PHD_ERR_USAGE, "\"%.*s\" is not an http or https URL", shown, text);
    if (size > LONGEST_URL) return phd_fail(PHD_ERR_USAGE, "a URL is longer than %d bytes", LONGEST_URL);
    const bool secure = scheme == strlen("https://");
    phd_buf_text(out, secure ? "https://" : "http://");
    span rest = {text + scheme, text + size};
    span authority = take_until(&rest, "/?#");
    if (!take_credentials(url, &authority) || !put_host(url, &authority) ||
        !put_port(out, authority, secure ? HTTPS_PORT : HTTP_PORT))
        return phd_fail(PHD_ERR_USAGE, "the URL \"%.*s\" has no valid host and port", shown, text);
    url->path_at = out->size;
    put_path(out, take_until(&rest, "?#"));
    url->query_at = out->size;
    put_normal(out, take_until(&rest, "#"));
    return phd_buf_terminated(out) && phd_buf_terminated(&url->credentials) ? PHD_OK : phd_fail_memory();
}

void phd_url_free(phd_url *url) {
    phd_buf_free(&url->text);
    phd_buf_free(&url->credentials);
}

static bool covers(const phd_url *prefix, const phd_url *url) {
    const size_t size = prefix->text.size;
    if (strncmp(prefix->text.data, url->text.data, size) != 0) return false;
    const char *rest = url->text.data + size;
    if (prefix->query_at < size) return !*rest || *rest == '&';
    if (*rest && *rest != '?' && *rest != '/' && rest[-1] != '/') return false;
    /* Some servers climb out of a folder on "..%2F" or "..;". */
    return size == prefix->path_at + 1 || !memmem(rest, url->query_at - size, "..", 2);
}

phd_status phd_url_check(const phd_url *url, const phd_buf *prefixes) {
    phd_url prefix = {0};
    phd_status status = PHD_OK;
    bool allowed = false;
    for (size_t at = 0, size; prefixes && at < prefixes->size && status == PHD_OK && !allowed;
         at += size + 1) {
        size = strlen(prefixes->data + at);
        allowed = strcmp(prefixes->data + at, PHD_ANY_URL) == 0;
        if (allowed) break;
        status = phd_url_parse(prefixes->data + at, size, &prefix);
        allowed = status == PHD_OK && covers(&prefix, url);
    }
    phd_url_free(&prefix);
    if (allowed || status != PHD_OK) return status;
    phd_error_set(PHD_ERR_REFUSED, "requests to %s are not allowed here", url->text.data);
    phd_error_set_hint("SERVICE and LOAD reach only what --allow-remote names.");
    return PHD_ERR_REFUSED;
}

phd_status phd_url_check_prefix(const char *prefix) {
    if (strcmp(prefix, PHD_ANY_URL) == 0) return PHD_OK;
    phd_url url = {0};
    phd_status status = phd_url_parse(prefix, strlen(prefix), &url);
    if (status == PHD_OK && url.credentials.size)
        status = phd_fail(PHD_ERR_USAGE, "a prefix of allow-remote cannot hold a user's name");
    if (status == PHD_ERR_USAGE)
        phd_error_set_hint("Write it like https://example.org/sparql, or * for any.");
    phd_url_free(&url);
    return status;
}

void phd_buf_parameter(phd_buf *out, const char *name, const char *value, size_t size) {
    if (out->size && out->data[out->size - 1] != '?') phd_buf_char(out, '&');
    phd_buf_printf(out, "%s=", name);
    for (size_t i = 0; i < size; i++) {
        if (is_unreserved(value[i]) || value[i] == ' ')
            phd_buf_char(out, (char)(value[i] == ' ' ? '+' : value[i]));
        else
            put_escape(out, value[i]);
    }
}
