/* A store with random settings, held against the naive evaluator. A failure is shrunk and printed.
 * PHD_TEST_SEED sets the first round's seed, and PHD_TEST_ROUNDS the number of rounds; each round adds 1 to
 * the seed. PHD_TEST_VERBOSE prints each query before it runs. */
#pragma once

#include "support/stores.h"

/* A query may put these around any part, to say that shrinking should try it without that part. */
#define TRIAL_PART "\1"
#define TRIAL_PART_END "\2"

typedef struct {
    uint64_t seed;
    uint64_t random;
    unsigned workers;
    const char *placement;
    const char *adapt;
    const char *max_replication;
    bool union_default_graph;
    bool scrambled;                     /* each run has a seed of its own for query/scramble.h */
    void (*see_plan)(const char *plan); /* of each right answer, as --analyze shows it; may be NULL */
    test_rows quads;                    /* all that was loaded, and then what is still to load */
    size_t loaded;
    test_store store;
    unsigned redistributions;
    test_figures figures; /* of the last run */
    size_t rows;          /* of the last run */
} test_trial;

/* Gives each round a trial with random settings, which it may change before its first load. */
void test_trial_rounds(unsigned usual_rounds, void (*play)(test_trial *trial));

uint32_t test_trial_below(test_trial *trial, uint32_t bound);
bool test_trial_chance(test_trial *trial, uint32_t percent);
#define TRIAL_PICK(trial, array) ((array)[test_trial_below((trial), PHD_COUNT_OF(array))])

/* Terms as test_term reads them; `graph` may be NULL. */
void test_trial_add(test_trial *trial, const char *subject, const char *predicate, const char *object,
                    const char *graph);
/* Loads what was added since the last load, from a few files that overlap. */
void test_trial_load(test_trial *trial);
/* Deletes each loaded quad that has `term` at `position`. */
void test_trial_delete(test_trial *trial, int position, const char *term);
/* Runs the query so many times, adapting after each and reopening now and then. False, with nothing run, if
 * it has no single right answer or is too much for the naive evaluator. */
bool test_trial_run(test_trial *trial, const char *query, unsigned times);
/* Prints the trial and fails the test. */
void test_trial_fail(test_trial *trial, const char *query, const char *why);
