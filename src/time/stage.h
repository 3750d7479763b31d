/* One attempt at a time step. */
#ifndef THETA_STAGE_H
#define THETA_STAGE_H

#include "solver/solver.h"

/* Steps from work->q into work->trial and trial_r, whose moments it gives. `end` is the time that
 * the step reaches. Unless `error` is NULL it receives the step's error over the tolerance. */
theta_status attempt_time_step(theta_solver *solver, const Tableau *tableau, double dt, double end,
                               Moments *moments, double *error);

#endif
