/* The one place where threads start. Callers cut their work into tasks that do not depend on the
 * number of threads, which is why results do not either. */
#ifndef THETA_TEAM_H
#define THETA_TEAM_H

#include <stddef.h>

/* Runs on each of the threads that OpenMP grants, which may be fewer than were asked for. */
typedef void (*TeamBody)(void *context, int thread, int threads);

/* Runs `body` with `context` on up to `threads` threads, and waits for them. */
void team_run(int threads, TeamBody body, void *context);

/* Does the task with this number. `thread` counts from 0, and picks the work space. */
typedef void (*TeamTask)(void *context, ptrdiff_t task, int thread);

/* Runs `task` with `context` for 0 to count - 1, on up to `threads` threads. Each takes a
 * contiguous share in rising order. */
void team_for(int threads, ptrdiff_t count, TeamTask task, void *context);

/* How many of `threads` are worth waking for this many cells. */
int team_size(int threads, ptrdiff_t cells);

#endif
