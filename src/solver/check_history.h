/* Notices a residual routine whose result depends on its previous call. Both functions are
 * collective, and need an open solver. They leave its state and all that it remembers alone. */
#ifndef THETA_CHECK_HISTORY_H
#define THETA_CHECK_HISTORY_H

#include "solver/solver.h"

/* r = the host's own R(q, time), or the form that it uses while `linearising`. */
theta_status checked_residual(Model *model, const double *q, double time, bool linearising,
                              double *r);

/* THETA_CHECK_FAILED, with a message that names the place, if the routine gives two results for the
 * solver's present state. `linearising` is what the routine is told. Takes three evaluations. */
theta_status check_history(theta_solver *solver, bool linearising);

/* Returns the `status` of a solve. If that is a failure which such a routine can cause, and the
 * operator has one, the message says so first. */
theta_status blame_history(theta_solver *solver, theta_status status);

#endif
