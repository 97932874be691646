#include "common/progress.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "common/figures.h"
#include "common/messages.h"

enum { WIDEST_BAR = 30, NARROWEST_BAR = 6, TEXT_WIDTH = 64 };

#define REDRAW_SECONDS 0.1

static double seconds_now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static void put_bar(FILE *out, double share, unsigned screen) {
    if (screen >= TEXT_WIDTH + NARROWEST_BAR) {
        const unsigned cells = screen - TEXT_WIDTH < WIDEST_BAR ? screen - TEXT_WIDTH : WIDEST_BAR;
        fputc(' ', out);
        for (unsigned i = 0; i < cells; i++) fputs(i + 0.5 < share * cells ? "█" : "░", out);
    }
    fprintf(out, " %3d%%", (int)(share * 100));
}

static void put_time_left(FILE *out, const progress_bar *bar, uint64_t done, uint64_t total) {
    if (done <= bar->phase_done || done >= total) return;
    const double left =
        (bar->drawn - bar->phase_began) * (double)(total - done) / (double)(done - bar->phase_done);
    if (left < 59) {
        fprintf(out, "  %d s left", (int)left + 1);
    } else {
        fprintf(out, "  %s left", figure_time(left + 1).text);
    }
}

/* A line that wraps could not be drawn over. */
static void cut_to_width(char *line, unsigned width) {
    for (unsigned cells = 0; *line; line++) {
        if (((unsigned char)*line & 0xc0) != 0x80 && ++cells >= width) break;
    }
    *line = 0;
}

static void draw(const progress_bar *bar, uint64_t done, uint64_t total, uint64_t triples) {
    char line[512] = "";
    FILE *out = fmemopen(line, sizeof line - 1, "w");
    if (!out) return;
    const unsigned screen = terminal_width(STDERR_FILENO);
    fputs(bar->phase, out);
    /* The phases after reading have no measure of their own. */
    if (total > bar->phase_done) put_bar(out, done < total ? (double)done / (double)total : 1, screen);
    fprintf(out, "  %s triples  %s/s", figure_rounded((double)triples).text,
            figure_rounded((double)triples / (bar->drawn - bar->began)).text);
    put_time_left(out, bar, done, total);
    fclose(out);
    cut_to_width(line, screen);
    show_status_line(line);
}

static void show(void *context, const char *phase, uint64_t done, uint64_t total, uint64_t triples) {
    progress_bar *bar = context;
    const double now = seconds_now();
    if (!bar->phase[0]) bar->began = now;
    if (strncmp(bar->phase, phase, sizeof bar->phase - 1) != 0) {
        snprintf(bar->phase, sizeof bar->phase, "%s", phase);
        bar->phase_began = now;
        bar->phase_done = done;
        bar->drawn = 0;
    }
    if (now - bar->began < REDRAW_SECONDS || now - bar->drawn < REDRAW_SECONDS) return;
    bar->drawn = now;
    draw(bar, done, total, triples);
}

void progress_follow(phd_options *options, progress_bar *bar) {
    const char *terminal = getenv("TERM");
    if (isatty(STDERR_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0))
        phd_options_on_progress(options, show, bar);
}
