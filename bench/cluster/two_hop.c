/* 2-hop at query time. `serve` answers from one part's store, for one coordinator. `ask` is that coordinator:
 * it sends each query to all parts at once, and adds up their answers. A query is a line of text, and an
 * answer is its structure, since both ends are one build. */
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "client.h"

enum { PORT = 7979, MOST_PARTS = 8 };

static int open_socket(const char *host, struct sockaddr_in *address) {
    *address = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(PORT)};
    require_system(inet_pton(AF_INET, host, &address->sin_addr) == 1, host);
    const int made = socket(AF_INET, SOCK_STREAM, 0), on = 1;
    require_system(made >= 0 && setsockopt(made, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) == 0 &&
                       setsockopt(made, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0,
                   "socket");
    return made;
}

static void send_whole(int link, const void *bytes, size_t size) {
    require_system(send(link, bytes, size, MSG_NOSIGNAL) == (ssize_t)size, "send");
}

static void serve(const char *folder, const char *host) {
    phd_store *store;
    require(phd_store_open(folder, NULL, &store));
    struct sockaddr_in address;
    const int listener = open_socket(host, &address);
    require_system(
        bind(listener, (struct sockaddr *)&address, sizeof address) == 0 && listen(listener, 1) == 0, host);
    puts("listening");
    fflush(stdout);
    const int link = accept(listener, NULL, NULL);
    FILE *queries = fdopen(link, "r");
    require_system(queries != NULL, "accept");
    char *line = NULL;
    size_t capacity = 0;
    for (ssize_t size; (size = getline(&line, &capacity, queries)) > 0;) {
        const answer own = answer_query(store, line, (size_t)size).answer;
        send_whole(link, &own, sizeof own);
    }
    free(line);
    fclose(queries);
    phd_store_close(store);
}

typedef struct {
    int links[MOST_PARTS];
    size_t count;
} coordinator;

static record ask_all(void *context, const char *text, size_t size) {
    const coordinator *parts = context;
    record made = {.other_bytes = parts->count * sizeof(answer)};
    const uint64_t start = clock_nanoseconds();
    for (size_t part = 0; part < parts->count; part++) send_whole(parts->links[part], text, size);
    for (size_t part = 0; part < parts->count; part++) {
        answer own;
        require_system(recv(parts->links[part], &own, sizeof own, MSG_WAITALL) == sizeof own,
                       "a part's answer");
        made.answer.rows += own.rows;
        made.answer.sum += own.sum;
    }
    made.nanoseconds = clock_nanoseconds() - start;
    return made;
}

static void ask(const char *workload, char *const *hosts, size_t count) {
    coordinator parts = {.count = count};
    for (size_t part = 0; part < count; part++) {
        struct sockaddr_in address;
        parts.links[part] = open_socket(hosts[part], &address);
        require_system(connect(parts.links[part], (struct sockaddr *)&address, sizeof address) == 0,
                       hosts[part]);
    }
    replay(workload, ask_all, &parts);
}

int main(int argc, char **argv) {
    if (argc == 4 && strcmp(argv[1], "serve") == 0) {
        serve(argv[2], argv[3]);
    } else if (argc >= 4 && argc - 3 <= MOST_PARTS && strcmp(argv[1], "ask") == 0) {
        ask(argv[2], argv + 3, (size_t)argc - 3);
    } else {
        fputs("Usage: bench-two-hop serve STORE ADDRESS\n       bench-two-hop ask WORKLOAD ADDRESS...\n",
              stderr);
        return 2;
    }
    return 0;
}
