#include "support/mock_server.h"

#include <arpa/inet.h>
#include <pthread.h>
#include <unistd.h>

#include "rdf/characters.h"
#include "support/testing.h"

struct mock_server {
    mock_handler *handler;
    void *context;
    int listener;
    char url[32];
    pthread_t acceptor;
    pthread_mutex_t mutex; /* guards the rest */
    pthread_cond_t idle;
    unsigned busy;
    char *log, *taken;
};

typedef struct {
    mock_server *server;
    int connection;
} visit;

bool mock_send(const mock_request *request, const char *bytes, size_t size) {
    return send(request->connection, bytes, size, MSG_NOSIGNAL) == (ssize_t)size;
}

void mock_reply(const mock_request *request, const char *status, const char *body) {
    char head[1024];
    const int size =
        snprintf(head, sizeof head, "HTTP/1.1 %s\r\nConnection: close\r\nContent-Length: %zu\r\n\r\n", status,
                 strlen(body));
    if (mock_send(request, head, size)) mock_send(request, body, strlen(body));
}

void mock_wait_for_client_to_leave(const mock_request *request) {
    for (char byte; recv(request->connection, &byte, 1, 0) > 0;) continue;
}

static void unescape(char *text) {
    char *out = text;
    for (; *text; text++) {
        const bool escaped = *text == '%' && phd_hex_value(text[1]) >= 0 && phd_hex_value(text[2]) >= 0;
        *out++ = (char)(escaped        ? phd_hex_value(text[1]) * 16 + phd_hex_value(text[2])
                        : *text == '+' ? ' '
                                       : *text);
        text += escaped ? 2 : 0;
    }
    *out = 0;
}

static void serve(mock_server *server, int connection) {
    char head[8192] = "";
    for (size_t size = 0; size < 4 || strcmp(head + size - 4, "\r\n\r\n") != 0; size++)
        if (size == sizeof head - 1 || recv(connection, head + size, 1, 0) != 1) return;
    const char *length = strcasestr(head, "\nContent-Length:");
    const size_t size = length ? strtoul(strchr(length, ':') + 1, NULL, 10) : 0;
    char *body = calloc(size + 1, 1), *log;
    if (!body || (size && recv(connection, body, size, MSG_WAITALL) < 0)) abort();
    unescape(body);
    pthread_mutex_lock(&server->mutex);
    if (asprintf(&log, "%s%s%s\n", server->log ? server->log : "", head, body) < 0) abort();
    free(server->log);
    server->log = log;
    pthread_mutex_unlock(&server->mutex);
    server->handler(server->context, &(mock_request){head, body, connection});
    free(body);
}

static void *attend(void *argument) {
    const visit self = *(visit *)argument;
    free(argument);
    serve(self.server, self.connection);
    close(self.connection);
    pthread_mutex_lock(&self.server->mutex);
    self.server->busy--;
    pthread_cond_signal(&self.server->idle);
    pthread_mutex_unlock(&self.server->mutex);
    return NULL;
}

static void *accept_all(void *argument) {
    mock_server *server = argument;
    for (int connection; (connection = accept4(server->listener, NULL, NULL, SOCK_CLOEXEC)) >= 0;) {
        visit *each = malloc(sizeof *each);
        if (!each) abort();
        *each = (visit){server, connection};
        pthread_mutex_lock(&server->mutex);
        server->busy++;
        pthread_mutex_unlock(&server->mutex);
        pthread_t thread;
        if (pthread_create(&thread, NULL, attend, each) != 0) abort();
        pthread_detach(thread);
    }
    return NULL;
}

mock_server *mock_start(mock_handler *handler, void *context) {
    mock_server *server = malloc(sizeof *server);
    if (!server) abort();
    *server = (mock_server){handler, context, socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0),
                            .mutex = PTHREAD_MUTEX_INITIALIZER, .idle = PTHREAD_COND_INITIALIZER};
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    assert_int_equal(bind(server->listener, (struct sockaddr *)&address, size), 0);
    assert_int_equal(listen(server->listener, SOMAXCONN), 0);
    assert_int_equal(getsockname(server->listener, (struct sockaddr *)&address, &size), 0);
    snprintf(server->url, sizeof server->url, "http://127.0.0.1:%u", ntohs(address.sin_port));
    assert_int_equal(pthread_create(&server->acceptor, NULL, accept_all, server), 0);
    return server;
}

void mock_stop(mock_server *server) {
    shutdown(server->listener, SHUT_RDWR);
    pthread_join(server->acceptor, NULL);
    close(server->listener);
    pthread_mutex_lock(&server->mutex);
    while (server->busy) pthread_cond_wait(&server->idle, &server->mutex);
    pthread_mutex_unlock(&server->mutex);
    free(server->log);
    free(server->taken);
    free(server);
}

const char *mock_url(const mock_server *server) {
    return server->url;
}

const char *mock_take_log(mock_server *server) {
    pthread_mutex_lock(&server->mutex);
    free(server->taken);
    server->taken = server->log;
    server->log = NULL;
    pthread_mutex_unlock(&server->mutex);
    return server->taken ? server->taken : "";
}

void mock_say(void *context, const mock_request *request) {
    mock_send(request, context, strlen(context));
}

int mock_append(void *out, const char *bytes, size_t size) {
    phd_buf_put(out, bytes, size);
    return 0;
}

void mock_answer_query(void *context, const mock_request *request) {
    const char *query = request->body + strcspn(request->body, "=") + (*request->body != 0);
    phd_options *options = NULL;
    phd_result *result = NULL;
    phd_buf text = {0};
    phd_status status = phd_options_new(&options);
    if (status == PHD_OK) status = phd_options_set(options, "no-adapt", "true");
    if (status == PHD_OK)
        status = phd_options_set(options, "format", strstr(request->head, " /xml ") ? "xml" : "json");
    if (status == PHD_OK) status = phd_store_query(context, query, strlen(query), options, &result);
    if (status == PHD_OK) status = phd_result_write(result, options, mock_append, &text);
    phd_result_close(result);
    phd_options_free(options);
    const char *body = status == PHD_OK ? phd_buf_terminated(&text) : NULL;
    mock_reply(request, body ? "200 OK" : "400 Bad Request", body ? body : phd_error_message());
    phd_buf_free(&text);
}
