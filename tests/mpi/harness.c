/* Runs tests on all ranks, and compares what the ranks were told. */
#include "harness.h"

#include <stdarg.h>

enum { TEXT_SIZE = 1024 };

static const char *running = "";
static char current_label[TEXT_SIZE];

int my_rank(void)
{
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return rank;
}

int rank_count(void)
{
    int count = 0;
    MPI_Comm_size(MPI_COMM_WORLD, &count);
    return count;
}

bool is_last_rank(void)
{
    return my_rank() == rank_count() - 1;
}

double largest_of_ranks(double value)
{
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    return value;
}

void label(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(current_label, sizeof current_label, format, arguments);
    va_end(arguments);
}

/* The launcher ends the other ranks when one exits with an error. */
void fail_at(const char *file, int line, const char *format, ...)
{
    char text[2 * TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    fprintf(stderr, "%s:%d: %s [%s]: %s\n", file, line, running, current_label, text);
    _Exit(EXIT_FAILURE);
}

void all_end_as(const char *file, int line, theta_status status, theta_status expected,
                const char *words)
{
    char first[TEXT_SIZE];
    if (status != expected || !strstr(theta_message(), words))
        fail_at(file, line, "rank %d has status %d with \"%s\", not %d with \"%s\"", my_rank(),
                status, theta_message(), expected, words);
    snprintf(first, sizeof first, "%s", theta_message());
    MPI_Bcast(first, sizeof first, MPI_CHAR, 0, MPI_COMM_WORLD);
    if (strcmp(first, theta_message()) != 0)
        fail_at(file, line, "rank %d is told \"%s\", but rank 0 \"%s\"", my_rank(), theta_message(),
                first);
}

int run_tests(int argc, char **argv, const Test *tests, int count)
{
    int provided = 0, passed = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    for (int k = 0; k < count; k++) {
        if (argc > 1 && !strstr(tests[k].name, argv[1]))
            continue;
        running = tests[k].name;
        current_label[0] = '\0';
        tests[k].run();
        MPI_Barrier(MPI_COMM_WORLD);
        passed++;
        if (my_rank() == 0)
            printf("passed: %s\n", running);
        fflush(stdout);
    }
    MPI_Finalize();
    return passed > 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
