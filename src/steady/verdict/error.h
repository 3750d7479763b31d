/* The error of a steady state: the Newton correction that is still due, in each cell. */
#ifndef THETA_STEADY_ERROR_H
#define THETA_STEADY_ERROR_H

#include "steady/memory.h"

/* The largest entry of `vector`, relative to its component's magnitude in that cell at work->now.
 * Collective, like the rest. */
double relative_largest(const theta_solver *solver, const double *vector);

/* Whether the residual alone shows that the error of work->now is far above `bound`. */
theta_status error_is_plain(theta_solver *solver, double bound, bool *plain);

/* Estimates the error of work->now into the solve's memory, and sets `within` if it is surely below
 * `bound`. Unless `thorough` is set it asks the preconditioner alone where it can, and may then
 * deny what a linear solve would grant. */
theta_status error_estimate(theta_solver *solver, double bound, bool thorough, bool *within);

#endif
