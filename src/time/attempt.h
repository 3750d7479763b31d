/* One attempt at a time step of the solver. */
#ifndef THETA_ATTEMPT_H
#define THETA_ATTEMPT_H

#include "solver/solver.h"
#include "time/integrators/integrator.h"

/* The table of the family that `tableau` belongs to. */
const Integrator *integrator_of(const Tableau *tableau);

/* Takes `step` from work->now into work->trial. The caller has set its `tableau`, `dt`, `end`,
 * `timed`, `steps_past`, `steps_left`, `brevity`, `followed` and `adaptive`. A step that is shorter
 * than its error asks for iterates to the share `strictness` of the usual tolerance. An adaptive
 * one sets `error` to its error over the tolerance. */
theta_status attempt_time_step(theta_solver *solver, Step *step, double strictness, double *error);

/* Chooses the precision of the factors for steps by `tableau`, once the magnitudes are known. */
void choose_precision(theta_solver *solver, const Tableau *tableau, bool adaptive);

/* Refuses a component that is declared conserved, but whose total would change within `dt`. No
 * iteration can then converge. */
theta_status require_declared_totals(theta_solver *solver, double dt);

#endif
