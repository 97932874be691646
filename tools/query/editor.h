/* Reading lines from the terminal with libedit: editing, history and the Tab key. One editor at a time. */
#pragma once

#include "query/text.h"

typedef struct editor editor;

/* Lists the candidates for the last word of `line`, as completion_list does. */
typedef bool (*editor_completer)(void *context, const char *line, text *candidates);

/* NULL if memory is short. */
editor *editor_open(editor_completer complete, void *context);
void editor_close(editor *self);
/* A line with its end, valid until the next call. NULL at the end of input, or after a signal. */
const char *editor_read(editor *self, const char *prompt);
/* Adds an entry, which may have several lines, to the history and its file. */
void editor_remember(editor *self, const char *entry);
/* Whether more input is waiting, as it is in the middle of a paste. */
bool editor_is_behind(void);
