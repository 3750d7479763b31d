/* One step in pseudo-time. */
#ifndef THETA_PSEUDO_STEP_H
#define THETA_PSEUDO_STEP_H

#include "steady/memory.h"

/* Moves to local steps when the control finds that they pay. The rates must be up to date. */
theta_status pseudo_step_choose_kind(theta_solver *solver);

/* The smallest step of any cell, within the user's limits, for a scheme with these `traits`. */
double pseudo_step_size(theta_solver *solver, const SchemeTraits *traits);

/* Steps by `dt` from work->now into work->trial, and fills `outcome`, whose Courant number is set
 * even after a failure. `at_round_off` says that the residual is noise. */
theta_status pseudo_step_attempt(theta_solver *solver, double dt, bool at_round_off,
                                 Outcome *outcome);

#endif
