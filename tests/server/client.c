#include "server/client.h"

#include <errno.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

enum { PATIENCE_SECONDS = 120 };

int http_connect(int port) {
    const struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons((uint16_t)port), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    const int connection = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    const struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
    assert_int_equal(setsockopt(connection, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience), 0);
    if (connect(connection, (const struct sockaddr *)&address, sizeof address) == 0) return connection;
    close(connection);
    return -1;
}

/* A server may stop reading what it has refused. */
void http_send_raw(int socket, const char *bytes, size_t size) {
    for (ssize_t sent; size > 0 && (sent = send(socket, bytes, size, MSG_NOSIGNAL)) > 0; bytes += sent)
        size -= (size_t)sent;
}

void http_send(int socket, const char *line, const char *headers, const char *body, size_t size) {
    phd_buf text = {0};
    phd_buf_printf(&text, "%s%s\r\n%s", line, strstr(line, " HTTP/") ? "" : " HTTP/1.1", headers);
    if (!strstr(headers, "Host:")) phd_buf_text(&text, "Host: localhost\r\n");
    if (body && !strstr(headers, "Content-Length:") && !strstr(headers, "Transfer-Encoding:"))
        phd_buf_printf(&text, "Content-Length: %zu\r\n", size);
    phd_buf_text(&text, "\r\n");
    phd_buf_put(&text, body, size);
    http_send_raw(socket, text.data, text.size);
    phd_buf_free(&text);
}

static bool take_bytes(int socket, phd_buf *out, size_t size) {
    char *room = phd_buf_room(out, size);
    for (size_t at = 0; at < size;) {
        const ssize_t got = recv(socket, room + at, size - at, 0);
        if (got < 0 && errno == EAGAIN) fail_now("the server has stopped answering");
        if (got <= 0) return false;
        at += (size_t)got;
        out->size += (size_t)got;
    }
    return true;
}

static bool take_until(int socket, phd_buf *out, const char *end) {
    const size_t size = strlen(end);
    phd_buf_clear(out);
    while (out->size < size || memcmp(out->data + out->size - size, end, size) != 0) {
        if (!take_bytes(socket, out, 1)) return false;
    }
    return phd_buf_terminated(out) != NULL;
}

static bool take_chunks(int socket, phd_buf *body) {
    static phd_buf line;
    while (take_until(socket, &line, "\r\n")) {
        const size_t size = strtoul(line.data, NULL, 16);
        if (!take_bytes(socket, body, size) || !take_until(socket, &line, "\r\n")) return false;
        if (size == 0) return true;
    }
    return false;
}

const char *http_header(const http_response *response, const char *name) {
    static char value[1024];
    snprintf(value, sizeof value, "\r\n%s: ", name);
    const char *found = strcasestr(response->head, value);
    if (!found) return NULL;
    found += strlen(value);
    snprintf(value, sizeof value, "%.*s", (int)strcspn(found, "\r"), found);
    return value;
}

http_response http_receive(int socket, bool is_head) {
    static phd_buf head, body;
    if (!take_until(socket, &head, "\r\n\r\n")) return (http_response){.head = "", .body = ""};
    http_response response = {.status = (int)strtol(head.data + strlen("HTTP/1.1"), NULL, 10),
                              .head = head.data};
    const char *length = http_header(&response, "Content-Length");
    phd_buf_clear(&body);
    if (is_head || response.status == 204)
        response.is_whole = true;
    else if (length)
        response.is_whole = take_bytes(socket, &body, strtoul(length, NULL, 10));
    else if (http_header(&response, "Transfer-Encoding"))
        response.is_whole = take_chunks(socket, &body);
    else
        fail_now("nothing marks the end of this response:\n%s", response.head);
    response.body = phd_buf_terminated(&body);
    response.size = body.size;
    return response;
}

http_response http_ask(int port, const char *line, const char *headers, const char *body) {
    const int socket = http_connect(port);
    assert_true(socket >= 0);
    http_send(socket, line, headers, body, body ? strlen(body) : 0);
    const http_response response = http_receive(socket, strncmp(line, "HEAD", 4) == 0);
    close(socket);
    return response;
}

void http_expect(int port, const http_case *cases, size_t count) {
    for (const http_case *each = cases; each < cases + count; each++) {
        const http_response got = http_ask(port, each->line, each->headers, each->body);
        const bool unwanted = each->wanted[0] == '!';
        const char *part = each->wanted + unwanted;
        const bool found = strstr(got.head, part) || strstr(got.body, part);
        if (got.status == each->status && got.is_whole && found != unwanted) continue;
        fprintf(stderr, "%.300s\n%s\n%.300s\n--- gave\n%s%.2000s\n", each->line, each->headers,
                each->body ? each->body : "", got.head, got.body);
        fail_now("wanted %d and \"%s\"", each->status, each->wanted);
    }
}
