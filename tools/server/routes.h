/* Which function answers which path. */
#pragma once

#include "server/request.h"

typedef struct route {
    const char *path;
    bool has_children; /* also takes the paths below it */
    unsigned methods;
    /* Once the headers are in: replies at once, or says where the body goes. If it is NULL or does neither,
     * the body is dropped. */
    void (*begin)(request *self);
    /* Once the body is in: replies. */
    void (*answer)(request *self);
} route;

/* NULL if there is none. */
const route *route_find(const char *path);
/* What follows the route's own path and a "/"; or "". */
const char *route_child(const request *self);

/* sparql.c */
void sparql_begin(request *self);
void sparql_answer(request *self);
/* description.c */
void description_answer(request *self);
/* graph_store.c */
void graph_store_begin(request *self);
void graph_store_answer(request *self);
/* console.c */
void console_page_answer(request *self);
void console_part_answer(request *self);
/* status.c */
void status_answer(request *self);
void health_answer(request *self);
void metrics_answer(request *self);
void queries_answer(request *self);
