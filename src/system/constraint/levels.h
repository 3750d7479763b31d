/* Levels that the equations leave open, pocket by pocket: a pressure that is free up to a constant,
 * and in a steady solve the total of any component in one of several closed pockets. The linearised
 * system is singular in them, so its solutions leave them as they are. All of this is collective.
 */
#ifndef THETA_LEVELS_H
#define THETA_LEVELS_H

#include "system/system.h"

/* Probes the operator at `now` for open levels, unless they are known and not `stale`. */
theta_status levels_update(System *system, const Iterate *now, bool stale);

/* Makes the next update probe again. */
void levels_doubt(const System *system);

/* Takes from the vector x its mean in each pocket whose level is open. */
void levels_remove(const System *system, double *x);

/* How many pockets of `component` have an open level. */
double levels_open(const System *system, int component);

/* Refuses, by its cell, a constraint whose residual at `now` does not sum to zero over a pocket
 * with an open level, as where fluid enters a closed box. No state can meet it. */
theta_status constraints_require_solvable(const System *system, const Iterate *now);

#endif
