#include "server/routes.h"

#include <string.h>

enum { GET_OR_POST = METHOD_GET | METHOD_POST };

static const route routes[] = {
    {"/sparql", false, GET_OR_POST, sparql_begin, sparql_answer},
    {"/query", false, GET_OR_POST, sparql_begin, sparql_answer},
    {"/update", false, GET_OR_POST, sparql_begin, sparql_answer},
    {"/store", true, GET_OR_POST | METHOD_PUT | METHOD_DELETE, graph_store_begin, graph_store_answer},
    {"/queries", true, METHOD_GET | METHOD_DELETE, NULL, queries_answer},
    {"/status", false, METHOD_GET, NULL, status_answer},
    {"/health", false, METHOD_GET, NULL, health_answer},
    {"/metrics", false, METHOD_GET, NULL, metrics_answer},
    {"/console", true, METHOD_GET, NULL, console_part_answer},
    {"/", false, METHOD_GET, NULL, console_page_answer},
};

const route *route_find(const char *path) {
    for (size_t i = 0; i < COUNT_OF(routes); i++) {
        const size_t size = strlen(routes[i].path);
        if (strncmp(path, routes[i].path, size) != 0) continue;
        if (!path[size] || (path[size] == '/' && (routes[i].has_children || !path[size + 1])))
            return &routes[i];
    }
    return NULL;
}

const char *route_child(const request *self) {
    const char *rest = self->path + strlen(self->route->path);
    return rest + (*rest == '/');
}
