/* Answering one query as the flags ask, and adapting the store afterwards. */
#pragma once

#include "common/program.h"

typedef struct {
    const char *text;
    size_t size;
    const char *name; /* for errors */
    size_t line;
    bool in_workload; /* figures in place of results */
    bool at_prompt;   /* timing after the results */
} question;

/* Reports any failure, and gives an exit status. */
int answer(const invocation *call, const question *asked);
