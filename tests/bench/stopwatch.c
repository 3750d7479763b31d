/* Timing for the benchmarks. */
#include "stopwatch.h"

#include <math.h>
#include <time.h>

enum { LEAST_SAMPLES = 3 };
static const double SAMPLE_SECONDS = 1e-3, TOTAL_SECONDS = 0.2;

double wall_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static double seconds_of(int calls, void (*work)(void *context), void *context)
{
    const double start = wall_seconds();
    for (int call = 0; call < calls; call++)
        work(context);
    return wall_seconds() - start;
}

double best_seconds(void (*work)(void *context), void *context)
{
    const int calls = 1 + (int)(SAMPLE_SECONDS / seconds_of(1, work, context));
    double best = INFINITY, total = 0;
    for (int sample = 0; sample < LEAST_SAMPLES || total < TOTAL_SECONDS; sample++) {
        const double seconds = seconds_of(calls, work, context);
        best = fmin(best, seconds / calls);
        total += seconds;
    }
    return best;
}
