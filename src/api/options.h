/* The options behind the public handle. All zero is the defaults. */
#pragma once

#include "base/buf.h"
#include "base/control.h"

/* Each choice is in the order of its enumeration. */
#define PHD_PLACEMENT_CHOICES "subject|random|local"
#define PHD_PARSER_CHOICES "fastest|portable|raptor"
#define PHD_SYNTAX_CHOICES "nt|nq|ttl|trig|rdfxml"
#define PHD_ONLY_CHOICES "query|update"

typedef enum { PHD_ONLY_UNSET, PHD_ONLY_QUERY, PHD_ONLY_UPDATE } phd_only;

typedef enum { PHD_OVERRIDE_UNSET, PHD_OVERRIDE_OFF, PHD_OVERRIDE_ON } phd_override;

typedef struct {
    phd_on_notice notice;
    void *notice_context;
    phd_on_progress progress;
    void *progress_context;
} phd_callbacks;

/* Borrows the callbacks. */
phd_listener phd_callbacks_listener(phd_callbacks *callbacks);

struct phd_options {
    bool create;
    bool resizing;
    bool remove;
    bool replace;
    bool read_only;
    bool allow_files;
    bool strict;
    bool lenient;
    bool shared_blank_nodes;
    bool no_adapt;
    bool explain;
    bool analyze;
    bool json;
    uint32_t workers;
    uint32_t placement; /* this and the next two hold 1 + their value, or 0 if not set */
    uint32_t parser;
    uint32_t source_line;
    uint32_t union_default_graph; /* a phd_override */
    uint32_t memory_share;
    uint32_t width;
    uint32_t only; /* a phd_only */
    size_t memory;
    double timeout; /* seconds */
    char *format;
    char *graph;
    char *base;
    char *encoding;
    char *rejects;
    char *source_name;
    char *hostfile;
    char *token_file;
    phd_buf default_graphs; /* lists: each value ends in NUL */
    phd_buf named_graphs;
    phd_buf allowed_urls;
    phd_callbacks callbacks;
    const phd_cancel *token;
};

/* The defaults in place of NULL. */
const phd_options *phd_options_or_defaults(const phd_options *options);
/* For a handle or an argument that is NULL. */
#define phd_fail_missing(what) phd_fail(PHD_ERR_USAGE, "no %s was given", (what))
