/* What the command line asks of the server. Read-only once it runs. */
#pragma once

#include "common/program.h"

enum { LONGEST_HOST = 255, LONGEST_TOKEN = 1024 };

typedef struct {
    const invocation *call;      /* for the flags that may repeat */
    char host[LONGEST_HOST + 1]; /* without brackets */
    char port[8];
    char token[LONGEST_TOKEN]; /* padded with NUL */
    size_t token_size;         /* 0 for none */
    bool read_only;
    bool open_writes;
    bool no_adapt;
    bool union_default_graph;
    bool quiet;
    double timeout; /* seconds, as are the next two; 0 for none */
    double idle_timeout;
    double drain_timeout;
    uint64_t max_queries;
    uint64_t max_queue;
    uint64_t max_connections;
    uint64_t max_header; /* bytes, as are the next two */
    uint64_t max_body;
    uint64_t max_upload;
} settings;

/* Gives an exit status. */
int settings_read(const invocation *call, settings *self);
/* False unless the text is a number of seconds. */
bool read_seconds(const char *text, double *seconds);
