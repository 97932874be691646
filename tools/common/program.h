/* The frame that the programs share: joining or launching an MPI job, the command line, and the store. */
#pragma once

#include <phdstore.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

enum { STATUS_DONE, STATUS_FAILED, STATUS_USAGE };
enum { MAX_FLAGS = 32 };

typedef enum {
    FLAG_LIBRARY, /* also set as the library's option of the same name */
    FLAG_LIST,    /* may repeat; each value is added to the library's list of the same name */
    FLAG_OWN,
    FLAG_UNSUPPORTED
} flag_kind;

typedef struct {
    const char *name;
    const char *value; /* as --help shows it; "a|b" allows only those. NULL for a switch */
    const char *help;
    flag_kind kind;
    char letter;
} flag;

typedef struct {
    const char *name;
    const char *value;
} flag_use;

typedef struct invocation invocation;

typedef struct {
    const char *name;
    const char *introduction; /* --help shows the options between these two */
    const char *examples;
    const flag *flags;
    size_t flag_count;
    bool takes_url; /* as the store */
    /* Judges the arguments and sets `store_path`, before anything is launched. Both give an exit status. */
    int (*prepare)(invocation *call);
    int (*run)(invocation *call);
} program;

struct invocation {
    const program *program;
    const char *values[MAX_FLAGS]; /* see flag_value */
    flag_use *uses;                /* all, in order; see flag_value_at */
    size_t use_count;
    const char **arguments;
    size_t argument_count;
    const char *store_path;
    phd_options *options;
    phd_store *store; /* after open_store */
    bool in_job;
};

int program_main(const program *self, int argc, char **argv);
/* From here on, signals cancel calls with the call's options. The frame closes the store. Gives an exit
 * status. */
int open_store(invocation *call);
bool is_url(const char *path);
/* Whether a person is looking at standard output. */
bool output_is_terminal(const invocation *call);
