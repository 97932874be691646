/* The compiler makes twins of a function so marked, with wider vectors, and one is picked at start-up. What
 * it calls in its own file is compiled into each. Sanitized builds have only the portable one, so the tests
 * of a release build and of those cover both. */
#pragma once

#if defined(__x86_64__) && __GNUC__ >= 12 && !defined(__SANITIZE_THREAD__) && !defined(__SANITIZE_ADDRESS__)
#define PHD_VECTORISED __attribute__((flatten, target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define PHD_VECTORISED
#endif
