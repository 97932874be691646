/* The command line. Options may stand anywhere before "--", as "--name value" or "--name=value". They cannot
 * be abbreviated, so that a new one never changes what a script means. */
#pragma once

#include "common/program.h"

/* Fills in the call's values, arguments and options. Gives an exit status. */
int flags_parse(invocation *call, int argc, char **argv);
/* NULL if it was not given; "true" for a switch. */
const char *flag_value(const invocation *call, const char *name);
/* The values of a flag that may repeat, by `index` from 0; NULL past the last. */
const char *flag_value_at(const invocation *call, const char *name, size_t index);
/* The name of a flag that was given but is not supported, or NULL. */
const char *flags_find_unsupported(const invocation *call);
int flags_print_help(const program *self);
