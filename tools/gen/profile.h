/* The shape of a university, after the data profile of the Lehigh University Benchmark. The workload names
 * only what lies below each range's least value, so its constants exist under every seed. */
#pragma once

#include "random.h"

#define ONTOLOGY "http://swat.cse.lehigh.edu/onto/univ-bench.owl#"

enum {
    LEAST_DEPARTMENTS = 15,
    MOST_DEPARTMENTS = 25,
    LEAST_FULL_PROFESSORS = 7,
    LEAST_ASSOCIATE_PROFESSORS = 10,
    LEAST_ASSISTANT_PROFESSORS = 8,
    LEAST_LECTURERS = 5,
    /* Each teaches at least one course of each level. */
    LEAST_FACULTY =
        LEAST_FULL_PROFESSORS + LEAST_ASSOCIATE_PROFESSORS + LEAST_ASSISTANT_PROFESSORS + LEAST_LECTURERS
};

void gen_lubm(uint32_t universities, uint64_t seed);
void gen_workload(uint64_t queries, uint32_t universities, uint64_t seed);
