/* Constraints at the start of a run, or after the host has changed its state or its equations. All
 * of this is collective. */
#ifndef THETA_CONSISTENT_H
#define THETA_CONSISTENT_H

#include "time/control.h"
#include "time/integrators/step.h"

/* Refuses by its name a scheme or an integrator that cannot solve the system's constraints, for the
 * `caller`. */
theta_status require_constraint_solver(const theta_solver *solver, const char *caller);

/* Makes the solver's state satisfy the constraints, and the algebraic values fit the others, at the
 * start of `run`. Does nothing where there are no constraints. */
theta_status make_consistent(theta_solver *solver, const Transient *run);

/* Sets `brevity` and `followed` in a `step` whose error would allow the length `wanted`. */
void plan_constraints(const theta_solver *solver, Step *step, double wanted);

#endif
