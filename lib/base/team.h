/* The one place where threads start. Callers cut their work into tasks that do not depend on the
 * number of threads, which is why results do not either. */
#ifndef THETA_TEAM_H
#define THETA_TEAM_H

#include <stddef.h>

/* Runs on each of the threads that OpenMP grants, which may be fewer than were asked for. */
typedef void (*TeamBody)(void *context, int thread, int threads);
void team_run(int threads, TeamBody body, void *context);

/* Runs tasks 0 to count - 1, each thread a contiguous share in rising order. */
typedef void (*TeamTask)(void *context, ptrdiff_t task, int thread);
void team_for(int threads, ptrdiff_t count, TeamTask task, void *context);

/* How many of `threads` are worth waking for this many cells. */
int team_size(int threads, ptrdiff_t cells);

#endif
