/* The interactive prompt. */
#pragma once

#include "common/program.h"

/* Answers queries on the open store until the user leaves. Gives an exit status. */
int prompt_run(const invocation *call);
