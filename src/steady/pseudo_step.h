/* One step in pseudo-time. */
#ifndef THETA_PSEUDO_STEP_H
#define THETA_PSEUDO_STEP_H

#include "solver/solver.h"
#include "steady/control.h"

/* The smallest step of any cell, within the user's limits. */
double pseudo_step_size(theta_solver *solver, const Habits *habits);

/* Steps from work->q into work->trial and trial_r, whose moments it gives. The outcome's Courant
 * number is set even after a failure. */
theta_status pseudo_step_attempt(theta_solver *solver, double dt, bool at_round_off,
                                 Moments *moments, Outcome *outcome);

static inline double residual_norm(const theta_solver *solver)
{
    return space_norm_of(space_of(solver), solver->work->moments.square);
}

#endif
