/* Tests that all ranks run together. The first failure on any rank ends the whole job. */
#ifndef TESTS_MPI_HARNESS_H
#define TESTS_MPI_HARNESS_H

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <thetacfd_mpi.h>

#define LENGTH(array) ((int)(sizeof(array) / sizeof *(array)))

#define ENSURE(condition, ...) ((condition) ? (void)0 : fail_at(__FILE__, __LINE__, __VA_ARGS__))
#define SUCCEEDS(call) ENSURE((call) == THETA_OK, "%s: %s", #call, theta_message())

/* All ranks must have this status, and one message, which holds the words. */
#define ALL_END_AS(call, status, words) all_end_as(__FILE__, __LINE__, call, status, words)

typedef struct {
    const char *name;
    void (*run)(void);
} Test;

// clang-format off
#define TEST(name) {#name, name}
// clang-format on

/* A main(): runs the tests whose name holds the first argument, or all. */
int run_tests(int argc, char **argv, const Test *tests, int count);

/* Names the case in hand, for a failure to show. */
void label(const char *format, ...) __attribute__((format(printf, 1, 2)));

_Noreturn void fail_at(const char *file, int line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void all_end_as(const char *file, int line, theta_status status, theta_status expected,
                const char *words);

int my_rank(void);
int rank_count(void);
bool is_last_rank(void);
double largest_of_ranks(double value);

#endif
