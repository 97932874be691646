/* A request's use of the store: its options, its turn, and its figures. Functions that give false have
 * replied. */
#pragma once

#include "server/request.h"

/* Makes the request's job and options. The text, for /status and the log, is borrowed. */
bool work_prepare(request *self, job_kind kind, const char *text, size_t size);
/* More options like the request's own, for the caller to free. */
bool work_new_options(request *self, phd_options **options);
bool work_set(request *self, phd_options *options, const char *name, const char *value);
/* Sets or adds to an option from a parameter, which may be NULL. An empty one is taken as absent. */
bool work_pass(request *self, phd_options *options, const char *name, const parameter *given,
               phd_status (*set)(phd_options *options, const char *name, const char *value));
/* Sets an option from the parameter of its name, if there is one. */
bool work_pass_own(request *self, phd_options *options, const char *name);
/* Sets each option of a list that ends in NULL, if the parameter of its name is switched on. */
bool work_pass_switches(request *self, phd_options *options, const char *const *names);
/* Sets the base: the parameter "base", or else the request's URL. */
bool work_pass_base(request *self, phd_options *options);

/* Waits for the job's turn. */
bool work_begin(request *self);
/* Ends the job, if it has begun. `result` is NULL if it failed. */
void work_end(request *self, const phd_result *result);
/* The figures of a result, with the warnings that came up. */
json_t *work_figures(const request *self, const phd_result *result);
/* Ends the job, and acknowledges its write. */
void work_reply_written(request *self, const phd_result *result, bool created);
void work_free(request *self);

/* Whether the text has the form of a query-id. */
bool work_is_secret(const char *text);
