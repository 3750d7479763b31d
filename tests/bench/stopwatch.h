/* Timing for the benchmarks. */
#ifndef BENCH_STOPWATCH_H
#define BENCH_STOPWATCH_H

double wall_seconds(void);

/* The shortest time of one call of `work`, after a first call that warms up. */
double best_seconds(void (*work)(void *context), void *context);

#endif
