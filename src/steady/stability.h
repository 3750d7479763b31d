/* Whether a steady state is stable, and the way on from one that is not. All of it is collective.
 */
#ifndef THETA_STABILITY_H
#define THETA_STABILITY_H

#include "solver/solver.h"

/* A new solve starts from work->now. */
theta_status stability_begin(theta_solver *solver);

/* The solve has converged on work->now. This may warn; or it may move that state along a growing
 * mode, clear `done`, and set `first_dt` to the uniform step from which the solve goes on. */
theta_status stability_review(theta_solver *solver, bool *done, double *first_dt);

/* Passes on the `status` of a step, unless the solve has left an unstable state and has now failed
 * or used its steps. Then that state is back in work->now, and `returned` is set. */
theta_status stability_rescue(theta_solver *solver, theta_status status, bool *returned);

#endif
