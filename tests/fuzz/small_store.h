/* A store of a few dozen triples on two workers, for the targets that need one. */
#pragma once

#include "dist/master.h"
#include "harness.h"
#include "phdstore.h"

#define FUZZ_PREFIXES "PREFIX : <http://e/> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> "

/* Queries that between them take every kind of step, for use after FUZZ_PREFIXES. */
extern const char *const fuzz_queries[];
extern const size_t fuzz_query_count;

phd_store *fuzz_store_new(const char *name, const char *placement);
phd_master *fuzz_master_of(phd_store *store);
/* Loads the store's data once more. */
phd_status fuzz_store_load(phd_store *store);
/* Options with a short timeout, and with no adapting. */
phd_options *fuzz_query_options(void);
/* Runs it, and writes its rows and its plan to nowhere. */
phd_status fuzz_store_query(phd_store *store, const char *text, size_t size, const phd_options *options);
/* The same for one of fuzz_queries. */
phd_status fuzz_store_sample(phd_store *store, size_t which, const phd_options *options);
/* Runs one of them, and redistributes for it at once. */
phd_status fuzz_store_adapt(phd_store *store, size_t which);
int fuzz_discard(void *context, const char *bytes, size_t size);
