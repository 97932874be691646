#include "common/messages.h"

#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common/program.h"
#include "common/signals.h"

enum { USUAL_WIDTH = 80, MESSAGE_SIZE = 1024 };

static const char *name = "";
static bool reader_left;
static bool status_line_shown;

void messages_begin(const char *program_name) {
    name = program_name;
}

int write_output(void *unused, const char *bytes, size_t size) {
    (void)unused;
    clear_status_line();
    while (size > 0) {
        const ssize_t written = write(STDOUT_FILENO, bytes, size);
        if (written >= 0) {
            bytes += written;
            size -= (size_t)written;
        } else if (errno == EAGAIN) {
            poll(&(struct pollfd){.fd = STDOUT_FILENO, .events = POLLOUT}, 1, -1);
        } else if (errno != EINTR) {
            reader_left = errno == EPIPE;
            return errno;
        }
        if (size > 0 && signals_pending()) return ECANCELED;
    }
    return 0;
}

bool output_is_unwanted(void) {
    return reader_left;
}

int print_line(const char *format, ...) {
    char *text;
    va_list arguments;
    va_start(arguments, format);
    const int size = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (size < 0) return report_failure("out of memory");
    text[size] = '\n';
    const int code = write_output(NULL, text, (size_t)size + 1);
    free(text);
    return code && !reader_left ? report_failure("could not write the output: %s", strerror(code))
                                : STATUS_DONE;
}

/* Messages quote arguments, which must not steer the terminal. */
__attribute__((format(printf, 2, 0))) static void put_line(const char *lead, const char *format,
                                                           va_list arguments) {
    char text[MESSAGE_SIZE];
    vsnprintf(text, sizeof text, format, arguments);
    for (char *at = text; *at; at++) {
        if ((unsigned char)*at < ' ' || *at == 0x7f) *at = '?';
    }
    clear_status_line();
    fprintf(stderr, "%s%s%s\n", lead, *lead ? ": " : "", text);
}

void report_line(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    put_line("", format, arguments);
    va_end(arguments);
}

int report_failure(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    put_line(name, format, arguments);
    va_end(arguments);
    return STATUS_FAILED;
}

int report_usage(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    put_line(name, format, arguments);
    va_end(arguments);
    report_line("Try \"%s --help\".", name);
    return STATUS_USAGE;
}

/* The size of the message's leading "FILE:LINE:COLUMN: ", or 0. Editors look for it at the start of a line.
 */
static int place_size(const char *message) {
    for (const char *at = message; (at = strchr(at, ':')); at++) {
        int end = 0;
        if (sscanf(at, ":%*[0-9]:%*[0-9]:%n", &end) != EOF && end > 0 && at[end] == ' ')
            return (int)(at - message) + end + 1;
    }
    return 0;
}

static void put_message(const char *lead, const char *message) {
    if (place_size(message) > 0) {
        report_line("%s", message);
    } else {
        report_line("%s: %s", lead, message);
    }
}

int report_status_as(phd_status status, const char *lead) {
    if (status == PHD_OK || (status == PHD_ERR_IO && reader_left)) return STATUS_DONE;
    /* A signal also breaks off whatever read or write was waiting. */
    if (signals_pending() && (status == PHD_ERR_IO || status == PHD_ERR_CANCELLED)) {
        if (isatty(STDERR_FILENO)) show_status_line(""); /* over the terminal's ^C */
        put_message(lead, "cancelled");
        if (status == PHD_ERR_CANCELLED && *phd_error_hint()) report_line("hint: %s", phd_error_hint());
        return STATUS_FAILED;
    }
    put_message(lead, phd_error_message());
    if (*phd_error_excerpt()) fprintf(stderr, "%s\n", phd_error_excerpt());
    if (*phd_error_hint()) report_line("hint: %s", phd_error_hint());
    return status == PHD_ERR_USAGE ? STATUS_USAGE : STATUS_FAILED;
}

int report_status(phd_status status) {
    return report_status_as(status, name);
}

void report_notice(void *unused, const char *message) {
    (void)unused;
    const int place = place_size(message);
    if (place > 0) {
        report_line("%.*swarning: %s", place, message, message + place);
    } else {
        report_line("%s: %s", name, message);
    }
}

void show_status_line(const char *text) {
    fprintf(stderr, "\r%s\033[K", text);
    status_line_shown = true;
}

void clear_status_line(void) {
    if (status_line_shown) fputs("\r\033[K", stderr);
    status_line_shown = false;
}

unsigned terminal_width(int descriptor) {
    struct winsize size;
    return ioctl(descriptor, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : USUAL_WIDTH;
}
