#include "query/answer.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "common/figures.h"
#include "common/flags.h"
#include "common/messages.h"
#include "common/served.h"
#include "common/signals.h"

typedef struct {
    const char *mode;
    uint64_t rows;
    double seconds;
    uint64_t join_bytes;
    uint64_t term_bytes;
    bool is_update;
    bool is_unmeasured;
    uint64_t added;
    uint64_t removed;
} statistics;

static phd_status set_number(phd_options *options, const char *name, size_t value) {
    char text[24];
    snprintf(text, sizeof text, "%zu", value);
    return phd_options_set(options, name, text);
}

static phd_status start(const invocation *call, const question *asked, phd_result **result) {
    phd_status status = phd_options_set(call->options, "source-name", asked->name);
    if (status == PHD_OK) status = set_number(call->options, "source-line", asked->line);
    if (status == PHD_OK && output_is_terminal(call)) {
        status = set_number(call->options, "width", terminal_width(STDOUT_FILENO));
        if (status == PHD_OK && !flag_value(call, "format"))
            status = phd_options_set(call->options, "format", "table");
    }
    return status == PHD_OK ? phd_store_query(call->store, asked->text, asked->size, call->options, result)
                            : status;
}

/* Unlike skipping, this fetches the rows' text, so that the figures are those of a query that is printed. */
static phd_status read_rows(phd_result *result) {
    phd_status status;
    while ((status = phd_result_next(result)) == PHD_OK) continue;
    return status == PHD_DONE ? PHD_OK : status;
}

static phd_status deliver(const invocation *call, const question *asked, phd_result *result) {
    if (flag_value(call, "explain") || flag_value(call, "analyze")) {
        const phd_status status = phd_result_skip(result);
        return status == PHD_OK ? phd_result_explain(result, call->options, write_output, NULL) : status;
    }
    if (phd_result_shape(result) == PHD_SHAPE_NONE) return PHD_OK;
    return asked->in_workload ? read_rows(result)
                              : phd_result_write(result, call->options, write_output, NULL);
}

static statistics statistics_of(const phd_result *result) {
    return (statistics){
        .mode = phd_result_figure(result, "parallel") ? "parallel" : "distributed",
        .rows = phd_result_figure(result, "rows"),
        .seconds = (double)phd_result_figure(result, "nanoseconds") / 1e9,
        .join_bytes = phd_result_figure(result, "join_bytes"),
        .term_bytes = phd_result_figure(result, "term_bytes"),
        .is_update = phd_result_shape(result) == PHD_SHAPE_NONE,
        .is_unmeasured = phd_result_figure(result, "unmeasured") != 0,
        .added = phd_result_figure(result, "added"),
        .removed = phd_result_figure(result, "removed"),
    };
}

/* The answer is out, so nothing here can fail the query. */
static bool adapt(const invocation *call) {
    if (flag_value(call, "no-adapt") || signals_pending()) return false;
    bool redistributed;
    const phd_status status = phd_store_adapt(call->store, call->options, &redistributed);
    if (status != PHD_OK && status != PHD_ERR_CANCELLED) {
        report_failure("warning: could not adapt the store: %s", phd_error_message());
    }
    return redistributed;
}

/* Of another product's endpoint we know only what we saw. */
static void conclude_unmeasured(const question *asked, const statistics *figures, bool shows_stats) {
    if (shows_stats)
        report_line("{\"rows\":%" PRIu64 ",\"ms\":%.3f}", figures->rows, figures->seconds * 1000);
    else if (asked->at_prompt || (figures->is_update && isatty(STDERR_FILENO)))
        report_line("done in %s", figure_time(figures->seconds).text);
}

static void conclude(const invocation *call, const question *asked, const statistics *figures) {
    const bool shows_stats = asked->in_workload || flag_value(call, "stats");
    if (figures->is_unmeasured) {
        conclude_unmeasured(asked, figures, shows_stats);
        return;
    }
    if (figures->is_update && !shows_stats && isatty(STDERR_FILENO)) {
        report_line("%s added, %s removed, in %s", figure_count(figures->added).text,
                    figure_count(figures->removed).text, figure_time(figures->seconds).text);
    } else if (asked->at_prompt) {
        report_line("%s, %s, %s join bytes", figure_time(figures->seconds).text, figures->mode,
                    figure_count(figures->join_bytes).text);
    }
    const bool redistributed = adapt(call);
    if (asked->at_prompt && redistributed) report_line("The store has redistributed data for this pattern.");
    if (!shows_stats) return;
    char changes[80] = "";
    if (figures->is_update)
        snprintf(changes, sizeof changes, ",\"added\":%" PRIu64 ",\"removed\":%" PRIu64, figures->added,
                 figures->removed);
    report_line("{\"mode\":\"%s\",\"rows\":%" PRIu64 ",\"ms\":%.3f,\"join_bytes\":%" PRIu64
                ",\"term_bytes\":%" PRIu64 ",\"redistributed\":%s%s}",
                figures->mode, figures->rows, figures->seconds * 1000, figures->join_bytes,
                figures->term_bytes, redistributed ? "true" : "false", changes);
}

static int report_in_workload(phd_status status, const question *asked) {
    char place[512];
    snprintf(place, sizeof place, "%s:%zu:1", asked->name, asked->line);
    return report_status_as(status, place);
}

static int check_for_server(const invocation *call, const question *asked) {
    phd_shape shape;
    const bool collides = served_is_held(call->store_path) && !flag_value(call, "explain") &&
                          phd_query_check(asked->text, asked->size, call->options, &shape) == PHD_OK &&
                          shape == PHD_SHAPE_NONE;
    return collides ? served_check_write(call->store_path, "phd-query", "/sparql UPDATE") : STATUS_DONE;
}

int answer(const invocation *call, const question *asked) {
    if (check_for_server(call, asked) != STATUS_DONE) return STATUS_FAILED;
    phd_result *result = NULL;
    phd_status status = start(call, asked, &result);
    if (status == PHD_OK) status = deliver(call, asked, result);
    /* A reader that has seen enough, as `head` has, ends the query as well as its last row would. */
    if (status == PHD_ERR_IO && output_is_unwanted()) status = PHD_OK;
    const statistics figures = status == PHD_OK ? statistics_of(result) : (statistics){0};
    phd_result_close(result);
    if (status != PHD_OK)
        return asked->in_workload ? report_in_workload(status, asked) : report_status(status);
    if (!flag_value(call, "explain")) conclude(call, asked, &figures);
    return STATUS_DONE;
}
