/* One attempt at a time step of the solver. */
#ifndef THETA_ATTEMPT_H
#define THETA_ATTEMPT_H

#include "solver/solver.h"
#include "time/tableau.h"

/* Steps by `dt` with `tableau` from work->now into work->trial. `end` is the time that the step
 * reaches. Unless `error` is NULL it receives the step's error over the tolerance. */
theta_status attempt_time_step(theta_solver *solver, const Tableau *tableau, double dt, double end,
                               double *error);

#endif
