#include "server/settings.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/flags.h"
#include "common/messages.h"

#define KIB ((uint64_t)1 << 10)
#define MIB (KIB << 10)
#define GIB (MIB << 10)
#define LONGEST_WAIT 1e9

bool read_seconds(const char *text, double *seconds) {
    char *end;
    *seconds = strtod(text, &end);
    return end > text && !*end && *seconds >= 0 && *seconds <= LONGEST_WAIT;
}

/* A whole number, perhaps with K, M, G or T. */
static bool read_amount(const char *text, uint64_t *amount) {
    static const char units[] = "KMGT";
    char *end;
    *amount = strtoull(text, &end, 10);
    if (!isdigit((unsigned char)text[0])) return false;
    if (!*end) return true;
    const char *unit = strchr(units, toupper((unsigned char)*end));
    return unit && !end[1] && !__builtin_mul_overflow(*amount, KIB << (10 * (unit - units)), amount);
}

static int read_limits(const invocation *call, settings *self) {
    const struct {
        const char *name;
        uint64_t *value, usual, least, most;
    } amounts[] = {
        {"max-queries", &self->max_queries, 64, 1, 1024},
        {"max-queue", &self->max_queue, 256, 0, 65536},
        {"max-connections", &self->max_connections, 2048, 1, 65536},
        {"max-header", &self->max_header, 128 * KIB, 4 * KIB, 64 * MIB},
        {"max-body", &self->max_body, 64 * MIB, 1, 64 * GIB},
        {"max-upload", &self->max_upload, 64 * GIB, 1, MIB * GIB},
    };
    for (size_t i = 0; i < COUNT_OF(amounts); i++) {
        const char *text = flag_value(call, amounts[i].name);
        uint64_t value = amounts[i].usual;
        if (text && (!read_amount(text, &value) || value < amounts[i].least || value > amounts[i].most))
            return report_usage("--%s must be from %" PRIu64 " to %" PRIu64 ", not \"%s\"", amounts[i].name,
                                amounts[i].least, amounts[i].most, text);
        *amounts[i].value = value;
    }
    const struct {
        const char *name;
        double *value, usual;
    } times[] = {{"timeout", &self->timeout, 0},
                 {"idle-timeout", &self->idle_timeout, 60},
                 {"drain-timeout", &self->drain_timeout, 5}};
    for (size_t i = 0; i < COUNT_OF(times); i++) {
        const char *text = flag_value(call, times[i].name);
        *times[i].value = times[i].usual;
        if (text && !read_seconds(text, times[i].value))
            return report_usage("--%s must be a number of seconds, not \"%s\"", times[i].name, text);
    }
    return STATUS_DONE;
}

static int read_address(const char *text, settings *self) {
    const char *colon = strrchr(text, ':');
    const bool bracketed = text[0] == '[' && colon && colon[-1] == ']';
    const size_t size = colon ? (size_t)(colon - text) - 2 * (size_t)bracketed : 0;
    uint64_t port;
    if (size == 0 || size > LONGEST_HOST || (!bracketed && colon != strchr(text, ':')) ||
        colon[1 + strspn(colon + 1, "0123456789")] || !read_amount(colon + 1, &port) || port > UINT16_MAX)
        return report_usage("--listen must be HOST:PORT, as in 127.0.0.1:7878 or [::]:7878, not \"%s\"",
                            text);
    memcpy(self->host, text + bracketed, size);
    snprintf(self->port, sizeof self->port, "%" PRIu16, (uint16_t)port);
    return STATUS_DONE;
}

static int read_token(const char *path, settings *self) {
    char text[LONGEST_TOKEN + 3] = "";
    FILE *file = fopen(path, "re");
    size_t size = file ? fread(text, 1, sizeof text - 1, file) : 0;
    const int code = !file || ferror(file) ? errno : 0;
    if (file) fclose(file);
    if (code) return report_failure("could not read the token in %s: %s", path, strerror(code));
    const bool whole = size < sizeof text - 1 || text[size - 1] == '\n';
    while (size > 0 && isspace((unsigned char)text[size - 1])) size--;
    bool fits = whole && size > 0 && size <= LONGEST_TOKEN;
    for (size_t i = 0; i < size; i++) fits &= isgraph((unsigned char)text[i]) != 0;
    if (!fits)
        return report_failure("%s must hold one token: 1 to %d ASCII characters, with no space", path,
                              LONGEST_TOKEN);
    memcpy(self->token, text, size);
    self->token_size = size;
    return STATUS_DONE;
}

static int check_names(const invocation *call) {
    const char *value;
    for (size_t i = 0; (value = flag_value_at(call, "cors", i)); i++) {
        const char *host = strstr(value, "://");
        if (strcmp(value, "*") != 0 && (!host || !host[3] || strpbrk(host + 3, "/*, ")))
            return report_usage("--cors must be * or an origin like https://example.org, not \"%s\"", value);
    }
    for (size_t i = 0; (value = flag_value_at(call, "allow-host", i)); i++) {
        if (!value[0] || strpbrk(value, ":/*, "))
            return report_usage("--allow-host must be a name like db.example.org, not \"%s\"", value);
    }
    return STATUS_DONE;
}

int settings_read(const invocation *call, settings *self) {
    *self = (settings){.call = call,
                       .read_only = flag_value(call, "read-only") != NULL,
                       .open_writes = flag_value(call, "writes-without-token") != NULL,
                       .no_adapt = flag_value(call, "no-adapt") != NULL,
                       .union_default_graph = flag_value(call, "union-default-graph") != NULL,
                       .quiet = flag_value(call, "quiet") != NULL};
    const char *address = flag_value(call, "listen"), *token_file = flag_value(call, "token-file");
    if (self->open_writes && (token_file || self->read_only))
        return report_usage("--writes-without-token cannot go with --token-file or --read-only");
    int status = read_address(address ? address : "127.0.0.1:7878", self);
    if (status == STATUS_DONE) status = read_limits(call, self);
    if (status == STATUS_DONE) status = check_names(call);
    /* The file may be a pipe, so a launcher leaves it to rank 0. */
    const bool launches = flag_value(call, "mpi") && !call->in_job;
    return status == STATUS_DONE && token_file && !launches ? read_token(token_file, self) : status;
}
