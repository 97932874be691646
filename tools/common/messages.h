/* All that a program prints. Functions that give an int give the exit status that fits. */
#pragma once

#include <phdstore.h>

#define PRINTF_LIKE __attribute__((format(printf, 1, 2)))

void messages_begin(const char *program_name);

/* A phd_output for standard output, unbuffered. */
int write_output(void *unused, const char *bytes, size_t size);
/* Whether the reader of standard output has left, as `head` does. That is no failure. */
bool output_is_unwanted(void);
int print_line(const char *format, ...) PRINTF_LIKE;

/* The rest go to standard error. */

/* Prints the library's error, unless the status is PHD_OK. */
int report_status(phd_status status);
/* The same, with `lead` in place of the program's name if the message names no place in a file. */
int report_status_as(phd_status status, const char *lead);
int report_failure(const char *format, ...) PRINTF_LIKE;
int report_usage(const char *format, ...) PRINTF_LIKE;
/* A phd_on_notice. */
void report_notice(void *unused, const char *message);
void report_line(const char *format, ...) PRINTF_LIKE;
/* Shows a line on the terminal until the next thing is printed. */
void show_status_line(const char *text);
void clear_status_line(void);

/* The width of the terminal at `descriptor`. */
unsigned terminal_width(int descriptor);
