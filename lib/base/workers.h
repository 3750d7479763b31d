/* How many threads can be asked of OpenMP without harm. Its run-time library ends the process if it
 * cannot start one, and after fork() it waits for ever for those that stayed with the parent. */
#ifndef THETA_WORKERS_H
#define THETA_WORKERS_H

#include <stdbool.h>

/* The size, from 1 to `wanted`, of the team that the calling thread starts next. A `nested` team
 * lies inside one of the host's, and gets new threads each time. */
int workers_obtainable(int wanted, bool nested);

#endif
