/* Notices a steady solve that gets nowhere, and names the cause. All of this is collective. */
#ifndef THETA_PROGRESS_H
#define THETA_PROGRESS_H

#include "steady/verdict/convergence.h"

/* Before a step: fails if the solve has stalled or diverged. `at_round_off` says that the residual
 * is noise. */
theta_status progress_check(theta_solver *solver, bool at_round_off);

/* No step below `dt` is allowed, or worth taking. `cause` is why the last one failed, or THETA_OK
 * if its defect was too large. */
theta_status progress_dead_end(theta_solver *solver, theta_status cause, double dt);

#endif
